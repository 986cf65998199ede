"""Which checks a mean gets: of its oracle before any circuit, and of sigma and its value after."""

import math

import numpy as np

from qcircuits.arrays import Array
from qcircuits.estimators.amplitude import check_bounds
from qcircuits.estimators.methods import MeanMethod
from qcircuits.estimators.noise import is_noisy
from qcircuits.estimators.samples import Population, check_sigma, check_value, check_variable
from qcircuits.estimators.settings import Audit, Settings
from qcircuits.estimators.spread import NEGLIGIBLE
from qcircuits.execution.driver import Context
from qcircuits.oracles.random_variable import CircuitVariable, Variable

BOUNDS_SAMPLES = 256  # of an oracle given as a circuit


def check_mean(variable: Variable, method: MeanMethod, settings: Settings) -> Audit:
    checks, rmse, sigma = settings.checks, settings.rmse, method.sigma
    is_circuit = isinstance(variable, CircuitVariable)
    bounds = method.bounds if method.name == "amplitude" else None
    if bounds:
        sigma = (bounds[1] - bounds[0]) / 2 * math.sqrt(variable.dim)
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
        if is_circuit and is_noisy(context):
            context.evidence.clear()  # the samples that were paid for hold the device's errors
        if not bounds:
            check_sigma(outcomes, sigma, max(0, NEGLIGIBLE * rmse - sigma), subject, context)
        if value is not None:
            check_value(outcomes, value, sigma, rmse, context)

    return audit
