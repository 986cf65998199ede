"""Gradient estimation for a user's function or oracle."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array
from qcircuits.checks.step import Step, widest_side
from qcircuits.circuits.forms import for_circuit_oracle
from qcircuits.estimators import jordan
from qcircuits.estimators.estimate import Estimate
from qcircuits.estimators.estimator import Cost, Reading, readout_margin
from qcircuits.estimators.gradient_checks import check_circuit, check_exact, check_noisy
from qcircuits.estimators.noisy import NoisyGradient
from qcircuits.estimators.problem import choose_estimator
from qcircuits.estimators.registry import METHODS
from qcircuits.estimators.settings import Settings
from qcircuits.execution.driver import Context, Plan, Seed
from qcircuits.execution.limits import Limits
from qcircuits.hardware.backends import Backend
from qcircuits.oracles.circuit_oracle import CircuitOracle
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.noisy_function import NoisyFunction
from qcircuits.oracles.random_variable import refuse_bare_circuit
from qcircuits.validation import check_array, check_choice, check_count, check_non_negative

MAX_DIM = 10_000  # the checks evaluate f along every axis, which takes d² numbers


def estimate_gradient(
    f: Callable[..., ArrayLike] | CircuitOracle,
    x: ArrayLike,
    *,
    rmse: float,
    gradient_bound: float,
    smoothness: float,
    num_seeds: int | None = None,
    sigma: float | None = None,
    method: str | object = None,
    debias: str = "dither",
    max_level: int = 3,
    backend: Backend = "aer",
    seed: Seed = None,
    schedule: str = "practical",
    encoding: FixedPoint | None = None,
    form: str = "fused",
    limits: Limits | None = None,
    keep_circuits: bool = False,
) -> Estimate:
    """Estimate ∇f(x) from measured circuits, with E|value - ∇f(x)|² ≤ rmse².

    `gradient_bound` bounds |∇f(x)|, and `smoothness` is a Lipschitz constant of ∇f near x.

    An exact `f` maps points (m, d) to values (m,). Its method is "jordan", and `schedule="theory"`
    takes the paper's grid. A noisy `f` maps points and seeds (s,), from 0 to `num_seeds` - 1, to
    values (m, s), and `sigma`² bounds the variance of their gradients. Its methods are
    "reflection", "shallow", "truncated-quantile" and "coherent", your own, or "classical" for
    forward differences with shared seeds. Their default and the other keywords are as in
    `estimate_mean`.
    A declared bound that f refutes draws an `AccuracyWarning`.

    >>> bowl = lambda points: (points**2).sum(axis=1)
    >>> estimate = estimate_gradient(
    ...     bowl, [0.5, -1.0], rmse=0.01, gradient_bound=3, smoothness=2, seed=0
    ... )
    >>> estimate.value.round(1).tolist()
    [1.0, -2.0]
    >>> noisy = lambda points, seeds: points**2 + points * (seeds - 1.5)
    >>> estimate_gradient(
    ...     noisy, [1.0], rmse=0.01, gradient_bound=3, smoothness=2, num_seeds=4, sigma=1.2, seed=0
    ... ).value.round(1).tolist()
    [2.0]
    """
    limits = limits or Limits()
    settings = Settings(rmse, debias, max_level, form, backend, seed, limits, keep_circuits)
    refuse_bare_circuit("f", f)
    if not isinstance(f, CircuitOracle) and not callable(f):
        raise ValueError(f"f must be a function or a CircuitOracle, not a {type(f).__name__}")
    point = np.atleast_1d(check_array("x", x))
    if point.ndim != 1 or point.size == 0:
        raise ValueError(f"x must have shape (d,), d ≥ 1, not {point.shape}")
    if point.size > MAX_DIM:
        raise ValueError(
            f"x has {point.size:,} coordinates and the limit is {MAX_DIM:,}; use fewer"
        )
    bound = check_non_negative("gradient_bound", gradient_bound)
    smoothness = check_non_negative("smoothness", smoothness)
    check_choice("schedule", schedule, ["practical", "theory"])
    if schedule == "theory" and (num_seeds is not None or isinstance(f, CircuitOracle)):
        raise ValueError('schedule="theory" is for exact Python functions; leave it out')
    if num_seeds is None and sigma is None:
        if method not in (None, "jordan"):
            raise ValueError(
                f'the method for an exact f is "jordan", not {method!r}; '
                "for a noisy f give num_seeds and sigma"
            )
        return _exact(f, point, bound, smoothness, schedule, encoding, settings)
    if num_seeds is None or sigma is None or isinstance(f, CircuitOracle):
        raise ValueError("a noisy f must be a Python function, with both num_seeds and sigma")
    function = NoisyFunction(f, check_count("num_seeds", num_seeds), encoding)
    sigma = check_non_negative("sigma", sigma)
    method = settings.usual_method(num_seeds) if method is None else method
    name = "method for noisy evaluations"
    estimator = choose_estimator(method, "functions", name=name, among=METHODS)
    gradient = NoisyGradient(estimator, function, point, sigma, bound, smoothness)
    settings.check_size(gradient.cost)
    spacing, audit = check_noisy(gradient, settings)
    gradient = replace(gradient, function=replace(function, spacing=spacing))
    return settings.estimate(estimator.name, gradient, gradient.cost, audit, estimator.margin)


def _exact(
    f: Callable[..., ArrayLike] | CircuitOracle,
    x: Array,
    bound: float,
    smoothness: float,
    schedule: str,
    encoding: FixedPoint | None,
    settings: Settings,
) -> Estimate:
    if isinstance(f, CircuitOracle):
        if f.dim != 1 or f.address_qubits % len(x):
            raise ValueError(
                f"for a gradient in {len(x)} coordinates the oracle needs one value register and "
                f"{len(x)} address registers of equal width"
            )
        settings = replace(settings, form=for_circuit_oracle(settings.form))

    def plan_at(rmse: float, budget: int) -> jordan.JordanPlan:
        if isinstance(f, CircuitOracle):
            bits = f.address_qubits // len(x)
            return jordan.plan_fixed_grid(
                len(x), bits, f.spacing * 2**bits, bound, smoothness, rmse
            )
        if schedule == "theory":
            return jordan.plan_paper_jordan(len(x), bound, smoothness, rmse)
        return jordan.plan_jordan(len(x), bound, smoothness, rmse, budget)

    def cost_at(rmse: float, budget: int) -> Cost:
        return plan_at(rmse, budget).cost

    def step_at(rmse: float) -> Step:
        plan = plan_at(settings.finest(rmse), settings.limits.budget)
        cell, side = plan.stages[-1]
        widest = widest_side(cell, plan.block, smoothness, jordan.STRETCH)
        encoded = encoding.step if encoding else 0
        return Step(cell, side, side if schedule == "theory" else widest, encoded)

    settings.check_size(cost_at)
    finest = plan_at(settings.finest(settings.rmse), settings.limits.budget)
    if isinstance(f, CircuitOracle):
        audit = check_circuit(f, finest, bound, smoothness, settings)
    else:
        first_side = finest.stages[0].side
        spacing, audit = check_exact(f, x, bound, smoothness, step_at, first_side, settings)

    def biased(rmse: float, context: Context) -> Plan[Reading]:
        plan = plan_at(rmse, context.limits.budget)
        if isinstance(f, CircuitOracle):
            return jordan.jordan_gradient(lambda *_: f, plan, context)
        plan = plan.resolving(spacing)
        oracle_on = jordan.function_oracle(f, x, plan, bound, encoding)
        return jordan.jordan_gradient(oracle_on, plan, context)

    return settings.estimate("jordan", biased, cost_at, audit, readout_margin, schedule)
