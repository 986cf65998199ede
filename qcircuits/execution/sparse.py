"""Shots of one circuit from many basis states at once, holding only the amplitudes that are not 0.

An oracle keeps few of them, however wide it is, even where its Toffolis are transpiled.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

from qcircuits.arrays import Array, ComplexArray, IntArray
from qcircuits.circuits.walk import circuit_parts
from qcircuits.errors import RunError
from qcircuits.execution.natives import is_mcx

Bits = NDArray[np.bool_]
"""Basis states as columns: (qubits, states)."""

EASY_TERMS, MAX_TERMS = 2**17, 2**21  # 2 and 32 MB of amplitudes, sorted at each branching gate
MIN_INPUTS = 4  # kept however slow they are, so that a check has several to compare
NEGLIGIBLE = 1e-6  # an amplitude that no shot will show


def sample_from(
    circuit: QuantumCircuit, inputs: Bits, shots: int, rng: np.random.Generator
) -> Bits:
    """The outcomes (qubits, inputs, shots) of a circuit of plain gates.

    Where superpositions grow large, only the first inputs are run, so fewer may come back.
    """
    return _Terms(*final_terms(circuit, inputs)).sample(shots, rng)


def final_terms(circuit: QuantumCircuit, inputs: Bits) -> tuple[Bits, IntArray, ComplexArray]:
    """The basis states that the first inputs end in, the input of each, and its amplitude."""
    terms = _Terms.of(inputs)
    for gate, qubits in circuit_parts(circuit):
        terms.apply(gate, list(qubits))
    return terms.bits, terms.origins, terms.amplitudes


@dataclass
class _Terms:
    """The terms of every input's state, in the order of the inputs."""

    bits: Bits
    origins: IntArray
    amplitudes: ComplexArray

    @classmethod
    def of(cls, inputs: Bits) -> "_Terms":
        return cls(inputs.copy(), np.arange(inputs.shape[1]), np.ones(inputs.shape[1], complex))

    def apply(self, gate: Gate, qubits: list[int]) -> None:
        if is_mcx(gate):
            self.bits[qubits[-1]] ^= self.bits[qubits[:-1]].all(axis=0)
        elif qubits:
            self._multiply(gate.to_matrix(), qubits)

    def _multiply(self, matrix: ComplexArray, qubits: list[int]) -> None:
        is_entry = np.abs(matrix) > NEGLIGIBLE
        branches = is_entry.sum() > len(matrix)
        if branches:
            self._make_room(len(matrix))
        shifts = np.arange(len(qubits))[:, None]
        before = (self.bits[qubits] << shifts).sum(axis=0)
        if branches:
            self.bits[qubits] = False
            first, group = self._groups()
            table = np.zeros((len(first), len(matrix)), dtype=np.complex128)
            table[group, before] = self.amplitudes
            table = table @ matrix.T
            kept, after = np.nonzero(np.abs(table) > NEGLIGIBLE)
            self.bits, self.origins = self.bits[:, first[kept]], self.origins[first[kept]]
            self.amplitudes = table[kept, after]
        else:
            after = is_entry.argmax(axis=0)[before]
            self.amplitudes *= matrix[after, before]
        self.bits[qubits] = after >> shifts & 1

    def _groups(self) -> tuple[IntArray, IntArray]:
        """The first term of each group of equal ones, and each term's group."""
        keys = np.vstack([np.packbits(self.bits, axis=0), self.origins])
        order = np.lexsort(keys)
        starts = np.r_[True, np.diff(keys[:, order]).any(axis=0)]
        group = np.empty_like(order)
        group[order] = np.cumsum(starts) - 1
        return order[starts], group

    def _make_room(self, growth: int) -> None:
        if len(self.origins) * growth > EASY_TERMS:
            inputs = max(MIN_INPUTS, self.origins[EASY_TERMS // growth])
            kept = slice(np.searchsorted(self.origins, inputs))
            self.bits, self.origins = self.bits[:, kept], self.origins[kept]
            self.amplitudes = self.amplitudes[kept]
        if len(self.origins) * growth > MAX_TERMS:
            raise RunError(f"its state holds over {MAX_TERMS // MIN_INPUTS:,} amplitudes")

    def sample(self, shots: int, rng: np.random.Generator) -> Bits:
        weights = np.abs(self.amplitudes) ** 2
        totals = np.bincount(self.origins, weights)
        levels = np.arange(len(totals))[:, None] + rng.uniform(1e-9, 1 - 1e-9, (len(totals), shots))
        return self.bits[:, np.searchsorted(np.cumsum(weights / totals[self.origins]), levels)]

    def bloch(self, qubit: int) -> Array:
        """The qubit's Bloch vector at each input, (inputs, 3)."""
        level = self.bits[qubit].copy()
        self.bits[qubit] = False
        first, group = self._groups()
        self.bits[qubit] = level
        table = np.zeros((len(first), 2), dtype=np.complex128)
        table[group, level.astype(int)] = self.amplitudes
        across, along = 2 * table[:, 0].conj() * table[:, 1], np.abs(table) ** 2 @ [1, -1]
        axes = across.real, across.imag, along
        return np.stack([np.bincount(self.origins[first], axis) for axis in axes], axis=1)


def bloch_vectors(circuit: QuantumCircuit, inputs: Bits) -> Iterator[dict[int, Array]]:
    """After each gate on several qubits, the Bloch vector of each of those at the first inputs."""
    terms = _Terms.of(inputs)
    for gate, qubits in circuit_parts(circuit):
        terms.apply(gate, list(qubits))
        if len(qubits) > 1:
            yield {qubit: terms.bloch(qubit) for qubit in qubits}
