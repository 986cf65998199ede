"""The law at which each kernel settles: in closed form on a Gaussian, and else by quadrature.

Each kernel runs on circuits, and for far longer on exact gradients, which shows smaller faults.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from qcircuits.arrays import Array
from samplers.chains.configure import Tuning, configure
from samplers.chains.sampler import Sampler
from samplers.kernels.kernel import Kernel
from samplers.schedules.schedule import Schedule
from samplers.targets.density import from_log_density
from samplers.verify import bounds
from samplers.verify.checks import Claim, Measurement
from samplers.verify.faults import Fault, overriding
from samplers.verify.following import follow
from samplers.verify.lab import Experiment, Lab, experiment
from samplers.verify.problems import UNIT, Bowl
from samplers.verify.statistics import Gap, batch_means, largest_gap

GAUSSIAN, SKEWED = Bowl.tilted(2.5), replace(UNIT, bend=3.0)
CHAINS = 16
SETTLING = 12  # steps, from the target's own law to the kernel's
MOST = 0.5  # of a variance; far above what chance brings, so no scatter of a broken chain hides it
CLOSED_FORM = "On a correlated Gaussian, the mean and autocovariances are those of the closed form"
QUADRATURE = "On a skewed target, the first three moments are those of quadrature"

Law = Callable[[float, Schedule], tuple[float, ...]]
"""Along an axis of this curvature, the autocovariances at lags 0, 1 and 2."""


class Arm(NamedTuple):
    """One sampler of a check."""

    algorithm: str
    steps: int
    allowance: float = 0.0
    """Of a moment, for the bias that its gradient's noise or its step is known to bring."""
    tuning: Tuning = Tuning()
    lags: int = 3


class _Scaled(NamedTuple):
    """A generator whose normal numbers are multiplied."""

    rng: np.random.Generator
    factor: float

    def standard_normal(self, size: int) -> Array:
        return self.factor * self.rng.standard_normal(size)

    def uniform(self, low: float, high: float) -> float:
        return self.rng.uniform(low, high)


def _noise_times(factor: float, what: str) -> Fault:
    def step(sound: Callable[..., Any], *arguments: Any) -> Any:
        return sound(*arguments[:-1], _Scaled(arguments[-1], factor))

    return Fault(what, overriding("step", step), Kernel)


HALF_NOISE = _noise_times(0.5**0.5, "The kernel's noise has half its variance, as √η has for √(2η)")
NO_NOISE = _noise_times(0, "The kernel adds no noise")


def _draws(lab: Lab, bowl: Bowl, sampler: Sampler, steps: int) -> Array:
    """(chain, step, dim), in the user's units."""
    target, starts = sampler.target, bowl.draw(CHAINS, lab.rng)
    starts = target.to_user.invert(starts) if target.to_user else starts
    settling = sampler.schedule.warmup if target.adaptive else SETTLING
    paths = follow(lab, sampler, starts, settling + lab.trials(steps, least=90)).positions
    return target.in_user_units(paths[:, settling + 1 :])


def _second_moments(lab: Lab, arm: Arm, law: Law) -> Iterator[Gap]:
    sampler = configure(GAUSSIAN.as_sum(size=8), arm.algorithm, arm.tuning)
    curvatures = np.linalg.eigvalsh(GAUSSIAN.precision).tolist()
    # In units of the target's variance along each axis, (axis, lag).
    expected = np.array([np.multiply(law(a, sampler.schedule), a) for a in curvatures])
    sds = np.sqrt(expected[:, 0])
    z = GAUSSIAN.whitened(_draws(lab, GAUSSIAN, sampler, arm.steps)) / sds

    def gap(name: str, values: Array) -> Gap:
        return Gap(f"{name} under {arm.algorithm}", batch_means(values), arm.allowance)

    total = gap("the total variance", np.mean(z**2, axis=-1) - 1)
    yield total._replace(allowance=min(arm.allowance, PAID_IN_ALL))
    for i, j in combinations_with_replacement(range(GAUSSIAN.dim), 2):
        yield gap("a variance" if i == j else "a covariance", z[..., i] * z[..., j] - (i == j))
    for axis, x in enumerate(np.moveaxis(z, -1, 0)):
        yield gap("a mean", x)
        for lag in range(1, arm.lags):
            # Regressing on the earlier draw takes most of the scatter out.
            earlier, correlation = x[:, :-lag], expected[axis, lag] / expected[axis, 0]
            yield gap(f"the lag {lag}", earlier * (x[:, lag:] - correlation * earlier))


