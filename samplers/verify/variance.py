"""The variance lemmas, along real chains on a unit Gaussian. Its gradient at x is x."""

from dataclasses import replace

import numpy as np

from qcircuits.arrays import Array
from samplers.chains.configure import Tuning, configure
from samplers.gradients.finite_sum import Svrg
from samplers.schedules.schedule import Schedule
from samplers.verify import bounds
from samplers.verify.checks import CORRECTED, STATED, Claim, Measurement
from samplers.verify.faults import ONE_SAMPLE, Fault
from samplers.verify.following import follow
from samplers.verify.lab import Lab, experiment
from samplers.verify.problems import SMOOTHNESS, UNIT, on_chains
from samplers.verify.statistics import mean_of

TERM_VARIANCE = SMOOTHNESS**2 - 1  # of one SVRG or CV term, at distance 1 from its anchor
EPOCH, CALLS = 4, 12

PER_STEP = "E|g - ∇f|²·b²/(L²|x - x̃|²) ≤ 1"
PER_EPOCH = "E|g - ∇f|² ≤ 8ηdmL²/b² at an epoch's end"
STALE = Fault("The snapshot is never renewed", lambda sound: replace(sound, epoch=CALLS), Svrg)


def _errors(lab: Lab, algorithm: str, schedule: Schedule) -> tuple[Array, Array]:
    """Each gradient's squared error, and its squared distance from the anchor, (chain, call)."""
    sampler = configure(UNIT.as_sum(), algorithm, Tuning(schedule=schedule))
    starts = UNIT.draw(lab.trials(24), lab.rng)
    chains = follow(lab, sampler, starts, CALLS // schedule.leapfrog_steps)
    queried, estimates = chains.queried[..., 0], chains.estimates[..., 0]
    anchors = queried[:, np.arange(CALLS) // EPOCH * EPOCH] * ("svrg" in algorithm)
    return (estimates - queried) ** 2, (queried - anchors) ** 2


def _against(errors: Array, distances: Array, bound: float) -> Measurement:
    """A bound that one sampled term would meet says nothing about the circuits."""
    return mean_of(errors.mean(axis=1), bound, ceiling=TERM_VARIANCE * distances.mean())


@experiment(
    Claim("svrg-step-variance", "lem:svrg-quantum-reduce", PER_STEP, STALE, STATED),
    Claim("svrg-lmc-variance", "lem:svrgvariance", PER_EPOCH, ONE_SAMPLE, STATED),
    runs_chains=True,
)
def svrg_lmc(lab: Lab) -> list[Measurement]:
    step, gain = 0.07, 20  # η ≤ 1/(√6·Lm)
    errors, distances = _errors(lab, "qsvrg-lmc", Schedule("theory", step, 0, 1, gain, EPOCH))
    inside, last = np.arange(CALLS) % EPOCH > 0, np.arange(CALLS) % EPOCH == EPOCH - 1
    relative = errors[:, inside] * gain**2 / (SMOOTHNESS**2 * distances[:, inside])
    # Chains start at the target, so the KL term is near 0. Leaving it out only tightens the bound.
    bound = bounds.svrg_lmc_variance(
        step_size=step, dim=1, epoch=EPOCH, gain=gain, smoothness=SMOOTHNESS, log_sobolev=1
    )
    return [
        mean_of(relative.mean(axis=1), 1, ceiling=gain**2 * TERM_VARIANCE / SMOOTHNESS**2),
        _against(errors[:, last], distances[:, last], bound),
    ]


@on_chains(
    "svrg-hmc-variance", "lem:modified-variance-lemma", "E|g - ∇f|² ≤ 768m²L²η²κd/b²", STATED
)
def svrg_hmc(lab: Lab) -> list[Measurement]:
    step, gain = 0.05, 600  # at a smaller b the constant makes the bound vacuous
    bound = bounds.svrg_hmc_variance(
        step_size=step, dim=1, epoch=EPOCH, gain=gain, smoothness=SMOOTHNESS, convexity=1
    )
    schedule = Schedule("theory", step, 0, 4, gain, EPOCH)
    return [_against(*_errors(lab, "qsvrg-hmc", schedule), bound)]


@on_chains(
    "cv-hmc-variance",
    "lem:modified-variance-lemma2",
    "E|g - ∇f|² ≤ 688Ldκ/b², from a start within √(d/μ) of the mode",
    CORRECTED,
)
def cv_hmc(lab: Lab) -> list[Measurement]:
    gain = 500
    bound = bounds.cv_hmc_variance(dim=1, gain=gain, smoothness=SMOOTHNESS, convexity=1)
    return [_against(*_errors(lab, "qcv-hmc", Schedule("theory", 0.05, 0, 4, gain)), bound)]


EXPERIMENTS = svrg_lmc, svrg_hmc, cv_hmc
