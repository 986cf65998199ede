"""The size past which a circuit is refused before it is built."""

from collections.abc import Callable
from dataclasses import dataclass

from qiskit import QuantumCircuit

from qcircuits.circuits.forms import in_form, value_qubits, work_qubits
from qcircuits.circuits.queries import visible_queries
from qcircuits.validation import check_count, fitting

Size = tuple[int, int]
"""A circuit's qubits and its depth, which is its oracle calls in one shot."""

MAX_DEPTH = 10**6  # minutes of simulation, even on a few qubits
MAX_WORK = 2**34  # depth × amplitudes: about half an hour on Aer
USE_BLOCKS = 'use `backend="blocks"`, which holds work qubits as packed bits'


@dataclass(frozen=True)
class Limits:
    """How wide and deep a circuit may be.

    Without `max_depth`, a shot may make a million oracle calls, or 2**(34 - qubits) if that is
    fewer. Past `block_qubits`, estimators split the coordinates into blocks, at extra queries.

    >>> Limits().depth(qubits=20)
    16384
    """

    max_qubits: int = 26
    max_depth: int | None = None
    block_qubits: int = 18

    def __post_init__(self) -> None:
        check_count("max_qubits", self.max_qubits)
        check_count("block_qubits", self.block_qubits)
        if self.max_depth is not None:
            check_count("max_depth", self.max_depth)

    @property
    def budget(self) -> int:
        """The width that planners aim for."""
        return min(self.block_qubits, self.max_qubits)

    def depth(self, qubits: int) -> int:
        return self.max_depth or min(MAX_DEPTH, max(MAX_WORK >> qubits, 16))

    def fits(self, size: Size) -> bool:
        return size[0] <= self.max_qubits and size[1] <= self.depth(size[0])

    def check(self, size: Size, remedy: str = "ask for less") -> None:
        qubits, depth = size
        if qubits > self.max_qubits:
            raise ValueError(
                f"the circuit needs {qubits} qubits and the limit is {self.max_qubits}; "
                f"{remedy}, or raise `max_qubits`"
            )
        if depth > self.depth(qubits):
            raise ValueError(
                f"the circuit needs a depth of {depth:,} oracle calls and the limit on {qubits} "
                f"qubits is {self.depth(qubits):,}; {remedy}, or raise `max_depth`"
            )

    def written(
        self, circuit: QuantumCircuit, form: str, packs_bits: bool = False
    ) -> QuantumCircuit:
        """A fused circuit in `form`, or a refusal before its gates are built.

        Work qubits do not count where the executor `packs_bits`. The explicit form's values
        always do, since its middle gate has an entry for each word.
        """
        calls, live = visible_queries(circuit), circuit.num_qubits - work_qubits(circuit)
        self.check((live, calls))
        if form == "explicit":
            remedy = 'use fewer value bits, or `form="arithmetic"` with `backend="blocks"`'
            self.check((live + value_qubits(circuit), calls), remedy)
        written = in_form(circuit, form)
        if not packs_bits:
            self.check((written.num_qubits, calls), USE_BLOCKS)
        return written

    def check_accuracy(self, size_at: Callable[[float], Size], rmse: float) -> None:
        """Refuse an accuracy whose circuits are too large, naming one that would fit."""
        size = size_at(rmse)
        if self.fits(size):
            return
        other = fitting(rmse, lambda at: self.fits(size_at(at)))
        self.check(size, f"rmse={other:g} would fit" if other else "use a smaller problem")
