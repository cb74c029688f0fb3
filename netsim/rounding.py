"""Rounding to significant digits."""


def significant(number: float, digits: int) -> float:
    """With 2 it suits advice, and with 12 it undoes the rounding errors of arithmetic."""
    return float(f"{number:.{digits}g}")
