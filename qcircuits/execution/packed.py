"""Hundreds of work qubits, simulated exactly by evaluating their gates on packed bits.

Between compute and uncompute, a work qubit is a function of the few live qubits. So it is held as
one bit for each live basis state, in one integer, and a Toffoli is one AND. What is left when the
work qubits are back at zero is a phase on the live ones, which a statevector engine applies.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

from qcircuits.arithmetic.block import Part, assemble
from qcircuits.arrays import ComplexArray, IntArray
from qcircuits.circuits.forms import work_qubits
from qcircuits.circuits.gates import Composite, DiagonalBlock, Multiplexer, Shuffle
from qcircuits.circuits.walk import circuit_parts, measured_qubits
from qcircuits.circuits.workspace import Scoped
from qcircuits.errors import RunError
from qcircuits.execution.natives import is_mcx, is_native
from qcircuits.execution.programs import (
    Programs,
    SuperposedError,
    Toffolis,
    basis_action,
    oracle_action,
)
from qcircuits.oracles.lookup import OracleCall

MAX_BYTES = 2**30  # what a statevector takes at the usual limit of 26 qubits


@dataclass(frozen=True, eq=False)
class Narrowed:
    circuit: QuantumCircuit
    """The same action on the live qubits alone, unmeasured."""
    columns: list[int]
    """At the end, bit s of columns[q] is qubit q where the live qubits hold s."""


def narrowed(circuit: QuantumCircuit) -> Narrowed:
    """Evaluate a circuit's work qubits. Unless it measures them, they must end at zero."""
    live = circuit.num_qubits - work_qubits(circuit)
    if (size := circuit.num_qubits << live >> 3) > MAX_BYTES:
        raise ValueError(
            f"{circuit.num_qubits} qubits, of which {live} are in superposition, would take "
            f"{size / 2**30:.3g} GB as packed bits, and the limit is 1; lower block_qubits, or use "
            "the fused form"
        )
    frame = _Frame(circuit.num_qubits, live, Programs(), {})
    for part in circuit_parts(circuit):
        frame.apply(*part)
    frame.settle()
    if max(measured_qubits(circuit).values(), default=0) < live:
        frame.check_clean("the circuit")
    return Narrowed(assemble(QuantumCircuit(live), frame.parts), frame.columns)


def unpacked(column: int, live: int) -> NDArray[np.uint8]:
    data = np.frombuffer(column.to_bytes(max(1, 1 << live >> 3), "little"), dtype=np.uint8)
    return np.unpackbits(data, count=1 << live, bitorder="little")


def _packed(bits: NDArray[Any]) -> int:
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")


@lru_cache(maxsize=4)
def _live_columns(live: int) -> list[int]:
    return [
        _packed(np.tile(np.repeat([False, True], 1 << q), 1 << live - q - 1)) for q in range(live)
    ]


