"""Batch means, for runs that never regenerate."""

from detectors.base import Detector, Points
from detectors.events import Block, entries


class Batch(Detector):
    """Cuts before every customer, and claims nothing. Pooling turns the cuts into batches."""

    name = "batch"
    regeneration = "none"

    def scan(self, block: Block) -> Points:
        entering = entries(block)
        return Points(entering["customer"].copy(), entering["time"].copy())
