"""A damaged model file gives a model or a clear error. FUZZ_CASES sets how many are tried."""

import os
from collections import Counter

import netsim
from tests.damage import damaged

CASES = int(os.environ.get("FUZZ_CASES", 1500))
EVERY_DISTRIBUTION = """
[nodes.a]
arrivals = { dist = "hyperexponential", mean = 9.0, scv = 2.0 }
service = { dist = "empirical", values = [1.5, 2, 4] }
capacity = 4
routing = { b = 0.5, c = 0.25 }
[nodes.b]
arrivals = { dist = "pareto", shape = 5.0, mean = 9.0 }
service = { dist = "triangular", low = 1, high = 3, mode = 2 }
servers = inf
[nodes.c]
arrivals = { dist = "weibull", shape = 2.0, mean = 9.0 }
service = { dist = "erlang", phases = 3, mean = 1.0 }
[nodes.d]
arrivals = { dist = "lognormal", mean = 9.0, sd = 2.0 }
service = { dist = "uniform", low = 1.0, high = 2.0 }
[nodes.e]
arrivals = { dist = "gamma", mean = 9.0, scv = 0.5 }
service = { dist = "scipy", name = "lognorm", args = [0.5], scale = 2.0 }
"""


def test_damaged_files_give_a_model_or_a_clear_error(tmp_path):
    names = ("clinic", "md2", "brownian_buffer", "fbm_sources")
    texts = [EVERY_DISTRIBUTION, *(netsim.examples.path(name).read_text() for name in names)]
    path, outcomes = tmp_path / "model.toml", Counter()
    for seed in range(CASES):
        path.write_bytes(damaged(texts[seed % len(texts)], seed))
        try:
            netsim.load(path).to_dict()
            outcomes["model"] += 1
        except netsim.ModelError as error:
            assert str(error).startswith(f"{path}: "), seed
            assert len(str(error)) < 1000, seed
            outcomes["error"] += 1
    assert min(outcomes["model"], outcomes["error"]) > CASES / 10
