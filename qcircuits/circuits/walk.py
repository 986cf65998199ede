"""Walking a circuit: its gates in order, its oracle calls, its explicit form."""

import re
from collections.abc import Callable, Iterable, Iterator

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import AnnotatedOperation, ControlledGate, Operation, PowerModifier
from qiskit.circuit.library import GlobalPhaseGate

from qcircuits.circuits.fused import Sandwich
from qcircuits.circuits.gates import Block, Composite, Part, assemble

QUERY_LABEL = re.compile(r" \[(\d+)q\]$")


def circuit_parts(circuit: QuantumCircuit) -> Iterator[Part]:
    """The circuit's global phase and its operations, but for measurements and barriers."""
    if circuit.global_phase:
        yield GlobalPhaseGate(circuit.global_phase), []
    position = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    for instruction in circuit.data:
        if instruction.name not in ("measure", "barrier"):
            yield instruction.operation, [position[qubit] for qubit in instruction.qubits]


def measured_qubits(circuit: QuantumCircuit) -> dict[int, int]:
    """The qubit that each classical bit reads. Measurements must come last on their qubits."""
    reads: dict[int, int] = {}
    measured = set()
    position = {bit: i for bits in (circuit.qubits, circuit.clbits) for i, bit in enumerate(bits)}
    for instruction in circuit.data:
        if instruction.name == "measure":
            (qubit,), (clbit,) = instruction.qubits, instruction.clbits
            reads[position[clbit]] = position[qubit]
            measured.add(qubit)
        elif instruction.name != "barrier" and measured and measured & set(instruction.qubits):
            raise ValueError(f"{instruction.name!r} follows a measurement; measure at the end only")
    return reads


def flatten(parts: Iterable[Part], is_leaf: Callable[[Operation], bool]) -> Iterator[Part]:
    """Open every gate that is not a leaf into its parts, again and again."""
    for gate, qubits in parts:
        if is_leaf(gate):
            yield gate, qubits
            continue
        repeated = isinstance(gate, Composite)
        placed = (
            (part, [qubits[wire] for wire in wires])
            for part, wires in (gate.body if repeated else _parts(gate))
        )
        if repeated and gate.times != 1:
            body = list(flatten(placed, is_leaf))
            for _ in range(gate.times):
                yield from body
        else:
            yield from flatten(placed, is_leaf)


def _parts(gate: Operation) -> Iterable[Part]:
    if isinstance(gate, Block):
        return gate.parts()
    if getattr(gate, "definition", None) is None:
        raise ValueError(
            f"{gate.name!r} has no definition as a unitary gate; "
            "transpile it to basis gates, or remove it"
        )
    return circuit_parts(gate.definition)


def with_gates(
    circuit: QuantumCircuit, parts: Iterable[Part], *registers: QuantumRegister
) -> QuantumCircuit:
    """A circuit with the registers and measurements of `circuit`, and `parts` as its gates."""
    rebuilt = circuit.copy_empty_like()
    rebuilt.global_phase = 0
    rebuilt.add_register(*registers)
    assemble(rebuilt, parts)
    for clbit, qubit in measured_qubits(circuit).items():
        rebuilt.measure(qubit, clbit)
    return rebuilt


def count_queries(circuit: QuantumCircuit) -> int:
    """The oracle calls in one shot, found by walking the circuit. An inverse counts too.

    Count before transpiling: basis gates no longer show where the oracle was.

    >>> from qcircuits.circuits.grid import Grid
    >>> from qcircuits.circuits.jordan import jordan_circuit, tabulate
    >>> grid = Grid(dim=1, bits=3)
    >>> oracle = tabulate(lambda points: points[:, 0], [0.0], grid, side=1.0)
    >>> count_queries(jordan_circuit(oracle, grid, side=1.0, cell=0.5))  # compute, uncompute
    2
    """
    return sum(gate_queries(step.operation) for step in circuit.data if step.name != "measure")


def gate_queries(gate: Operation) -> int:
    if (declared := getattr(gate, "queries", None)) is not None:
        return int(declared)
    counted: dict[int, tuple[Operation, int]] = {}  # long sequences reuse a few gates

    def count(gate: Operation) -> int:
        if (declared := getattr(gate, "queries", None)) is not None:
            return int(declared)
        if id(gate) not in counted:
            counted[id(gate)] = gate, count_inside(gate)
        return counted[id(gate)][1]

    def count_inside(gate: Operation) -> int:
        if isinstance(gate, Composite):
            return gate.times * sum(count(part) for part, _ in gate.body)
        if labelled := QUERY_LABEL.search(getattr(gate, "label", None) or ""):
            return int(labelled[1])
        if isinstance(gate, ControlledGate):
            return count(gate.base_gate)
        if isinstance(gate, AnnotatedOperation):
            calls = count(gate.base_op)
            for modifier in gate.modifiers:
                calls *= abs(round(modifier.power)) if isinstance(modifier, PowerModifier) else 1
            return calls
        if _is_library_gate(gate):
            return 0
        if hasattr(gate, "blocks"):
            if any(count_queries(block) for block in gate.blocks):
                raise ValueError(f"oracle calls inside {gate.name!r} cannot be counted; unroll it")
            return 0
        if getattr(gate, "definition", None) is None:
            return 0
        return sum(count(part) for part, _ in _parts(gate))

    total = count(gate)
    counted.clear()  # the closures form a cycle, which would keep large gates alive
    return total


def _is_library_gate(gate: Operation) -> bool:
    return bool(getattr(gate, "base_class", type(gate)).__module__.startswith("qiskit.circuit.lib"))


def explicit_width(circuit: QuantumCircuit) -> int:
    """The qubits of `explicit_form(circuit)`, found without building it."""
    extra = (
        gate.extra_qubits for gate, _ in _sandwich_level(circuit) if isinstance(gate, Sandwich)
    )
    return int(circuit.num_qubits) + max(extra, default=0)


def explicit_form(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with each fused gate written out as compute, middle gate, uncompute."""
    extra = range(circuit.num_qubits, explicit_width(circuit))
    parts: list[Part] = []
    written: dict[tuple[int, ...], tuple[Sandwich, list[Part]]] = {}
    for gate, qubits in _sandwich_level(circuit):
        if isinstance(gate, Sandwich):
            key = (id(gate), *qubits)
            if key not in written:
                written[key] = gate, gate.explicit(qubits, extra)
            parts += written[key][1]
        else:
            parts.append((gate, qubits))
    return with_gates(circuit, parts, *([QuantumRegister(len(extra), "value")] if extra else []))


def _sandwich_level(circuit: QuantumCircuit) -> Iterator[Part]:
    return flatten(
        circuit_parts(circuit),
        lambda gate: not (isinstance(gate, Composite) and gate_queries(gate)),
    )
