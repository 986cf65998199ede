"""The reflection operator of Kothari and O'Donnell under Jordan's readout."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

from qcircuits.arithmetic.block import Part
from qcircuits.arrays import Array
from qcircuits.circuits.encoded import Encoded, Queried
from qcircuits.circuits.gates import Composite
from qcircuits.circuits.grid import Grid, readout_circuit
from qcircuits.circuits.responses import Arctan, half_turns
from qcircuits.circuits.states import UniformReflection, index_reflection
from qcircuits.circuits.template import Bound, IndexSlot, Slot, Tables


def reflection_circuit(
    encoded: Encoded,
    grid: Grid,
    *,
    centre: Array,
    scale: float,
    steps: int,
    dither: Array | None = None,
) -> QuantumCircuit:
    """Read steps·scale·(EX - centre)/2π - dither from (√D·R·√D)^steps.

    R = 2|p><p| - 1 and D = diag exp(2i·arctan(scale·<u, X_i - centre>/2)). Neighbouring roots join,
    so this takes steps + 1 phases. Against (R·D)^steps, the extra one brings the eigenvector much
    closer to |p>, and so fewer heralds fail.
    """
    half, turn = (encoded.phase(grid, centre, Arctan(scale, is_half)) for is_half in (True, False))
    parts = _parts(encoded.prepare, encoded.reflect, encoded.unprepare, half, turn, steps - 1)
    return readout_circuit(grid, parts, herald_qubits=encoded.index_qubits, dither=dither)


class BoundReflection(Bound):
    """The same circuit, for an X that an oracle writes."""

    def __init__(
        self, encoded: Queried, grid: Grid, centre: Array, scale: float, steps: int, dither: Array
    ) -> None:
        self.encoded, self.grid, self.oracle = encoded, grid, encoded.oracle_on(grid)
        self.centre, self.scale, self.dither = centre, scale, dither
        index, qubits = encoded.reflect, encoded.reflect.num_qubits
        size = index.size if type(index) is UniformReflection else None
        shape = grid, qubits, size, encoded.deviation.is_odd, self.oracle.cost
        super().__init__(qubits + grid.num_qubits, steps - 1, _template, *shape)

    def build(self) -> QuantumCircuit:
        aim = {"centre": self.centre, "dither": self.dither}
        return reflection_circuit(
            self.encoded, self.grid, scale=self.scale, steps=self.power + 1, **aim
        )

    @classmethod
    def tables(cls, batch: Sequence[Self], height: int, width: int) -> Tables:
        encoded, grid, dim = batch[0].encoded, batch[0].grid, batch[0].oracle.dim
        values = np.array([each.oracle.table for each in batch])
        values = values.reshape(len(batch), -1, 2**encoded.index_qubits, dim)[:, :, :width]
        centres = np.array([each.centre for each in batch])
        scales = np.array([each.scale / 2 for each in batch])[:, None, None]
        deviation = encoded.deviation(encoded.reflect, centres, grid)
        half = half_turns(deviation(values)[:, :height] * scales)
        shifts = np.array([each.dither for each in batch])
        dither = np.exp(-2j * np.pi * shifts.dot(grid.points()[:height].T))
        tables = {"half": half, "turn": half * half, "dither": dither}
        if not isinstance(encoded.reflect, UniformReflection):
            tables["amplitudes"] = np.array([each.encoded.reflect.amplitudes for each in batch])
        return tables


def _template(grid: Grid, qubits: int, size: int | None, is_odd: bool, cost: int) -> QuantumCircuit:
    """`size` is that of a uniform index. The oracle's `cost` only tells shapes apart."""
    state = [IndexSlot(name, qubits) for name in ("prepare", "reflect", "unprepare")]
    if size:
        index = index_reflection(qubits, size, None)
        state = [index.prepare, index, index.unprepare]
    half, turn = (Slot(name, qubits + grid.num_qubits, is_odd) for name in ("half", "turn"))
    dither = Slot("dither", grid.num_qubits, is_odd=True), range(qubits, half.num_qubits)
    prepare, reflect, unprepare = state
    parts = _parts(prepare, reflect, unprepare, half, turn, 1)
    return readout_circuit(grid, [dither, *parts], herald_qubits=qubits)


def _parts(
    prepare: Gate, reflect: Gate, unprepare: Gate, half: Gate, turn: Gate, power: int
) -> list[Part]:
    index, every = range(reflect.num_qubits), range(half.num_qubits)
    step = Composite("G", len(every), [(turn, every), (reflect, index)], power)
    first = [(prepare, index), (half, every), (reflect, index)]
    return [*first, *[(step, every)] * (power > 0), (half, every), (unprepare, index)]
