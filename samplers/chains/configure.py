"""From a user's arguments to a sampler."""

import math
from collections.abc import Iterator
from dataclasses import replace

from qcircuits.errors import check_choice
from qcircuits.estimators.methods import NOISY_METHODS
from samplers.chains.adaptive import configure_adaptive
from samplers.chains.algorithms import Algorithm, default_algorithm
from samplers.chains.sampler import Sampler
from samplers.chains.tuning import CHAIN_LIMITS, Tuning
from samplers.schedules.practical import practical_schedule
from samplers.schedules.schedule import Schedule
from samplers.schedules.theory import theory_schedule
from samplers.schedules.underdamped import underdamped_schedule
from samplers.targets.density import Density
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.nonsmooth import Nonsmooth
from samplers.targets.target import Target

SMOOTHING_ERROR = 0.5  # the most that smoothing may move a non-smooth potential that is sampled


def configure(
    target: Target | Nonsmooth, algorithm: str | None, tuning: Tuning | None = None
) -> Sampler:
    tuning = tuning or Tuning()
    usual = default_algorithm(target, tuning.default_kernel)
    chosen = Algorithm.named(usual if algorithm is None else algorithm)
    check_choice("form", tuning.form, ["fused", "arithmetic"])  # "explicit" needs an encoding
    if isinstance(target, Density):
        return configure_adaptive(target, algorithm, tuning)
    check_choice("estimator", tuning.estimator or "reflection", NOISY_METHODS)
    if tuning.estimator and not _takes(chosen, tuning.estimator):
        is_shallow = tuning.estimator == "shallow"
        takers = "qsvrg-, qcv-, qsg- and qz-ulmc" if is_shallow else "qz-lmc and its kin"
        raise ValueError(f"estimator {tuning.estimator!r} is for {takers}, not {chosen}")
    if tuning.leapfrog_steps is not None and chosen.kernel != "hmc":
        raise ValueError(f"`leapfrog_steps` is for HMC, not {chosen}; leave it out")
    if (tuning.accuracy is None) == (tuning.schedule == "theory"):
        raise ValueError("the theory schedule and `accuracy` go together; give both or neither")
    target = chosen.view(as_target(target))
    if tuning.accuracy is None:
        schedule = _schedule(target, chosen, tuning)
    else:
        target, schedule = _theory(target, chosen, tuning.accuracy)
    schedule = replace(schedule, **tuning.schedule_fields)
    check_choice("estimator", schedule.estimator, NOISY_METHODS)
    return Sampler(target, chosen, schedule, tuning.limits or CHAIN_LIMITS, tuning.form)


def unused_settings(sampler: Sampler, tuning: Tuning) -> Iterator[str]:
    """A warning for each thing that the caller gave and that the sampler does not follow."""
    algorithm = sampler.algorithm
    for name in tuning.schedule_fields:
        if algorithm.ignores(name, sampler.target):
            yield f"`{name}` has no effect on {algorithm}; leave it out"
    if not isinstance(given := tuning.schedule, Schedule):
        return
    if given.kernel not in ("lmc", algorithm.kernel):  # HMC of one leapfrog step looks like LMC
        yield (
            f"the schedule was made for a -{given.kernel} sampler, so its step may not suit "
            f"{algorithm}; use {algorithm.gradient}-{given.kernel}"
        )
    if algorithm.is_quantum and not _takes(algorithm, estimator := sampler.schedule.estimator):
        yield f"the schedule's estimator {estimator!r} has no effect on {algorithm}"


def _takes(algorithm: Algorithm, estimator: str) -> bool:
    is_of_terms = algorithm.gradient in ("qsvrg", "qcv", "qsg") and algorithm.kernel == "ulmc"
    is_any = algorithm.gradient == "qz" or estimator == "reflection"
    return is_any or (estimator == "shallow" and is_of_terms)


def _schedule(target: Target, algorithm: Algorithm, tuning: Tuning) -> Schedule:
    if isinstance(tuning.schedule, Schedule):
        if algorithm.kernel == "ulmc" and not tuning.schedule.friction:
            raise ValueError(f"{algorithm} needs a schedule whose friction is above 0")
        return tuning.schedule
    check_choice("schedule", tuning.schedule or "practical", ["practical", "theory"])
    if algorithm.kernel == "ulmc":
        return underdamped_schedule(target, algorithm.gradient, **tuning.schedule_fields)
    return practical_schedule(
        target,
        algorithm.classical.gradient,
        algorithm.kernel,
        step_size=tuning.step_size,
        leapfrog_steps=tuning.leapfrog_steps,
        epoch=tuning.epoch,
    )


def as_target(target: Target | Nonsmooth) -> Target:
    if isinstance(target, Nonsmooth):
        return target.smoothed(SMOOTHING_ERROR / target.lipschitz)
    if not isinstance(target, Target):
        raise ValueError(
            "target must be a FiniteSum, NoisyEvaluations, Nonsmooth or Target, "
            f"not {type(target).__name__}; from_log_density makes one of a log density"
        )
    return target


def count_terms(target: Target | Nonsmooth) -> int:
    """The components or seeds that f is the mean of."""
    return getattr(target, "size", None) or getattr(target, "num_seeds", None) or 1


def _theory(target: Target, algorithm: Algorithm, accuracy: float) -> tuple[Target, Schedule]:
    """The theorem's schedule from this start, and the target with the cost of finding it."""
    is_lmc = algorithm.kernel != "hmc"
    least = target.convexity or (target.log_sobolev if is_lmc else None)
    if least is None:
        needed = "convexity or log_sobolev" if is_lmc else "convexity"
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
    if algorithm.classical.gradient == "cv":  # its error grows with the snapshot's distance
        schedule = replace(schedule, gain=farness * schedule.gain)
    return replace(target, setup_queries=target.setup_queries + queries), schedule
