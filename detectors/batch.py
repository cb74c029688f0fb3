"""Batch means, for runs that never regenerate."""

from detectors.base import Detector, Points
from detectors.compiled import kernel
from detectors.events import ENTER, Block


class Batch(Detector):
    """Cuts before every customer, and claims nothing. Pooling turns the cuts into batches."""

    name = "batch"
    regeneration = "none"

    def scan(self, block: Block) -> Points:
        points = Points.room_for(len(block))
        return points.first(_scan(block, points))


@kernel
def _scan(block: Block, points: Points) -> int:
    found = 0
    for row in block:
        points.customers[found], points.times[found] = row["customer"], row["time"]
        found += row["kind"] & ENTER != 0
    return found