def _three_moments(lab: Lab, arm: Arm) -> Iterator[Gap]:
    grid = np.linspace(-10, 10, 2001)
    mass = np.exp(-SKEWED.potential(grid[:, None]))
    mean = np.average(grid, weights=mass)
    sd = np.average((grid - mean) ** 2, weights=mass) ** 0.5
    target: Any = SKEWED.as_sum()
    if arm.algorithm == ADAPTIVE:
        target = from_log_density(lambda x: -SKEWED.potential(x), [0.0], vectorized=True)
    sampler = configure(target, arm.algorithm, arm.tuning)
    z = (_draws(lab, SKEWED, sampler, arm.steps)[..., 0] - mean) / sd
    for power, unit in [(1, 1), (2, 1), (3, 3)]:  # an sd's error moves the third three times as far
        moment = np.average(((grid - mean) / sd) ** power, weights=mass)
        name = f"moment {power} under {arm.algorithm}"
        yield Gap(name, batch_means(z**power - moment) / unit, arm.allowance)


def _check(claim: Claim, gaps: Callable[[Lab, Arm], Iterator[Gap]], *arms: Arm) -> Experiment:
    @experiment(claim, runs_chains=True)
    def measure(lab: Lab) -> list[Measurement]:
        return [largest_gap([gap for arm in arms for gap in gaps(lab, arm)], MOST)]

    return measure


def _closed_form(kernel: str, place: str, law: Law, *arms: Arm) -> Experiment:
    claim = Claim(f"{kernel}-stationary", place, CLOSED_FORM, HALF_NOISE)
    return _check(claim, partial(_second_moments, law=law), *arms)


def _quadrature(kernel: str, place: str, *arms: Arm) -> Experiment:
    return _check(Claim(f"{kernel}-quadrature", place, QUADRATURE, NO_NOISE), _three_moments, *arms)


def _lmc(curvature: float, schedule: Schedule) -> tuple[float, ...]:
    return bounds.lmc_autocovariances(curvature, step_size=schedule.step_size)


def _hmc(curvature: float, schedule: Schedule) -> tuple[float, ...]:
    steps: dict[str, Any] = {"leapfrog_steps": schedule.leapfrog_steps, "jitter": schedule.jitter}
    return bounds.hmc_autocovariances(curvature, step_size=schedule.step_size, **steps)


def _ulmc(curvature: float, schedule: Schedule) -> tuple[float, ...]:
    step, friction = schedule.step_size, schedule.friction
    return bounds.ulmc_autocovariances(curvature, step_size=step, friction=friction)


# These steps are long, so that chains mix quickly and the closed forms are far from the target.
# At this gain a gradient's noise adds about 1% to a variance.
LMC, HMC = Tuning(step_size=0.35, gain=8), Tuning(step_size=0.6, leapfrog_steps=2, gain=8)
QUIET = 0.015
# ULMC's compensation for a gradient's noise is exact at one curvature, and errs each way from it.
PAID, PAID_IN_ALL = 0.06, 0.04
ADAPTIVE, BAOAB = "jordan-ulmc", "Leimkuhler and Matthews 2013"
EXPERIMENTS = (
    _closed_form(
        "lmc",
        "algo:LMC",
        _lmc,
        Arm("exact-lmc", 3000, tuning=LMC),
        Arm("qsvrg-lmc", 250, QUIET, LMC),
    ),
    _closed_form(
        "hmc",
        "algo:HMC",
        _hmc,
        Arm("exact-hmc", 1000, tuning=HMC),
        Arm("qcv-hmc", 90, QUIET, HMC),
    ),
    _closed_form(
        "ulmc",
        BAOAB,
        _ulmc,
        Arm("exact-ulmc", 2000),
        Arm("svrg-ulmc", 600, PAID, lags=1),
        Arm("qsvrg-ulmc", 1200, PAID, lags=1),
    ),
    _quadrature("lmc", "algo:LMC", Arm("exact-lmc", 2000, 0.05), Arm("jordan-lmc", 500, 0.1)),
    _quadrature("hmc", "algo:HMC", Arm("exact-hmc", 300, 0.03), Arm("jordan-hmc", 90, 0.08)),
    _quadrature("ulmc", BAOAB, Arm("exact-ulmc", 1000, 0.03), Arm("qz-ulmc", 300, PAID)),
    _quadrature("adaptive", BAOAB, Arm(ADAPTIVE, 300, PAID, Tuning(warmup=40))),
)
