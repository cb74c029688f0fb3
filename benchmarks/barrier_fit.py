"""What the pilot, the barrier's fit and `auto` cost, and the weak scan beside the quasi-weak."""

import time
from collections.abc import Callable
from functools import partial

import netsim
from detectors import QuasiWeak, Weak
from detectors.barrier_fit import points_in
from detectors.events import JOIN
from netsim.networks.pilot import Pilot
from netsim.networks.selection import choose
from netsim.run.settings import Settings
from scenarios.support.output import print_table

_CUSTOMERS, _ROUNDS = 10**6, 3


def main() -> None:
    models = {name: netsim.load(netsim.examples.path(name)) for name in netsim.examples.names()}
    models = {name: model for name, model in models.items() if _has_weak_points(model)}
    busy = netsim.Node(
        arrivals=netsim.Exponential(rate=1), service=netsim.Exponential(mean=500), servers=1000
    )
    models["1,000 servers"] = netsim.Network({"q": busy})
    models["1,000 idle nodes"] = netsim.topologies.random_mesh(1000, load=0.003, servers=4)
    print_table(
        f"Once compiled; auto chooses for {_CUSTOMERS:,} customers",
        ["model", "pilot and fit, ms", "auto, ms", "auto takes", "weak scan, ns a visit", "ratio"],
        ([name, *_costs(m)] for name, m in models.items()),
    )
    print("\nThe ratio is of the weak scan's time to the quasi-weak scan's.")


def _has_weak_points(model: object) -> bool:
    try:
        netsim.fit_barrier(model)
    except netsim.ModelError:
        return False
    return True


def _costs(network: netsim.Network) -> list[str]:
    settings = Settings.of(customers=_CUSTOMERS, seed=1)
    fit = _seconds(partial(netsim.fit_barrier, network, seed=1))
    auto = _seconds(lambda: choose(Pilot(network, 1), settings, _CUSTOMERS))
    pilot = Pilot(network, 1)
    taken = choose(pilot, settings, _CUSTOMERS).detector.name
    taken += ", after a fit" if "barrier" in vars(pilot) else ", with no fit"
    weak, quasi_weak = (
        _seconds(partial(points_in, pilot.events, pilot.layout, detector))
        for detector in (Weak(pilot.barrier), QuasiWeak())
    )
    visits = (pilot.events["kind"] & JOIN != 0).sum()
    scan = [f"{1e9 * weak / visits:.0f}", f"{weak / quasi_weak:.1f}"]
    return [f"{1e3 * fit:.0f}", f"{1e3 * auto:.0f}", taken, *scan]


def _seconds(work: Callable[[], object]) -> float:
    """The least of a few rounds, which leaves out compilation."""
    rounds = []
    for _ in range(_ROUNDS):
        started = time.process_time()
        work()
        rounds.append(time.process_time() - started)
    return min(rounds)


if __name__ == "__main__":
    main()
