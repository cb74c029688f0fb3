"""Gaussian overflow: the bridge against its normals, the time to ±1%, memory, and path methods."""

import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import netsim
from netsim.engines.random_streams import generator
from netsim.gaussian.paths import CholeskyPaths, CirculantPaths, Paths, exact_paths
from netsim.model.gaussian import Traffic
from scenarios.support.overflow_models import large_buffer, many_sources

PATHS = 10**6


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The least CPU time, and what the work returned."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        result = work()
        times.append(time.process_time() - started)
    return min(times), result


def draw_normals(steps: int) -> None:
    """With the run's own generator, in blocks that stay in the cache."""
    normals = generator(1, 0)
    for _ in range(PATHS // 500):
        normals.standard_normal((500, steps))


def seconds_a_path(paths: Paths, steps: int) -> float:
    normals, blocks = generator(1, 0), max(2_000_000 // (steps * paths.block), 1)
    seconds, _ = timed(lambda: [len(paths.draw(normals)) for _ in range(blocks)])
    return seconds / (blocks * paths.block)


def main() -> None:
    model = many_sources(500)
    bridge, result = timed(lambda: netsim.simulate(model, method="bridge", paths=PATHS, seed=1))
    steps = result.details["steps"]
    normals, _ = timed(lambda: draw_normals(steps))
    print(
        f"{PATHS:,} bridge paths of {steps} steps at 500 sources: {bridge:.2f} s, "
        f"{bridge / normals:.2f} times their normals (target: at most 3)"
    )

    seconds, result = timed(lambda: netsim.simulate(many_sources(1200), precision=0.01, seed=1))
    estimate = result["overflow"]
    print(
        f"{estimate.value:.4g} to ±{estimate.half_width / estimate.value:.2%}: {seconds:.3f} s "
        "(target: under 2)"
    )

    tracemalloc.start()
    result = netsim.simulate(large_buffer(2000), method="bridge", paths=1000, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"level 2,000, {result.details['steps']:,} steps: {peak / 1e6:.0f} MB allocated at most")

    traffic = Traffic(model)
    for steps in (100, 400, 800, 1200, 2400):
        cholesky, circulant = (
            seconds_a_path(method(traffic, steps), steps)
            for method in (CholeskyPaths, CirculantPaths)
        )
        print(
            f"{steps:,} steps: Cholesky takes {cholesky / circulant:.2f} times as long as "
            f"circulant embedding; {exact_paths(traffic, steps).name} is used"
        )


if __name__ == "__main__":
    main()
