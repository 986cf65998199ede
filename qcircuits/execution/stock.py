"""Our circuits in Qiskit's own gates, for primitives that do not know ours."""

from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Operation
from qiskit.circuit.library import DiagonalGate, UnitaryGate

from qcircuits.circuits.gates import Dense, DiagonalBlock
from qcircuits.circuits.walk import circuit_parts, flatten, with_gates
from qcircuits.execution.natives import is_mcx

PLAIN_GATES = ("global_phase", "h", "x", "z", "p", "cp", "cz", "ry", "rz", "u")


def stock_form(circuit: QuantumCircuit) -> QuantumCircuit:
    """The same circuit in gates that Aer and Statevector both run without transpiling."""
    converted: dict[int, tuple[Gate, Gate]] = {}

    def convert(gate: Gate) -> Gate:
        if id(gate) not in converted:
            converted[id(gate)] = gate, _stock_gate(gate)
        return converted[id(gate)][1]

    leaves = flatten(circuit_parts(circuit), _is_leaf)
    return with_gates(circuit, [(convert(gate), qubits) for gate, qubits in leaves])


def _is_leaf(gate: Operation) -> bool:
    return isinstance(gate, Dense | DiagonalBlock) or gate.name in PLAIN_GATES or is_mcx(gate)


def _stock_gate(gate: Gate) -> Gate:
    if isinstance(gate, Dense):
        return UnitaryGate(gate.matrix, check_input=False)
    if isinstance(gate, DiagonalBlock):
        diagonal = DiagonalGate(gate.entries.tolist())
        diagonal.label = gate.label
        return diagonal
    return gate
