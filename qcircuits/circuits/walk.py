"""Walking a circuit: its gates in order, and its measurements."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import AnnotatedOperation, Operation
from qiskit.circuit.library import GlobalPhaseGate

from qcircuits.arithmetic.block import Block, Part, assemble
from qcircuits.arrays import IntArray
from qcircuits.circuits.gates import Composite
from qcircuits.oracles.tally import tally

CHUNK = 2**14  # basis states whose bits are held at once


def circuit_parts(circuit: QuantumCircuit) -> Iterator[Part]:
    """The circuit's global phase and its operations, but for measurements, barriers, tallies."""
    if circuit.global_phase:
        yield GlobalPhaseGate(circuit.global_phase), []
    position = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    for instruction in circuit.data:
        if instruction.name not in ("measure", "barrier") and not tally(instruction):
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


def read_outcomes(circuit: QuantumCircuit, basis_states: IntArray) -> IntArray:
    """What the measurements give in each of these states, with classical bit 0 lowest."""
    reads = np.array(list(measured_qubits(circuit).items()), dtype=np.int64).reshape(-1, 2)
    outcomes: IntArray = np.zeros(len(basis_states), dtype=np.int64)
    for first in range(0, len(basis_states), CHUNK):
        bits = basis_states[first : first + CHUNK, None] >> reads[:, 1] & 1
        outcomes[first : first + CHUNK] = bits @ (1 << reads[:, 0])
    return outcomes


def flatten(parts: Iterable[Part], is_leaf: Callable[[Operation], bool]) -> Iterator[Part]:
    """Open every gate that is not a leaf into its parts, again and again."""
    for gate, qubits in parts:
        if is_leaf(gate):
            yield gate, qubits
            continue
        repeated = isinstance(gate, Composite)
        placed = (
            (part, [qubits[wire] for wire in wires])
            for part, wires in (gate.body if repeated else gate_parts(gate))
        )
        if repeated and gate.times != 1:
            body = list(flatten(placed, is_leaf))
            for _ in range(gate.times):
                yield from body
        else:
            yield from flatten(placed, is_leaf)


def gate_parts(gate: Operation) -> Iterable[Part]:
    if isinstance(gate, Block):
        return gate.parts()
    if isinstance(gate, AnnotatedOperation):
        raise ValueError("the circuit holds an annotated operation; build it with annotated=False")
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
