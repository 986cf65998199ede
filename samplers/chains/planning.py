"""A run's length and chains, and on a device its estimator, where the caller leaves them open."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qcircuits.estimators.problem import choose_estimator
from qcircuits.estimators.registry import DEVICE_ESTIMATOR
from qcircuits.execution.executor import Capabilities, Executor
from qcircuits.hardware.devices import USUAL_REP_DELAY
from qcircuits.hardware.jobs import JOB_SECONDS, SHOT_OVERHEAD, shots_run
from samplers.chains.sampler import Sampler
from samplers.chains.tuning import Tuning
from samplers.schedules.device import Price, short_chains
from samplers.schedules.schedule import Schedule

CIRCUIT_SECONDS = 3e-5  # of a shallow circuit, which is small beside the delay between shots
CHAINS = 4  # the fewest on which R-hat is usually taken


def plan_job(
    sampler: Sampler,
    tuning: Tuning,
    executor: Executor,
    draws: int | None,
    chains: int | None,
    stored: Mapping[str, Any],
    is_bound: bool,
) -> tuple[Sampler, int]:
    """`stored` holds the settings of the run that is resumed, if one is.

    `is_bound` says that this must be that run, and may not replace it.
    """
    backend = Capabilities.of(executor)
    if (
        tuning.estimator is None
        and sampler.algorithm.estimator_uses
        and _adapts(sampler, tuning, backend)
    ):
        schedule = replace(sampler.schedule, estimator=DEVICE_ESTIMATOR)
        sampler = replace(sampler, schedule=schedule, estimator=choose_estimator(DEVICE_ESTIMATOR))
    size: dict[str, Any] = {}
    if draws is not None:
        size = {"draws": draws}
    elif chains is None and not stored:
        return _sized(sampler, tuning, executor) or (sampler, CHAINS)
    elif chains is None and stored.get("superchains"):  # a larger budget must not resize it
        size = {name: stored[name] for name in ("warmup", "draws", "superchains")}
        size, chains = size | tuning.schedule_fields, stored["chains"]
    if is_bound and stored.get("schedule") == "theory" and tuning.accuracy is not None:
        # These follow from the start's distance, which not every release has measured.
        size = {name: stored[name] for name in ("warmup", "gain")} | tuning.schedule_fields | size
    sampler = replace(sampler, schedule=replace(sampler.schedule, **size))
    return sampler, CHAINS if chains is None else chains


def _sized(sampler: Sampler, tuning: Tuning, executor: Executor) -> tuple[Sampler, int] | None:
    """The sampler with short chains, and how many. None where they would not help."""
    backend, schedule = Capabilities.of(executor), sampler.schedule
    if not (_adapts(sampler, tuning, backend) and schedule.friction):
        return None
    if not (step := sampler.gradient.device_step(backend, sampler.limits.budget)):
        return None
    jobs, circuits, shots = step
    shots = shots_run(shots, getattr(executor, "is_twirled", False))
    budget, rep_delay = _terms(sampler, executor)
    shot = rep_delay + SHOT_OVERHEAD + CIRCUIT_SECONDS
    price = Price(jobs * JOB_SECONDS, circuits * shots * shot)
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


def _adapts(sampler: Sampler, tuning: Tuning, backend: Capabilities) -> bool:
    """A schedule that was given stands, and so does an adaptive one, whose warm-up is long."""
    is_open = not isinstance(tuning.schedule, Schedule) and sampler.schedule.name == "practical"
    is_papers = not (sampler.kernel.pays_for_noise or sampler.kernel.may_reject)
    return is_open and not is_papers and sampler.form == "fused" and backend.is_device
