"""Simulating many bindings of one template at once.

A template has three parts. Its opening acts on each register alone, so it leaves a product state.
In its body the grid only controls, so each state of the grid has a row of its own, over the index.
Its closing acts on each register alone again.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import ClassVar, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

from qcircuits.arithmetic.block import Part, assemble
from qcircuits.arrays import Array, ComplexArray, IntArray
from qcircuits.circuits.gates import Composite
from qcircuits.circuits.states import Reflection
from qcircuits.circuits.template import Bound, IndexSlot, Slot, Tables
from qcircuits.circuits.walk import circuit_parts, read_outcomes


class Body(NamedTuple):
    """Each gate is a slot on all the qubits, or the reflection of the index."""

    before: list[Gate]
    repeated: list[Gate]
    after: list[Gate]


class Program(ABC):
    """A template as one simulator has compiled it. States are (circuits, grid, index)."""

    final_state: ClassVar[Callable[[QuantumCircuit], ComplexArray]]
    slab: ClassVar[int]
    """The amplitudes that go through the body together, unless one row has more."""

    def __init__(self, template: QuantumCircuit) -> None:
        parts, self.qubits = list(circuit_parts(template)), template.num_qubits
        has_index = template.qregs[0].name == "index"
        self.index_qubits = template.qregs[0].size * has_index
        self.shape = 2 ** (self.qubits - self.index_qubits), 2**self.index_qubits
        first, *_, last = [at for at, part in enumerate(parts) if self._is_wide(*part)] * 2
        self.closing, self.body = parts[last + 1 :], _body(parts[first : last + 1])
        starts = [template.find_bit(register[0]).index for register in template.qregs]
        self.openings = [
            self._opening([gate for gate, qubits in parts[:first] if qubits[0] == start])
            for start in reversed(starts)
        ]
        self.row_outcomes = read_outcomes(template, np.arange(self.shape[0]) << self.index_qubits)
        self.column_outcomes = read_outcomes(template, np.arange(self.shape[1]))

    @classmethod
    def suits(cls, template: QuantumCircuit) -> bool:
        """Whether binding is quicker than running the real circuit."""
        return True

    @abstractmethod
    def run_body(self, states: ComplexArray, tables: Tables, powers: Sequence[int]) -> None:
        """In place, and up to a sign. The powers fall."""

    @abstractmethod
    def close(self, states: ComplexArray, tables: Tables) -> ComplexArray:
        """The closing gates. Those on the index may be left to `close_rows`."""

    def close_rows(self, rows: ComplexArray, places: IntArray, tables: Tables) -> ComplexArray:
        """The rest, on the rows at these places among all of the batch's."""
        return rows

    def final_states(self, batch: Sequence[Bound]) -> ComplexArray:
        """Up to a sign, as (circuits, basis states). For verification only."""
        states, tables = self._closed(batch)
        rows = states.reshape(-1, self.shape[1])
        return self.close_rows(rows, np.arange(len(rows)), tables).reshape(len(batch), -1)

    def sample(self, batch: Sequence[Bound], uniforms: Sequence[Array]) -> list[IntArray]:
        """For each uniform number, the outcome at that point of its circuit's distribution.

        The grid is measured first. Gates on the index cannot change its distribution, so they need
        act only on the few rows that shots fell in.
        """
        states, tables = self._closed(batch)
        (count, height, width), parts = states.shape, states.view(np.float64)
        edges = np.zeros((count, height + 1))
        np.vecdot(parts, parts).cumsum(axis=1, out=edges[:, 1:])
        points = [numbers * own[-1] for numbers, own in zip(uniforms, edges, strict=True)]
        found = [own[1:].searchsorted(at, "right") for own, at in zip(edges, points, strict=True)]
        rows, lengths = np.concatenate(found), [len(each) for each in found]
        outcomes = self.row_outcomes[rows]
        if width > 1:
            owners = np.arange(count).repeat(lengths)
            places, depths = owners * height + rows, np.concatenate(points) - edges[owners, rows]
            hit = np.bincount(places).nonzero()[0]
            closed = self.close_rows(states.reshape(-1, width)[hit], hit, tables)
            outcomes |= self.column_outcomes[_columns(closed, hit, places, depths)]
        ends = np.cumsum(lengths).tolist()
        return [outcomes[end - length : end] for end, length in zip(ends, lengths, strict=True)]

    def _closed(self, batch: Sequence[Bound]) -> tuple[ComplexArray, Tables]:
        """The batch must be in order of falling power."""
        tables, powers = type(batch[0]).tables(batch), [each.power for each in batch]
        states = self._opened(tables, len(batch))
        wide = {name: tables.pop(name) for name in list(tables) if tables[name].ndim == 3}
        for circuits, rows in self._slabs(len(batch)):
            own = {name: table[circuits, rows] for name, table in wide.items()}
            if "amplitudes" in tables:
                own["amplitudes"] = tables["amplitudes"][circuits]
            self.run_body(states[circuits, rows], own, powers[circuits])
        del wide, own  # each is as large as the state, which closing copies
        return self.close(states, tables), tables

    def _slabs(self, count: int) -> list[tuple[slice, slice]]:
        """Whole circuits, or rows of one: either way they lie together in memory."""
        circuits, rows = max(1, self.slab >> self.qubits), max(1, self.slab >> self.index_qubits)
        return [
            (slice(first, first + circuits), slice(top, top + rows))
            for first in range(0, count, circuits)
            for top in range(0, self.shape[0], rows)
        ]

    def _opened(self, tables: Tables, count: int) -> ComplexArray:
        states = np.ones((count, 1), dtype=np.complex128)
        for vector, slots in self.openings:
            for name in slots:
                vector = vector * tables[name]
            states = (states[:, :, None] * vector[:, None]).reshape(count, -1)
        return states.reshape(count, *self.shape)

    def _opening(self, gates: list[Gate]) -> tuple[ComplexArray, list[str]]:
        """A register's state before its first slot, and the tables that then multiply it."""
        fixed = list(takewhile(lambda gate: not isinstance(gate, Slot | IndexSlot), gates))
        if not fixed:
            return np.ones((1, 1), dtype=np.complex128), ["amplitudes"]
        qubits = range(fixed[0].num_qubits)
        alone = assemble(QuantumCircuit(len(qubits)), [(gate, qubits) for gate in fixed])
        return type(self).final_state(alone)[None], [slot.name for slot in gates[len(fixed) :]]

    def _is_wide(self, gate: Gate, qubits: Sequence[int]) -> bool:
        return isinstance(gate, Slot) and len(qubits) == self.qubits


def _body(parts: Sequence[Part]) -> Body:
    gates = [gate for gate, _ in parts]
    before = list(takewhile(lambda gate: not isinstance(gate, Composite), gates))
    repeated = [gate for step in gates[len(before) :][:1] for gate, _ in step.body]
    body = Body(before, repeated, gates[len(before) + 1 :])
    assert all(isinstance(gate, Slot | IndexSlot | Reflection) for part in body for gate in part)
    return body


def _columns(rows: ComplexArray, hit: IntArray, places: IntArray, depths: Array) -> IntArray:
    """Where the running probability in each shot's row passes its depth.

    Complex numbers sort by their real part first, so one search serves all rows and mixes none.
    """
    keys = np.empty(rows.shape, dtype=np.complex128)
    keys.real = hit[:, None]
    (rows.real**2 + rows.imag**2).cumsum(axis=1, out=keys.imag)
    keys.imag[:, -1] = np.inf  # so that rounding cannot carry a shot into the next row
    columns: IntArray = keys.ravel().searchsorted(places + 1j * depths, "right") % rows.shape[1]
    return columns
