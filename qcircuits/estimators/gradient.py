"""Gradient estimation for a user's function."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.errors import check_array, check_choice, check_non_negative, check_positive
from qcircuits.estimators.estimate import Estimate
from qcircuits.estimators.jordan import (
    JordanPlan,
    function_oracle,
    jordan_gradient,
    plan_jordan,
    plan_paper_jordan,
)
from qcircuits.execution.backends import Backend, resolve_backend
from qcircuits.execution.driver import Context, Seed, make_rng, run
from qcircuits.execution.limits import Limits
from qcircuits.oracles.fixed_point import FixedPoint


def estimate_gradient(
    f: Callable[..., ArrayLike],
    x: ArrayLike,
    *,
    rmse: float,
    gradient_bound: float,
    smoothness: float,
    method: str | None = None,
    debias: str = "dither",
    backend: Backend = "aer",
    seed: Seed = None,
    schedule: str = "practical",
    encoding: FixedPoint | None = None,
    form: str = "fused",
    limits: Limits | None = None,
) -> Estimate:
    """Estimate ∇f(x) from measured circuits, with E|value - ∇f(x)|² ≤ rmse².

    `f` maps points (m, d) to values (m,). `gradient_bound` bounds |∇f(x)|, and `smoothness` is a
    Lipschitz constant of ∇f near x. `schedule="theory"` takes the paper's grid.

    >>> bowl = lambda points: (points**2).sum(axis=1)
    >>> estimate = estimate_gradient(
    ...     bowl, [0.5, -1.0], rmse=0.01, gradient_bound=3, smoothness=2, seed=0
    ... )
    >>> estimate.value.round(1).tolist()
    [1.0, -2.0]
    """
    point = np.atleast_1d(check_array("x", x))
    if point.ndim != 1 or point.size == 0:
        raise ValueError(f"x must have shape (d,), d ≥ 1, not {point.shape}")
    rmse = check_positive("rmse", rmse)
    bound = check_non_negative("gradient_bound", gradient_bound)
    smoothness = check_non_negative("smoothness", smoothness)
    check_choice("method", method or "jordan", ["jordan"])
    check_choice("debias", debias, ["dither"])
    check_choice("schedule", schedule, ["practical", "theory"])
    check_choice("form", form, ["fused", "explicit"])
    context = Context(make_rng(seed), limits=limits or Limits(), explicit=form == "explicit")

    def plan_at(accuracy: float) -> JordanPlan:
        if schedule == "theory":
            return plan_paper_jordan(len(point), bound, smoothness, accuracy)
        return plan_jordan(len(point), bound, smoothness, accuracy, context.limits.budget)

    context.limits.check_accuracy(lambda accuracy: plan_at(accuracy).size, rmse)
    plan = plan_at(rmse)
    oracle_on = function_oracle(f, point, plan, bound, encoding)
    gradient = run(jordan_gradient(oracle_on, plan, context), context, resolve_backend(backend))
    extra = plan.queries - replace(plan, block=plan.dim).queries
    return Estimate(gradient, context.ledger, "jordan", schedule, plan.blocks, extra)
