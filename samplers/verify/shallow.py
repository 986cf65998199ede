"""Claims about the shallow estimator, which plans for a device's noise and keeps its bounds."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qcircuits.circuits.shallow import shallow_circuit
from qcircuits.estimators.estimator import Goal, Reading
from qcircuits.estimators.shallow.design import phase_bias
from qcircuits.estimators.shallow.mean import ShallowMean
from qcircuits.estimators.sources import Source, TableSource
from qcircuits.execution.driver import Context, Plan, run_together
from qcircuits.execution.limits import Limits
from qcircuits.oracles.random_variable import RandomVariable
from samplers.verify.checks import Claim, Measurement
from samplers.verify.faults import COARSE, Fault, calling, overriding
from samplers.verify.lab import Lab, experiment
from samplers.verify.means import PLACE, Sound, accuracy_claims, log_normal
from samplers.verify.statistics import bias_of, distance, mean_of, worst

ROWS = 4  # few enough for any device
TABLE = RandomVariable.from_table(log_normal(1, size=ROWS))
MEAN = float(TABLE.values.mean())
GAINS = 100, 50, 25, 12  # σ/σ̂; the first that the device's calibration allows is taken

SIGNAL = "Pr[herald, and 0] is cos²((kφ - angle)/2) after k steps"
HERALD = "The index returns to 0, as it would for an eigenvector"
HONEST = "E[error²/(stated standard error)²] ≤ 1, as far as the runs resolve"
CHEAP = "Queries/(σ/σ̂) ≤ 25, or 100 under noise; sampling takes σ/σ̂"


def _truncated(sound: Sound, source: Source, goal: Goal, context: Context) -> Plan[Reading]:
    rounded = replace(TABLE, values=np.floor(16 * TABLE.values) / 16)
    return sound(TableSource(rounded), goal, context)


def _oversure(sound: Sound, *arguments: Any) -> Plan[Reading]:
    reading = yield from sound(*arguments)
    return replace(reading, variance=reading.variance / 9)


def _one_step(sound: Sound, source: Source, goal: Goal, context: Context) -> Plan[Reading]:
    context.limits = Limits(max_depth=4)
    return sound(source, goal, context)


NO_QUARTER = Fault(
    "The arctangent's argument lacks its factor of 1/4",
    calling(lambda sound, table, scale, **rest: sound(table, scale=4 * scale, **rest)),
)
TRUNCATED = Fault(
    "The oracle rounds its values down to sixteenths", overriding("estimate", _truncated)
)
OVERSURE = Fault(
    "The standard error is stated at a third of its size", overriding("estimate", _oversure)
)
ONE_STEP = Fault("No circuit goes deeper than one step", overriding("estimate", _one_step))


@experiment(
    Claim("shallow-signal", PLACE, SIGNAL, NO_QUARTER),
    Claim("shallow-herald", PLACE, HERALD, NO_QUARTER),
)
def one_circuit(lab: Lab) -> list[Measurement]:
    scale, offset, angle, depths = 0.4, 0.5, np.pi / 4, [1, 2, 4, 8, 12, 16]
    turn = 4 * np.arctan(scale * offset / 4 / (1 + (scale / 4) ** 2))
    expected = np.cos((turn * np.array(depths) - angle) / 2) ** 2
    settings = {"centre": MEAN - offset, "scale": scale, "angle": angle}
    built = [lab.tested(shallow_circuit)(TABLE, steps=k, shift=0, **settings) for k in depths]
    found = lab.chances(built, [0], range(2, 2 * ROWS))
    # The index state has a little weight on other eigenvectors, which can beat against the rest.
    bound = 2 * phase_bias(scale, 1 / ROWS) + np.array([lab.noise(each) for each in built])
    gaps = [distance(zero, chance) for (zero, _), chance in zip(found, expected, strict=True)]
    return [
        worst("steps k", depths, gaps, bound, ceiling=np.abs(expected - 1 / (2 * ROWS))),
        worst("steps k", depths, [lost for _, lost in found], bound, ceiling=1 - 1 / ROWS),
    ]


@experiment(
    *accuracy_claims("shallow", PLACE, TRUNCATED, COARSE),
    Claim("shallow-standard-error", PLACE, HONEST, OVERSURE),
    Claim("shallow-cost", PLACE, CHEAP, ONE_STEP),
)
def estimates(lab: Lab) -> list[Measurement]:
    for gain in GAINS[:-1]:
        with suppress(ValueError):  # refused before any circuit runs
            return _estimates(lab, gain)
    return _estimates(lab, GAINS[-1])


def _estimates(lab: Lab, gain: float) -> list[Measurement]:
    """In lock step, so that on a device the trials share their jobs."""
    rmse, contexts = 1 / gain, [lab.context() for _ in range(lab.trials(100, least=50))]
    estimate = partial(lab.tested(ShallowMean()).estimate, TableSource(TABLE), Goal(1, rmse))
    readings = run_together([(estimate(context), context) for context in contexts], lab.executor)
    errors = np.array([reading.value for reading in readings]) - MEAN
    stated = np.array([reading.standard_error for reading in readings])
    queries = np.array([context.ledger.queries for context in contexts])
    found = [
        bias_of(errors, rmse),
        mean_of(errors[:, 0] ** 2 / rmse**2, 1),
        mean_of((errors / stated)[:, 0] ** 2, 1 + 3 * np.sqrt(2 / len(errors))),  # 1 is right
        mean_of(queries / gain, 25 if lab.is_ideal else 100),
    ]
    note = f"{len(contexts)} runs of {queries.mean():,.0f} queries at σ/σ̂ = {gain:g}"
    return [replace(measurement, note=note) for measurement in found]


EXPERIMENTS = one_circuit, estimates
