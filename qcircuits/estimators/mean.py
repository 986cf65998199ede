"""Mean estimation for a user's table or oracle."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.errors import check_array, check_non_negative
from qcircuits.estimators.estimate import Estimate
from qcircuits.estimators.methods import MeanMethod
from qcircuits.estimators.settings import Settings
from qcircuits.execution.backends import Backend
from qcircuits.execution.driver import Seed
from qcircuits.execution.limits import Limits
from qcircuits.oracles.circuit_oracle import CircuitOracle
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.random_variable import CircuitVariable, RandomVariable, Variable


def estimate_mean(
    values: ArrayLike | CircuitOracle,
    *,
    sigma: float,
    rmse: float,
    weights: ArrayLike | None = None,
    method: str = "reflection",
    bounds: tuple[float, float] | None = None,
    debias: str = "dither",
    max_level: int = 3,
    backend: Backend = "aer",
    seed: Seed = None,
    encoding: FixedPoint | None = None,
    form: str = "fused",
    limits: Limits | None = None,
) -> Estimate:
    """Estimate the mean of a table from measured circuits, with E|value - EX|² ≤ rmse².

    `values` is (n,) or (n, d), and `sigma`² must bound E|X - EX|². `method` is "reflection",
    "truncated-quantile", or "amplitude" with `bounds` that hold every value. `debias="mlmc"` wraps
    it in the paper's multilevel scheme, cut at `max_level`. With an `encoding` the values are
    rounded to it, and `form="explicit"` then runs circuits with real value registers.

    >>> estimate = estimate_mean([1, 2, 6], sigma=2.2, rmse=0.01, seed=0)
    >>> round(estimate.value, 1)
    3.0
    >>> estimate.queries < (2.2 / 0.01) ** 2 / 10  # a tenth of the classical samples
    True
    """
    settings = Settings(rmse, debias, max_level, form, backend, seed, limits or Limits())
    variable: Variable
    if isinstance(values, CircuitOracle):
        variable, scalar = CircuitVariable.from_oracle(values, weights), values.dim == 1
        settings = replace(settings, form="explicit")
    else:
        variable = RandomVariable.from_table(values, weights, encoding)
        scalar = np.ndim(values) == 1
    if bounds is not None:
        low, high = check_array("bounds", bounds, (2,)).tolist()
        bounds = low, high
    sigma = check_non_negative("sigma", sigma)
    chosen = MeanMethod(method, variable.dim, variable.size, sigma, bounds)
    estimate = settings.estimate(method, partial(chosen, variable), chosen.cost)
    return replace(estimate, value=float(np.ravel(estimate.value)[0])) if scalar else estimate
