"""What a fused gate does with an oracle's values: on arrays, and as arithmetic.

None of these holds data. `written` gives the gate with its oracle calls, to within `error`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit.library import GlobalPhaseGate, HGate, SdgGate, SGate

from qcircuits.arithmetic.adders import Load
from qcircuits.arithmetic.angles import Arcsine, BitPhases, Cordic, SignPhases
from qcircuits.arithmetic.block import Part
from qcircuits.arithmetic.comparators import Piecewise
from qcircuits.arrays import Array, ComplexArray
from qcircuits.circuits.deviations import Deviation, Precision, Register
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.workspace import Scoped, Workspace
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.lookup import Oracle, Table

MAX_TANGENT = 1e100  # its square must not overflow

Compute = Callable[[Precision], Register]
"""Puts Y in a register."""


class Shape:
    """A function of Y."""

    def __call__(self, deviation: Array) -> NDArray[Any]:
        raise NotImplementedError

    def written(self, space: Workspace, compute: Compute, error: float) -> Scoped:
        raise NotImplementedError


def half_turns(tangents: Array) -> ComplexArray:
    """exp(i·arctan(t)) with no trigonometry. It overwrites the tangents."""
    tangents.clip(-MAX_TANGENT, MAX_TANGENT, out=tangents)
    cosines, entries = tangents * tangents, np.empty(tangents.shape, dtype=np.complex128)
    cosines += 1
    entries.real = np.reciprocal(np.sqrt(cosines, out=cosines), out=cosines)
    np.multiply(tangents, cosines, out=entries.imag)
    return entries


def linear_turns(
    values: Array, grid: Grid, side: Array | float, cell: Array | float, centre: Array
) -> ComplexArray:
    """Jordan's phase for values (G, M). With a first axis more, each argument is a batch."""
    turns = values / (side * cell) - grid.points() @ centre[..., None] / cell
    turns -= np.floor(turns)
    entries: ComplexArray = np.exp(2j * np.pi * turns)
    return entries


@dataclass(frozen=True)
class Arctan(Shape):
    """The phase exp(2i·arctan(scale·Y/2)) of the reflection operator, or its square root."""

    scale: float
    is_half: bool = False

    def __call__(self, deviation: Array) -> ComplexArray:
        half = half_turns(deviation * (self.scale / 2))
        return half if self.is_half else np.square(half, out=half)

    def written(self, space: Workspace, compute: Compute, error: float) -> Scoped:
        """The angle of the vector (2/scale, Y), so that Y need not be multiplied by the scale."""
        unit, (steps, length) = 2 / abs(self.scale), Cordic.plan(error / 4)
        y = compute(Precision(unit, unit * error / 8, unit / length, 2 * unit))
        cordic = Cordic(len(y.wires), steps)
        x = space.compute(Load(cordic.bits - 1, round(unit / y.step)))
        wires = space.compute(cordic, x, y.wires)
        multiple = math.copysign(1 if self.is_half else 2, self.scale)
        phases = SignPhases(tuple(multiple * angle for angle in cordic.angles))
        return space.around([phases.on([wires[sign] for sign in cordic.signs])], "phase")


@dataclass(frozen=True)
class Ramp(Shape):
    """The RY that sets a flag with probability y/high if low ≤ y < high, where y = Y/unit."""

    unit: float
    """Negative for a band below zero."""
    low: float = 0
    high: float = 1
    last: bool = True
    """Whether larger values set the flag for certain, rather than never."""
    turns: int = 1
    """How often the rotation is made."""

    def probability(self, deviation: Array) -> Array:
        y = deviation / self.unit
        inside = (y >= self.low) & ((y < self.high) | self.last)
        probability: Array = (y / self.high).clip(max=1) * inside
        return probability

    def __call__(self, deviation: Array) -> Array:
        angles: Array = 2 * self.turns * np.arcsin(np.sqrt(self.probability(deviation)))
        return angles

    def written(self, space: Workspace, compute: Compute, error: float) -> Scoped:
        """All bands round Y alike, so together they act exactly as on values moved a little."""
        unit = abs(self.unit)
        slack = unit * min(1, self.high) * error / 8
        y = compute(Precision(unit, slack, slack, 2 * unit * self.high))
        if self.unit < 0:  # -Y less one step, so that no value falls to both signs
            space.compute(Load(len(y.wires), -1), y.wires)
        low, high = (round(unit * edge / y.step) for edge in (self.low, self.high))
        band = Piecewise(len(y.wires), high.bit_length(), (low, high), (None, high * self.last))
        inside = space.compute(band, y.wires)[band.bits :][: band.result_bits]
        arcsine, flag = Arcsine(high, error / (2 * self.turns)), space.own[-1:]
        wires = space.compute(arcsine, inside)
        angles = tuple(-self.turns * angle for angle in arcsine.cordic.angles)
        phases = SignPhases(angles, flagged=True)
        box = space.around([phases.on([wires[sign] for sign in arcsine.signs], flag)], "rotation")
        y_to_z: list[Part] = [(SdgGate(), flag), (HGate(), flag)]
        return Scoped(box.name, box.num_qubits, [*y_to_z, *box.body, y_to_z[1], (SGate(), flag)])


@dataclass(frozen=True, eq=False)
class Shaped:
    """shape(Y), where Y is a deviation of the oracle's values."""

    deviation: Deviation
    shape: Shape

    def __call__(self, values: Array) -> NDArray[Any]:
        return self.shape(self.deviation(values))

    def written(self, space: Workspace, oracle: Oracle, error: float) -> Scoped:
        return self.shape.written(space, partial(self.deviation.compute, space, oracle), error)


@dataclass(frozen=True, eq=False)
class Linear:
    """Jordan's phase 2π·(value/side - <u, centre>)/cell, on a grid after any index."""

    grid: Grid
    side: float
    cell: float
    centre: Array | None = None

    def __call__(self, values: Array) -> ComplexArray:
        centre = np.zeros(self.grid.dim) if self.centre is None else self.centre
        return linear_turns(values[..., 0], self.grid, self.side, self.cell, centre)

    def written(self, space: Workspace, oracle: Oracle, error: float) -> Scoped:
        turn = self.side * self.cell
        if oracle.encoding is None:
            # Whole turns are no phase, so only the digits of f below one turn are written.
            assert isinstance(oracle, Table)
            bits = math.ceil(math.log2(math.pi / error))
            fraction = FixedPoint(bits, turn / 2**bits, signed=False)
            oracle = oracle.holding(
                fraction, lambda values: np.rint(values / fraction.step) % 2**bits * fraction.step
            )
        encoding = oracle.encoding
        assert encoding is not None
        weights = encoding.decode(1 << np.arange(encoding.bits))
        middle = [_phases(weights / turn).on(space.query(oracle))]
        if self.centre is not None:
            grid, slopes = self.grid, self.centre / self.cell
            turns = np.outer(-slopes, 2.0 ** np.arange(-grid.bits, 0)).ravel()
            corner = -slopes.sum() * (1 / grid.size - 1) / 2
            middle.append(_phases(turns).on(space.own[-grid.num_qubits :]))
            middle.append((GlobalPhaseGate(2 * np.pi * (corner % 1)), []))
        return space.around(middle, "phase")


def _phases(turns: Array) -> BitPhases:
    return BitPhases(tuple((2 * np.pi * (turns - np.rint(turns))).tolist()))
