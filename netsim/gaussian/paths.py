"""Exact paths of Gaussian traffic, a block at a time. Each row is a path."""

import math
from typing import Protocol

import numpy as np
from numpy.random import Generator
from scipy import fft
from scipy.linalg.blas import dtrmm

from netsim.errors import ModelError
from netsim.model.gaussian import Traffic

MOST_STEPS = 1_000_000
_CHOLESKY_IS_FASTER = 800  # Up to this many steps; `python -m benchmarks.overflow` compares them.
_LARGEST_FACTOR = 3_000
_LARGEST_CIRCLE = 1 << 22
_BLOCK_VALUES, _MOST_IN_A_BLOCK = 1 << 16, 2048


class Paths(Protocol):
    name: str
    block: int
    """How many paths one draw gives."""
    work: float
    """For one path, in units of about one normal variate."""

    def draw(self, generator: Generator) -> np.ndarray: ...


class CholeskyPaths:
    name = "cholesky"

    def __init__(self, traffic: Traffic, steps: int) -> None:
        self._factor = np.asfortranarray(traffic.factor(steps))
        self.block = min(max(_BLOCK_VALUES // steps, 128), _MOST_IN_A_BLOCK)
        self.work = _cholesky_work(steps)

    def draw(self, generator: Generator) -> np.ndarray:
        normals = generator.standard_normal((self.block, len(self._factor)))
        return dtrmm(1.0, self._factor, normals.T, lower=True, overwrite_b=True).T


class NoEmbedding(Exception):
    """Every circulant matrix that was tried has a negative eigenvalue."""


class CirculantPaths:
    """Increments as part of a stationary process on a circle, which one FFT draws twice over."""

    name = "circulant"

    def __init__(self, traffic: Traffic, steps: int) -> None:
        eigenvalues = _embedding(traffic, steps)
        self._steps = steps
        self._amplitudes = np.sqrt(np.maximum(eigenvalues, 0) / len(eigenvalues))
        self.block = 2 * min(max(_BLOCK_VALUES // len(eigenvalues), 1), _MOST_IN_A_BLOCK // 2)
        self.work = _circulant_work(len(eigenvalues))

    def draw(self, generator: Generator) -> np.ndarray:
        pairs = self.block // 2
        noise = generator.standard_normal((pairs, 2 * len(self._amplitudes))).view(complex)
        noise *= self._amplitudes
        both = fft.fft(noise, overwrite_x=True)[:, : self._steps].cumsum(axis=1)
        return np.concatenate([both.real, both.imag])


def _cholesky_work(steps: int) -> float:
    return steps * (1 + steps / 400)


def _circulant_work(circle: int) -> float:
    return circle * math.log2(2 * circle) / 8


def usual_work(steps: int) -> float:
    """What `exact_paths` would cost, without taking its memory."""
    return _cholesky_work(steps) if steps <= _CHOLESKY_IS_FASTER else _circulant_work(2 * steps)


def _embedding(traffic: Traffic, steps: int) -> np.ndarray:
    """The eigenvalues of the smallest circle that serves. Smooth inputs need a larger one."""
    negligible, half = traffic.negligible_eigenvalue(steps), fft.next_fast_len(steps, real=True)
    while 2 * half <= _LARGEST_CIRCLE:
        covariance = traffic.increment_covariance(half + 1)
        eigenvalues = fft.dct(covariance, type=1)
        if eigenvalues.min() >= -negligible:
            return np.concatenate([eigenvalues, eigenvalues[-2:0:-1]])
        half *= 2
        if steps <= _LARGEST_FACTOR and half > 4 * steps:
            break
    raise NoEmbedding


def exact_paths(traffic: Traffic, steps: int) -> Paths:
    """By the faster method, or by the only one that is exact."""
    if steps <= _CHOLESKY_IS_FASTER:
        return CholeskyPaths(traffic, steps)
    try:
        return CirculantPaths(traffic, steps)
    except NoEmbedding:
        if steps <= _LARGEST_FACTOR:
            return CholeskyPaths(traffic, steps)
    traffic.factor(_LARGEST_FACTOR)  # Says so, if it can show that the function is not valid.
    raise ModelError(
        f"no exact paths of {steps:,} steps can be drawn: the variance function is either not "
        "valid that far, or too smooth or periodic for circulant embedding; raise step or lower "
        f"horizon, so that a path has at most {_LARGEST_FACTOR:,} steps"
    )
