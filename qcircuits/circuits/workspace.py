"""Laying blocks out on work qubits: compute, a middle gate, uncompute."""

from collections.abc import Iterable
from itertools import chain

from qcircuits.arithmetic.block import Part, Wires, undone
from qcircuits.arithmetic.routine import Routine
from qcircuits.circuits.gates import Composite
from qcircuits.oracles.lookup import Oracle


class Scoped(Composite):
    """A composite whose last qubits are work qubits, which start and end at zero."""


class Workspace:
    """The first wires are a gate's own. Work qubits are handed out above them, as on a stack."""

    def __init__(self, own_qubits: int) -> None:
        self.own = range(own_qubits)
        self.parts: list[Part] = []
        self._top = self._width = own_qubits

    def fresh(self, count: int) -> range:
        """Qubits at zero, which stay taken until the end."""
        self._top += count
        self._width = max(self._width, self._top)
        return range(self._top - count, self._top)

    def compute(self, routine: Routine, *first: Wires) -> list[int]:
        """Apply `routine` to these first registers and to fresh ones, and return its wires."""
        wires = list(chain.from_iterable(first))
        wires += self.fresh(routine.num_qubits - routine.scratch - len(wires))
        self._width = max(self._width, self._top + routine.scratch)
        self.parts.append(routine.on(wires, scratch=range(self._top, self._width)))
        return wires

    def query(self, oracle: Oracle) -> range:
        """Call the oracle on the first wires, and return those of its values."""
        call, address = oracle.call, self.own[: oracle.address_qubits]
        written = self.fresh(call.num_qubits - len(address))
        self.parts.append((call, [*address, *written]))
        assert oracle.encoding is not None
        return written[: oracle.dim * oracle.encoding.bits]

    def around(self, middle: Iterable[Part], name: str) -> Scoped:
        """All that was computed, then `middle`, then the computation undone."""
        return Scoped(name, self._width, [*self.parts, *middle, *undone(self.parts)])
