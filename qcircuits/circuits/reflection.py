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
        index, qubits = encoded.reflect, encoded.index_qubits
        size = index.size if isinstance(index, UniformReflection) else None
        shape = grid, qubits, size, encoded.deviation, self.oracle.cost
        super().__init__(qubits + grid.num_qubits, steps - 1, _template, *shape)

    def build(self) -> QuantumCircuit:
        aim = {"centre": self.centre, "dither": self.dither}
        return reflection_circuit(
            self.encoded, self.grid, scale=self.scale, steps=self.power + 1, **aim
        )

    @classmethod
    def tables(cls, batch: Sequence[Self]) -> Tables:
        encoded, grid = batch[0].encoded, batch[0].grid
        shape = len(batch), -1, 2**encoded.index_qubits, batch[0].oracle.dim
        centres, dithers = np.array([(each.centre, each.dither) for each in batch]).swapaxes(0, 1)
        deviation = encoded.deviation(encoded.reflect, centres, grid)
        tangents = deviation(np.array([each.oracle.table for each in batch]).reshape(shape))
        tangents *= np.array([each.scale / 2 for each in batch])[:, None, None]
        half, ramps = half_turns(tangents), grid.ramps(dithers)
        tables = {f"dither{j}": ramps[:, j] for j in range(grid.dim)}
        if not isinstance(encoded.reflect, UniformReflection):
            tables["amplitudes"] = np.array([each.encoded.reflect.amplitudes for each in batch])
        return tables | {"half": half, "turn": half * half}


def _template(grid: Grid, qubits: int, size: int | None, *oracle: object) -> QuantumCircuit:
    """`size` is that of a uniform index. The `oracle`'s kind and cost only tell shapes apart."""
    state = [IndexSlot(name, qubits) for name in ("prepare", "reflect", "unprepare")]
    if size:
        index = index_reflection(qubits, size, None)
        state = [index.prepare, index, index.unprepare]
    half, turn = (Slot(name, qubits + grid.num_qubits) for name in ("half", "turn"))
    registers = enumerate(grid.registers(qubits))
    dithers = [(Slot(f"dither{j}", grid.bits), register) for j, register in registers]
    prepare, reflect, unprepare = state
    parts = _parts(prepare, reflect, unprepare, half, turn, 1)
    return readout_circuit(grid, [*dithers, *parts], herald_qubits=qubits)


def _parts(
    prepare: Gate, reflect: Gate, unprepare: Gate, half: Gate, turn: Gate, power: int
) -> list[Part]:
    index, every = range(reflect.num_qubits), range(half.num_qubits)
    step = Composite("G", len(every), [(turn, every), (reflect, index)], power)
    first = [(prepare, index), (half, every), (reflect, index)]
    return [*first, *[(step, every)] * (power > 0), (half, every), (unprepare, index)]
