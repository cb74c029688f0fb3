"""Arrays that compiled scans keep between blocks, and that grow as the system fills."""

import numpy as np


def at_least(array: np.ndarray, length: int) -> np.ndarray:
    """Return the array, or a copy padded with zeros that has room for `length` items."""
    if len(array) >= length:
        return array
    larger = np.zeros((max(length, 2 * len(array)), *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


def concatenated(*parts: np.ndarray) -> np.ndarray:
    """Join arrays of one record type as bytes, which NumPy copies many times faster."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)


def ring_of_at_least(ring: np.ndarray, first: int, length: int) -> np.ndarray:
    """Like `at_least` for a ring that holds items `first`, `first + 1`, … at `item % len(ring)`.

    Its length stays a power of two, so that scans can mask instead of dividing.
    """
    if len(ring) >= length:
        return ring
    larger = np.zeros(1 << (length - 1).bit_length(), ring.dtype)
    items = np.arange(first, first + len(ring))
    larger[items % len(larger)] = ring[items % len(ring)]
    return larger
