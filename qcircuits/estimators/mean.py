"""Mean estimation for a user's table or oracle."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array
from qcircuits.checks.samples import Population, check_sigma, check_value, check_variable
from qcircuits.checks.variance import NEGLIGIBLE, SigmaTest
from qcircuits.circuits.forms import for_circuit_oracle
from qcircuits.estimators.amplitude import check_bounds
from qcircuits.estimators.budget import affordable_goal
from qcircuits.estimators.estimate import Estimate
from qcircuits.estimators.estimator import Cost, Goal, MeanEstimator, Reading
from qcircuits.estimators.problem import choose_estimator
from qcircuits.estimators.registry import METHODS
from qcircuits.estimators.settings import Audit, Settings
from qcircuits.estimators.sources import TableSource
from qcircuits.execution.driver import Context, Plan, Seed
from qcircuits.execution.limits import Limits
from qcircuits.hardware.backends import Backend
from qcircuits.oracles.circuit_oracle import CircuitOracle
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.random_variable import CircuitVariable, RandomVariable, Variable
from qcircuits.validation import check_array, check_count, check_non_negative

BOUNDS_SAMPLES = 256  # of an oracle given as a circuit; they find a value that 2% of rows hold


def estimate_mean(
    values: ArrayLike | CircuitOracle,
    *,
    sigma: float | None = None,
    rmse: float | None = None,
    queries: int | None = None,
    weights: ArrayLike | None = None,
    method: str | object = None,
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
    It may also be "classical", which is plain sampling, or an estimator of your own: an object
    with a method `estimate(MeanProblem)`. In place of `rmse`, `queries` is a budget that is never
    passed, and the result's `rmse` is the error that it reached.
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
    if (rmse is None) == (queries is None):
        raise ValueError("give either `rmse`, the error to reach, or `queries`, a budget")
    limits, most = limits or Limits(), None if queries is None else check_count("queries", queries)
    asked = 1 if rmse is None else rmse  # a budget replaces it below
    settings = Settings(asked, debias, max_level, form, backend, seed, limits, keep_circuits, most)
    variable: Variable
    if isinstance(values, CircuitOracle):
        variable, scalar = CircuitVariable.from_oracle(values, weights), values.dim == 1
        settings = replace(settings, form=for_circuit_oracle(settings.form))
    else:
        variable = RandomVariable.from_table(values, weights, encoding)
        scalar = np.ndim(values) == 1
    bounds = None if bounds is None else _checked_bounds(bounds)
    method = settings.usual_method(variable.size) if method is None else method
    estimator, source = choose_estimator(method, "tables", among=METHODS), TableSource(variable)
    goal = mean_goal(estimator, variable.dim, sigma, settings.rmse, bounds)
    if most is not None:
        goal = affordable_goal(estimator, source, goal, most, settings)
        settings = replace(settings, rmse=goal.rmse)
    if bounds is not None and isinstance(variable, RandomVariable):
        check_bounds(variable.values, bounds, goal.rmse)

    def cost_at(rmse: float, qubits: int) -> Cost:
        return estimator.cost(source, goal._replace(rmse=rmse), qubits)

    def biased(rmse: float, context: Context) -> Plan[Reading]:
        return estimator.estimate(source, goal._replace(rmse=rmse), context)

    settings.check_size(cost_at)
    audit = _checks(variable, goal, sigma is None or estimator.needs_bounds, settings.checks)
    estimate = settings.estimate(estimator.name, biased, cost_at, audit, estimator.margin)
    if scalar and estimate.standard_error is not None:
        estimate = replace(estimate, standard_error=float(np.ravel(estimate.standard_error)[0]))
    return replace(estimate, value=float(np.ravel(estimate.value)[0])) if scalar else estimate


def mean_goal(
    estimator: MeanEstimator,
    dim: int,
    sigma: float | None,
    rmse: float,
    bounds: tuple[float, float] | None,
) -> Goal:
    """Where there is no sigma to rest on, the bounds give one."""
    sigma = None if sigma is None else check_non_negative("sigma", sigma)
    if sigma is not None and not estimator.needs_bounds:
        return Goal(sigma, rmse, bounds)
    if bounds is not None:
        return Goal((bounds[1] - bounds[0]) / 2 * math.sqrt(dim), rmse, bounds)
    if estimator.needs_bounds:
        raise ValueError(
            f'`method="{estimator.name}"` needs `bounds`, low and high, around every value'
        )
    raise ValueError("give sigma, a bound on the standard deviation of the values")


def _checks(variable: Variable, goal: Goal, rests_on_bounds: bool, checks: Context) -> Audit:
    """Check the oracle before any circuit. The audit then checks sigma and the value."""
    (sigma, rmse, bounds), is_circuit = goal, isinstance(variable, CircuitVariable)
    subject = check_variable(variable, sigma, rmse / 2, checks)
    outcomes = Population.of(variable, checks)
    if bounds and is_circuit and subject:
        is_few = outcomes.is_few(checks)
        seen = outcomes.whole[0] if is_few else outcomes.draw(BOUNDS_SAMPLES, checks)
        check_bounds(seen, bounds, rmse)

    def audit(value: Array | None, context: Context) -> None:
        if value is not None and (spacing := math.hypot(*np.spacing(value))) > rmse:
            context.warn(
                "precision",
                f"rmse={rmse:.3g} is finer than double precision can hold: near this mean, numbers "
                f"lie {spacing:.2g} apart; subtract a constant from the values",
            )
        if not subject:
            return
        if is_circuit and context.backend.is_noisy:
            context.sigma = SigmaTest()  # the samples that were paid for hold the device's errors
        if not rests_on_bounds:
            check_sigma(outcomes, sigma, max(0, NEGLIGIBLE * rmse - sigma), subject, context)
        if value is not None:
            check_value(outcomes, value, sigma, rmse, context)

    return audit


def _checked_bounds(bounds: tuple[float, float]) -> tuple[float, float]:
    low, high = check_array("bounds", bounds, (2,)).tolist()
    if not 0 < high - low < np.inf:
        raise ValueError(f"bounds must be (low, high) with low below high, not {(low, high)}")
    return low, high
