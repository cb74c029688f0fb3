"""Regeneration on entry to a fixed state, for networks that never empty because they are closed.

See Shedler, Regeneration and Networks of Queues.
"""

from collections.abc import Mapping

import numpy as np

from detectors.base import Detector, Points
from detectors.compiled import kernel
from detectors.events import ENDS_VISIT, ENTER, EXIT, JOIN, Block, Cut, Layout


class StateCodes:
    """Gives the state after each join a code of 64 bits, in the same time however large it is.

    The state is the number of each class at each node, the number inside, and who has just joined
    where. Each counts with a random weight, so two states all but never share a code.
    """

    def __init__(self, layout: Layout) -> None:
        shape = (2, len(layout.nodes) + 1, len(layout.classes) or 1)
        self._weights = np.random.default_rng(0).integers(2**63, size=shape)
        self._code = 0

    def of(self, block: Block) -> np.ndarray:
        """A code for each row; 0 where nobody joins."""
        codes = np.empty(len(block), np.int64)
        self._code = _scan(block, self._weights, self._code, codes)
        return codes


class RecurrentState(Detector):
    """A point whenever a join leads to the state with this code.

    The points are proven if every clock that runs in that state is exponential, or has just begun.
    """

    name = "recurrent-state"
    regeneration = "proven"

    def __init__(self, code: int, lag: int | None = 0) -> None:
        self.code = code
        cuts: Mapping[Cut, int | None] = {"time": lag}
        self.cuts = cuts

    def begin(self, layout: Layout) -> None:
        self._codes = StateCodes(layout)

    def scan(self, block: Block) -> Points:
        times = block["time"][self._codes.of(block) == self.code]
        return Points(np.zeros(len(times), np.int64), times)


@kernel
def _scan(block: Block, weights: np.ndarray, code: int, codes: np.ndarray) -> int:
    for index in range(len(block)):
        row = block[index]
        kind, place, of_class = row["kind"], row["node"] + 1, row["visit_class"]
        code += weights[0, place, of_class] * (int(kind & JOIN != 0) - int(kind & ENDS_VISIT != 0))
        code += weights[0, 0, 0] * (int(kind & ENTER != 0) - int(kind & EXIT != 0))
        codes[index] = (code + weights[1, place, of_class]) * (kind & JOIN != 0)
    return code