class _Frame:
    """The qubits of one box, live ones first, and the gates on those that have been found."""

    def __init__(self, width: int, live: int, programs: Programs, boxes: dict[int, Part]) -> None:
        self.live, self.programs, self.boxes = live, programs, boxes
        self.at_rest = [*_live_columns(live), *[0] * (width - live)]
        self.columns, self.ones = list(self.at_rest), (1 << (1 << live)) - 1
        self.phases: ComplexArray | None = None
        self.parts: list[Part] = []

    def apply(self, gate: Gate, wires: Sequence[int]) -> None:
        is_live = max(wires, default=-1) < self.live
        if (is_live or isinstance(gate, Scoped)) and self.columns == self.at_rest:
            self.settle()
            live = [wire for wire in wires if wire < self.live]
            self.parts.append((gate if is_live else self._box(gate, len(live)), live))
        elif is_mcx(gate) or gate.name == "x":
            flip = self.ones
            for wire in wires[:-1]:
                flip &= self.columns[wire]
            self.columns[wires[-1]] ^= flip
        elif is_native(gate):
            self._apply_whole(gate, wires)
        elif isinstance(gate, OracleCall) and self.programs.superposes(gate):
            inputs = np.array([unpacked(self.columns[wire], self.live) for wire in wires], bool)
            self._move(wires, *oracle_action(gate, inputs))
        else:
            for step in self.programs(gate):
                if isinstance(step, list):
                    self._run(step, wires)
                else:
                    self.apply(step[0], [wires[wire] for wire in step[1]])

    def settle(self) -> None:
        """Hand on the phases and the permutation that have built up on the live qubits."""
        live = range(self.live)
        if self.phases is not None:
            self.parts.append((DiagonalBlock(self.phases), live))
            self.phases = None
        if self.columns[: self.live] != self.at_rest[: self.live]:
            sources = np.argsort(targets := self._numbers(live))
            if (targets[sources] != np.arange(len(sources))).any():
                raise RunError("a live qubit was moved onto a work qubit, which is left dirty")
            self.parts.append((Shuffle(sources), live))
            self.columns = [
                bits and _packed(unpacked(bits, self.live)[sources]) for bits in self.columns
            ]

    def check_clean(self, name: str) -> None:
        if dirty := [wire for wire in range(self.live, len(self.columns)) if self.columns[wire]]:
            raise RunError(f"{name} leaves its qubit {dirty[0]} dirty: a work qubit must end at 0")

    def _box(self, gate: Scoped, live: int) -> Gate:
        """The gate on its live qubits. It is evaluated once, however often it is used."""
        if id(gate) not in self.boxes:
            inner = _Frame(gate.num_qubits, live, self.programs, self.boxes)
            for part in gate.body:
                inner.apply(*part)
            inner.settle()
            inner.check_clean(f"the gate {gate.name!r}")
            self.boxes[id(gate)] = Composite(gate.name, live, inner.parts, gate.times), gate
        return self.boxes[id(gate)][0]

    def _run(self, toffolis: Toffolis, wires: Sequence[int]) -> None:
        columns = self.columns
        own = [*map(columns.__getitem__, wires), self.ones]
        for first, second, target in toffolis:
            own[target] ^= own[first] & own[second]
        for wire, column in zip(wires, own, strict=False):
            columns[wire] = column

    def _apply_whole(self, gate: Gate, wires: Sequence[int]) -> None:
        if (action := basis_action(gate)) is not None:
            before, (targets, factors) = self._numbers(wires), action
            bits = (
                None if targets is None else targets[before] >> np.arange(len(wires))[:, None] & 1
            )
            self._move(wires, bits, factors[before])
            return
        self.settle()
        turned = wires[-1:] if isinstance(gate, Multiplexer) else wires
        if max(turned) >= self.live:
            raise SuperposedError(f"{gate.name!r} puts a work qubit in superposition")
        for qubit in turned:
            where_zero = self.ones ^ self.at_rest[qubit]
            if any(
                (bits ^ bits >> (1 << qubit)) & where_zero for bits in self.columns[self.live :]
            ):
                raise RunError(
                    f"a work qubit is still dirty when {gate.name!r} turns qubit {qubit}"
                )
        if max(wires) >= self.live:
            halves = self._numbers(wires[:-1]).reshape(-1, 2, 1 << wires[-1])
            gate = Multiplexer(gate.angles[halves[:, 0].ravel()])
            wires = [*(wire for wire in range(self.live) if wire != wires[-1]), wires[-1]]
        self.parts.append((gate, wires))

    def _move(self, wires: Sequence[int], bits: NDArray[Any] | None, factors: ComplexArray) -> None:
        self.phases = factors if self.phases is None else self.phases * factors
        for wire, row in zip(wires, () if bits is None else bits, strict=False):
            self.columns[wire] = _packed(row)

    def _numbers(self, wires: Sequence[int]) -> IntArray:
        """The number that these qubits hold, for each live basis state."""
        numbers = np.zeros(1 << self.live, dtype=np.int64)
        for place, wire in enumerate(wires):
            numbers |= unpacked(self.columns[wire], self.live).astype(np.int64) << place
        return numbers
