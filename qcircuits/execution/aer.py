"""The fast Aer path: gates are streamed to Aer's statevector, with no circuit conversion.

This is the only file that uses AerState, which is half public. Tests hold it to AerSimulator.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit_aer.quantum_info.states.aer_state import AerState

from qcircuits.arrays import Array, ComplexArray
from qcircuits.circuits.gates import Dense, Diagonal, Multiplexer
from qcircuits.circuits.states import Reflection
from qcircuits.circuits.walk import circuit_parts, flatten
from qcircuits.execution.simulator import is_mcx, is_native

Step = Callable[[], object]
REFLECTION_CHUNK = 3  # qubits that one small matrix handles
MAX_LIST_QUBITS = 18  # Aer reads a list faster than an array, but a list takes more memory
MAX_CACHED_STEPS = 64


def final_state(circuit: QuantumCircuit) -> ComplexArray:
    # Aer's gate fusion gives wrong states from 15 qubits up. Chains, not gates, share the cores.
    state = AerState(method="statevector", fusion_enable=False, max_parallel_threads=1)
    state.allocate_qubits(circuit.num_qubits)
    state.initialize()
    native, phase = state._native_state, 0.0
    compiled: dict[tuple[int, ...], tuple[Gate, list[Step]]] = {}
    for gate, qubits in flatten(circuit_parts(circuit), is_native):
        if gate.name == "global_phase":
            phase += float(gate.params[0])
            continue
        key = (id(gate), *qubits)
        if key not in compiled:
            if len(compiled) == MAX_CACHED_STEPS:
                compiled.clear()
            compiled[key] = gate, _compile(native, gate, list(qubits))
        for step in compiled[key][1]:
            step()
        native.flush()  # Aer would otherwise hold a copy of every diagonal
    amplitudes: ComplexArray = state.move_to_ndarray()
    state.close()
    return amplitudes * np.exp(1j * phase) if phase else amplitudes


def _compile(native: Any, gate: Gate, qubits: list[int]) -> list[Step]:
    match gate:
        case Diagonal(entries=entries):
            data = entries.tolist() if len(qubits) <= MAX_LIST_QUBITS else entries
            return [partial(native.apply_diagonal, qubits, data)]
        case Multiplexer(matrices=matrices):
            return [_multiplex(native, qubits[:-1], qubits[-1:], matrices)]
        case Reflection() if len(qubits) > REFLECTION_CHUNK + 1:
            return _reflect(native, qubits, gate.amplitudes)
        case Dense(matrix=matrix) | Reflection(matrix=matrix):
            return [partial(native.apply_unitary, qubits, matrix)]
    if is_mcx(gate):
        return [partial(native.apply_mcx, qubits)]
    return [partial(native.apply_unitary, qubits, np.array(gate.to_matrix(), dtype=np.complex128))]


def _multiplex(native: Any, controls: Sequence[int], targets: Sequence[int], mats: Array) -> Step:
    if (mats == mats[0]).all():
        return partial(native.apply_unitary, targets, mats[0].astype(np.complex128))
    return partial(native.apply_multiplexer, controls, targets, list(mats.astype(np.complex128)))


def _reflect(native: Any, qubits: list[int], amplitudes: Array) -> list[Step]:
    """Fold |p> onto |0> a few qubits at a time, reflect about |0>, and unfold."""
    folds = []
    for first in range(0, len(qubits), REFLECTION_CHUNK):
        targets = qubits[first : first + REFLECTION_CHUNK]
        rows = amplitudes.reshape(-1, 2 ** len(targets))
        amplitudes = np.linalg.norm(rows, axis=1)
        # The mirror through the bisector of a row and |0> swaps the two.
        bisectors = rows / np.where(amplitudes > 0, amplitudes, 1)[:, None]
        bisectors[:, 0] += 1
        bisectors /= np.linalg.norm(bisectors, axis=1, keepdims=True)
        mirrors = 2 * bisectors[:, :, None] * bisectors[:, None, :] - np.eye(rows.shape[1])
        folds.append(_multiplex(native, qubits[first + len(targets) :], targets, mirrors))
    signs = [1.0] + [-1.0] * (2 ** len(qubits) - 1)
    return [*folds, partial(native.apply_diagonal, qubits, signs), *reversed(folds)]
