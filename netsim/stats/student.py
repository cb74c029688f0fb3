"""Student's quantiles, mostly without SciPy, whose import would take a fifth of a short run."""

from statistics import NormalDist

_SERIES_HOLDS = 0.3  # Of z² over the degrees of freedom. Up to here it is right to five digits.


def student_ppf(freedom: float, level: float) -> float:
    """By Fisher's series in 1/freedom (Abramowitz and Stegun, 26.7.5) where that will do."""
    z = NormalDist().inv_cdf(level)
    square = z * z
    if max(square, 3) > _SERIES_HOLDS * freedom:
        from scipy.special import stdtrit

        return float(stdtrit(freedom, level))
    terms = (
        1,
        (square + 1) / 4,
        ((5 * square + 16) * square + 3) / 96,
        (((3 * square + 19) * square + 17) * square - 15) / 384,
        ((((79 * square + 776) * square + 1482) * square - 1920) * square - 945) / 92160,
    )
    return z * sum(term / freedom**power for power, term in enumerate(terms))
