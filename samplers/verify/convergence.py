"""The convergence theorems, from a distant start, and the lemmas on cold samples as minimisers."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from qcircuits.arrays import Array
from samplers.chains.configure import Tuning, configure
from samplers.chains.sampler import Sampler
from samplers.schedules.schedule import Schedule
from samplers.schedules.theory import theory_schedule
from samplers.targets.target import Target
from samplers.verify import bounds
from samplers.verify.checks import CORRECTED, STATED, Curve, Interval, Measurement
from samplers.verify.lab import Experiment, Lab, follow
from samplers.verify.problems import (
    SMOOTHNESS,
    noisy_bowl,
    on_chains,
    uneven_wells,
    unit_noisy,
    unit_sum,
)
from samplers.verify.statistics import (
    TAIL,
    distance,
    mean_interval,
    mean_of,
    root_mean_square,
    share_interval,
)

HMC_START, HMC_ACCURACY, FINE_STEPS = 25.0, 0.4, 4
MIXING = 18  # for the theorem's 128, so a seventh of its proposals
COLD_ACCURACY, COLD_STEPS = 0.2, 150  # coarse and short, so that verify stays quick


def gaussian_kl(mean: float, variance: float) -> float:
    """KL(N(mean, variance) ‖ N(0, 1))."""
    return (mean**2 + variance - 1 - math.log(variance)) / 2


def _kl_interval(positions: Array) -> Interval:
    """The KL of a fitted Gaussian. On this target a chain's law is very nearly one."""
    mean, count = distance(mean_interval(positions, TAIL / 4), 0), len(positions) - 1
    variance = float(positions.var(ddof=1))
    least, most = (count * variance / stats.chi2.isf(q, count) for q in (TAIL / 4, 1 - TAIL / 4))
    return Interval(
        gaussian_kl(mean.value, variance),
        gaussian_kl(mean.low, min(max(1, least), most)),
        max(gaussian_kl(mean.high, end) for end in (least, most)),
    )


def _langevin(
    lab: Lab, sampler: Sampler, bound: Callable[..., float], start: float, steps: int, chains: int
) -> Measurement:
    starts = lab.rng.normal(start, size=lab.trials(chains, least=24))
    paths = follow(lab, sampler, starts, steps).positions
    initial, step_size = gaussian_kl(start, 1), sampler.schedule.step_size
    times = np.linspace(0, steps, 16).astype(int).tolist()
    limits = [bound(k, initial_kl=initial, step_size=step_size, dim=1) for k in times]
    fitted = [_kl_interval(paths[:, k]) for k in times]
    curve = Curve("steps", times, [kl.value for kl in fitted], limits, "KL")
    return Measurement(fitted[-1], limits[-1], curve, ceiling=initial)


def _sampler(target: Target, algorithm: str, schedule: Schedule) -> Sampler:
    return configure(target, algorithm, Tuning(schedule=schedule))


@on_chains(
    "qsvrg-lmc-kl",
    "thm:qsvrgconvergence",
    "KL ≤ exp(-αηk)·KL₀ + (64m/b² + 24)·ηdL²/α, at the proof's limit on ηm and far past it",
    CORRECTED,
)
def qsvrg_lmc(lab: Lab) -> list[Measurement]:
    """Within the limit the anchor is so near that one sampled term meets the bound as well."""

    def run(step: float, epoch: int, gain: float, start: float) -> Measurement:
        sampler = _sampler(unit_sum(), "qsvrg-lmc", Schedule("theory", step, 0, 1, gain, epoch))
        bound = partial(
            bounds.qsvrg_lmc_kl, epoch=epoch, gain=gain, smoothness=SMOOTHNESS, log_sobolev=1
        )
        return _langevin(lab, sampler, bound, start, steps=70, chains=16)

    runs = {"at": run(1 / (48 * SMOOTHNESS**2), 2, 4, 10), "past": run(0.1, 70, 30, 100)}
    note = "; ".join(
        f"{name} the limit, {m.found.value:.2g} against {m.bound:.2g}" for name, m in runs.items()
    )
    nearest = max(runs.values(), key=lambda m: (m.verdict == "fail", m.found.value / m.bound))
    return [replace(nearest, note=note)]


