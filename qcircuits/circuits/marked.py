"""A state preparation with a marked part, which amplification and estimation take as input."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from numbers import Integral

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import AncillaQubit, Operation
from qiskit.circuit.library import HGate, MCXGate, XGate
from qiskit.quantum_info import Statevector

from qcircuits.arithmetic.block import Block, Part, assemble
from qcircuits.arrays import ComplexArray
from qcircuits.circuits.gates import Composite, DiagonalBlock
from qcircuits.circuits.queries import gate_queries, visible_queries
from qcircuits.circuits.walk import circuit_parts, flatten
from qcircuits.frames import issue_warnings
from qcircuits.oracles.lookup import OracleCall
from qcircuits.oracles.user_circuit import as_circuit, own_qubits, plain_circuit

MAX_WORK = 2**24  # gates times amplitudes, which a statevector does in a fraction of a second
NEVER = 1e-24  # a probability that rounding alone can leave


class Flip(DiagonalBlock):
    """|state> -> -|state>, which leaves every other basis state alone."""

    def __init__(self, num_qubits: int, state: int) -> None:
        Block.__init__(self, "flip", num_qubits, f"flip |{state:0{num_qubits}b}>")
        self.state = state

    @cached_property
    def entries(self) -> ComplexArray:  # type: ignore[override]
        entries = np.ones(2**self.num_qubits, dtype=np.complex128)
        entries[self.state] = -1
        return entries

    def parts(self) -> Iterable[Part]:
        qubits, last = range(self.num_qubits), self.num_qubits - 1
        zeros = [(XGate(), [qubit]) for qubit in qubits if not self.state >> qubit & 1]
        toggle = MCXGate(last) if last else XGate()
        return [*zeros, (HGate(), [last]), (toggle, qubits), (HGate(), [last]), *zeros]

    def inverse(self, annotated: bool = False) -> "Flip":
        return self


flip = cache(Flip)


class Reused(Composite):
    """A long sequence of a few gates. Its inverse is built once, and shares its gates too."""

    _inverse: "Reused | None" = None

    def inverse(self, annotated: bool = False) -> "Reused":
        if self._inverse is not None:
            return self._inverse
        distinct = {id(gate): gate for gate, _ in self.body}
        inverses = {key: gate.inverse() for key, gate in distinct.items()}
        return self.pair_with((inverses[id(gate)], qubits) for gate, qubits in reversed(self.body))

    def pair_with(self, body: Iterable[Part]) -> "Reused":
        """Make `body`, repeated as often as this one's, the inverse."""
        name = self.name.removesuffix("_dg") if self.name.endswith("_dg") else f"{self.name}_dg"
        self._inverse = Reused(name, self.num_qubits, body, self.times)
        return self._inverse


@dataclass(frozen=True, eq=False)
class Marked:
    """A|0> = √p·|good>|1> + √(1 - p)·|bad>|0>, where the last ket is the qubit `flag`.

    The `work` qubits start at zero. A may read its other qubits, such as a grid, but must leave
    them as they are: p then depends on their state.
    """

    gate: Reused
    flag: int
    work: tuple[int, ...]

    @classmethod
    def from_circuit(cls, circuit: QuantumCircuit | Operation, flag: int | None) -> "Marked":
        """A user's circuit. If it holds no oracle call, each use of it counts as one."""
        circuit = as_circuit(circuit)
        plain = plain_circuit(circuit, lambda gate: isinstance(gate, Block | OracleCall))
        flag = _find_flag(circuit, plain, flag)
        qubits, queries = range(plain.num_qubits), max(1, visible_queries(circuit))
        parts = list(circuit_parts(plain))
        if visible_queries(plain) != queries:  # it has no calls, or they did not stay whole
            bare = flatten(parts, lambda gate: not gate_queries(gate))
            parts = [(OracleCall(assemble(QuantumCircuit(len(qubits)), bare), queries), qubits)]
        return cls(Reused("A", len(qubits), parts), flag, tuple(qubits))

    @property
    def num_qubits(self) -> int:
        return int(self.gate.num_qubits)

    def zero(self, control: int, level: int) -> Part:
        """Negate the state that A starts from, if `control` is at `level`."""
        return flip(len(self.work) + 1, level << len(self.work)), [*self.work, control]

    def good(self, control: int, level: int) -> Part:
        """The same for the marked part."""
        return flip(2, 1 | level << 1), [self.flag, control]

    def half_step(self, control: int, *, backward: bool) -> list[Part]:
        """A or its inverse, turning one way if `control` is 0 and the other way if it is 1.

        In the plane that it acts on, A is a rotation by arccos √p. Reflecting before and after
        reverses a rotation, so only the reflections need a control, and A never does.
        """
        level = int(not backward)
        zero, good = self.zero(control, level), self.good(control, level)
        if backward:
            return [good, (self.gate.inverse(), range(self.num_qubits)), zero]
        return [zero, (self.gate, range(self.num_qubits)), good]


def on_registers(parts: Iterable[Part], **sizes: int) -> QuantumCircuit:
    """A circuit of `parts` on named registers, leaving out those of no qubits."""
    registers = [QuantumRegister(size, name) for name, size in sizes.items() if size]
    return assemble(QuantumCircuit(*registers), parts)


def _find_flag(circuit: QuantumCircuit, plain: QuantumCircuit, given: int | None) -> int:
    """The `given` qubit, or else the last, with a warning if that looks like scratch."""
    qubits = own_qubits(circuit)
    if given is not None:
        if not isinstance(given, Integral) or not -len(qubits) <= given < len(qubits):
            raise ValueError(
                f"flag must number one of the circuit's {len(qubits)} qubits, not {given!r}"
            )
        return int(given) % len(qubits)
    if not qubits:
        raise ValueError("the circuit has no qubit to serve as its flag")
    flag = last = len(qubits) - 1
    others = [at for at, qubit in enumerate(qubits) if not isinstance(qubit, AncillaQubit)]
    is_ancilla = bool(others) and others[-1] != last
    is_used = any(plain.qubits[last] in step.qubits for step in plain.data)
    stays_zero = not is_used or _ends_at_zero(plain, last)
    if is_ancilla or (is_used and stays_zero):
        flag = others[-1] if is_ancilla and stays_zero else last
        signs = ["is a declared ancilla"] * is_ancilla + ["never reads 1"] * stays_zero
        issue_warnings(
            [
                f"the circuit's last qubit {' and '.join(signs)}, so it may be scratch; qubit "
                f"{flag} is taken as the flag. In Python, `flag` names another"
            ]
        )
    return flag


def _ends_at_zero(plain: QuantumCircuit, qubit: int) -> bool:
    """False where that is too costly to tell. A block of ours may hold any number of gates."""
    is_small = len(plain.data) << max(plain.num_qubits, 12) <= MAX_WORK
    if not is_small or any(isinstance(step.operation, Block) for step in plain.data):
        return False
    return bool(Statevector(plain).probabilities([qubit])[1] < NEVER)
