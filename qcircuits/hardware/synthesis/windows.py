"""A window state from gates between neighbours."""

from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import CXGate
from qiskit.synthesis import OneQubitEulerDecomposer, TwoQubitBasisDecomposer
from scipy.linalg import null_space

from qcircuits.arrays import Array
from qcircuits.circuits.gates import Composite
from qcircuits.circuits.grid import Grid, window_gate
from qcircuits.circuits.walk import circuit_parts

NEGLIGIBLE = 1e-10  # singular values that are 0 but for rounding lie far below this


@cache
def cheap_window(bits: int, name: str) -> Gate:
    """A gate that acts on |0> as `window_gate` does: 2n - 3 CNOTs for a sine, in place of 2^n - 2.

    A sine is the sum of two product states, so each qubit passes one qubit's worth to the next.
    Other windows are returned as they are.
    """
    window = window_gate(bits, name)
    if all(gate.num_qubits == 1 for gate, _ in window.body):
        return window
    rest, stairs = Grid(1, bits, name).amplitudes, []
    for _ in range(bits - 2):  # peel off the lowest qubit
        left, weights, right = np.linalg.svd(rest.reshape(-1, 4), full_matrices=False)
        if weights[2:].sum() > NEGLIGIBLE:
            return window
        rest = (left[:, :2] * weights[:2]).ravel()
        stairs.append(_spread(right[:2].T))
    circuit = QuantumCircuit(bits)
    circuit.compose(_pair_state(rest), [bits - 2, bits - 1], inplace=True)
    for low in reversed(range(bits - 2)):
        circuit.compose(stairs[low], [low, low + 1], inplace=True)
    return Composite("staircase", bits, circuit_parts(circuit))


def _spread(columns: Array) -> QuantumCircuit:
    """|b>|0> -> columns[:, b], with b on the higher qubit. A rotation of R^4 takes two CNOTs."""
    rotation = np.empty((4, 4))
    rotation[:, [0, 2]], rotation[:, [1, 3]] = columns, null_space(columns.T)
    rotation[:, 3] *= np.sign(np.linalg.det(rotation))
    return TwoQubitBasisDecomposer(CXGate())(rotation.astype(complex), approximate=False)


def _pair_state(amplitudes: Array) -> QuantumCircuit:
    """|00> -> a state of two qubits, by its Schmidt form."""
    high, weights, low = np.linalg.svd(amplitudes.reshape(2, 2))
    circuit = QuantumCircuit(2)
    circuit.ry(2 * np.arctan2(weights[1], weights[0]), 1)
    circuit.cx(1, 0)
    for qubit, basis in enumerate([low.T, high]):
        circuit.compose(OneQubitEulerDecomposer("U")(basis.astype(complex)), [qubit], inplace=True)
    return circuit
