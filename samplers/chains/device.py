"""What a sampler becomes on a device when the caller leaves the choice open."""

import warnings
from dataclasses import replace
from typing import Any

from qcircuits.estimators.shallow.design import Noise
from qcircuits.execution.calibration import device_calibration
from qcircuits.execution.driver import Executor
from qcircuits.hardware.devices import USUAL_REP_DELAY
from qcircuits.hardware.jobs import JOB_SECONDS, SHOT_OVERHEAD, shots_run
from samplers.chains.sampler import Sampler
from samplers.chains.tuning import Tuning
from samplers.gradients.jordan import JordanGradient
from samplers.schedules.device import Price, short_chains
from samplers.schedules.schedule import Schedule

CIRCUIT_SECONDS = 3e-5


def on_device(sampler: Sampler, tuning: Tuning, executor: Executor) -> Sampler:
    """The sampler with the shallow estimator, where that is what it should use."""
    is_open = tuning.estimator is None and sampler.algorithm.gradient != "jordan"
    if is_open and _adapts(sampler, tuning, executor):
        return replace(sampler, schedule=replace(sampler.schedule, estimator="shallow"))
    return sampler


def sized(sampler: Sampler, tuning: Tuning, executor: Executor) -> tuple[Sampler, int] | None:
    """The sampler with short chains, and how many. None where they would not help."""
    target, schedule = sampler.target, sampler.schedule
    if not _adapts(sampler, tuning, executor):
        return None
    if sampler.algorithm.gradient == "jordan":
        gradient = sampler.algorithm.build_gradient(target, schedule)
        assert isinstance(gradient, JordanGradient)
        jobs = circuits = gradient.cost(sampler.limits.budget).circuits
        shots = gradient.shots(executor.min_shots)
    elif reader := sampler.algorithm.shallow_reader(target, schedule):
        noise = Noise.of(reader.index_qubits, device_calibration(executor), True)
        jobs, circuits, shots = 1, 2 * target.dim, reader.shots(noise)
    else:
        return None
    shots = shots_run(shots, getattr(executor, "is_twirled", False))
    # One step of SVRG in each epoch takes the full gradient, and no job.
    share = 1 - 1 / max(schedule.epoch, 2) if sampler.algorithm.gradient == "qsvrg" else 1
    budget, rep_delay = _terms(sampler, executor)
    shot = rep_delay + SHOT_OVERHEAD + CIRCUIT_SECONDS
    price = Price(share * jobs * JOB_SECONDS, share * circuits * shots * shot)
    schedule, chains = short_chains(schedule, price, budget, tuning.warmup)
    return replace(sampler, schedule=schedule), chains


def _terms(sampler: Sampler, executor: Any) -> tuple[float | None, float]:
    """The budget and the rep_delay that the run began with. Another size would buy other jobs."""
    if not hasattr(executor, "recall"):
        return None, USUAL_REP_DELAY
    today, name = executor.budget, f"size of {sampler.algorithm} in {sampler.target.dim}"
    budget, delay = executor.recall(
        name, (today, executor.device.rep_delay), (today, USUAL_REP_DELAY)
    )
    if budget != today:
        warnings.warn(
            f"this run began with a budget of {budget:g} QPU seconds, and keeps the size that was "
            "chosen for it, so that its jobs are not bought again; for a new size, change `seed`",
            stacklevel=5,
        )
    return budget, delay


def _adapts(sampler: Sampler, tuning: Tuning, executor: Executor) -> bool:
    """A schedule that was given stands, and so does an adaptive one, whose warm-up is long."""
    algorithm = sampler.algorithm
    is_practical = (
        not isinstance(tuning.schedule, Schedule) and sampler.schedule.name == "practical"
    )
    suits = algorithm.is_quantum and algorithm.kernel == "ulmc" and sampler.form == "fused"
    return is_practical and suits and device_calibration(executor) is not None
