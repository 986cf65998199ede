"""Spot checks of a target's declared constants. Samples can refute a constant, never prove it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import SupportsFloat

import numpy as np

from qcircuits.arrays import Array, IntArray
from qcircuits.execution.driver import Seed, make_rng
from qcircuits.oracles.noisy_function import NoisyFunction
from qcircuits.validation import check_count
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.nonsmooth import Nonsmooth
from samplers.targets.target import Target, check_entries

DIFFERENCE_STEP = 0.01  # standard deviations; a central difference never overstates a bound
MAX_PAIRS = 10**6  # they take minutes
SLACK = 1e-3  # for the error of differences


@dataclass(frozen=True)
class SpotCheck:
    name: str
    declared: float
    observed: float
    """The worst that any sample showed."""
    holds: bool


def check_constants(
    target: Target | Nonsmooth, *, pairs: int = 64, seed: Seed = None
) -> list[SpotCheck]:
    """Hold each declared constant against pairs of points within a few sds of the start.

    >>> steep = FiniteSum(lambda x, i: np.outer(i + 2, x), size=3, dim=1, smoothness=1)
    >>> [(check.name, round(check.observed, 1), check.holds) for check in check_constants(steep)]
    [('smoothness', 3.0, False), ('component_smoothness', 3.1, False)]
    """
    if getattr(target, "adaptive", False):
        raise ValueError(
            "a from_log_density target declares no constants to check; sample it, and read the "
            "run's warnings"
        )
    if check_count("pairs", pairs) > MAX_PAIRS:
        raise ValueError(f"pairs must be at most {MAX_PAIRS:,}, not {pairs:,}")
    rng, shape, seeds = make_rng(seed), (pairs, target.dim), getattr(target, "num_seeds", 1) or 1
    check_entries(pairs * target.dim, f"{pairs:,} pairs of points", "ask for fewer")
    rows = pairs if isinstance(target, Nonsmooth) else target.dim
    check_entries(rows * seeds, f"the values of {seeds:,} seeds", "check a copy with fewer")
    if isinstance(target, Nonsmooth):
        origin, sd = target.smoothed(1).origin, 0.3 / math.sqrt(target.convexity)
    else:
        origin, sd = target.origin, 1 / math.sqrt(target.typical_curvature[0])
    first = origin + sd * rng.standard_normal(shape)
    second = first + sd * np.geomspace(0.01, 1, pairs)[:, None] * rng.standard_normal(shape)
    if isinstance(target, Nonsmooth):
        rises = target.values(first, np.arange(seeds)) - target.values(second, np.arange(seeds))
        slopes = np.sqrt(np.mean(rises**2, axis=1)) / np.linalg.norm(first - second, axis=1)
        return [_at_most("lipschitz", target.lipschitz, slopes.max())]
    return list(_smooth_checks(target, first, second, DIFFERENCE_STEP * sd))


def _smooth_checks(target: Target, first: Array, second: Array, step: float) -> Iterator[SpotCheck]:
    slopes, bends, term_slopes, spreads = np.empty((4, len(first)))
    for pair, (x, y) in enumerate(zip(first, second, strict=True)):
        at_x, distance = _term_gradients(target, x, step), np.linalg.norm(x - y)
        change = (at_x - _term_gradients(target, y, step)) / distance
        slopes[pair] = np.linalg.norm(change.mean(axis=0))
        bends[pair] = change.mean(axis=0) @ (x - y) / distance
        term_slopes[pair] = np.sqrt(np.sum(change**2, axis=1).mean())
        spreads[pair] = np.sqrt(at_x.var(axis=0).sum())
    yield _at_most("smoothness", target.smoothness, slopes.max())
    if target.convexity is not None:
        least, declared = float(bends.min()), target.convexity
        yield SpotCheck("convexity", declared, least, least >= declared * (1 - SLACK))
    at_start = _term_gradients(target, target.origin, step)
    noise = SLACK * step * target.smoothness / DIFFERENCE_STEP
    if target.start_gradient is not None:
        norm = np.linalg.norm(at_start.mean(axis=0))
        yield _at_most("start_gradient", target.start_gradient, norm, noise)
    if isinstance(target, FiniteSum):
        yield _at_most("component_smoothness", target.mean_square_smoothness, term_slopes.max())
        if target.local_smoothness is not None:
            local = np.array(list(map(target.smoothness_between, first, second)))
            worst = np.argmax(term_slopes / local)
            yield _at_most("local_smoothness", local[worst], term_slopes[worst])
        if target.spread is not None:
            yield _at_most("spread", target.spread, np.sqrt(at_start.var(axis=0).sum()), noise)
    if isinstance(target, NoisyEvaluations):
        if target.component_smoothness is not None:
            yield _at_most("component_smoothness", target.component_smoothness, term_slopes.max())
        growth = target.sigma_slope * np.linalg.norm(first - target.origin, axis=1)
        yield _at_most("sigma", target.sigma, (spreads - growth).max(), noise)


def _at_most(name: str, declared: float, observed: SupportsFloat, noise: float = 0.0) -> SpotCheck:
    holds = bool(float(observed) <= declared * (1 + SLACK) + noise)
    return SpotCheck(name, float(declared), float(observed), holds)


def _term_gradients(target: Target, x: Array, step: float) -> Array:
    """The gradient of each term or seed, (terms, dim), by central differences if need be."""
    if isinstance(target, FiniteSum):
        target.check_size()
        return target.components(x, np.arange(target.size))

    def exact(points: Array, seeds: IntArray) -> Array:
        return target.exact_values(points)[:, None]

    function = target.function if isinstance(target, NoisyEvaluations) else NoisyFunction(exact, 1)
    steps, seeds = step * np.eye(target.dim), np.arange(function.num_seeds)
    rises = function.evaluate(x + steps, seeds) - function.evaluate(x - steps, seeds)
    return rises.T / (2 * step)
