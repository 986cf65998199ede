"""Mean estimation for a user's table."""

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.errors import check_choice, check_non_negative, check_positive
from qcircuits.estimators.estimate import Estimate
from qcircuits.estimators.reflection import reflection_mean
from qcircuits.estimators.sources import TableSource
from qcircuits.estimators.stages import plan_reflection
from qcircuits.execution.backends import Backend, resolve_backend
from qcircuits.execution.driver import Context, Seed, make_rng, run
from qcircuits.execution.limits import Limits
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.random_variable import RandomVariable

UNLIMITED_QUBITS = 10**9


def estimate_mean(
    values: ArrayLike,
    *,
    sigma: float,
    rmse: float,
    weights: ArrayLike | None = None,
    method: str = "reflection",
    debias: str = "dither",
    backend: Backend = "aer",
    seed: Seed = None,
    encoding: FixedPoint | None = None,
    form: str = "fused",
    limits: Limits | None = None,
) -> Estimate:
    """Estimate the mean of a table from measured circuits, with E|value - EX|² ≤ rmse².

    `values` is (n,) or (n, d), and `sigma`² must bound E|X - EX|². With an `encoding` the values
    are rounded to it, and `form="explicit"` then runs circuits with real value registers.

    >>> estimate = estimate_mean([1, 2, 6], sigma=2.2, rmse=0.01, seed=0)
    >>> round(estimate.value, 1)
    3.0
    >>> estimate.queries < (2.2 / 0.01) ** 2 / 10  # a tenth of the classical samples
    True
    """
    sigma, rmse = check_non_negative("sigma", sigma), check_positive("rmse", rmse)
    check_choice("method", method, ["reflection"])
    check_choice("debias", debias, ["dither"])
    check_choice("form", form, ["fused", "explicit"])
    source = TableSource(RandomVariable.from_table(values, weights, encoding))
    context = Context(make_rng(seed), limits=limits or Limits(), explicit=form == "explicit")
    mean = run(reflection_mean(source, sigma, rmse, context), context, resolve_backend(backend))
    split, whole = (
        plan_reflection(source.dim, source.index_qubits, sigma, rmse, budget)
        for budget in (context.limits.budget, UNLIMITED_QUBITS)
    )
    extra = split.queries(source.step_queries, 1) - whole.queries(source.step_queries, 1)
    return Estimate(
        float(mean[0]) if np.ndim(values) == 1 else mean,
        context.ledger,
        method,
        blocks=split.blocks,
        extra_queries=round(extra) if split.blocks > 1 else 0,
    )
