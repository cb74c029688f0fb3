"""Doubts in words: one warning for each cause, which says what to do next."""

from collections.abc import Collection

from netsim.errors import listed
from netsim.stats.estimator import Assessment


def worded(assessment: Assessment, longer: str, targets: Collection[str] = ()) -> tuple[str, ...]:
    """`longer` says how to get more data. Targets are named first."""
    warnings = []
    for doubt, names in assessment.doubts.items():
        about = listed(sorted(names, key=lambda name: name not in targets), 6)
        if len(names) > 6 and all(e.low == e.high for e in assessment.estimates.values()):
            about = about if len(assessment.doubts) > 1 else "any uncertain metric"
        verdict = "no interval for" if doubt.withholds else "the interval may be too narrow for"
        remedy = doubt.remedy.replace("{longer}", longer)
        warnings.append(f"{verdict} {about}: {doubt.reason}; {remedy}")
    return tuple(warnings)