@on_chains("qz-lmc-kl", "proof of thm:qzlmc", "KL ≤ exp(-αηk)·KL₀ + (8σ̂² + 32ηdL²)/α", STATED)
def qz_lmc(lab: Lab) -> list[Measurement]:
    sampler = _sampler(unit_noisy(40), "qz-lmc", Schedule("theory", 0.05, 0, gradient_rmse=0.4))
    bound = partial(bounds.qz_lmc_kl, gradient_rmse=0.4, smoothness=1, log_sobolev=1)
    return [_langevin(lab, sampler, bound, start=12, steps=25, chains=48)]


@on_chains(
    "lmc-drift", "algo:LMC", "x_k/((1 - η)^k·x₀) is within 0.05 of 1 in root mean square, at k = 10"
)
def drift(lab: Lab) -> list[Measurement]:
    """The KL bounds decay at half the true rate, so they alone would let a halved step pass."""
    sampler = _sampler(unit_sum(), "qsvrg-lmc", Schedule("theory", 0.1, 0, 1, 12, 10))
    expected = 200 * 0.9 ** np.arange(11)
    ratios = follow(lab, sampler, np.full(lab.trials(48), 200.0), 10).positions / expected
    squares = (ratios - 1) ** 2
    curve = Curve("steps", range(11), np.sqrt(squares.mean(axis=0)).tolist(), [0.05] * 11)
    return [Measurement(root_mean_square(squares[:, -1], 0.05), 0.05, curve)]


def _hamiltonian(algorithm: str, place: str, target: Target, **constants: Any) -> Experiment:
    constants |= {"accuracy": HMC_ACCURACY, "dim": 1, "convexity": 1, "mixing_constant": MIXING}

    def measure(lab: Lab) -> list[Measurement]:
        """W2 is at most the rms gap to exact chains that start at π and share their momenta."""
        schedule = theory_schedule(algorithm, initial_distance=HMC_START, **constants)
        step, leaps = schedule.step_size / FINE_STEPS, schedule.leapfrog_steps * FINE_STEPS
        fine = replace(schedule, step_size=step, leapfrog_steps=leaps)
        chains, noise = lab.trials(8), int(lab.rng.integers(1, 2**62))
        ours, exact = (
            follow(lab, sampler, starts, 3 * schedule.warmup // 2, noise).positions
            for sampler, starts in [
                (_sampler(target, algorithm, schedule), np.full(chains, HMC_START)),
                (_sampler(unit_sum(), "exact-hmc", fine), lab.rng.standard_normal(chains)),
            ]
        )
        gaps = (ours - exact) ** 2
        steps = np.linspace(schedule.warmup // 2, gaps.shape[1] - 1, 30).astype(int).tolist()
        widths = np.sqrt(gaps.mean(axis=0))[steps].tolist()
        curve = Curve("proposals", steps, widths, [HMC_ACCURACY] * len(steps), "W2, at most")
        note = f"T = {schedule.warmup}, from {HMC_START:g} sds off the mode"
        found = root_mean_square(gaps[:, schedule.warmup :].mean(axis=1), HMC_ACCURACY)
        return [Measurement(found, HMC_ACCURACY, curve, ceiling=HMC_START, note=note)]

    text = "W2 ≤ ε from T proposals on, with our constants in the theorem's schedule"
    return on_chains(f"{algorithm}-w2", place, text)(measure)


# Both finite sums keep their anchor at the start, where one term's error is 25 sds.


def _cold_values(lab: Lab, sampler: Sampler, beta: float, chains: int) -> Array:
    """f over the last two thirds of chains that start at 0.3, far above the minimum of 0."""
    paths = follow(lab, sampler, np.full(lab.trials(chains), 0.3), COLD_STEPS).positions[
        :, COLD_STEPS // 3 :
    ]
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


LONG_SUM, FAR_SUM = unit_sum(size=2**13), unit_sum(start=HMC_START)
_on_sum = partial(_hamiltonian, smoothness=SMOOTHNESS)
EXPERIMENTS = (
    qsvrg_lmc,
    qz_lmc,
    drift,
    _on_sum("qsvrg-hmc", "thm:qhmc-svrg-main", LONG_SUM, size=LONG_SUM.size, gain_constant=0.25),
    _on_sum("qcv-hmc", "thm:qhmc-cv-main", FAR_SUM, gain_constant=7),
    _hamiltonian("qz-hmc", "thm:qzhmc", unit_noisy(25), smoothness=1, noise_constant=12),
    cold_sum,
    cold_nonsmooth,
)
