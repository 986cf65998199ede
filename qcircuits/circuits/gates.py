"""Structured gates: simulators apply each as a whole, and each has a true definition.

Arrays are attributes, not `params`, because Qiskit converts params one by one at each append.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from qiskit.circuit.library import RYGate
from qiskit.quantum_info import Operator

from qcircuits.arithmetic.block import Block as Block
from qcircuits.arithmetic.block import Part as Part
from qcircuits.arithmetic.block import assemble as assemble
from qcircuits.arrays import Array, ComplexArray, IntArray
from qcircuits.circuits.walsh import parity_rotations, phase_parts, sparsest_terms, walsh_terms

MAX_DENSE_QUBITS = 5  # past a few qubits, a matrix is dearer to apply than its gates


class Composite(Block):
    """A named sequence of parts, applied `times` times. Its size in memory ignores `times`."""

    def __init__(self, name: str, num_qubits: int, body: Iterable[Part], times: int = 1) -> None:
        label = name.replace("_dg", "†") + (f"^{times}" if times != 1 else "")
        super().__init__(name, num_qubits, None if label == name else label)
        self.body = tuple(body)
        self.times = times

    def parts(self) -> Iterable[Part]:
        return (part for _ in range(self.times) for part in self.body)

    def inverse(self, annotated: bool = False) -> "Composite":
        name = self.name.removesuffix("_dg") if self.name.endswith("_dg") else f"{self.name}_dg"
        body = [(gate.inverse(), qubits) for gate, qubits in reversed(self.body)]
        return type(self)(name, self.num_qubits, body, self.times)


class Dense(Composite):
    """A small composite without oracle calls, which simulators apply as one matrix."""

    queries = 0

    @cached_property
    def matrix(self) -> ComplexArray:
        return np.asarray(Operator(self.definition).data, dtype=np.complex128)


def reusable(name: str, num_qubits: int, body: Iterable[Part]) -> Composite:
    """A composite without oracle calls that is built once and used in many circuits."""
    return (Dense if num_qubits <= MAX_DENSE_QUBITS else Composite)(name, num_qubits, body)


class DiagonalBlock(Block):
    """|x> -> entries[x]·|x>, for entries of modulus 1.

    QPY would load a class named Diagonal as Qiskit's own.
    """

    queries = 0

    def __init__(self, entries: ComplexArray, name: str = "phases") -> None:
        super().__init__(name, len(entries).bit_length() - 1)
        self.entries = entries

    def parts(self) -> Iterable[Part]:
        return phase_parts(sparsest_terms(np.angle(self.entries)))

    def inverse(self, annotated: bool = False) -> "DiagonalBlock":
        return DiagonalBlock(self.entries.conj(), self.name)


class Multiplexer(Block):
    """RY(angles[x]) on the last qubit, where the qubits before it hold x."""

    queries = 0

    def __init__(self, angles: Array, name: str = "rotations") -> None:
        super().__init__(name, len(angles).bit_length())
        self.angles = angles

    @cached_property
    def matrices(self) -> Array:
        cos, sin = np.cos(self.angles / 2), np.sin(self.angles / 2)
        return np.stack([cos, -sin, sin, cos], axis=1).reshape(-1, 2, 2)

    def parts(self) -> Iterable[Part]:
        target = self.num_qubits - 1
        return parity_rotations(RYGate, walsh_terms(self.angles), range(target), target)

    def inverse(self, annotated: bool = False) -> "Multiplexer":
        return Multiplexer(-self.angles, self.name)


class Shuffle(Block):
    """|sources[x]> -> |x>: what a simulator found a run of reversible gates to do."""

    queries = 0

    def __init__(self, sources: IntArray) -> None:
        super().__init__("shuffle", len(sources).bit_length() - 1)
        self.sources = sources
