"""Batch means, for runs that never regenerate."""

import numpy as np

from detectors.base import Detector, Points
from detectors.events import ENTER, Block


class Batch(Detector):
    """Cuts before every customer, and claims nothing. Pooling turns the cuts into batches."""

    name = "batch"
    regeneration = "none"

    def scan(self, block: Block) -> Points:
        entering = np.flatnonzero(block["kind"] & ENTER != 0)
        return Points(block["customer"][entering], block["time"][entering])
