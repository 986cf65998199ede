"""A run's length and chains, and on a device its estimator, where the caller leaves them open.

A device runs many short chains, since a step is a job, and a job costs more than its shots.
"""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from qcircuits.estimators.problem import choose_estimator
from qcircuits.estimators.registry import DEVICE_ESTIMATOR
from qcircuits.execution.executor import Capabilities, Executor
from qcircuits.hardware.devices import USUAL_REP_DELAY
from qcircuits.hardware.jobs import JOB_SECONDS, SHOT_OVERHEAD, shots_run
from samplers.chains.configure import Tuning
from samplers.chains.sampler import Sampler
from samplers.schedules.schedule import Schedule

CIRCUIT_SECONDS = 3e-5  # of a shallow circuit, which is small beside the delay between shots
CHAINS = 4  # the fewest on which R-hat is usually taken
SUPERCHAINS = 4  # as many groups as R-hat usually has chains
WARMUP_RELAXATIONS = 8  # chains start near the mode with about the right spread
# Each draw is a job, so there are few; a job holds all the chains, so there are many.
DEVICE_DRAWS, DEVICE_CHAINS = range(12, 25, 2), range(2 * SUPERCHAINS, 257, SUPERCHAINS)
ESS_A_RELAXATION = 0.4  # an autocorrelation time is a little over two relaxations
WANTED_ESS = 600  # half as much again as the ESS that draws a warning
USUAL_BUDGET = 300  # QPU seconds, on a model that was given none
BUDGET_SHARE = 0.92  # the rest is for readings that are taken again


@dataclass(frozen=True)
class Price:
    """The QPU seconds of a step."""

    fixed: float
    each_chain: float


def short_chains(
    schedule: Schedule, price: Price, budget: float | None, warmup: int | None
) -> tuple[Schedule, int]:
    """The cheapest schedule and chains that reach the wanted ESS, or the best that the budget buys.

    >>> schedule = Schedule("practical", step_size=1, warmup=20, friction=1)
    >>> sized, chains = short_chains(schedule, Price(2, 0.012), budget=60, warmup=None)
    >>> chains, sized.warmup, sized.draws
    (60, 8, 12)
    """
    relaxation = max(1, 1 / (schedule.friction * schedule.step_size))
    steps = round(WARMUP_RELAXATIONS * relaxation) if warmup is None else warmup

    def seconds(size: tuple[int, int]) -> float:
        return (steps + size[0]) * (price.fixed + size[1] * price.each_chain)

    def merit(size: tuple[int, int]) -> tuple[float, float]:
        ess = size[1] * max(1, size[0] * ESS_A_RELAXATION / relaxation)
        return min(ess, WANTED_ESS), -seconds(size)

    sizes = list(product(DEVICE_DRAWS, DEVICE_CHAINS))
    most = BUDGET_SHARE * (budget or USUAL_BUDGET)
    if budget and seconds(sizes[0]) > most:
        raise ValueError(
            f"the budget of {budget:g} QPU seconds is too small: the shortest run takes "
            f"{math.ceil(seconds(sizes[0]) / BUDGET_SHARE)}, and an ESS near {WANTED_ESS} takes "
            f"{math.ceil(seconds(max(sizes, key=merit)) / BUDGET_SHARE)}; raise `max_qpu_seconds`, "
            "or give `chains` and `draws`"
        )
    affordable = (size for size in sizes if seconds(size) <= most)
    draws, chains = max(affordable, key=merit, default=sizes[0])
    return replace(schedule, warmup=steps, draws=draws, superchains=SUPERCHAINS), chains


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
        return _sized(sampler, tuning, executor, backend) or (sampler, CHAINS)
    elif chains is None and stored.get("superchains"):  # a larger budget must not resize it
        size = {name: stored[name] for name in ("warmup", "draws", "superchains")}
        size, chains = size | tuning.schedule_fields, stored["chains"]
    if is_bound and stored.get("schedule") == "theory" and tuning.accuracy is not None:
        # These follow from the start's distance, which not every release has measured.
        size = {name: stored[name] for name in ("warmup", "gain")} | tuning.schedule_fields | size
    sampler = replace(sampler, schedule=replace(sampler.schedule, **size))
    return sampler, CHAINS if chains is None else chains


def _sized(
    sampler: Sampler, tuning: Tuning, executor: Executor, backend: Capabilities
) -> tuple[Sampler, int] | None:
    """The sampler with short chains, and how many. None where they would not help."""
    schedule = sampler.schedule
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
