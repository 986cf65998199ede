"""The classical samplers that a run is compared with, each on its own schedule."""

import math
from contextlib import suppress
from dataclasses import replace

from samplers.chains.algorithms import FROM_EITHER, FROM_GRADIENTS, FROM_NOISY_VALUES, Algorithm
from samplers.chains.configure import configure
from samplers.chains.sampler import Sampler
from samplers.chains.tuning import Tuning
from samplers.targets.seed_sum import SeedSum
from samplers.targets.target import Target

# The default of each follows from those before it.
SETTINGS = "step_size", "leapfrog_steps", "warmup", "epoch", "gradient_rmse", "gain"
FINE = 1e-9  # an accuracy at which no theorem caps the error of its gradient


def counterpart(sampler: Sampler) -> Sampler:
    """The sampler's classical version, as the same arguments to `sample` would set it."""
    classical = sampler.algorithm.classical
    if sampler.algorithm.is_quantum and not sampler.target.adaptive:
        with suppress(ValueError):  # only a schedule made by hand can fail, and that serves both
            return _configured(sampler.target, classical, _arguments(sampler))
    return replace(sampler, algorithm=classical)


def baselines(sampler: Sampler) -> list[Sampler]:
    """Those that can query the same oracle with the same kernel, and have a theorem if it has."""
    target, kernel, tuning = sampler.target, sampler.algorithm.kernel, _arguments(sampler)
    # A finite sum's values are another oracle than its gradients.
    by_values = isinstance(target, SeedSum) or sampler.algorithm.gradient in FROM_NOISY_VALUES
    found = {sampler.algorithm.classical: counterpart(sampler)}
    for name in (*FROM_GRADIENTS, *FROM_EITHER, *FROM_NOISY_VALUES * by_values):
        if not (other := Algorithm(name, kernel)).is_quantum and other not in found:
            with suppress(ValueError):  # it does not serve this target, or has no theorem
                found[other] = _configured(target, other, tuning)
    if (exact := Algorithm("exact", kernel)) not in found:  # with no variance, any theorem serves
        quickest = max(found.values(), key=lambda each: each.schedule.step_size)
        found[exact] = replace(quickest, algorithm=exact, target=exact.view(target))
    return list(found.values())


def _configured(target: Target, algorithm: Algorithm, tuning: Tuning) -> Sampler:
    asked = configure(target, str(algorithm), tuning)
    if tuning.accuracy is None or algorithm.gradient != "svrg":
        return asked
    # Only SVRG has a classical theorem unlike the quantum one, whose constants would slow it down.
    own = configure(target, str(algorithm), Tuning(schedule="theory", accuracy=tuning.accuracy))
    return min(own, asked, key=lambda each: each.schedule.warmup * each.schedule.leapfrog_steps)


def _arguments(sampler: Sampler) -> Tuning:
    """What was asked of the schedule: a theorem's accuracy, and each setting that is no default.

    They are read from the schedule, since that is all that a caller may have given.
    """
    given, tuning = sampler.schedule, Tuning()

    def default(name: str, tuning: Tuning) -> float:
        own = replace(tuning, estimator=given.estimator)
        return float(getattr(configure(sampler.target, str(sampler.algorithm), own).schedule, name))

    if given.name == "theory":
        with suppress(ValueError):  # the target lacks the theorem's constants
            # Every theorem asks for a gradient whose variance is proportional to the accuracy.
            fine = Tuning(schedule="theory", accuracy=FINE)
            accuracy = FINE * (given.gradient_rmse / default("gradient_rmse", fine)) ** 2
            tuning = replace(fine, accuracy=float(f"{accuracy:.12g}"))
    for name in SETTINGS:
        with suppress(ValueError):  # it has no default beside these settings
            if math.isclose(getattr(given, name), default(name, tuning)):
                continue
        if name != "leapfrog_steps" or sampler.algorithm.kernel == "hmc":
            tuning = replace(tuning, **{name: getattr(given, name)})
    return tuning
