"""What an estimate or a run would take, from the planners of real runs, without running it."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qcircuits.arrays import Array
from qcircuits.errors import UnpricedError
from qcircuits.estimators.declared import DeclaredDifferences, DeclaredTable, OracleCost, Sketch
from qcircuits.estimators.estimator import NO_BUDGET, Cost
from qcircuits.estimators.mean import mean_goal
from qcircuits.estimators.noisy import noisy_goal
from qcircuits.estimators.problem import choose_estimator
from qcircuits.execution.limits import Limits
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.validation import check_array, check_count, check_non_negative, check_positive
from samplers.chains.algorithms import Algorithm
from samplers.chains.configure import Tuning, configure
from samplers.chains.registry import TERMS
from samplers.chains.sampler import Sampler
from samplers.costs.baselines import cheapest_of, classical_prices, classical_queries, predict
from samplers.costs.physical import Machine, NoDesignError, Physical, refusing_overflow
from samplers.costs.report import Resources, Work
from samplers.gradients.means import batch_size
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.nonsmooth import Nonsmooth
from samplers.targets.target import Target

__all__ = ["OracleCost", "Resources", "estimate_resources", "run_resources"]

MAX_DIM = 10**6  # a run's start is held as an array
MAX_SIZE = 2**128  # a circuit takes longer to draw up with each digit of a size
NUMBER_SECONDS = 1e-9  # for a classical core to read or compute one number
CLOSE = 0.02  # of the ratio of the two times; the model is no finer
MAX_GAIN = 1e14  # past it, double precision cannot hold an estimate's digits


@refusing_overflow()
@np.errstate(over="raise", divide="raise", invalid="raise")
def estimate_resources(
    *,
    size: int,
    dim: int,
    sigma: float,
    rmse: float,
    method: str | object = "reflection",
    gradient: bool = False,
    bounds: tuple[float, float] | None = None,
    limits: Limits | None = None,
    encoding: FixedPoint | None = None,
    oracle: OracleCost | None = None,
    machine: Machine | None = None,
) -> Resources:
    """The cost of one mean of `size` vectors, or with `gradient`, of one from `size` noisy seeds.

    The oracle is a lookup, unless `oracle` gives its cost. Its values are as wide as the error
    budget asks, or as `encoding` says. A `machine` adds physical qubits, time and the break-even.

    At every size, the figures are for a machine wide enough for all coordinates. Give `limits`,
    such as `Limits()`, for what a simulator spends when it splits them into blocks.

    >>> big = estimate_resources(size=10**9, dim=1000, sigma=1, rmse=1e-4)
    >>> big.queries < big.classical_queries["sampling"], "queries" in big.extrapolated
    (True, True)
    """
    size, dim = _check_size("size", size), _check_size("dim", dim)
    sigma, rmse = check_non_negative("sigma", sigma), check_positive("rmse", rmse)
    _check_kinds(oracle, machine, encoding)
    if bounds is not None:
        low, high = check_array("bounds", bounds, (2,)).tolist()
        bounds = low, high
        check_positive("the width of bounds", high - low)
    name = "method for noisy evaluations" if gradient else "method"
    estimator = choose_estimator(method, "functions" if gradient else "tables", name=name)
    if estimator.needs_bounds and bounds and bounds[1] - bounds[0] > MAX_SIZE * rmse:
        raise ValueError("bounds must be at most 2**128 times rmse apart; narrow them")

    def job_at(rmse: float, encoding: FixedPoint | None = None) -> Work:
        batch = batch_size(size, min(max(1, sigma / rmse), MAX_SIZE))
        kind = DeclaredDifferences if gradient else DeclaredTable
        source = kind(size, dim, encoding=encoding, own=oracle)
        if gradient:
            goal = noisy_goal(sigma, rmse)
            classical = {"finite differences": (dim + 1) * batch, "every seed": (dim + 1) * size}
        else:
            goal = mean_goal(estimator, dim, sigma, rmse, bounds)
            classical = {"sampling": batch, "every term": size}
        cost_at = partial(estimator.cost, source, goal)
        return Work(cost_at, partial(estimator.circuits, source, goal), classical)

    def at_gain(gain: float) -> Resources:
        return job_at(sigma / gain).at(NO_BUDGET)

    found = job_at(rmse, encoding).resources(limits or Limits(), simulated=limits is not None)
    found = found.noting(estimator.note)
    if machine is None:
        return found
    seconds = machine.classical_seconds or NUMBER_SECONDS * (1 if gradient else dim)
    return raced(found, machine, seconds, at_gain if sigma else None)


@refusing_overflow()
def run_resources(
    target: Target | Nonsmooth,
    algorithm: str | object = None,
    *,
    draws: int | None = None,
    chains: int = 4,
    oracle: OracleCost | None = None,
    machine: Machine | None = None,
    **settings: Any,
) -> Resources:
    """The cost of `sample` with these arguments. Only a finite sum's set-up touches the target.

    Each classical sampler is priced on its own schedule, for one chain of as many draws in all.
    `oracle` and `machine` are as in `estimate_resources`.

    >>> from samplers import gaussian
    >>> run_resources(gaussian([0.0]), "exact-lmc", draws=100, chains=2, warmup=0).queries
    3200
    """
    if getattr(target, "adaptive", False):
        raise ValueError(
            "a from_log_density target declares no curvature, so its cost is not known before; "
            "sample a few draws and read their cumulative_queries"
        )
    sampler = configure(target, algorithm, Tuning(**settings))
    draws = sampler.schedule.draws if draws is None else check_count("draws", draws)
    check_count("chains", chains)
    _check_kinds(oracle, machine)
    steps = sampler.schedule.warmup + draws

    def within(budget: int) -> Sampler:
        return replace(sampler, limits=Limits(max_qubits=budget, block_qubits=budget))

    def cost_at(budget: int) -> Cost:
        return predict(within(budget), steps, chains)

    def circuits_at(budget: int) -> list[Sketch]:
        calls = round(steps * sampler.kernel.cost()[0])
        circuits = sampler.gradient.circuits(sampler.schedule, calls, budget, oracle)
        return [sketch.times(chains) for sketch in circuits]

    prices = classical = {}
    with suppress(UnpricedError):
        prices = classical_prices(sampler, chains * draws)
        classical = prices or {"finite differences": chains * classical_queries(sampler, steps)}
    job = Work(cost_at, circuits_at, classical)
    found = replace(
        job.resources(sampler.limits, simulated=not _is_declared(target)),
        schedule=sampler.schedule,
        cheapest_classical=cheapest_of(prices),
    )
    found = found.noting(sampler.estimator.note)
    if machine is None:
        return found
    numbers = sampler.target.dim if sampler.algorithm.entry.reads == TERMS else 1
    return raced(found, machine, machine.classical_seconds or NUMBER_SECONDS * numbers)


@refusing_overflow()
def declared_target(
    algorithm: str, *, size: int, dim: int, smoothness: float, convexity: float, sigma: float
) -> Target:
    """A target that is its constants alone, to cost a problem too large to hold."""
    if check_count("dim", dim) > MAX_DIM:
        raise ValueError(f"dim must be at most {MAX_DIM:,} for a run; one estimate takes more")
    _check_size("size", size)
    check_non_negative("sigma", sigma)
    shared: dict[str, Any] = {
        "dim": dim,
        "smoothness": smoothness,
        "convexity": convexity,
        "start": np.zeros(dim),
        "start_gradient": 0,
    }
    if Algorithm.named(algorithm).entry.reads == TERMS:
        return FiniteSum(_absent, size=size, spread=sigma, **shared)
    return NoisyEvaluations(_absent, num_seeds=size, sigma=sigma, potential=_absent, **shared)


def _absent(*_: object) -> Array:
    raise ValueError("this target has constants only, and cannot be evaluated")


def _is_declared(target: object) -> bool:
    return any(getattr(target, name, None) is _absent for name in ("gradients", "values"))


def _check_size(name: str, size: int) -> int:
    if check_count(name, size) > MAX_SIZE:
        raise ValueError(f"{name} must be at most 2**128")
    return int(size)


def _check_kinds(oracle: object, machine: object, encoding: object = None) -> None:
    given = {"oracle": (oracle, OracleCost), "machine": (machine, Machine)}
    for name, (value, kind) in {**given, "encoding": (encoding, FixedPoint)}.items():
        if value is not None and not isinstance(value, kind):
            raise ValueError(f"{name} must be {kind.__name__}(...), not {value!r}")


def raced(
    found: Resources,
    machine: Machine,
    query_seconds: float,
    at_gain: Callable[[float], Resources] | None = None,
) -> Resources:
    """`found` with its physical resources, and given other accuracies, its break-even."""
    whole = found.unsplit or found
    if not whole.gate_depth:
        return found.noting("Without gates there are no physical resources.")
    try:
        physical = _physical(whole, machine, query_seconds)
    except NoDesignError as reason:
        return found.noting(str(reason))
    found = replace(found, physical=physical)
    if at_gain is None:
        return found
    ceiling = max(found.classical_queries.values()) * query_seconds
    # Quantum time grows with the gain, and classical time at most as its square. So scaling the
    # gain by the root of their ratio climbs to the first crossing, and cannot pass it.
    gain = 1.0
    while gain <= MAX_GAIN:
        try:
            now = _physical(at_gain(gain), machine, query_seconds)
        except NoDesignError as reason:
            return found.noting(f"No break-even was found. At σ/rmse = {gain:.1e}: {reason}")
        if (ratio := now.seconds / now.classical_seconds) < 1 + CLOSE:
            return replace(found, physical=replace(physical, break_even=gain))
        if now.seconds > ceiling:
            return found.noting(
                f"No accuracy breaks even: one core goes through all the data in {ceiling:.2g} s."
            )
        gain *= math.sqrt(ratio)
    return found.noting(f"There is no break-even below σ/rmse = {MAX_GAIN:g}.")


def _physical(found: Resources, machine: Machine, query_seconds: float) -> Physical:
    """One machine runs every shot in turn, at the pace that the deepest allows."""
    assert found.logical_qubits is not None
    assert found.queries is not None
    deepest = found.deepest.total
    qubits, seconds = machine.shot(
        found.logical_qubits, deepest.toffolis, deepest.erasures, deepest.rotations
    )
    shots = sum(each.shots * each.total.depth / deepest.depth for each in found.circuit_costs)
    classical = found.queries - sum(each.shots * each.queries for each in found.circuit_costs)
    seconds = seconds * shots + max(0, classical) * query_seconds
    classical_seconds = min(found.classical_queries.values()) * query_seconds
    if math.isinf(seconds + classical_seconds):
        raise OverflowError("a run time")
    return Physical(qubits, seconds, classical_seconds, query_seconds)
