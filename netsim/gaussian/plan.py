"""Choose an overflow run's horizon and estimator, from theory and a pilot alone."""

import math
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from netsim.engines.random_streams import PILOT, generator
from netsim.errors import ModelError
from netsim.gaussian.bridge import Bridge, NoBridge
from netsim.gaussian.mixture import Mixture
from netsim.gaussian.paths import MOST_STEPS, usual_work
from netsim.gaussian.pilot import PilotResult, WeightLaw, run_pilot
from netsim.gaussian.sampling import OverflowSampler
from netsim.gaussian.window import Estimator, Plain, Window
from netsim.model.checks import Range, one_of
from netsim.model.gaussian import GaussianQueue, Traffic
from netsim.rounding import significant
from netsim.run.settings import DEFAULT_PRECISION, Settings
from netsim.theory.gaussian import OverflowChances

MOST_UNSEEN = 0.4
"""In standard errors. Past this, intervals were found to cover too seldom."""

_METHODS = ("auto", "bridge", "mixture", "plain")
_LEFT_OUT = 0.1  # p_T over the largest p_t, as a share of the interval's relative half-width.
_WIDEST = 0.2  # A wider interval than this share of the value does not shorten the horizon.
_MIXTURE_COST = 1.2  # Of one path, over the bridge's.
_DEFAULT_WORK, _FEWEST_BY_DEFAULT = 8e8, 100
_FIRST_STAGE = 1_000
_PILOT_WORK, _PILOT_PATHS = 4e7, (512, 16_384)
_PATHS = Range("a whole number from 1 to 10^8", {"ge": 1, "le": 10**8}, whole=True)


def default_cap(steps: int, path_work: float) -> int:
    weighing = steps + 10
    return max(int(significant(_DEFAULT_WORK / (path_work + weighing), 2)), _FEWEST_BY_DEFAULT)


