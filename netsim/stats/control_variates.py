"""Take from cycle sums what their controls, which have mean zero, explain.

Each group of cycles is corrected with coefficients that were fitted to all the other groups. So a
poor fit costs width and adds no bias, and the corrected sums show that width honestly.
"""

import numpy as np

from netsim.stats.groups import group_sums
from netsim.stats.pooling import group_starts

LEAST_GAIN, GROUPS_TO_JUDGE = 1.2, 64
_TAKEN = 0.97
"""Of each correction. Where the controls explain everything, what is left of the plain error is
still far above the rounding and the end effects, and so the interval covers as the plain one does.
"""
_RIDGE, _NOISE_FLOOR = 1e-3, 1e-9


def corrections(
    sums: np.ndarray, controls: np.ndarray, sizes: np.ndarray, starts: np.ndarray
) -> np.ndarray:
    """What to subtract from `sums`, for several separate problems at once.

    `sums` and `controls` are indexed by problem, cycle and column. The groups begin at `starts`.
    """
    sizes = np.maximum(np.add.reduceat(sizes, starts), 1).astype(float)
    scale = 1 / np.sqrt(sizes)[:, None]  # A group's variance is about proportional to its size.
    length = np.broadcast_to(sizes[:, None], (len(sums), len(sizes), 1))
    inputs = np.concatenate([length, _grouped(controls, starts)], axis=2) * scale
    outputs = _grouped(sums, starts) * scale
    products = inputs.transpose(0, 2, 1) @ inputs
    own = np.arange(1, inputs.shape[2])
    products[:, own, own] *= 1 + _RIDGE / len(sizes)
    products[:, own, own] += _NOISE_FLOOR * len(sizes)
    influence = np.linalg.solve(products, inputs.transpose(0, 2, 1)).transpose(0, 2, 1)
    coefficients = influence.transpose(0, 2, 1) @ outputs
    leverage = np.minimum((influence * inputs).sum(axis=2, keepdims=True), 1 - 1e-9)
    left_out = (outputs - inputs @ coefficients) / (1 - leverage)
    group = starts.searchsorted(np.arange(sums.shape[1]), "right") - 1
    pull = (controls * influence[:, group, 1:]).sum(axis=2, keepdims=True)
    return _TAKEN * (controls @ coefficients[:, 1:] - pull * left_out[:, group])


def _grouped(problems: np.ndarray, starts: np.ndarray) -> np.ndarray:
    return group_sums(problems.swapaxes(0, 1), starts).swapaxes(0, 1)


def gains(sums: np.ndarray, less: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For each column, its variance over that with `less` taken from it."""
    starts = group_starts(sizes, GROUPS_TO_JUDGE)
    sizes = np.add.reduceat(sizes, starts)
    before, after = (
        np.square(each - np.outer(sizes / max(sizes.sum(), 1), each.sum(axis=0))).sum(axis=0)
        for each in (group_sums(sums, starts), group_sums(sums - less, starts))
    )
    return before / np.maximum(after, np.finfo(float).tiny + 1e-12 * before)
