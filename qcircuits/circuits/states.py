"""Preparing a state with non-negative amplitudes, and reflecting about it."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np
from qiskit.circuit.library import HGate

from qcircuits.arrays import Array, ComplexArray
from qcircuits.circuits.gates import (
    MAX_DENSE_QUBITS,
    Block,
    Composite,
    DiagonalBlock,
    Multiplexer,
    Part,
    reusable,
)

GROUP_QUBITS = 4


def preparation_parts(amplitudes: Array) -> Iterator[Part]:
    """|0> -> Σ amplitudes[i]·|i>: each qubit is turned given the qubits below it."""
    num_qubits = len(amplitudes).bit_length() - 1
    if (amplitudes == amplitudes[0]).all():
        yield from ((HGate(), [qubit]) for qubit in range(num_qubits))
        return
    for qubit in range(num_qubits):
        zero, one = np.sqrt((amplitudes**2).reshape(-1, 2, 2**qubit).sum(axis=0))
        yield Multiplexer(2 * np.arctan2(one, zero)), range(qubit + 1)


def about_zero(num_qubits: int) -> DiagonalBlock:
    """2|0><0| - 1."""
    entries = np.full(2**num_qubits, -1, dtype=np.complex128)
    entries[0] = 1
    return DiagonalBlock(entries, "about_zero")


class Reflection(Block):
    """2|p><p| - 1 for |p> = Σ amplitudes[i]·|i>."""

    queries = 0

    def __init__(self, amplitudes: Array) -> None:
        super().__init__("reflect", len(amplitudes).bit_length() - 1)
        self.amplitudes = amplitudes

    @cached_property
    def prepare(self) -> Composite:
        """A gate that takes |0> to |p>."""
        return Composite("prepare", self.num_qubits, preparation_parts(self.amplitudes))

    @cached_property
    def unprepare(self) -> Composite:
        return self.prepare.inverse()

    @cached_property
    def matrix(self) -> ComplexArray:
        projector = np.outer(self.amplitudes, self.amplitudes)
        return (2 * projector - np.eye(len(projector))).astype(np.complex128)

    def parts(self) -> Iterable[Part]:
        gates = self.unprepare, about_zero(self.num_qubits), self.prepare
        return [(gate, range(self.num_qubits)) for gate in gates]

    def inverse(self, annotated: bool = False) -> "Reflection":
        return self


def index_reflection(num_qubits: int, size: int, weights: Array | None) -> Reflection:
    """The reflection about the index state Σ √weights[i]·|i>, uniform over `size` by default."""
    if weights is None:
        return _uniform_reflection(num_qubits, size)
    amplitudes = np.zeros(2**num_qubits)
    amplitudes[:size] = np.sqrt(weights)
    return Reflection(amplitudes)


@lru_cache(maxsize=8)
def _uniform_reflection(num_qubits: int, size: int) -> Reflection:
    reflection = index_reflection(num_qubits, size, np.full(size, 1 / size))
    body = reflection.prepare.body
    parts = body if num_qubits <= MAX_DENSE_QUBITS else _grouped(body)
    reflection.prepare = reusable("prepare", num_qubits, parts)
    return reflection


def _grouped(parts: Sequence[Part]) -> Iterator[Part]:
    """Join each run of a preparation that touches only its own few qubits into one matrix."""
    for first in range(0, len(parts), GROUP_QUBITS):
        run = parts[first : first + GROUP_QUBITS]
        if any(min(qubits) < first for _, qubits in run):
            yield from run
            continue
        body = [(gate, [qubit - first for qubit in qubits]) for gate, qubits in run]
        yield reusable("spread", len(run), body), range(first, first + len(run))
