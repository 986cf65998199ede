"""From a user's arguments to a sampler."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from qcircuits.estimators.estimator import MeanEstimator
from qcircuits.estimators.problem import choose_estimator
from qcircuits.estimators.registry import DEFAULT_ESTIMATOR, DEVICE_ESTIMATOR, estimator_names
from qcircuits.execution.limits import Limits
from qcircuits.validation import check_choice
from samplers.chains.algorithms import Algorithm, default_algorithm
from samplers.chains.registry import ADAPTIVE_KERNELS
from samplers.chains.sampler import Sampler
from samplers.schedules.practical import Given
from samplers.schedules.schedule import Schedule
from samplers.schedules.theory import theorem_of, theory_schedule
from samplers.targets.density import Density
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.nonsmooth import Nonsmooth
from samplers.targets.target import Target

SMOOTHING_ERROR = 0.5  # the most that smoothing may move a non-smooth potential that is sampled
CHAIN_LIMITS = Limits(block_qubits=12)  # a chain runs thousands of circuits, so they stay narrow


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The tuning keywords of `sample`. What is None follows from the target."""

    estimator: str | object = None
    kernel: str | object = None
    schedule: str | Schedule | None = None
    accuracy: float | None = None
    gradient_rmse: float | None = None
    step_size: float | None = None
    leapfrog_steps: int | None = None
    epoch: int | None = None
    gain: float | None = None
    warmup: int | None = None
    limits: Limits | None = None
    form: str = "fused"

    @property
    def schedule_fields(self) -> dict[str, Any]:
        """The numbers of the schedule that were given."""
        names = "gradient_rmse", "step_size", "leapfrog_steps", "epoch", "gain", "warmup"
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    @property
    def default_kernel(self) -> str:
        """ULMC, unless a setting has a meaning of its own under one of the paper's kernels."""
        if isinstance(self.schedule, Schedule):
            return self.schedule.kernel
        if self.leapfrog_steps is not None:
            return "hmc"
        papers = self.accuracy, self.step_size, self.gain, self.gradient_rmse
        is_plain = all(setting is None for setting in papers)
        return "ulmc" if is_plain or self.estimator == DEVICE_ESTIMATOR else "lmc"


def configure(
    target: Target | Nonsmooth, algorithm: object, tuning: Tuning | None = None
) -> Sampler:
    tuning = tuning or Tuning()
    is_undeclared = isinstance(target, Density)
    usual = next(iter(ADAPTIVE_KERNELS)) if is_undeclared else tuning.default_kernel
    chosen = Algorithm.of(target, algorithm, tuning.kernel, usual)
    check_choice("form", tuning.form, ["fused", "arithmetic"])  # "explicit" needs an encoding
    limits, given = tuning.limits or CHAIN_LIMITS, tuning.schedule_fields
    if isinstance(target, Density):
        target.check_unchanged()
        limits = tuning.limits or Limits()
        limits = replace(limits, block_qubits=min(limits.block_qubits, target.block_qubits))
        chosen = _adaptive(target, chosen, tuning) if chosen.own_kernel is None else chosen
    estimator = _estimator(chosen, tuning)
    if chosen.own_kernel is not None:
        given |= _own_step(chosen, given)
    if "leapfrog_steps" in given and not hasattr(chosen.kernel_kind, "jitter"):
        raise ValueError(f"`leapfrog_steps` is for HMC, not {chosen}; leave it out")
    if (tuning.accuracy is None) == (tuning.schedule == "theory"):
        raise ValueError("the theory schedule and `accuracy` go together; give both or neither")
    target = chosen.view(as_target(target))
    if tuning.accuracy is not None:
        target, schedule = _theory(target, chosen, tuning.accuracy)
    elif isinstance(tuning.schedule, Schedule):
        if chosen.kernel_kind.pays_for_noise and not tuning.schedule.friction:
            raise ValueError(f"{chosen} needs a schedule whose friction is above 0")
        schedule = tuning.schedule
    else:
        check_choice("schedule", tuning.schedule or "practical", ["practical", "theory"])
        schedule = chosen.practical_schedule(target, given, estimator)
    schedule = replace(schedule, **given)
    if tuning.estimator is not None:
        schedule = replace(schedule, estimator=estimator.name)
    return Sampler(target, chosen, schedule, estimator, limits, tuning.form)


def unused_settings(sampler: Sampler, tuning: Tuning) -> Iterator[str]:
    """A warning for each thing that the caller gave and that the sampler does not follow."""
    algorithm = sampler.algorithm
    idle = {"epoch", "gain", "gradient_rmse"} - sampler.gradient.settings
    for name in filter(idle.__contains__, tuning.schedule_fields):
        yield f"`{name}` has no effect on {algorithm}; leave it out"
    if not isinstance(given := tuning.schedule, Schedule):
        return
    if given.kernel not in ("lmc", algorithm.kernel):  # HMC of one leapfrog step looks like LMC
        yield (
            f"the schedule was made for a -{given.kernel} sampler, so its step may not suit "
            f"{algorithm}; use {algorithm.gradient}-{given.kernel}"
        )
    if algorithm.is_quantum and (name := sampler.schedule.estimator) != sampler.estimator.name:
        yield f"the schedule's estimator {name!r} has no effect on {algorithm}"