def first_stage(cap: int) -> int:
    return max(min(_FIRST_STAGE, cap // 4), 1)


class Plan(NamedTuple):
    estimator: Estimator
    law: WeightLaw | None
    """Of that estimator's weights. Plain Monte-Carlo needs none."""
    chances: OverflowChances


class Planner:
    def __init__(self, model: GaussianQueue, settings: Settings) -> None:
        self._settings, self._step, self._traffic = settings, model.step, Traffic(model)
        self._z = NormalDist().inv_cdf((1 + settings.confidence) / 2)
        self._method = one_of("method", settings.method, _METHODS)
        self._given_steps = self._steps_in("horizon", settings.horizon)
        self._tied = self._steps_in("conditioning_time", settings.conditioning_time)
        if self._tied:
            self._check_conditioning(self._tied, self._given_steps)
            self._method = "bridge"

    def plan(self) -> Plan:
        steps = self._given_steps or self._horizon(None, self._chances.log_peak)
        if steps > MOST_STEPS:
            raise self._too_long(steps)
        window = Window(self._traffic, steps)
        log_probability, laws = self._pilot(window)
        method = self._method
        if method == "auto":
            method = self._better(laws, window, log_probability)
        if not self._given_steps and method in laws:
            steps = min(self._horizon(laws[method], log_probability), MOST_STEPS)
            window = window if steps == window.steps else Window(self._traffic, steps)
        estimator = self._estimator(method, window)
        return Plan(estimator, laws.get(estimator.name), self._chances)

    @cached_property
    def _chances(self) -> OverflowChances:
        return OverflowChances(self._traffic)

    def _estimator(self, method: str, window: Window) -> Estimator:
        if method == "plain":
            return Plain(window)
        bridge = self._bridge(window) if method == "bridge" else None
        return bridge or Mixture(window)

    def _steps_in(self, keyword: str, time: float | None) -> int | None:
        if time is None:
            return None
        steps = time / self._step * (1 + 1e-12)
        if steps < 1:
            raise ModelError(f"{keyword} must be at least one step ({self._step:g}), not {time:g}")
        if steps >= MOST_STEPS + 1:
            raise ModelError(
                f"{keyword} {time:g} is {steps:.3g} steps, and the limit is {MOST_STEPS:,}; "
                f"lower {keyword} or raise the model's step"
            )
        return int(steps)

    def _check_conditioning(self, tied: int, horizon: int | None) -> None:
        if self._method not in ("auto", "bridge"):
            raise ModelError(
                f"conditioning_time does not apply to the {self._method} method, only to bridge"
            )
        if horizon and tied > horizon:
            raise ModelError("conditioning_time lies beyond horizon; lower it, or raise horizon")

    def _too_long(self, steps: int) -> ModelError:
        needed = f"about {steps:.2g}" if steps < 1e15 else "over 1e+15"
        return ModelError(
            f"the horizon needs {needed} steps to hold the times at which overflow may come, and "
            f"the limit is {MOST_STEPS:,}; raise the model's step, or give a horizon to get the "
            "probability of overflow within that time"
        )

    def _pilot(self, window: Window) -> PilotResult:
        if self._method == "plain":
            return PilotResult(self._chances.log_peak, {})
        fewest, most = _PILOT_PATHS
        length = self._length(None, self._chances.log_peak, window.steps)
        affordable = max(_PILOT_WORK / window.paths.work, 16)
        paths = int(min(max(length / 8, fewest), most, affordable))
        pilot = generator(self._settings.seed, PILOT, "paths")
        return run_pilot(window, self._bridge(window), paths, pilot)

    def _bridge(self, window: Window) -> Bridge | None:
        """None if there is no bridge, and none was asked for."""
        tied = self._tied or window.most_likely_step
        try:
            return Bridge(window, tied)
        except NoBridge as fault:
            if self._method != "bridge":
                return None
            raise ModelError(
                f"the bridge needs ψ above 0 at every step, but ψ is {fault.slope:.3g} at time "
                f"{fault.step * self._step:g}: the traffic up to then is not positively "
                f"correlated with that up to the conditioning time {tied * self._step:g}; "
                "set method to mixture"
            ) from None

    def _better(self, laws: dict[str, WeightLaw], window: Window, log_probability: float) -> str:
        """The method that needs less work, unless only the other's interval would be sound."""

        def drawbacks(method: str) -> tuple[bool, float]:
            law, cost = laws[method], _MIXTURE_COST if method == "mixture" else 1
            length = self._length(law, log_probability, window.steps)
            return law.unseen(length) > MOST_UNSEEN, cost * law.relative_sd() ** 2

        return min(laws, key=drawbacks)

    def _horizon(self, law: WeightLaw | None, log_probability: float) -> int:
        """In steps. It sets the default cap, which sets the width, which sets the horizon."""
        steps = 1
        for _ in range(4):
            length = self._length(law, log_probability, min(steps, MOST_STEPS))
            spread = law.relative_sd(length) if law else 1
            width = max(self._z * spread / math.sqrt(length), 1 / length)
            steps = self._chances.steps_for(_LEFT_OUT * min(width, _WIDEST))
        return max(steps, self._tied or 1)

    def _length(self, law: WeightLaw | None, log_probability: float, steps: int) -> float:
        """About how many paths the run will take. With no law, sd/mean is taken to be 1."""
        settings = self._settings
        cap = settings.paths or default_cap(steps, usual_work(steps))
        asked = settings.precision or 0
        if settings.tolerance:
            asked = max(asked, math.exp(min(math.log(settings.tolerance) - log_probability, 0)))
        if settings.paths and not asked:
            return cap
        spread = law.relative_sd(cap) if law else 1
        needed = min(self._z * spread / (asked or DEFAULT_PRECISION), 1e8) ** 2
        return min(max(2 * needed, 2 * first_stage(cap)), cap)


def bridge_samples(
    model: GaussianQueue,
    *,
    paths: int = 1000,
    horizon: float | None = None,
    conditioning_time: float | None = None,
    seed: int | None = None,
) -> np.ndarray:
    """Return Ȳ for each path: the least traffic at the conditioning time that makes it overflow.

    These are the samples behind `simulate` with ``method="bridge"`` and the same keywords.

    Parameters
    ----------
    model : GaussianQueue
        The queue.
    paths : int
        How many to draw.
    horizon, conditioning_time : float, optional
        As for `simulate`.
    seed : int, optional
        The run's seed. By default one is drawn.

    Examples
    --------
    >>> import netsim
    >>> samples = bridge_samples(netsim.load(netsim.examples.path("fbm_sources")), seed=1)
    >>> len(samples), round(float(samples.max()), 6)
    (1000, 1.5)
    """
    if not isinstance(model, GaussianQueue):
        raise ModelError(f"bridge_samples needs a GaussianQueue, not a {type(model).__name__}")
    samples = np.empty(_PATHS.check("paths", paths))
    settings = Settings.of(
        method="bridge",
        paths=paths,
        horizon=horizon,
        conditioning_time=conditioning_time,
        seed=seed,
    )
    estimator = Planner(model, settings).plan().estimator
    sampler, block = OverflowSampler(estimator, settings.seed, 0), estimator.window.paths.block
    for start in range(0, len(samples), block):
        minima = sampler.next_block().minima
        assert minima is not None
        samples[start : start + block] = minima[: len(samples) - start]
    return samples
