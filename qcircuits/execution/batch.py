"""Simulating many bindings of one template at once.

A template has three parts. Its opening leaves the grid and the index in a product state. In its
body the grid only controls, so each state of the grid has a row of its own, over the index. Its
closing acts on the grid and on the index apart.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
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

# glibc hands freed memory back to the system past twice the largest block that it has seen freed.
# Each batch would then fault its pages in again, which takes longer than simulating it.
RESERVE = 2**23  # bytes, never touched


class Body(NamedTuple):
    """Each gate is a slot on all the qubits, or the reflection of the index."""

    before: list[Gate]
    repeated: list[Gate]
    after: list[Gate]


class Program(ABC):
    """A template as one simulator has compiled it. States are (circuits, grid, index).

    A batch is a list of bound circuits in order of falling power.
    """

    final_state: ClassVar[Callable[[QuantumCircuit], ComplexArray]]
    slab: ClassVar[int]
    """The amplitudes that go through the body together, unless one row has more."""

    def __init__(self, template: QuantumCircuit) -> None:
        np.empty(RESERVE, dtype=np.byte)
        parts, self.qubits = list(circuit_parts(template)), template.num_qubits
        low = self.index_qubits = template.qregs[0].size * (template.qregs[0].name == "index")
        wide = [at for at, (gate, _) in enumerate(parts) if _is_slot_on(gate, self.qubits)]
        opening, self.closing = parts[: wide[0]], parts[wide[-1] + 1 :]
        self.body = _body([gate for gate, _ in parts[wide[0] : wide[-1] + 1]])
        self.grid_slots = [gate.name for gate, _ in opening if isinstance(gate, Slot)]
        self.grid_state = self._prepared(opening, range(low, self.qubits))
        self.index_state = self._prepared(opening, range(low))
        """|0> if its amplitudes are bound."""
        self.height, self.width = len(self.grid_state), len(self.index_state)
        # The other gates before the closing are real, and a window is even.
        is_odd = all(gate.is_odd for gate, _ in parts if isinstance(gate, Slot))
        self.rows = self.height // 2 if is_odd else self.height
        """Those that go through the body. The others are their conjugates, in reverse order."""
        self.row_outcomes = read_outcomes(template, np.arange(self.height) << low)
        self.column_outcomes = read_outcomes(template, np.arange(self.width))

    @classmethod
    def suits(cls, template: QuantumCircuit) -> bool:
        """Whether binding is quicker than running the real circuit."""
        return True

    @abstractmethod
    def run_body(self, states: ComplexArray, tables: Tables, powers: Sequence[int]) -> None:
        """In place, and up to a sign."""

    @abstractmethod
    def close(self, states: ComplexArray, tables: Tables) -> ComplexArray:
        """The closing gates. Those on the index may be left to `close_rows`."""

    def close_rows(self, rows: ComplexArray, places: IntArray, tables: Tables) -> ComplexArray:
        """The rest, on the rows at these places among all of the batch's."""
        return rows

    def final_states(self, batch: Sequence[Bound]) -> ComplexArray:
        """Up to a sign, as (circuits, basis states). For verification only."""
        states, tables = self._closed(batch)
        rows = states.reshape(-1, self.width)
        return self.close_rows(rows, np.arange(len(rows)), tables).reshape(len(batch), -1)

    def sample(self, batch: Sequence[Bound], uniforms: Array) -> IntArray:
        """For each of a circuit's uniform numbers, the outcome at that point of its distribution.

        The grid is measured first. Gates on the index cannot change its distribution, so they need
        act only on the few rows that shots fell in.
        """
        states, tables = self._closed(batch)
        parts, edges = states.view(np.float64), np.zeros((len(batch), self.height + 1))
        np.vecdot(parts, parts).cumsum(axis=1, out=edges[:, 1:])
        points, tops = uniforms * edges[:, -1:], edges[:, 1:]
        rows = np.array([tops[at].searchsorted(points[at], "right") for at in range(len(batch))])
        outcomes: IntArray = self.row_outcomes[rows]
        if not self.index_qubits:
            return outcomes
        owners = np.arange(len(batch))[:, None]
        places, depths = owners * self.height + rows, points - edges[owners, rows]
        (hit,) = np.bincount(places.ravel()).nonzero()
        closed = self.close_rows(states.reshape(-1, self.width).take(hit, axis=0), hit, tables)
        outcomes |= self.column_outcomes[_columns(closed, hit, places, depths)]
        return outcomes

    def _closed(self, batch: Sequence[Bound]) -> tuple[ComplexArray, Tables]:
        tables, powers = (
            batch[0].tables(batch, self.rows, self.width),
            [each.power for each in batch],
        )
        column = self.grid_state[None, : self.rows]
        for name in self.grid_slots:
            column = column * tables.pop(name)
        row = tables["amplitudes"][:, None] if "amplitudes" in tables else self.index_state
        states = np.empty((len(batch), self.rows, self.width), dtype=np.complex128)
        np.multiply(column[..., None], row, out=states)
        if states.size <= self.slab:
            self.run_body(states, tables, powers)
        else:
            for slab in self._slabs(len(batch)):
                own = {name: table[slab[: table.ndim - 1]] for name, table in tables.items()}
                self.run_body(states[slab], own, powers[slab[0]])
            # Closing copies the state, so the tables that are as large must go first.
            own = tables = {name: table for name, table in tables.items() if table.ndim < 3}
        if self.rows < self.height:
            states = np.concatenate([states, states[:, ::-1].conj()], axis=1)
        return self.close(states, tables), tables

    def _slabs(self, count: int) -> Iterator[tuple[slice, slice]]:
        """Whole circuits, or rows of one: either way they lie together in memory."""
        rows = max(1, self.slab >> self.index_qubits)
        circuits = max(1, rows // self.rows)
        for first in range(0, count, circuits):
            for top in range(0, self.rows, rows):
                yield slice(first, first + circuits), slice(top, top + rows)

    def _prepared(self, opening: Sequence[Part], qubits: range) -> ComplexArray:
        """What the opening's fixed gates make of these qubits. Its slots come after them."""
        if not qubits:
            return np.ones(1, dtype=np.complex128)
        parts = [
            (gate, [wire - qubits.start for wire in wires])
            for gate, wires in opening
            if wires[0] in qubits and not isinstance(gate, Slot | IndexSlot)
        ]
        return type(self).final_state(assemble(QuantumCircuit(len(qubits)), parts))


def _is_slot_on(gate: Gate, qubits: int) -> bool:
    return isinstance(gate, Slot) and gate.num_qubits == qubits


def _body(gates: list[Gate]) -> Body:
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
    (rows * rows.conj()).real.cumsum(axis=1, out=keys.imag)
    keys.imag[:, -1] = np.inf  # so that rounding cannot carry a shot into the next row
    columns: IntArray = keys.ravel().searchsorted(places + 1j * depths, "right") % rows.shape[1]
    return columns
