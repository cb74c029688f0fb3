import json
import math

import pytest

import netsim
from netsim.model.files import from_dict

GOOD = {"mean_rate": 0.8, "variance": 0.8, "service_rate": 1, "buffer": 4}


def test_the_bundled_file_loads(example):
    assert example("brownian_buffer") == netsim.FluidQueue(**GOOD)


@pytest.mark.parametrize(
    "changes", [{}, {"buffer": math.inf}, {"buffer": 0, "step": 0.1}, {"variance": None, "a": 2}]
)
def test_a_queue_survives_strict_json(changes):
    queue = netsim.FluidQueue(**GOOD | changes)
    again = from_dict(json.loads(json.dumps(queue.to_dict(), allow_nan=False)))
    assert (again, again.a) == (queue, queue.a)


def test_the_coefficient_scales_with_the_mean_rate():
    assert netsim.FluidQueue(mean_rate=0.5, a=3, service_rate=1).variance == 1.5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"variance": -1}, "variance must be"),
        ({"variance": None, "a": -1}, "a must be"),
        ({"variance": None}, "one of variance and a"),
        ({"a": 1}, "one of variance and a"),
        ({"buffer": -1}, "buffer must be"),
        ({"buffer": math.nan}, "buffer must be"),
        ({"buffer": "4"}, "buffer must be"),
        ({"step": 0}, "step must be"),
        ({"step": 1e-200}, "step is 1e-200"),
        ({"mean_rate": 0}, "mean_rate must be"),
        ({"service_rate": math.inf}, "service_rate must be"),
        ({"mean_rate": 1, "buffer": math.inf}, "no steady state"),
        ({"mean_rate": 2, "buffer": 1e18}, "rounding"),
        ({"hurst": 0.8}, "independent increments"),
        ({"hurst": [0.6, 0.8]}, "independent increments"),
        ({"input": {"process": "fbm", "hurst": 0.8}}, "independent increments"),
        ({"bufer": 3}, "did you mean 'buffer'"),
    ],
)
def test_bad_models_are_refused(changes, message):
    with pytest.raises(netsim.ModelError, match=message):
        from_dict({"fluid": GOOD | changes})
