"""A NumPy statevector that applies each structured gate as one array operation."""

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

from qcircuits.arrays import ComplexArray
from qcircuits.circuits.gates import Dense, Diagonal, Multiplexer
from qcircuits.circuits.states import Reflection
from qcircuits.circuits.walk import circuit_parts, flatten
from qcircuits.execution.simulator import is_mcx, is_native


def final_state(circuit: QuantumCircuit) -> ComplexArray:
    state = np.zeros(2**circuit.num_qubits, dtype=np.complex128)
    state[0] = 1
    for gate, qubits in flatten(circuit_parts(circuit), is_native):
        first, count = (qubits[0] if qubits else 0), len(qubits)
        if list(qubits) == list(range(first, first + count)):
            state = _apply(gate, state.reshape(-1, 1 << count, 1 << first)).reshape(-1)
        else:
            _apply_scattered(gate, qubits, state.reshape((2,) * circuit.num_qubits))
    return state


def _apply_scattered(gate: Gate, qubits: Sequence[int], tensor: ComplexArray) -> None:
    """Apply a gate whose qubits are not a consecutive run, in place."""
    axes = [tensor.ndim - 1 - qubit for qubit in reversed(qubits)]
    view = np.moveaxis(tensor, axes, range(len(axes)))
    if is_mcx(gate):
        pair = np.moveaxis(view, 0, len(axes) - 1)[(1,) * (len(axes) - 1)]
        pair[...] = pair[::-1].copy()
    else:
        view[...] = _apply(gate, view.reshape(1, 2 ** len(axes), -1)).reshape(view.shape)


def _apply(gate: Gate, state: ComplexArray) -> ComplexArray:
    """Apply a gate to the middle axis of (higher qubits, its qubits, lower qubits)."""
    higher, size, lower = state.shape
    if isinstance(gate, Diagonal):
        state *= gate.entries[:, None]
        return state
    if isinstance(gate, Reflection):
        overlap = state[..., 0] @ gate.amplitudes if lower == 1 else gate.amplitudes @ state
        mirrored = overlap.reshape(higher, 1, lower) * (2 * gate.amplitudes)[:, None]
        np.subtract(mirrored, state, out=mirrored)
        return mirrored
    if isinstance(gate, Multiplexer):
        halves = state.reshape(higher, 2, size // 2, lower)
        cos, sin = gate.matrices[:, 0, :1], gate.matrices[:, 1, :1]
        turned: ComplexArray = halves * cos
        turned[:, 0] -= halves[:, 1] * sin
        turned[:, 1] += halves[:, 0] * sin
        return turned
    if is_mcx(gate):
        state[:, [size // 2 - 1, size - 1]] = state[:, [size - 1, size // 2 - 1]]
        return state
    matrix = gate.matrix if isinstance(gate, Dense) else gate.to_matrix()
    product: ComplexArray = state[..., 0] @ matrix.T if lower == 1 else matrix @ state
    return product
