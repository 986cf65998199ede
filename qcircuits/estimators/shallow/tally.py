"""One round of shallow circuits, and the count of what they read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from qcircuits.arrays import Array, IntArray
from qcircuits.circuits.shallow import shallow_circuit
from qcircuits.estimators.declared import DITHER, Sketch
from qcircuits.estimators.shallow.design import Noise
from qcircuits.estimators.sources import Source
from qcircuits.execution.driver import Context, Plan, Request
from qcircuits.oracles.random_variable import RandomVariable, Variable

ANGLES = np.array([0.25, 0.75]) * np.pi
FEWEST_SHOTS = 4  # that can show a signal


@dataclass(frozen=True, eq=False)
class Tally:
    """The heralded readings along each of `ANGLES`."""

    zeros: IntArray
    ones: IntArray
    shots: int
    """Failed heralds included."""

    @property
    def heralded(self) -> IntArray:
        return self.zeros + self.ones

    def phase(self) -> tuple[float, float, float]:
        """The turn, whatever noise has left of the signal; its variance; and the squared signal."""
        counts = np.maximum(self.heralded, 1)
        leans = (self.zeros - self.ones) / counts
        noises = (1 - leans**2 + 1 / counts) / counts  # never 0, however few the shots
        square = float(leans @ leans)
        variance = float(noises @ leans[::-1] ** 2) / square**2 if square else math.inf
        turn = float(ANGLES[0]) + math.atan2(leans[1], leans[0])
        signal = square - float(noises.sum()) if counts.min() >= FEWEST_SHOTS else 0.0
        return turn, min(variance, math.pi**2 / 3), signal


@dataclass(frozen=True)
class Column:
    """The circuits for one coordinate."""

    coordinate: int
    centre: float
    scale: float
    steps: int
    signs: tuple[int, ...] = (1, -1)
    """Of the scale. The signal changes sign with it, and a device's drift does not."""
    dither: float = 0.0
    """Radians that are taken off the turn."""


def read_round(
    variable: Variable, probes: Sequence[Column], shots: int, context: Context
) -> Plan[list[Tally]]:
    """Run every probe in one job, with `shots` for each of its circuits."""
    requests = []
    for probe in probes:
        column = variable.restrict(slice(probe.coordinate, probe.coordinate + 1))
        if context.backend.calibration:
            column = _levelled(column, probe.centre)
        rows = 2**column.index_qubits
        for sign in probe.signs:
            for angle in (ANGLES + sign * probe.dither).tolist():
                settings = {"centre": probe.centre, "scale": sign * probe.scale, "angle": angle}
                shift = int(context.rng.integers(rows))
                circuit = shallow_circuit(column, steps=probe.steps, shift=shift, **settings)
                circuit.metadata = {"version": 1, "method": "shallow", "steps": probe.steps}
                circuit.metadata |= {"coordinates": [probe.coordinate], **settings}
                requests.append(Request(circuit, shots, own_shots=True))
    drawn = iter((yield requests))
    tallies = []
    for probe in probes:
        counts, total = np.zeros((2, 2), dtype=np.int64), 0
        for sign in probe.signs:
            for angle in range(2):
                # A device may give more shots than were asked for, and they are paid for.
                outcomes = list(islice(next(drawn), None if context.backend.is_noisy else shots))
                total += len(outcomes)
                # A negative turn along one angle is a positive one along the other, read backwards.
                counts[::sign, ::sign][:, angle] += outcomes.count(0), outcomes.count(1)
        tallies.append(Tally(counts[0], counts[1], total))
    return tallies


def round_sketch(source: Source, steps: int, scale: float, shots: float) -> Sketch:
    column = source.variable.restrict(slice(0, 1))
    return Sketch(shallow_circuit(column, centre=0, scale=scale, steps=steps, angle=DITHER), shots)


def device_noise(source: Source, context: Context) -> Noise:
    """It refuses a source that the device cannot hold, before a function is tabulated."""
    backend = context.backend
    noise = Noise.of(source.index_qubits, backend.calibration, backend.is_noisy)
    is_table = context.form == "fused" and isinstance(source.variable, RandomVariable)
    if backend.calibration and not is_table:
        raise ValueError(
            "on a device the shallow estimator needs a table of values in the fused form; "
            "give the oracle's values as a table, or use a simulator"
        )
    return noise


def levelled_spread(variable: Variable, context: Context) -> float:
    """The most by which levelling, which only a device needs, multiplies a standard deviation."""
    if not context.backend.calibration:
        return 1
    heaviest = 1 / variable.size if variable.weights is None else variable.weights.max()
    return math.sqrt(2**variable.index_qubits * heaviest)


def _levelled(variable: Variable, centre: float) -> RandomVariable:
    """The same mean over a uniform index, whose reflection is far cheaper: weights join values."""
    assert isinstance(variable, RandomVariable)
    rows, size = 2**variable.index_qubits, variable.size
    weights: Array = np.full(size, 1 / size) if variable.weights is None else variable.weights
    values = np.full((rows, 1), centre)
    values[:size] += rows * weights[:, None] * (variable.values - centre)
    return RandomVariable(values, cost=variable.cost)
