"""The fast Aer path: gates are streamed to Aer's statevector, with no circuit conversion.

This is the only file that uses AerState, which is half public. Tests hold it to AerSimulator.
"""

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from itertools import chain, repeat
from operator import methodcaller
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit_aer.quantum_info.states.aer_state import AerState

from qcircuits.arrays import Array, ComplexArray
from qcircuits.circuits.gates import Dense, DiagonalBlock, Multiplexer
from qcircuits.circuits.states import Reflection, UniformReflection, preparation_angles
from qcircuits.circuits.template import IndexSlot, Tables
from qcircuits.circuits.walk import circuit_parts, flatten
from qcircuits.execution.batch import Program
from qcircuits.execution.natives import is_mcx, is_native
from qcircuits.execution.simulator import compiled
from qcircuits.execution.threads import one_thread

Step = Callable[[Any], object]
"""Queues a gate on one of Aer's states."""
Compiled = tuple[list[Step], int]
"""A gate's steps, and about how many numbers they queue."""

REFLECTION_CHUNK = 3  # qubits in one matrix: more would save passes, and make each dearer
MAX_MATRIX_QUBITS = 5  # a wider reflection is quicker in chunks
MAX_LIST_QUBITS = 18  # Aer reads a list faster than an array, but a list takes more memory
MAX_QUEUED = 2**14  # entries; Aer holds a copy of each array until a flush, which is slow itself


@one_thread
def final_state(circuit: QuantumCircuit) -> ComplexArray:
    native, phases = _new_state(), [0.0]
    native.allocate_qubits(circuit.num_qubits)
    native.initialize()

    def compile_gate(gate: Gate, qubits: list[int]) -> Compiled:
        if gate.name == "global_phase":
            return [lambda _: phases.append(float(gate.params[0]))], 0
        return _compiled(gate, qubits)

    amplitudes = _run(native, compiled(circuit, compile_gate))
    return amplitudes * np.exp(1j * sum(phases)) if any(phases) else amplitudes


class AerProgram(Program):
    """Circuits share a call as branches of one state, with extra qubits that no gate mixes."""

    final_state = final_state
    slab = 2**11  # on more qubits, Aer takes five times as long for each entry of a diagonal

    def __init__(self, template: QuantumCircuit) -> None:
        super().__init__(template)
        fixed = [part for part in self.closing if not isinstance(part[0], IndexSlot)]
        self._closing = [_compiled(gate, list(at)) for gate, at in flatten(fixed, is_native)]
        self._index, self._native = list(range(self.index_qubits)), threading.local()
        reflections = [gate for gate in self.body.before if isinstance(gate, Reflection)]
        self._fixed = {gate.name: _compiled(gate, self._index) for gate in reflections}

    @classmethod
    def suits(cls, template: QuantumCircuit) -> bool:
        """A wide reflection with weights is many matrices, which each slab would be sent again."""
        slots = [gate for gate, _ in circuit_parts(template) if isinstance(gate, IndexSlot)]
        return not slots or slots[0].num_qubits <= MAX_MATRIX_QUBITS

    def run_body(self, states: ComplexArray, tables: Tables, powers: Sequence[int]) -> None:
        for some in _together(powers, tables):
            qubits = list(range(states[some].size.bit_length() - 1))
            gates = dict(self._fixed)
            for name, table in tables.items():
                if name == "amplitudes":
                    gates["reflect"] = _compiled(Reflection(table[some.start]), self._index)
                else:
                    gates[name] = _compiled(DiagonalBlock(table[some].ravel()), qubits)
            before, step, after = ([gates[gate.name] for gate in part] for part in self.body)
            steps = chain.from_iterable(repeat(step, powers[some.start]))
            self._evolve(states[some], chain(before, steps, after))

    def close(self, states: ComplexArray, tables: Tables) -> ComplexArray:
        for some in _together([0] * len(states), tables):
            own = []
            for qubit in reversed(self._index if "amplitudes" in tables else []):
                turn = Multiplexer(-preparation_angles(tables["amplitudes"][some.start], qubit))
                own.append(_compiled(turn, self._index[: qubit + 1]))
            self._evolve(states[some], own + self._closing)
        return states

    def _evolve(self, state: ComplexArray, gates: Iterable[Compiled]) -> None:
        """Making one of Aer's states takes as long as a circuit, so each thread keeps one."""
        if (native := getattr(self._native, "state", None)) is None:
            native = self._native.state = _new_state()
        native.clear()
        native.initialize_statevector(state.size.bit_length() - 1, state.reshape(-1), True)
        state[...] = _run(native, gates).reshape(state.shape)


def _together(powers: Sequence[int], tables: Tables) -> Iterator[slice]:
    """Runs of circuits with the same gates, but for diagonals. Each fills its extra qubits."""
    first = 0
    while first < len(powers):
        alike = 1 if "amplitudes" in tables else powers[first:].count(powers[first])
        yield slice(first, first := first + 2 ** (alike.bit_length() - 1))


