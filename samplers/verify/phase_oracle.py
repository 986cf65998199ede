"""Claims about the truncated-quantile phase oracle."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from qcircuits import count_queries
from qcircuits.circuits.bands import CHEBYSHEV_OFFSET, BandPlan
from qcircuits.circuits.phase_oracle import PhaseOracle
from qcircuits.estimators.phase_oracle import MeanPhase
from qcircuits.oracles.random_variable import RandomVariable
from samplers.verify import bounds
from samplers.verify.checks import STATED, Claim, Curve, Interval, Measurement
from samplers.verify.faults import Fault, overriding
from samplers.verify.lab import Lab, experiment
from samplers.verify.statistics import exponent_of, worst

PLACE = "prop:phase-oracle"

# Signed and skewed, with a rare value far enough out to lie in an amplified band.
VARIABLE = RandomVariable.from_table([-0.7, 0.1, 0.9, 12.0], [0.33, 0.4, 0.266, 0.004])
SIGMA = 0.98  # just above its standard deviation
RARE = 1e-12  # such an outcome leaves the planner no bound on the values, which is the paper's case


def _without_lowest_band(sound: Callable[..., PhaseOracle], *args: Any) -> PhaseOracle:
    oracle = sound(*args)
    return replace(oracle, bands=oracle.bands[1:])


def _with_wrong_sign(sound: Callable[..., PhaseOracle], *args: Any) -> PhaseOracle:
    oracle = sound(*args)
    parts = ((gate.inverse() if gate.label == "-[2, 4)" else gate, at) for gate, at in oracle.bands)
    return replace(oracle, bands=tuple(parts))


def _unamplified(sound: Callable[..., BandPlan], *args: Any) -> BandPlan:
    plan = sound(*args)
    return replace(plan, bands=tuple(replace(band, amplification=None) for band in plan.bands))


NO_LOWEST_BAND = Fault(
    "The lowest positive band is left out", overriding("oracle", _without_lowest_band)
)
WRONG_SIGN = Fault("The band -[2, 4) has the wrong sign", overriding("oracle", _with_wrong_sign))
UNAMPLIFIED = Fault(
    "Bands are converted as if amplified, and are not", overriding("plan", _unamplified)
)
NEVER_AMPLIFIED = Fault("The plan amplifies no band", lambda sound: replace(sound, amplify="never"))
WITHIN = "|U|0> - exp(itEX)|0>| ≤ ε for every shift within 3σ"
IN_BANDS = "|U|0> - exp(itEX)|0>| ≤ ε with mass in each band in turn, of either sign"
LINEAR_COST = "Queries are Õ(tσ): the fitted exponent is near 1"
ERROR = Claim("phase-oracle-error", PLACE, WITHIN, NO_LOWEST_BAND, STATED)
SUCCESS = Claim(
    "phase-oracle-success", PLACE, "Over the shift, Pr[error > ε] ≤ 1/9", NO_LOWEST_BAND, STATED
)


def over_shifts(lab: Lab, variable: RandomVariable, phase: MeanPhase) -> list[Measurement]:
    """The oracle's error for each value that the classical sample could take."""
    outcomes = variable.merged()
    assert outcomes.weights is not None
    shifts, chances = outcomes.values[outcomes.weights > 0], outcomes.weights[outcomes.weights > 0]
    mean = float(chances @ shifts[:, 0])
    errors, limit = [], np.zeros(len(shifts))
    for at, shift in enumerate(shifts):
        circuit = lab.tested(phase).circuit(variable, shift)
        errors.append(lab.phase_error(circuit, phase.t * mean))
        limit[at] = phase.error + np.sqrt(lab.noise(circuit))
    gaps = np.abs(shifts[:, 0] - mean)
    # With a true sigma some shift is within 3σ. With a false one the nearest stands in.
    near = np.flatnonzero(gaps <= max(CHEBYSHEV_OFFSET * phase.sigma, gaps.min()))
    failure = Interval(*(chances @ (np.array(errors) > limit[:, None])).tolist())
    values = [error.value for error in errors]
    curve = Curve("shift", shifts[:, 0].tolist(), values, limit.tolist(), "error")
    return [
        worst("shift", shifts[near, 0].tolist(), [errors[i] for i in near], limit[near]),
        Measurement(failure, bounds.PHASE_ORACLE_FAILURE, curve, note=f"{len(shifts)} shifts"),
    ]


@experiment(ERROR, SUCCESS)
def by_cost(lab: Lab) -> list[Measurement]:
    return over_shifts(lab, VARIABLE, MeanPhase(3, SIGMA, 0.05))


@experiment(
    Claim("phase-oracle-amplified", PLACE, f"{WITHIN}, amplifying always", UNAMPLIFIED, STATED)
)
def always_amplified(lab: Lab) -> list[Measurement]:
    return over_shifts(lab, VARIABLE, MeanPhase(3, SIGMA, 0.05, amplify="always"))[:1]


def in_every_band(lab: Lab, phase: MeanPhase) -> Measurement:
    """One variable for each band and sign, which has all the mass there that sigma allows."""
    places = [sign * 0.75 * band.high for band in phase.plan().bands for sign in (1, -1)]
    errors, limits = [], []
    for place in sorted(places):
        mass = min(0.5, place**-2)
        variable = RandomVariable.from_table([0, place, 0], [1 - mass, mass, RARE])
        circuit = lab.tested(phase).circuit(variable, np.zeros(1))
        errors.append(lab.phase_error(circuit, phase.t * mass * place))
        limits.append(phase.error + np.sqrt(lab.noise(circuit)))
    return worst("value with mass, in σ", sorted(places), errors, limits)


@experiment(
    Claim("phase-oracle-bands", PLACE, IN_BANDS, WRONG_SIGN, STATED),
    Claim("phase-oracle-bands-amplified", PLACE, f"{IN_BANDS}, amplified", WRONG_SIGN, STATED),
)
def bands(lab: Lab) -> list[Measurement]:
    phases = MeanPhase(3, 1, 0.05), MeanPhase(-3, 1, 0.05, amplify="always")
    return [in_every_band(lab, phase) for phase in phases]


@experiment(Claim("phase-oracle-cost", PLACE, LINEAR_COST, NEVER_AMPLIFIED))
def cost(lab: Lab) -> list[Measurement]:
    variable = RandomVariable.from_table([0, 1], [1, RARE])
    times = [5, 10, 20, 40, 80]
    circuits = (lab.tested(MeanPhase(t, 1, 0.05)).circuit(variable, np.zeros(1)) for t in times)
    return [exponent_of("tσ", times, [[count_queries(circuit)] for circuit in circuits], 1)]


EXPERIMENTS = by_cost, always_amplified, bands, cost
