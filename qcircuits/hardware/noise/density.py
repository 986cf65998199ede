"""Exact noisy probabilities on a few qubits, for many bindings of one template at once.

A density matrix is held as its real coefficients on the Pauli strings, with an axis of length 4 for
each qubit. Every gate, error and wait is then a small real matrix, and those between two-qubit
gates are multiplied together once for the template.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from qiskit.circuit import Gate, ParameterVectorElement
from qiskit.circuit.library import RZGate
from qiskit.quantum_info import PTM, pauli_basis

from qcircuits.arrays import Array
from qcircuits.hardware.devices import Calibrated, Depolarising
from qcircuits.hardware.noise.channels import Channels, channels
from qcircuits.hardware.synthesis.templates import Template
from qcircuits.hardware.timeline import schedule

MAX_QUBITS = 8  # the widest state, of 4**n numbers, that fits in MAX_NUMBERS
MAX_NUMBERS = 2**17  # in one batch of states, which then stays in the processor's cache
Z_ROTATIONS = ("rz", "p", "u1")
IDENTITY = np.eye(4)
BIT = np.array([[0.5, 0, 0, 0.5], [0.5, 0, 0, -0.5]])  # the chance of each bit, from I, X, Y and Z


@dataclass(frozen=True, eq=False)
class Program:
    qubits: int
    steps: list[tuple[tuple[int, ...], Array, int | None]]
    """Qubits, their matrix, and which angle a Z rotation after it takes, if there is one."""
    endings: list[Array]
    """For each qubit, the chances of its readings, or one row that sums it out."""
    reads: dict[int, int]
    clbits: int

    def probabilities(self, angles: Array) -> Array:
        """Of each outcome (column), for each row of angles."""
        batch = max(1, MAX_NUMBERS >> 2 * self.qubits)
        return np.vstack([self._run(angles[i : i + batch]) for i in range(0, len(angles), batch)])

    def _run(self, angles: Array) -> Array:
        count, order = len(angles), list(range(self.qubits))
        state = np.tile(_rest(self.qubits), (count, 1))
        turns = np.tile(IDENTITY, (angles.shape[1], count, 1, 1))
        turns[..., 1, 1] = turns[..., 2, 2] = np.cos(angles.T)
        turns[..., 2, 1], turns[..., 1, 2] = np.sin(angles.T), -np.sin(angles.T)
        for qubits, matrix, angle in self.steps:
            if tuple(order[: len(qubits)]) != qubits:
                wanted = [*qubits, *(qubit for qubit in order if qubit not in qubits)]
                axes = [0, *(1 + order.index(qubit) for qubit in wanted)]
                state, order = state.reshape(count, *[4] * self.qubits).transpose(axes), wanted
            matrix = matrix if angle is None else turns[angle] @ matrix
            state = matrix @ state.reshape(count, matrix.shape[-1], -1)
        outcomes = np.zeros(1, dtype=np.int64)
        for qubit in order:
            state = (self.endings[qubit] @ state.reshape(count, 4, -1)).transpose(0, 2, 1)
            bits = sum(1 << clbit for clbit, read in self.reads.items() if read == qubit)
            outcomes = np.add.outer(outcomes, [0, bits] if bits else [0]).ravel()
        chances = np.zeros((count, 2**self.clbits))
        chances[:, outcomes] = state.reshape(count, -1).clip(0)
        return chances


@lru_cache(maxsize=64)
def program(device: Calibrated | Depolarising, template: Template, drift: float) -> Program | None:
    """None if the circuit is too wide or not unitary, or the device turns about Z another way."""
    timeline = schedule(template.circuit, device.target)
    if max(len(timeline.qubits), template.circuit.num_clbits) > MAX_QUBITS:
        return None
    noise, place = channels(device, timeline.qubits), timeline.qubits.index
    pending = [IDENTITY] * len(timeline.qubits)
    drifted = _transfer(RZGate(drift))
    steps: list[tuple[tuple[int, ...], Array, int | None]] = []
    for event in timeline.gates:
        gate, qubits = event.instruction, tuple(map(place, event.qubits))
        if gate.name in ("measure", "reset"):
            return None
        first, error = qubits[0], _error(noise, gate.name, qubits)
        if gate.is_parameterized():
            (angle, *_) = gate.params
            if gate.name not in Z_ROTATIONS or not isinstance(angle, ParameterVectorElement):
                return None
            steps.append((qubits, pending[first], angle.index))
            pending[first] = error
        elif len(qubits) == 1:
            pending[first] = error @ _transfer(gate.operation) @ pending[first]
        else:  # Qiskit's matrices have the last qubit first
            before = np.einsum("ab,cd->acbd", pending[qubits[1]], pending[first]).reshape(16, 16)
            steps.append((qubits[::-1], error @ _transfer(gate.operation) @ before, None))
            pending[first] = pending[qubits[1]] = drifted
        for qubit, seconds in zip(qubits, event.waits, strict=True):
            if seconds:
                pending[qubit] = _decay(seconds, *noise.lifetimes[qubit]) @ pending[qubit]
    reads = {clbit: place(qubit) for clbit, qubit in timeline.reads.items()}
    endings = [
        noise.readouts.get(qubit, np.eye(2)).T @ BIT @ last if qubit in reads.values() else last[:1]
        for qubit, last in enumerate(pending)
    ]
    return Program(len(pending), steps, endings, reads, template.circuit.num_clbits)


@cache
def _rest(qubits: int) -> Array:
    return np.outer(_rest(qubits - 1), BIT[0] * 2).ravel() if qubits else np.ones(1)


@cache
def _paulis(qubits: int) -> Array:
    return np.array(pauli_basis(qubits).to_matrix(array=True)).reshape(4**qubits, -1)


def _transfer(gate: Gate) -> Array:
    """The gate's Pauli transfer matrix."""
    return _of_unitary(gate.to_matrix().tobytes(), gate.num_qubits)


@lru_cache(maxsize=1024)
def _of_unitary(entries: bytes, qubits: int) -> Array:
    unitary, paulis = np.frombuffer(entries, np.complex128).reshape(2**qubits, -1), _paulis(qubits)
    matrix: Array = (paulis.conj() @ np.kron(unitary, unitary.conj()) @ paulis.T).real / 2**qubits
    return matrix


@lru_cache(maxsize=1024)
def _error(noise: Channels, name: str, qubits: tuple[int, ...]) -> Array:
    error = noise.gates.get((name, qubits))
    return np.eye(4 ** len(qubits)) if error is None else np.array(PTM(error).data.real)


def _decay(seconds: float, t1: float, t2: float) -> Array:
    excited, coherent = math.exp(-seconds / t1), math.exp(-seconds / t2)
    matrix = np.diag([1, coherent, coherent, excited])
    matrix[3, 0] = 1 - excited
    return matrix
