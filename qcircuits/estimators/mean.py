"""Mean estimation for a user's table or oracle."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.circuits.forms import for_circuit_oracle
from qcircuits.errors import check_array, check_non_negative
from qcircuits.estimators.amplitude import check_bounds
from qcircuits.estimators.estimate import Estimate
from qcircuits.estimators.mean_checks import check_mean
from qcircuits.estimators.methods import MeanMethod
from qcircuits.estimators.phase_oracle import rarest_outcome
from qcircuits.estimators.settings import Settings
from qcircuits.execution.driver import Seed
from qcircuits.execution.limits import Limits
from qcircuits.hardware.backends import Backend
from qcircuits.oracles.circuit_oracle import CircuitOracle
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.random_variable import CircuitVariable, RandomVariable, Variable


def estimate_mean(
    values: ArrayLike | CircuitOracle,
    *,
    sigma: float | None = None,
    rmse: float,
    weights: ArrayLike | None = None,
    method: str | None = None,
    bounds: tuple[float, float] | None = None,
    debias: str = "dither",
    max_level: int = 3,
    backend: Backend = "aer",
    seed: Seed = None,
    encoding: FixedPoint | None = None,
    form: str = "fused",
    limits: Limits | None = None,
    keep_circuits: bool = False,
) -> Estimate:
    """Estimate the mean of a table from measured circuits, with E|value - EX|² ≤ rmse².

    `values` is (n,) or (n, d), and `sigma`² must bound E|X - EX|². `method` is "reflection",
    "shallow", "truncated-quantile", or "amplitude", which needs `bounds` that hold every value and
    no `sigma`. The default is "reflection", and on a device "shallow" if the table fits there.
    `debias="mlmc"` wraps it in the paper's multilevel scheme, cut at `max_level`. With an
    `encoding` the values are rounded to it, and `form="explicit"` then runs circuits with real
    value registers. `form="arithmetic"` computes on them too, and needs no `encoding`; simulate it
    with `backend="blocks"`. With `keep_circuits`, `executions` holds each circuit that ran.
    A `sigma` that samples refute draws an `AccuracyWarning`, or a `RunError` if it is far off.

    >>> estimate = estimate_mean([1, 2, 6], sigma=2.2, rmse=0.01, seed=0)
    >>> round(estimate.value, 1)
    3.0
    >>> estimate.queries < (2.2 / 0.01) ** 2 / 10  # a tenth of the classical samples
    True
    """
    settings = Settings(
        rmse, debias, max_level, form, backend, seed, limits or Limits(), keep_circuits
    )
    variable: Variable
    if isinstance(values, CircuitOracle):
        variable, scalar = CircuitVariable.from_oracle(values, weights), values.dim == 1
        settings = replace(settings, form=for_circuit_oracle(settings.form))
    else:
        variable = RandomVariable.from_table(values, weights, encoding)
        scalar = np.ndim(values) == 1
    if bounds is not None:
        bounds = _checked_bounds(bounds, variable, settings.rmse)
    if sigma is None and method != "amplitude":
        raise ValueError("give sigma, a bound on the standard deviation of the values")
    sigma = 0 if sigma is None else check_non_negative("sigma", sigma)
    method = settings.usual_method(variable.size) if method is None else method
    rarest = rarest_outcome(variable)
    chosen = MeanMethod(method, variable.dim, variable.size, sigma, bounds, rarest)
    settings.check_size(chosen.cost)
    audit = check_mean(variable, chosen, settings)
    estimate = settings.estimate(method, partial(chosen, variable), chosen.cost, audit)
    if scalar and estimate.standard_error is not None:
        estimate = replace(estimate, standard_error=float(np.ravel(estimate.standard_error)[0]))
    return replace(estimate, value=float(np.ravel(estimate.value)[0])) if scalar else estimate


def _checked_bounds(
    bounds: tuple[float, float], variable: Variable, rmse: float
) -> tuple[float, float]:
    low, high = check_array("bounds", bounds, (2,)).tolist()
    if not 0 < high - low < np.inf:
        raise ValueError(f"bounds must be (low, high) with low below high, not {(low, high)}")
    if isinstance(variable, RandomVariable):
        check_bounds(variable.values, (low, high), rmse)
    return low, high
