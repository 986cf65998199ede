"""From a user's arguments to a sampler."""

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
    if tuning.estimator == "shallow" and chosen.gradient != "qz":
        if chosen.kernel != "ulmc" or chosen.gradient not in ("qsvrg", "qcv", "qsg"):
            raise ValueError(
                f"estimator 'shallow' is for qsvrg-, qcv-, qsg- and qz-ulmc, not {chosen}"
            )
    elif "estimator" in tuning.schedule_fields and chosen.gradient != "qz":
        raise ValueError(f"estimator {tuning.estimator!r} is for qz-lmc and its kin, not {chosen}")
    if tuning.leapfrog_steps is not None and chosen.kernel != "hmc":
        raise ValueError(f"`leapfrog_steps` is for HMC, not {chosen}; leave it out")
    if (tuning.accuracy is None) == (tuning.schedule == "theory"):
        raise ValueError("the theory schedule and `accuracy` go together; give both or neither")
    target = chosen.view(as_target(target))
    schedule = replace(_schedule(target, chosen, tuning), **tuning.schedule_fields)
    return Sampler(target, chosen, schedule, tuning.limits or CHAIN_LIMITS, tuning.form)


def _schedule(target: Target, algorithm: Algorithm, tuning: Tuning) -> Schedule:
    if tuning.accuracy is not None:
        return _theory(target, algorithm, tuning.accuracy)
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


def _theory(target: Target, algorithm: Algorithm, accuracy: float) -> Schedule:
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
    return theory_schedule(
        str(algorithm),
        accuracy=accuracy,
        dim=target.dim,
        smoothness=smoothness,
        convexity=least,
        size=size,
        sigma=target.sigma if isinstance(target, NoisyEvaluations) else None,
    )
