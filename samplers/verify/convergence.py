"""The convergence theorems, from a distant start, and the lemmas on cold samples as minimisers."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qcircuits.arrays import Array
from samplers.chains.configure import Tuning, configure
from samplers.chains.sampler import Sampler
from samplers.diagnostics.distances import whitened_kl
from samplers.schedules.schedule import Schedule
from samplers.schedules.theory import theory_schedule
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.target import Target
from samplers.verify import bounds
from samplers.verify.checks import CORRECTED, STATED, Curve, Interval, Measurement
from samplers.verify.following import follow, gaps_from_exact
from samplers.verify.lab import Experiment, Lab
from samplers.verify.problems import UNIT, Bowl, noisy_bowl, on_chains, uneven_wells
from samplers.verify.statistics import mean_interval, mean_of, root_mean_square, share_interval

HMC_START, HMC_ACCURACY = 25.0, 0.4
MIXING = 18  # for the theorem's 128, so a seventh of its proposals
COLD_ACCURACY, COLD_STEPS = 0.2, 150  # coarse and short, so that verify stays quick
# A theorem's step falls as the square of the ratio of curvatures, so these ratios are small.
TILTED, BENT = Bowl.tilted(1.3), replace(UNIT, bend=0.4)
KL_WINDOWS = 4  # of a chain; the last is held to the bound


def kl_interval(white: Array) -> Interval:
    """Of the Gaussian fitted to whitened positions (chain, step, dim), with a jackknife interval.

    KL is convex, so that of several steps together is at most the greatest of theirs.
    """

    def kl(chains: Array) -> float:
        points = chains.reshape(-1, white.shape[-1])
        return whitened_kl(points.mean(axis=0), np.atleast_2d(np.cov(points.T)))

    value, count = kl(white), len(white)
    rest = np.array([kl(np.delete(white, chain, axis=0)) for chain in range(count)])
    middle, _, high = mean_interval((count - 1) * rest)
    return Interval(value, max(0, value - (high - middle)), value + high - middle)


def _langevin(
    lab: Lab, bowl: Bowl, sampler: Sampler, bound: Callable[..., float], far: float, steps: int
) -> Measurement:
    """From the target, moved `far` along the diagonal."""
    shift = np.full(bowl.dim, far / bowl.dim**0.5)
    starts = bowl.draw(lab.trials(12, least=12), lab.rng) + shift
    paths = bowl.whitened(follow(lab, sampler, starts, steps).positions[:, 1:])
    initial = float(bowl.potential(bowl.mode + shift))
    known = {"step_size": sampler.schedule.step_size, "dim": bowl.dim, "initial_kl": initial}
    times = [1 + steps * window // KL_WINDOWS for window in range(KL_WINDOWS)]
    limits = [
        bound(k, smoothness=_smoothness(sampler.target), log_sobolev=1, **known) for k in times
    ]
    fitted = [kl_interval(window) for window in np.split(paths, KL_WINDOWS, axis=1)]
    curve = Curve("steps", times, [kl.value for kl in fitted], limits, "KL")
    return Measurement(fitted[-1], limits[-1], curve, ceiling=initial)


def _nearest(runs: dict[str, Measurement]) -> list[Measurement]:
    """All must hold."""
    figures = (f"{name}, {m.found.value:.2g} against {m.bound:.2g}" for name, m in runs.items())
    nearest = max(runs.values(), key=lambda m: (m.verdict == "fail", m.found.value / m.bound))
    return [replace(nearest, note="; ".join(figures))]


def _sampler(target: Target, algorithm: str, schedule: Schedule) -> Sampler:
    return configure(target, algorithm, Tuning(schedule=schedule))


def _smoothness(target: Target) -> float:
    """The theorems' L, which for a sum is that of its terms."""
    return target.mean_square_smoothness if isinstance(target, FiniteSum) else target.smoothness


@on_chains(
    "qsvrg-lmc-kl",
    "thm:qsvrgconvergence",
    "KL ≤ exp(-αηk)·KL₀ + (64m/b² + 24)·ηdL²/α, at the proof's limit on ηm and far past it",
    CORRECTED,
)
def qsvrg_lmc(lab: Lab) -> list[Measurement]:
    """Within the limit the snapshot is so near that one sampled term meets the bound as well."""

    def run(bowl: Bowl, spread: float, step: float, m: int, b: float, *start: Any) -> Measurement:
        sampler = _sampler(
            bowl.as_sum(spread=spread), "qsvrg-lmc", Schedule("theory", step, 0, 1, b, m)
        )
        return _langevin(lab, bowl, sampler, partial(bounds.qsvrg_lmc_kl, epoch=m, gain=b), *start)

    limit = 1 / (48 * _smoothness(TILTED.as_sum(spread=0.3)) ** 2)
    settled, past = run(TILTED, 0.3, limit, 2, 6, 3, 400), run(UNIT, 1, 0.1, 80, 30, 100, 80)
    return _nearest({"at the limit, once stationary": settled, "past the limit": past})