def _estimator(algorithm: Algorithm, tuning: Tuning) -> MeanEstimator:
    """If it cannot serve, a schedule's gives way to the default, and the caller's is refused."""
    named = (
        tuning.schedule.estimator if isinstance(tuning.schedule, Schedule) else DEFAULT_ESTIMATOR
    )
    asked, uses = tuning.estimator, algorithm.estimator_uses
    found = choose_estimator(named if asked is None else asked, "functions", name="estimator")
    is_unfit = found.name in estimator_names() and found.name not in estimator_names(*uses)
    if uses and not is_unfit:
        return found
    if asked is None or found.name == DEFAULT_ESTIMATOR:
        return choose_estimator(DEFAULT_ESTIMATOR)
    takers = "qz-lmc and its kin" if uses else "qsvrg-, qcv-, qsg- and qz- samplers"
    raise ValueError(f"estimator {found.name!r} is for {takers}, not {algorithm}")


def _own_step(algorithm: Algorithm, given: Given) -> Given:
    """Gradients are sized for a Langevin step: the kernel's own, if it shows one."""
    if "step_size" in given:
        raise ValueError(
            f"{algorithm.kernel} has a step of its own; set it there, not by `step_size`"
        )
    step = getattr(algorithm.own_kernel, "step_size", None)
    return {"step_size": float(step)} if isinstance(step, Real) else {}


def _adaptive(target: Density, algorithm: Algorithm, tuning: Tuning) -> Algorithm:
    if algorithm.kernel not in ADAPTIVE_KERNELS or algorithm.own_gradient is not None:
        usual = default_algorithm(target, next(iter(ADAPTIVE_KERNELS)))
        raise ValueError(
            f"{algorithm} takes its step from a declared smoothness, and from_log_density declares "
            f"none; use {usual}, which measures it, your own `kernel`, or a Target that has one"
        )
    fixed = sorted({*tuning.schedule_fields} - {"step_size", "warmup"})
    fixed += ["estimator"] * (tuning.estimator not in (None, DEFAULT_ESTIMATOR))
    fixed += ["accuracy"] * (tuning.accuracy is not None)
    if fixed := fixed + ["schedule"] * (tuning.schedule not in (None, "practical")):
        raise ValueError(
            f"chains on a from_log_density target set their own `{fixed[0]}`; leave it out. They "
            "take `step_size`, `warmup` and `draws`"
        )
    return replace(algorithm, is_adaptive=True)


def as_target(target: Target | Nonsmooth) -> Target:
    if isinstance(target, Nonsmooth):
        return target.smoothed(SMOOTHING_ERROR / target.lipschitz)
    if not isinstance(target, Target):
        raise ValueError(
            "target must be a FiniteSum, NoisyEvaluations, Nonsmooth or Target, "
            f"not {type(target).__name__}; from_log_density makes one of a log density"
        )
    return target


def _theory(target: Target, algorithm: Algorithm, accuracy: float) -> tuple[Target, Schedule]:
    """The theorem's schedule from this start, and the target with the cost of finding it."""
    theorem = theorem_of(str(algorithm))
    least = target.convexity or (target.log_sobolev if theorem.is_in_kl else None)
    if least is None:
        needed = "convexity or log_sobolev" if theorem.is_in_kl else "convexity"
        raise ValueError(
            f"the theorem for {algorithm} needs the target's {needed}; "
            "declare it, or use the practical schedule"
        )
    smoothness, size = target.smoothness, 1
    if isinstance(target, FiniteSum):
        smoothness, size = max(smoothness, target.mean_square_smoothness), target.size
    # The theorems start within √(d/μ) of the mode, and the start lies within |∇f|/μ of it.
    slope, queries = target.start_slope()
    near = math.sqrt(target.dim / least)
    farness = max(1, slope / least / near)
    schedule = theory_schedule(
        str(algorithm),
        accuracy=accuracy,
        dim=target.dim,
        smoothness=smoothness,
        convexity=least,
        size=size,
        sigma=target.sigma if isinstance(target, NoisyEvaluations) else None,
        initial_kl=(farness**2 + max(0, math.log(smoothness / least))) * target.dim / 2,
        initial_distance=farness * near,
    )
    if theorem.has_fixed_snapshot:  # its error grows with the snapshot's distance
        schedule = replace(schedule, gain=farness * schedule.gain)
    return replace(target, setup_queries=target.setup_queries + queries), schedule
