"""What a run will spend, and the classical samplers that it is compared with."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import TypedDict

from qcircuits.estimators.estimator import Cost
from samplers.chains.algorithms import Algorithm
from samplers.chains.configure import Tuning, configure
from samplers.chains.registry import EXACT, GRADIENTS, SEEDS
from samplers.chains.sampler import Sampler
from samplers.schedules.theory import theorem_of
from samplers.targets.seed_sum import SeedSum
from samplers.targets.target import Target

# The default of each follows from those before it.
KERNEL_SETTINGS = "step_size", "leapfrog_steps"
SETTINGS = *KERNEL_SETTINGS, "warmup", "epoch", "gradient_rmse", "gain"
FINE = 1e-9  # an accuracy at which no theorem caps the error of its gradient


class Cheapest(TypedDict):
    algorithm: str
    queries: int
    at_least: bool
    """Whether it spends more wherever the terms' gradients are not linear."""


def predict(sampler: Sampler, steps: int, chains: int = 1) -> Cost:
    """What the chains are expected to spend in `steps` kernel steps each, or an `UnpricedError`."""
    gradients, values = sampler.kernel.cost()
    cost = sampler.gradient.cost(sampler.schedule, round(steps * gradients), sampler.limits.budget)
    return Cost.of_each([cost.plus(steps * values * sampler.target.value_queries)], chains)


def classical_queries(sampler: Sampler, steps: int) -> int:
    """What one chain of the classical counterpart spends to get as far as `steps` take this one."""
    if sampler.algorithm.entry.reads == EXACT:  # each gradient is one difference of exact values
        gradients, values = sampler.kernel.cost()
        target = sampler.target
        return round(steps * (gradients * (target.dim + 1) + values * target.value_queries))
    classical, warmup = counterpart(sampler), sampler.schedule.warmup
    own = classical.schedule.warmup  # a classical theorem may allow a longer step
    steps = own + steps - warmup if steps >= warmup else own * steps // warmup
    return round(predict(classical, steps).queries) if steps else 0


def classical_prices(sampler: Sampler, draws: int) -> dict[str, int]:
    """Each baseline's queries for `draws` in all, from one chain, which pays for its set-up once.

    There are none where a gradient is one difference of exact values, or where the target declares
    no constants to predict from.
    """
    if sampler.algorithm.entry.reads == EXACT or sampler.target.adaptive:
        return {}
    return {
        str(each.algorithm): round(predict(each, each.schedule.warmup + draws).queries)
        for each in baselines(sampler)
    }


def cheapest_of(prices: dict[str, int]) -> Cheapest | None:
    if not prices:
        return None
    best = min(prices, key=prices.__getitem__)
    at_least = Algorithm(best.partition("-")[0], "").gradient_kind.has_least_cost
    return Cheapest(algorithm=best, queries=prices[best], at_least=at_least)


def describe_cheapest(cheapest: Cheapest) -> str:
    bound = "at least" if cheapest["at_least"] else "about"
    return (
        f"The cheapest classical sampler on offer is {cheapest['algorithm']}: one chain of "
        f"as many draws takes {bound} {cheapest['queries']:,} queries."
    )


def counterpart(sampler: Sampler) -> Sampler:
    """The sampler's classical version, as the same arguments to `sample` would set it."""
    classical = sampler.algorithm.classical
    if classical != sampler.algorithm and not sampler.target.adaptive:
        with suppress(ValueError):  # only a schedule made by hand can fail, and that serves both
            return _configured(sampler.target, classical, _arguments(sampler))
    return replace(sampler, algorithm=classical)


def baselines(sampler: Sampler) -> list[Sampler]:
    """Those that can query the same oracle with the same kernel, and have a theorem if it has."""
    target, algorithm, tuning = sampler.target, sampler.algorithm, _arguments(sampler)
    # A finite sum's values are another oracle than its gradients.
    by_values = isinstance(target, SeedSum) or algorithm.entry.reads == SEEDS
    found = {algorithm.classical: counterpart(sampler)}
    for name, entry in GRADIENTS.items():
        other = replace(algorithm, gradient=name, own_gradient=None)
        if not (entry.classical or other in found) and (by_values or entry.reads != SEEDS):
            with suppress(ValueError):  # it does not serve this target, or has no theorem
                found[other] = _configured(target, other, tuning)
    exact = replace(algorithm, gradient="exact", own_gradient=None)
    if exact not in found:  # with no variance, any theorem serves
        quickest = max(found.values(), key=lambda each: each.schedule.step_size)
        found[exact] = replace(quickest, algorithm=exact, target=exact.view(target))
    is_frozen = sampler.kernel.may_reject
    return [each for each in found.values() if not (is_frozen and each.gradient.has_history)]


def _configured(target: Target, algorithm: Algorithm, tuning: Tuning) -> Sampler:
    asked = configure(target, algorithm, tuning)
    if tuning.accuracy is None or not theorem_of(str(algorithm)).has_epochs:
        return asked
    # Only SVRG has a classical theorem unlike the quantum one, whose constants would slow it down.
    own = configure(target, algorithm, Tuning(schedule="theory", accuracy=tuning.accuracy))
    return min(own, asked, key=lambda each: each.schedule.warmup * each.schedule.leapfrog_steps)


def _arguments(sampler: Sampler) -> Tuning:
    """What was asked of the schedule: a theorem's accuracy, and each setting that is no default.

    They are read from the schedule, since that is all that a caller may have given.
    """
    given, tuning = sampler.schedule, Tuning()

    def default(name: str, tuning: Tuning) -> float:
        own = replace(tuning, estimator=sampler.estimator)
        return float(getattr(configure(sampler.target, sampler.algorithm, own).schedule, name))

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
        if name not in KERNEL_SETTINGS or hasattr(sampler.kernel, name):
            tuning = replace(tuning, **{name: getattr(given, name)})
    return tuning
