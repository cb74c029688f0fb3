"""Detectors watch a run's events and emit the points at which it regenerates."""

from detectors.barrier import Barrier
from detectors.base import Detector, Point
from detectors.batch import Batch
from detectors.classic import Classic
from detectors.events import Event, Layout
from detectors.quasi_weak import QuasiWeak
from detectors.quasi_weak_sets import QuasiWeakSets
from detectors.weak import Weak

__all__ = [
    "Barrier",
    "Batch",
    "Classic",
    "Detector",
    "Event",
    "Layout",
    "Point",
    "QuasiWeak",
    "QuasiWeakSets",
    "Weak",
]
