"""netsim's terms, for a reader who does not know them."""

import re
from collections.abc import Iterable, Mapping

from netsim.stats.metric import Metric

_MEASURES = {
    "sojourn": "The mean time from arrival to departure, of those who are served.",
    "wait": "The mean time before service begins, of those who are served.",
    "p_wait": "The share of those served who had to wait.",
    "service_level": "The share of all who came whose service began within the set time.",
    "number": "The mean number present, waiting or in service.",
    "queue": "The mean number waiting.",
    "throughput": "The number served in a unit of time.",
    "utilization": "The share of the servers' time on duty in which they are busy.",
    "loss": "The share that is never served.",
    "renege": "The share who give up while waiting.",
    "balk": "The share who see the queue and leave at once.",
    "blocked": "The share of a server's time in which its customer cannot move on.",
    "overtime": "The mean time from closing until the last customer has left.",
    "workload": "The mean amount in the buffer.",
    "overflow": "The probability that the backlog exceeds the level.",
}
_OTHERS = {
    r"% interval": (
        "interval",
        "The range that holds the true value, with the confidence shown. It allows for chance, "
        "and not for a model or a log that is unlike the real system.",
    ),
    r"\.p\d": ("p95", "The time that 95% stay within; and likewise for other numbers."),
    r"(wait|sojourn)>\d": ("wait>10", "The share whose time exceeds that number."),
    r"@\d": ("@8", "In the part of the day that begins at that time."),
    r"^exact$": ("exact", "The value by a formula, where the model has one."),
}
_SHARES = {
    "loss": "leave unserved",
    "renege": "give up waiting",
    "balk": "see the queue and leave",
    "p_wait": "have to wait",
}
_TIMES = {"wait": "wait", "sojourn": "stay"}


def requirement_in_words(
    metric: Metric,
    at_most: bool,
    limit: float,
    service_times: Mapping[str, float],
    names_node: bool,
) -> str:
    """`service_times` are those of the service levels, by node."""
    bound, measure = "at most" if at_most else "at least", metric.measure
    is_share = metric.highest == 1 and metric.level is None
    amount = f"{bound} {100 * limit:.10g}%" if is_share else f"{bound} {limit:.12g}"
    who = f"{metric.customer_class} customers" if metric.customer_class else "customers"
    where = f" at {metric.node}" if metric.node and names_node else ""
    if measure == "service_level":
        within = service_times[str(metric.node)]
        return f"{amount} of {who} start service{where} within {within:.6g}"
    if measure in _SHARES:
        return f"{amount} of {who} {_SHARES[measure]}{where}"
    if measure in _TIMES and metric.threshold is not None:
        return f"{amount} of {who} {_TIMES[measure]} longer than {metric.threshold:.12g}{where}"
    if measure in _TIMES and metric.level is None:
        return f"{who} {_TIMES[measure]} {amount} on average{where}"
    if measure in _TIMES and metric.level is not None and at_most:
        return f"{100 * metric.level:.10g}% of {who} {_TIMES[measure]} {amount}{where}"
    return f"{metric.name} is {amount}"


def meanings(cells: Iterable[str]) -> dict[str, str]:
    """Of the terms that these cells of a table use."""
    shown = "\n".join(cells)
    found = {
        m: each
        for m, each in _MEASURES.items()
        if re.search(rf"(^|\.){m}\b(?!\.[a-oq-z])", shown, re.M)
    }
    return found | dict(each for form, each in _OTHERS.items() if re.search(form, shown, re.M))


def plain_warning(warning: str) -> str:
    """As a sentence. One that begins with a name keeps its letter case."""
    begins_with_a_word = re.match(
        r"(no|the|in|at|only|days|there|nodes|relax|raise|require) ", warning
    )
    sentence = warning[0].upper() + warning[1:] if begins_with_a_word else warning
    return sentence if sentence.endswith(".") else f"{sentence}."
