"""Circuits that differ only in their tables, as one template and the values bound to it.

A template is built from a shape alone, so no circuit's data can stay behind in it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Self, TypeAlias

from numpy.typing import NDArray
from qiskit import QuantumCircuit

from qcircuits.arithmetic.block import Block
from qcircuits.circuits.queries import visible_queries

MAX_KEPT_QUBITS = 18  # a wider template holds large arrays, and is cheap beside its simulation
MAX_KEPT_TEMPLATES = 32  # a chain meets a handful of shapes

Tables = dict[str, NDArray[Any]]
"""What is bound to each slot, by its name, with a first axis that runs over circuits."""


class Slot(Block):
    """The place of a diagonal gate. Its table is (circuits, grid, index), or has no index."""

    def __init__(self, name: str, num_qubits: int, is_odd: bool = False) -> None:
        super().__init__(name, num_qubits)
        self.is_odd = is_odd
        """Whether its phase at the grid point -u is minus that at u."""


class IndexSlot(Block):
    """The place of `prepare`, `reflect` or `unprepare`, for the table of `amplitudes`."""


@dataclass(eq=False)
class Template:
    circuit: QuantumCircuit
    """It has slots, and at most one repeated gate, whose power is bound too."""
    queries: dict[int, int] = field(default_factory=dict)
    """Of one shot, by that power."""
    compiled: dict[object, Any] = field(default_factory=dict)
    """What each simulator has made of it."""


class Bound:
    """A template with its values, as a Qiskit PUB is a circuit with its angles."""

    def __init__(
        self, qubits: int, power: int, layout: Callable[..., QuantumCircuit], *shape: object
    ) -> None:
        """`layout(*shape)` builds the template, and its repeated gate is raised to `power`."""
        self.num_qubits, self.power = qubits, power
        self.template = (_kept if qubits <= MAX_KEPT_QUBITS else _template)(layout, *shape)
        self.metadata: dict[str, Any] = {}
        self._circuit: QuantumCircuit | None = None

    def build(self) -> QuantumCircuit:
        """The circuit with its real gates."""
        raise NotImplementedError

    @classmethod
    def tables(cls, batch: Sequence[Self], height: int, width: int) -> Tables:
        """Of circuits with one template, on the first states of the grid and of the index.

        Working them out simulates the oracles.
        """
        raise NotImplementedError

    @property
    def circuit(self) -> QuantumCircuit:
        """Built when someone first asks: a device, a user, or a count of its queries."""
        if self._circuit is None:
            self._circuit = self.build()
            self._circuit.metadata = self.metadata
        return self._circuit

    @property
    def queries(self) -> int:
        """In one shot, as walking the first real circuit of this shape and power found."""
        counts = self.template.queries
        if self.power not in counts:
            counts[self.power] = visible_queries(self.circuit)
        return counts[self.power]


Runnable: TypeAlias = QuantumCircuit | Bound


def built(circuit: Runnable) -> QuantumCircuit:
    return circuit.circuit if isinstance(circuit, Bound) else circuit


def _template(layout: Callable[..., QuantumCircuit], *shape: object) -> Template:
    return Template(layout(*shape))


_kept = lru_cache(MAX_KEPT_TEMPLATES)(_template)
