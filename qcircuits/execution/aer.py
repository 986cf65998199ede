"""The fast Aer path: gates are streamed to Aer's statevector, with no circuit conversion.

This is the only file that uses AerState, which is half public. Tests hold it to AerSimulator.
"""

from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit_aer.quantum_info.states.aer_state import AerState

from qcircuits.arrays import Array, ComplexArray
from qcircuits.circuits.gates import Dense, DiagonalBlock, Multiplexer
from qcircuits.circuits.states import Reflection
from qcircuits.execution.natives import is_mcx
from qcircuits.execution.simulator import compiled
from qcircuits.execution.threads import one_thread

Step = Callable[[], object]
REFLECTION_CHUNK = 3  # qubits in one matrix: more would save passes, and make each dearer
MAX_MATRIX_QUBITS = 5  # a wider reflection is quicker in chunks
MAX_LIST_QUBITS = 18  # Aer reads a list faster than an array, but a list takes more memory
MAX_QUEUED = 2**14  # entries; Aer holds a copy of each array until a flush, which is slow itself


@one_thread()
def final_state(circuit: QuantumCircuit) -> ComplexArray:
    # Aer's gate fusion gives wrong states from 15 qubits up. Chains, not gates, share the cores.
    state = AerState(method="statevector", fusion_enable=False, max_parallel_threads=1)
    state.allocate_qubits(circuit.num_qubits)
    state.initialize()
    native, phases, queued = state._native_state, [0.0], 0

    def compile_gate(gate: Gate, qubits: list[int]) -> tuple[list[Step], int]:
        if gate.name == "global_phase":
            return [partial(phases.append, float(gate.params[0]))], 0
        return _compile(native, gate, qubits), max(2 ** len(qubits), MAX_QUEUED // 128)

    for steps, entries in compiled(circuit, compile_gate):
        for step in steps:
            step()
        queued += entries
        if queued >= MAX_QUEUED:
            native.flush()
            queued = 0
    native.flush()
    amplitudes: ComplexArray = state.move_to_ndarray()
    state.close()
    return amplitudes * np.exp(1j * sum(phases)) if any(phases) else amplitudes


def _compile(native: Any, gate: Gate, qubits: list[int]) -> list[Step]:
    match gate:
        case DiagonalBlock() if len(qubits) > MAX_LIST_QUBITS:
            # Aer makes three copies of its own, so entries that a gate computes are not kept.
            return [lambda: native.apply_diagonal(qubits, copy(gate).entries)]
        case DiagonalBlock(entries=entries):
            return [partial(native.apply_diagonal, qubits, entries.tolist())]
        case Multiplexer(matrices=matrices):
            return [_multiplex(native, qubits[:-1], qubits[-1:], matrices)]
        case Reflection(amplitudes=amplitudes) if len(qubits) > MAX_MATRIX_QUBITS:
            if (amplitudes == amplitudes[0]).all():
                return _reflect_uniform(native, qubits)
            return _reflect(native, qubits, amplitudes)
        case Dense(matrix=matrix) | Reflection(matrix=matrix):
            return [partial(native.apply_unitary, qubits, matrix)]
    if is_mcx(gate):
        return [partial(native.apply_mcx, qubits)]
    return [partial(native.apply_unitary, qubits, np.array(gate.to_matrix(), dtype=np.complex128))]


def _multiplex(native: Any, controls: Sequence[int], targets: Sequence[int], mats: Array) -> Step:
    if (mats == mats[0]).all():
        return partial(native.apply_unitary, targets, mats[0].astype(np.complex128))
    return partial(native.apply_multiplexer, controls, targets, mats.astype(np.complex128))


def _reflect_uniform(native: Any, qubits: list[int]) -> list[Step]:
    """Turn each |+> to |1>, negate |1...1>, and turn back.

    A qubit need turn only where those before it are 1, so each turn is half the work of the last.
    """

    def turn(count: int, angle: float) -> Step:
        return partial(native.apply_mcu, qubits[: -count - 1 : -1], angle, 0, 0, 0)

    counts = range(1, len(qubits) + 1)
    there = [turn(count, np.pi / 2) for count in counts]
    back = [turn(count, -np.pi / 2) for count in reversed(counts[1:])]
    negated_back = turn(1, 3 * np.pi / 2)  # 2π more, for the sign of 2|p><p| - 1
    return [*there, partial(native.apply_mcz, qubits), *back, negated_back]


def _reflect(native: Any, qubits: list[int], amplitudes: Array) -> list[Step]:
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
        folds.append(_multiplex(native, qubits[first + len(targets) :], targets, mirrors))
    middle = np.tile(-np.eye(len(amplitudes)), (2**last, 1, 1))
    middle[0] += 2 * np.outer(amplitudes, amplitudes)
    return [*folds, _multiplex(native, qubits[:last], qubits[last:], middle), *reversed(folds)]
