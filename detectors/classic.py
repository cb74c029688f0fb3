"""Classic regeneration: an arrival that finds the network empty.

The method goes back to Crane and Iglehart; see Asmussen, Applied Probability and Queues.
"""

from collections.abc import Mapping

from detectors.base import Detector, Points
from detectors.compiled import kernel
from detectors.events import ENTER, EXIT, NOWHERE, OUT_OF_TURN, Block, Cut, Layout


class Classic(Detector):
    """Cycles are independent and identically distributed, by either cut."""

    name = "classic"
    regeneration = "proven"
    cuts: Mapping[Cut, int | None] = {"customer": 0, "time": 0}

    def begin(self, layout: Layout) -> None:
        self._inside = 0

    def scan(self, block: Block) -> Points:
        points = Points.room_for(len(block))
        found, self._inside = _scan(block, self._inside, self.layout.restart_index, points)
        return points.first(found)


@kernel
def _scan(block: Block, inside: int, restart_node: int, points: Points) -> tuple[int, int]:
    found = 0
    for row in block:
        enters = row["kind"] & ENTER != 0
        restarts = (restart_node == NOWHERE) | (row["node"] == restart_node)
        # Writing every row and keeping a few is faster than a branch that is hard to predict.
        points.customers[found], points.times[found] = row["customer"], row["time"]
        found += enters & restarts & (inside == 0) & (row["kind"] & OUT_OF_TURN == 0)
        inside += int(enters) - int(row["kind"] & EXIT != 0)
    return found, inside