@on_chains("qz-lmc-kl", "proof of thm:qzlmc", "KL ≤ exp(-αηk)·KL₀ + (8σ̂² + 32ηdL²)/α", STATED)
def qz_lmc(lab: Lab) -> list[Measurement]:
    def run(bowl: Bowl, sigma: float, step: float, rmse: float, *start: Any) -> Measurement:
        schedule = Schedule("theory", step, 0, gradient_rmse=rmse)
        bound = partial(bounds.qz_lmc_kl, gradient_rmse=rmse)
        return _langevin(
            lab, bowl, _sampler(bowl.as_noisy(sigma), "qz-lmc", schedule), bound, *start
        )

    settled, noisy = run(TILTED, 0.3, 0.015, 0.15, 3, 240), run(UNIT, 100, 0.05, 0.4, 8, 60)
    return _nearest({"once stationary": settled, "under far more noise": noisy})


@on_chains(
    "lmc-drift", "algo:LMC", "x_k/((1 - η)^k·x₀) is within 0.05 of 1 in root mean square, at k = 10"
)
def drift(lab: Lab) -> list[Measurement]:
    """The KL bounds decay at half the true rate, so they alone would let a halved step pass."""
    sampler = _sampler(UNIT.as_sum(), "qsvrg-lmc", Schedule("theory", 0.1, 0, 1, 12, 10))
    paths = follow(lab, sampler, np.full((lab.trials(48), 1), 200.0), 10).positions[..., 0]
    squares = (paths / (200 * 0.9 ** np.arange(11)) - 1) ** 2
    curve = Curve("steps", range(11), np.sqrt(squares.mean(axis=0)).tolist(), [0.05] * 11)
    return [Measurement(root_mean_square(squares[:, -1], 0.05), 0.05, curve)]


def _hamiltonian(
    algorithm: str, place: str, bowl: Bowl, target: Target, **known: Any
) -> Experiment:
    accuracy = HMC_ACCURACY * bowl.dim**0.5
    known |= bowl.constants | {"smoothness": _smoothness(target), "mixing_constant": MIXING}

    def measure(lab: Lab) -> list[Measurement]:
        schedule = theory_schedule(
            algorithm, accuracy=accuracy, initial_distance=HMC_START, **known
        )
        starts = np.tile(bowl.mode + HMC_START / bowl.dim**0.5, (lab.trials(8), 1))
        sampler, first = _sampler(target, algorithm, schedule), schedule.warmup
        gaps, _ = gaps_from_exact(lab, bowl, sampler, starts, 5 * first // 4)
        steps = np.linspace(first // 2, gaps.shape[1] - 1, 30).astype(int).tolist()
        widths = np.sqrt(gaps.mean(axis=0))[steps].tolist()
        curve = Curve("proposals", steps, widths, [accuracy] * len(steps), "W2, at most")
        found = root_mean_square(gaps[:, first:].mean(axis=1), accuracy)
        note = f"T = {first}, from {HMC_START:g} off the mode"
        return [Measurement(found, accuracy, curve, ceiling=HMC_START, note=note)]

    text = "W2 ≤ ε from T proposals on, with our constants in the theorem's schedule"
    return on_chains(f"{algorithm}-w2", place, text)(measure)


def _cold_values(lab: Lab, sampler: Sampler, beta: float, chains: int) -> Array:
    """f over the last two thirds of chains that start at 0.3, far above the minimum of 0."""
    starts = np.full((lab.trials(chains), 1), 0.3)
    paths = follow(lab, sampler, starts, COLD_STEPS).positions[:, COLD_STEPS // 3 :, 0]
    return sampler.target.exact_values(paths.reshape(-1, 1)).reshape(paths.shape) / beta


@on_chains("cold-finite-sum", "lem:optimizerbeta1", "E[f - min f] ≤ ε at β = d/ε")
def cold_sum(lab: Lab) -> list[Measurement]:
    beta = 1 / COLD_ACCURACY
    values = _cold_values(lab, configure(uneven_wells().tempered(beta), "qsvrg-lmc"), beta, 16)
    return [mean_of(values.mean(axis=1), COLD_ACCURACY)]


@on_chains("cold-nonsmooth", "lem:optimizerbeta", "Pr[f - min f > ε] ≤ 0.1 at β = 4d/ε")
def cold_nonsmooth(lab: Lab) -> list[Measurement]:
    bowl, beta = noisy_bowl(), 4 / COLD_ACCURACY
    smoothed = bowl.smoothed(COLD_ACCURACY / (2 * bowl.lipschitz)).tempered(beta)
    # The usual step shrinks with the noise, until it averages that out with any estimator.
    values = _cold_values(
        lab, configure(smoothed, "qz-lmc", Tuning(step_size=0.05 / beta)), beta, 8
    )
    misses = mean_of((values > COLD_ACCURACY).mean(axis=1), 0.1)
    if misses.found.high == 0:  # no miss at all is not certainty
        misses = replace(misses, found=share_interval(0, len(values)))
    return [misses]


# Both finite sums keep their snapshot at the start, where one term's error is 25 sds.
LONG, FAR = BENT.as_sum(size=2**13), BENT.as_sum(start=HMC_START)
EXPERIMENTS = (
    qsvrg_lmc,
    qz_lmc,
    drift,
    _hamiltonian("qsvrg-hmc", "thm:qhmc-svrg-main", BENT, LONG, size=LONG.size, gain_constant=0.25),
    _hamiltonian("qcv-hmc", "thm:qhmc-cv-main", BENT, FAR, gain_constant=7),
    _hamiltonian("qz-hmc", "thm:qzhmc", TILTED, TILTED.as_noisy(25), noise_constant=8),
    cold_sum,
    cold_nonsmooth,
)
