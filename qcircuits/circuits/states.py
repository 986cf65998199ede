"""Preparing a state with non-negative amplitudes, and reflecting about it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np
from qiskit.circuit.library import GlobalPhaseGate, HGate

from qcircuits.arithmetic.block import Block, Part, undone
from qcircuits.arrays import Array, ComplexArray
from qcircuits.circuits.gates import (
    MAX_DENSE_QUBITS,
    Composite,
    Dense,
    DiagonalBlock,
    Multiplexer,
    reusable,
)
from qcircuits.circuits.marked import flip

GROUP_QUBITS = 4  # at most MAX_DENSE_QUBITS, so that each group is one small matrix
CONTROLLED_FROM = 8  # qubits; from here a multi-controlled X is cheaper than a diagonal


def preparation_parts(amplitudes: Array) -> Iterator[Part]:
    """|0> -> Σ amplitudes[i]·|i>: each qubit is turned given the qubits below it."""
    num_qubits = len(amplitudes).bit_length() - 1
    if (amplitudes == amplitudes[0]).all():
        yield from ((HGate(), [qubit]) for qubit in range(num_qubits))
        return
    for qubit in range(num_qubits):
        yield Multiplexer(preparation_angles(amplitudes, qubit)), range(qubit + 1)


def preparation_angles(amplitudes: Array, qubit: int) -> Array:
    """Of that qubit's turn, for each state of those below it. `amplitudes` may be a batch."""
    shares = (amplitudes**2).reshape(*amplitudes.shape[:-1], -1, 2, 2**qubit)
    roots = np.sqrt(shares.sum(axis=-3))
    angles: Array = 2 * np.arctan2(roots[..., 1, :], roots[..., 0, :])
    return angles


class AboutZero(DiagonalBlock):
    """2|0><0| - 1."""

    def __init__(self, num_qubits: int) -> None:
        Block.__init__(self, "about_zero", num_qubits)

    @cached_property
    def entries(self) -> ComplexArray:  # type: ignore[override]
        entries = np.full(2**self.num_qubits, -1, dtype=np.complex128)
        entries[0] = 1
        return entries

    def parts(self) -> Iterable[Part]:
        if self.num_qubits < CONTROLLED_FROM:
            return super().parts()
        return [*flip(self.num_qubits, 0).parts(), (GlobalPhaseGate(np.pi), [])]

    def inverse(self, annotated: bool = False) -> "AboutZero":
        return self


class Reflection(Block):
    """2|p><p| - 1 for |p> = Σ amplitudes[i]·|i>."""

    queries = 0

    def __init__(self, amplitudes: Array) -> None:
        super().__init__("reflect", len(amplitudes).bit_length() - 1)
        self.amplitudes = amplitudes

    @property
    def least_amplitude(self) -> float:
        """Of an index that can occur."""
        return float(self.amplitudes[self.amplitudes > 0].min())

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
        gates = self.unprepare, AboutZero(self.num_qubits), self.prepare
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


class UniformReflection(Reflection):
    """About the first `size` indices. It holds no array until a simulator asks for one."""

    def __init__(self, num_qubits: int, size: int) -> None:
        Block.__init__(self, "reflect", num_qubits)
        self.size = size

    @cached_property
    def amplitudes(self) -> Array:  # type: ignore[override]
        return np.where(np.arange(2**self.num_qubits) < self.size, math.sqrt(1 / self.size), 0)

    @property
    def least_amplitude(self) -> float:
        return 1 / math.sqrt(self.size)

    @cached_property
    def prepare(self) -> Composite:
        is_small = self.num_qubits <= MAX_DENSE_QUBITS
        return (_DensePreparation if is_small else UniformPreparation)(self)


class UniformPreparation(Composite):
    queries = 0

    def __init__(self, state: UniformReflection, inverted: bool = False) -> None:
        name, label = ("prepare_dg", "prepare†") if inverted else ("prepare", None)
        Block.__init__(self, name, state.num_qubits, label)
        self.state, self.size, self.inverted, self.times = state, state.size, inverted, 1

    @cached_property
    def body(self) -> tuple[Part, ...]:  # type: ignore[override]
        if self.inverted:
            return tuple(undone(self.state.prepare.body))
        parts: list[Part] = [(HGate(), [qubit]) for qubit in range(self.num_qubits)]
        if self.size < 1 << self.num_qubits:
            parts = list(preparation_parts(self.state.amplitudes))
        return tuple(parts if isinstance(self, Dense) else _grouped(parts))

    def inverse(self, annotated: bool = False) -> Composite:
        return self.state.prepare if self.inverted else type(self)(self.state, inverted=True)


class _DensePreparation(UniformPreparation, Dense):
    pass


_uniform_reflection = lru_cache(maxsize=8)(UniformReflection)  # few, as each may keep 2**n numbers


def _grouped(parts: Sequence[Part]) -> Iterator[Part]:
    """Join each run of a preparation that touches only its own few qubits into one matrix."""
    for first in range(0, len(parts), GROUP_QUBITS):
        run = parts[first : first + GROUP_QUBITS]
        if any(min(qubits) < first for _, qubits in run):
            yield from run
            continue
        body = [(gate, [qubit - first for qubit in qubits]) for gate, qubits in run]
        yield reusable("spread", len(run), body), range(first, first + len(run))
