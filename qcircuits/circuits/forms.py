"""A circuit with its fused gates written out."""

from collections.abc import Callable, Iterable, Iterator

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate

from qcircuits.arithmetic.block import Part
from qcircuits.arithmetic.states import FlipSign, Spread
from qcircuits.circuits.evaluations import ValuePhase
from qcircuits.circuits.fused import Sandwich
from qcircuits.circuits.gates import Composite
from qcircuits.circuits.marked import Flip
from qcircuits.circuits.queries import gate_queries
from qcircuits.circuits.states import AboutZero, Reflection, UniformPreparation
from qcircuits.circuits.walk import circuit_parts, flatten, with_gates
from qcircuits.circuits.workspace import Scoped
from qcircuits.validation import check_choice

FORMS = ("fused", "explicit", "arithmetic")
WORK_REGISTERS = ("value", "scratch", "work")
ERROR = 0.005  # moves no outcome's probability by over 0.01; each halving widens the registers
"""What rounding may add to the final state of one circuit, in norm."""
LINEAR_FROM = 6  # qubits; on fewer, a diagonal takes fewer CNOTs than a ladder of Toffolis


def in_form(circuit: QuantumCircuit, form: str) -> QuantumCircuit:
    """A fused circuit, written out as far as `form` says."""
    check_choice("form", form, FORMS)
    if form == "fused":
        return circuit
    return explicit_form(circuit) if form == "explicit" else arithmetic_form(circuit)


def for_circuit_oracle(form: str) -> str:
    """An oracle given as a circuit has no table to fuse."""
    return "explicit" if form == "fused" else form


def work_qubits(circuit: QuantumCircuit) -> int:
    """The qubits in the last registers, which only ever hold functions of the others."""
    count = 0
    for register in reversed(circuit.qregs):
        if register.name not in WORK_REGISTERS:
            break
        count += register.size
    return count


def value_qubits(circuit: QuantumCircuit) -> int:
    """The most that one of a fused circuit's oracles writes, in an encoding that it was given."""
    oracles = (gate.oracle for gate, _ in _distinct(circuit) if isinstance(gate, Sandwich))
    return max((each.dim * each.encoding.bits for each in oracles if each.encoding), default=0)


def explicit_width(circuit: QuantumCircuit) -> int:
    """The qubits of `explicit_form(circuit)`, found without building it."""

    def extra(gate: Gate) -> int:
        if isinstance(gate, Sandwich):
            return gate.extra_qubits
        return int(_linear(gate, LINEAR_FROM).num_qubits - gate.num_qubits)

    extras = (extra(gate) for gate, _ in _distinct(circuit))
    return int(circuit.num_qubits) + max(extras, default=0)


def explicit_form(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with each fused gate written out as compute, middle gate, uncompute."""

    def write(gate: Gate) -> Gate:
        return gate.explicit() if isinstance(gate, Sandwich) else _linear(gate, LINEAR_FROM)

    parts, width = _Rewriter(write).placed(circuit_parts(circuit), circuit.num_qubits)
    flat = flatten(parts, lambda gate: not (isinstance(gate, Composite) and gate_queries(gate)))
    return _widened(circuit, flat, width, "scratch")


def arithmetic_form(circuit: QuantumCircuit, error: float = ERROR) -> QuantumCircuit:
    """The circuit in reversible arithmetic. Its boxes are lazy, so any size can be costed.

    The gates that round share `error` equally, over all their uses.
    """
    uses = sum(uses for gate, uses in _distinct(circuit) if isinstance(gate, Sandwich | ValuePhase))

    def write(gate: Gate) -> Gate:
        rounds = isinstance(gate, Sandwich | ValuePhase)
        return gate.written(error / uses) if rounds else _linear(gate, 1)

    parts, width = _Rewriter(write).placed(circuit_parts(circuit), circuit.num_qubits)
    return _widened(circuit, parts, width, "work")


def _linear(gate: Gate, least_qubits: int) -> Gate:
    """A reflection or a uniform preparation in a linear number of gates, and any other as it is."""
    qubits = gate.num_qubits
    if qubits < least_qubits:
        return gate
    if isinstance(gate, Flip):
        return _scoped(gate, [FlipSign(qubits, gate.state).gate])
    if isinstance(gate, AboutZero):
        return _scoped(gate, [FlipSign(qubits, others=True).gate])
    if isinstance(gate, UniformPreparation) and gate.size < 1 << qubits:
        spread = Spread(qubits, gate.size).gate
        return _scoped(gate, [spread.inverse() if gate.inverted else spread])
    if isinstance(gate, Reflection):
        return _scoped(gate, [_linear(part, least_qubits) for part, _ in gate.parts()])
    return gate


def _scoped(original: Gate, gates: list[Gate]) -> Scoped:
    body = [(gate, range(gate.num_qubits)) for gate in gates]
    box = Scoped(original.name, max(gate.num_qubits for gate in gates), body)
    box.label = original.label
    return box


class _Rewriter:
    """Replaces gates by wider ones, whose added qubits are work qubits that they all share."""

    def __init__(self, write: Callable[[Gate], Gate]) -> None:
        self._write = write
        self._done: dict[int, tuple[Gate, Gate]] = {}  # holding a gate keeps its id in use

    def placed(self, parts: Iterable[Part], own_qubits: int) -> tuple[list[Part], int]:
        """The new parts, and the qubits that they take."""
        placed, width = [], own_qubits
        known: dict[tuple[int, int], tuple[Part, Part]] = {}  # long sequences repeat their parts
        for part in parts:
            gate, wires = part
            if (key := (id(gate), id(wires))) not in known:
                new = self._rewritten(gate)
                work = range(own_qubits, own_qubits + new.num_qubits - gate.num_qubits)
                known[key] = part, (new, [*wires, *work] if work else wires)
                width = max(width, work.stop)
            placed.append(known[key][1])
        return placed, width

    def _rewritten(self, gate: Gate) -> Gate:
        if id(gate) not in self._done:
            new = self._write(gate)
            if new is gate and _opens(gate):
                body, width = self.placed(gate.body, gate.num_qubits)
                if any(now is not was for (now, _), (was, _) in zip(body, gate.body, strict=True)):
                    new = Scoped(gate.name, width, body, gate.times)
                    new.label = gate.label
            self._done[id(gate)] = gate, new
        return self._done[id(gate)][1]


def _opens(gate: Gate) -> bool:
    return isinstance(gate, Composite) and gate.queries is None


def _distinct(circuit: QuantumCircuit) -> Iterator[tuple[Gate, int]]:
    """The gates inside all composites, with their uses. No repeat is unrolled."""
    level = [(gate, 1) for gate, _ in circuit_parts(circuit)]
    while level:
        inside: dict[int, tuple[Gate, int]] = {}
        for gate, uses in level:
            if not _opens(gate):
                yield gate, uses
                continue
            for part, _ in gate.body:
                inside[id(part)] = part, inside.get(id(part), (part, 0))[1] + uses * gate.times
        level = list(inside.values())


def _widened(
    circuit: QuantumCircuit, parts: Iterable[Part], width: int, rest: str
) -> QuantumCircuit:
    values = value_qubits(circuit)
    sizes = {"value": values, rest: width - circuit.num_qubits - values}
    return with_gates(circuit, parts, *(QuantumRegister(n, name) for name, n in sizes.items() if n))
