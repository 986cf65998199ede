"""The cheapest classical sampler that is known for a run."""

from typing import TypedDict

from samplers.chains.algorithms import Algorithm
from samplers.chains.sampler import Sampler
from samplers.costs.baselines import baselines
from samplers.costs.queries import predict


class Cheapest(TypedDict):
    algorithm: str
    queries: int
    at_least: bool
    """Whether it spends more wherever the terms' gradients are not linear."""


def classical_prices(sampler: Sampler, draws: int) -> dict[str, int]:
    """Each baseline's queries for `draws` in all, from one chain, which pays for its set-up once.

    There are none where a gradient is one difference of exact values, or where the target declares
    no constants to predict from.
    """
    if sampler.algorithm.gradient == "jordan" or sampler.target.adaptive:
        return {}
    return {
        str(each.algorithm): round(predict(each, each.schedule.warmup + draws).queries)
        for each in baselines(sampler)
    }


def cheapest_classical(sampler: Sampler, draws: int) -> Cheapest | None:
    return cheapest_of(classical_prices(sampler, draws))


def cheapest_of(prices: dict[str, int]) -> Cheapest | None:
    if not prices:
        return None
    best = min(prices, key=prices.__getitem__)
    at_least = Algorithm.named(best).gradient == "secant"
    return Cheapest(algorithm=best, queries=prices[best], at_least=at_least)


def describe_cheapest(cheapest: Cheapest) -> str:
    bound = "at least" if cheapest["at_least"] else "about"
    return (
        f"The cheapest classical sampler on offer is {cheapest['algorithm']}: one chain of "
        f"as many draws takes {bound} {cheapest['queries']:,} queries."
    )
