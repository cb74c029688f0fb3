"""This checkout beside an earlier one: the first run, start-up, and the speed of a long run.

git worktree add ../earlier c0c6bb0 && python -m benchmarks.release ../earlier
"""

import inspect
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

CUSTOMERS = {"mm1": 2_000_000, "tandem10x4": 200_000, "mesh50": 400_000, "clinic": 600_000}
ON_SIMPY = 1 / 40  # Of those customers.
ROUNDS, FIRST_RUNS = 7, 5


def serve():
    """Time a run with no control variates for each model and engine on standard input."""
    import netsim

    has_controls = "controls" in inspect.signature(netsim.simulate).parameters
    plain = {"controls": "none"} if has_controls else {}
    for name, engine in map(str.split, sys.stdin):
        customers = round(CUSTOMERS[name] * (ON_SIMPY if engine == "simpy" else 1))
        model, started = netsim.load(netsim.examples.path(name)), time.process_time()
        netsim.simulate(model, customers=customers, engine=engine, seed=1, **plain)
        print(time.process_time() - started, flush=True)


def where(checkout, cache):
    own = {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": cache, "PYTHONPYCACHEPREFIX": cache}
    return {"cwd": checkout, "env": os.environ | own | {"PYTHONDONTWRITEBYTECODE": ""}}


def whole_process(place, *words):
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, *words], **place, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def clinic(place, seed):
    return whole_process(place, "-m", "netsim", "run", "clinic", "--seed", str(seed))


def first_clinic(place):
    with tempfile.TemporaryDirectory() as empty:
        return clinic(place | {"env": place["env"] | {"NUMBA_CACHE_DIR": empty}}, 0)


def long_run(server, name):
    print(name, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def show(what, rounds):
    now, then = map(statistics.median, zip(*rounds, strict=True))
    ratio = statistics.median(new / old for new, old in rounds)
    print(f"{what}: {now:.2f} s against {then:.2f} s, a ratio of {ratio:.2f}", flush=True)


def main(earlier):
    with ExitStack() as stack:
        checkouts = Path(__file__).parents[1], Path(earlier).resolve()
        places = [where(c, stack.enter_context(tempfile.TemporaryDirectory())) for c in checkouts]
        for place in places:  # Python's own bytecode is there after an install.
            whole_process(place, "-c", "import netsim.cli.run, netsim; netsim.simulate")
            clinic(place, 0)
        show(
            "the first netsim run clinic", [[*map(first_clinic, places)] for _ in range(FIRST_RUNS)]
        )
        show("later ones", [[clinic(p, seed) for p in places] for seed in range(1, ROUNDS + 1)])
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        command = [sys.executable, "-P", __file__]
        servers = [stack.enter_context(subprocess.Popen(command, **p, **pipes)) for p in places]
        for name in (f"{m} {engine}" for engine in ("compiled", "simpy") for m in CUSTOMERS):
            show(name, [[long_run(each, name) for each in servers] for _ in range(ROUNDS + 1)][1:])


if __name__ == "__main__":
    main(sys.argv[1]) if sys.argv[1:] else serve()
