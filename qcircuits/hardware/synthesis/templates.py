"""Transpiling once for all circuits that differ only in some of their Z rotations."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import RZGate

from qcircuits.arrays import Array

MAX_TEMPLATES = 64  # each holds a transpiled circuit, and shapes that never recur must not pile up


@dataclass(frozen=True)
class Shape:
    """A circuit in CNOTs and one-qubit gates, as a parameterised circuit and its angles."""

    key: Hashable
    """Equal for circuits that differ in `angles` alone."""
    angles: Array = field(compare=False)
    build: Callable[[], QuantumCircuit] = field(compare=False)
    line: Sequence[int] | None = field(default=None, compare=False)
    """An order of the qubits in which every CNOT joins neighbours, if one is known."""


@dataclass(frozen=True, eq=False)
class Template:
    """A shape in a device's own gates."""

    circuit: QuantumCircuit

    def bind(self, angles: Array) -> QuantumCircuit:
        # The transpiler drops a rotation that only a measurement follows.
        kept = [angle.index for angle in self.circuit.parameters]
        return self.circuit.assign_parameters(angles[kept])


def early_phases(circuit: QuantumCircuit) -> Shape:
    """A chain's Jordan circuits differ only in Z rotations that precede all two-qubit gates.

    Those become parameters. Later ones stay numbers, or the gates around them could not be merged.
    """
    angles: dict[int, float] = {}
    key: list[Hashable] = [tuple(circuit.qregs), tuple(circuit.cregs)]
    entangled: set[Hashable] = set()
    for position, gate in enumerate(circuit.data):
        if gate.name == "rz" and gate.qubits[0] not in entangled:
            angles[position] = gate.params[0]
        elif len(gate.qubits) > 1:
            entangled.update(gate.qubits)
        fixed = () if position in angles else gate.params
        key.append((gate.name, gate.qubits, gate.clbits, *fixed))

    def build() -> QuantumCircuit:
        template = circuit.copy()
        for position, angle in zip(angles, ParameterVector("a", len(angles)), strict=True):
            template.data[position] = template.data[position].replace(operation=RZGate(angle))
        return template

    return Shape(tuple(key), np.array(list(angles.values()), dtype=np.float64), build)


def templates(transpile: Callable[[Shape], QuantumCircuit]) -> Callable[[Shape], Template]:
    """The template of a shape. Those of the shapes that were met last are kept."""
    return lru_cache(MAX_TEMPLATES)(lambda shape: Template(transpile(shape)))