def _new_state() -> Any:
    # Aer's gate fusion gives wrong states from 15 qubits up. Chains, not gates, share the cores.
    return AerState(method="statevector", fusion_enable=False, max_parallel_threads=1)._native_state


def _run(native: Any, gates: Iterable[Compiled]) -> ComplexArray:
    queued = 0
    for steps, entries in gates:
        for step in steps:
            step(native)
        queued += entries
        if queued >= MAX_QUEUED:
            native.flush()
            queued = 0
    native.flush()
    amplitudes: ComplexArray = native.move_to_ndarray()
    return amplitudes


def _compiled(gate: Gate, qubits: list[int]) -> Compiled:
    return _compile(gate, qubits), max(2 ** len(qubits), MAX_QUEUED // 128)


def _compile(gate: Gate, qubits: list[int]) -> list[Step]:
    match gate:
        case DiagonalBlock() if len(qubits) > MAX_LIST_QUBITS:
            # Aer makes three copies of its own, so entries that a gate computes are not kept.
            return [lambda native: native.apply_diagonal(qubits, copy(gate).entries)]
        case DiagonalBlock(entries=entries):
            return [methodcaller("apply_diagonal", qubits, entries.tolist())]
        case Multiplexer(matrices=matrices):
            return [_multiplex(qubits[:-1], qubits[-1:], matrices)]
        case UniformReflection(size=size) if len(qubits) > REFLECTION_CHUNK:
            return _reflect_uniform(qubits, size)
        case Reflection(amplitudes=amplitudes) if len(qubits) > MAX_MATRIX_QUBITS:
            return _reflect(qubits, amplitudes)
        case Dense(matrix=matrix) | Reflection(matrix=matrix):
            return [methodcaller("apply_unitary", qubits, matrix)]
    if is_mcx(gate):
        return [methodcaller("apply_mcx", qubits)]
    return [methodcaller("apply_unitary", qubits, np.array(gate.to_matrix(), dtype=np.complex128))]


def _multiplex(controls: Sequence[int], targets: Sequence[int], mats: Array) -> Step:
    if (mats == mats[0]).all():
        return methodcaller("apply_unitary", targets, mats[0].astype(np.complex128))
    return methodcaller("apply_multiplexer", controls, targets, mats.astype(np.complex128))


def _reflect_uniform(qubits: list[int], size: int) -> list[Step]:
    """Turn the first `size` states to |1...1> one qubit at a time, negate that, and turn back.

    A qubit need turn only where those before it are 1, so each turn is half the work of the last.
    Its pairs are all |+>, but for the last. The ones in that pair's place tell it from the others.
    """
    turns = []
    for low, qubit in enumerate(qubits):
        place, left = divmod(size - 1, 2 << low)
        zero, one = min(left + 1, 1 << low), max(left + 1 - (1 << low), 0)
        angle = 2 * math.atan2(zero**0.5, one**0.5)
        ones = [high for bit, high in enumerate(qubits[low + 1 :]) if place >> bit & 1]
        turns.append(([*qubits[:low], qubit], np.pi / 2 if place else angle))
        if place and zero != one:
            turns.append(([*qubits[:low], *ones, qubit], angle - np.pi / 2))
    (first, angle), *others = turns
    negated_back = first, 2 * np.pi - angle  # 2π more, for the sign of 2|p><p| - 1
    back = [*((wires, -angle) for wires, angle in reversed(others)), negated_back]
    there, again = (
        [methodcaller("apply_mcu", wires, angle, 0, 0, 0) for wires, angle in way]
        for way in (turns, back)
    )
    return [*there, methodcaller("apply_mcz", qubits), *again]


def _reflect(qubits: list[int], amplitudes: Array) -> list[Step]:
    """Fold |p> onto the last few qubits, reflect there where the others are zero, and unfold."""
    folds, last = [], len(qubits) - REFLECTION_CHUNK
    for first in range(0, last, REFLECTION_CHUNK):
        targets = qubits[first : min(first + REFLECTION_CHUNK, last)]
        rows = amplitudes.reshape(-1, 2 ** len(targets))
        amplitudes = np.linalg.norm(rows, axis=1)
        # The mirror through the bisector of a row and |0> swaps the two.
        bisectors = rows / np.where(amplitudes > 0, amplitudes, 1)[:, None]
        bisectors[:, 0] += 1
        bisectors /= np.linalg.norm(bisectors, axis=1, keepdims=True)
        mirrors = 2 * bisectors[:, :, None] * bisectors[:, None, :] - np.eye(rows.shape[1])
        folds.append(_multiplex(qubits[first + len(targets) :], targets, mirrors))
    middle = np.tile(-np.eye(len(amplitudes)), (2**last, 1, 1))
    middle[0] += 2 * np.outer(amplitudes, amplitudes)
    return [*folds, _multiplex(qubits[:last], qubits[last:], middle), *reversed(folds)]
