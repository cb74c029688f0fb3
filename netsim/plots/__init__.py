"""Pictures of models and runs.

Each draws on the Axes given as `ax`, or else on a new pyplot figure, and returns the Axes.
"""

from netsim.plots.canvas import save
from netsim.plots.cycle_lengths import cycles
from netsim.plots.dependence_groups import groups
from netsim.plots.diagram import network
from netsim.plots.log_pictures import log
from netsim.plots.narrowing import growth
from netsim.plots.sample_path import path
from netsim.plots.sweep import sweep
from netsim.plots.time_of_day import day
from netsim.plots.watched import queues, replications

__all__ = [
    "cycles",
    "day",
    "groups",
    "growth",
    "log",
    "network",
    "path",
    "queues",
    "replications",
    "save",
    "sweep",
]
