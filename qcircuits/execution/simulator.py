"""Shots from an ideal statevector simulation."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, repeat
from typing import TypeVar

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

from qcircuits.arithmetic.block import Part
from qcircuits.arrays import Array, ComplexArray, IntArray
from qcircuits.circuits.forms import work_qubits
from qcircuits.circuits.gates import Composite
from qcircuits.circuits.walk import circuit_parts, flatten, measured_qubits
from qcircuits.execution.driver import outcome_type
from qcircuits.execution.executor import Task
from qcircuits.execution.limits import USE_BLOCKS
from qcircuits.execution.natives import is_mcx as is_mcx
from qcircuits.execution.natives import is_native
from qcircuits.execution.packed import Narrowed, narrowed, unpacked
from qcircuits.execution.programs import SuperposedError

T = TypeVar("T")
Reader = Callable[[IntArray], IntArray]
"""From basis states to outcomes."""

SPARE_SHOTS = 32  # free until used; they save simulating again after a failed herald
CHUNK = 2**18  # basis states read at once
MAX_COMPILED_GATES = 64  # each may hold as many numbers as the state
MAX_DENSE_QUBITS = 34  # 256 GB
MAX_FALLBACK_QUBITS = 26  # 1 GB, as under the default limits


def compiled(circuit: QuantumCircuit, compile_gate: Callable[[Gate, list[int]], T]) -> Iterator[T]:
    """Each native gate in order, as an engine compiles it. One that recurs is compiled once."""
    known: dict[tuple[int, ...], tuple[Gate, T]] = {}  # holding the gate keeps its id in use

    def compile_parts(parts: Iterable[Part]) -> Iterator[T]:
        for gate, qubits in flatten(parts, is_native):
            key = (id(gate), *qubits)
            if key not in known:
                if len(known) == MAX_COMPILED_GATES:
                    known.clear()
                known[key] = gate, compile_gate(gate, list(qubits))
            yield known[key][1]

    for gate, qubits in circuit_parts(circuit):
        if isinstance(gate, Composite) and gate.times > 1:
            body = [(part, [qubits[wire] for wire in wires]) for part, wires in gate.body]
            yield from chain.from_iterable(repeat(list(compile_parts(body)), gate.times))
        else:
            yield from compile_parts([(gate, qubits)])


@dataclass(frozen=True)
class Simulator:
    """An executor over an engine that returns a circuit's state before its measurements."""

    name: str
    final_state: Callable[[QuantumCircuit], ComplexArray]
    packs_bits: bool = False
    """Whether the arithmetic form's work qubits are evaluated on packed bits, outside the state.

    The explicit form's always are: its lookups' scratch would square the size of an index.
    """
    draws_spares = True

    @property
    def packed_forms(self) -> tuple[str, ...]:
        return ("explicit", "arithmetic") if self.packs_bits else ("explicit",)

    def run(self, tasks: Sequence[Task]) -> list[IntArray]:
        return [self._sample(task) for task in tasks]

    def probabilities(self, circuit: QuantumCircuit) -> Array:
        """The exact probability of each outcome. For verification only, never for estimates."""
        weights, read = self._basis_probabilities(circuit)
        outcomes = np.concatenate(
            [
                read(np.arange(first, min(first + CHUNK, len(weights))))
                for first in range(0, len(weights), CHUNK)
            ]
        )
        return np.bincount(outcomes, weights, 2**circuit.num_clbits).astype(np.float64)

    def _sample(self, task: Task) -> IntArray:
        weights, read = self._basis_probabilities(task.circuit)
        cumulative = np.cumsum(weights, out=weights)
        uniform = np.random.default_rng(task.seed).random(task.shots + SPARE_SHOTS)
        return read(np.searchsorted(cumulative, uniform * cumulative[-1], "right"))

    def _basis_probabilities(self, circuit: QuantumCircuit) -> tuple[Array, Reader]:
        simulated, read = circuit, partial(_read, circuit)
        if work_qubits(circuit) and (self.packs_bits or circuit.qregs[-1].name != "work"):
            try:
                narrow = narrowed(circuit)
                simulated, read = narrow.circuit, partial(_read_packed, circuit, narrow)
            except SuperposedError:
                if circuit.num_qubits > MAX_FALLBACK_QUBITS:
                    raise
        if simulated.num_qubits > MAX_DENSE_QUBITS:
            raise ValueError(
                f"{self.name} cannot hold the state of {simulated.num_qubits} qubits; "
                + (USE_BLOCKS if work_qubits(simulated) else "ask for less")
            )
        state = self.final_state(simulated)
        return state.real**2 + state.imag**2, read


def _read(circuit: QuantumCircuit, basis_states: IntArray) -> IntArray:
    reads = np.array(list(measured_qubits(circuit).items()), dtype=np.int64).reshape(-1, 2)
    outcomes: IntArray = (basis_states[:, None] >> reads[:, 1] & 1) @ (1 << reads[:, 0])
    return outcomes


def _read_packed(circuit: QuantumCircuit, narrow: Narrowed, basis_states: IntArray) -> IntArray:
    outcomes: IntArray = np.zeros(len(basis_states), dtype=outcome_type(circuit))
    for clbit, qubit in measured_qubits(circuit).items():
        bits = unpacked(narrow.columns[qubit], narrow.circuit.num_qubits)[basis_states]
        outcomes |= bits.astype(outcomes.dtype) << clbit
    return outcomes
