"""A user's circuit, checked and opened until it holds only standard gates and ours."""

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import CircuitInstruction, Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

from qcircuits.arithmetic.block import Block
from qcircuits.hardware.synthesis.verbatim import is_elementary
from qcircuits.oracles.lookup import OracleCall
from qcircuits.oracles.user_circuit import reading

MAX_CLBITS = 62  # an outcome is one machine integer


def runnable(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit in gates that can be priced, if it is one whose counts a device can return."""
    is_bound = isinstance(circuit, QuantumCircuit) and not circuit.parameters
    if is_bound and not all(map(_is_known, circuit.data)):
        circuit = _opened(circuit)
    check_runnable(circuit)
    return circuit


def check_runnable(circuit: QuantumCircuit) -> None:
    if not isinstance(circuit, QuantumCircuit):
        raise ValueError(f"give a Readout or a QuantumCircuit, not a {type(circuit).__name__}")
    if circuit.parameters:
        raise ValueError("the circuit has free parameters; give them values with assign_parameters")
    if any(step.is_control_flow() for step in circuit.data):
        raise ValueError("the circuit has classical control or loops, whose time cannot be priced")
    if not any(step.name == "measure" for step in circuit.data):
        raise ValueError("the circuit measures nothing; add measurements, as with measure_all()")
    if [bit for register in circuit.cregs for bit in register] != list(circuit.clbits):
        raise ValueError("each classical bit must be in one register, in the circuit's order")
    if circuit.num_clbits > MAX_CLBITS:
        raise ValueError(f"the limit is {MAX_CLBITS} classical bits; measure fewer qubits")


def _is_known(step: CircuitInstruction) -> bool:
    is_ours = isinstance(step.operation, Block | OracleCall)
    return is_ours or is_elementary(step) or step.is_control_flow()


def _opened(circuit: QuantumCircuit) -> QuantumCircuit:
    result = circuit.copy_empty_like()
    for step in circuit.data:
        if _is_known(step):
            result.append(step)
        elif standard := _namesake(step):
            result.append(standard, step.qubits)
        else:
            alone = QuantumCircuit(len(step.qubits), len(step.clbits))
            alone.append(step.operation, alone.qubits, alone.clbits)
            settings = {"optimization_level": 0, "qubits_initially_zero": False}
            with reading():
                parts = transpile(alone, basis_gates=["u", "cx"], **settings)
            result.compose(parts, step.qubits, step.clbits, inplace=True)
    return result


def _namesake(step: CircuitInstruction) -> Gate | None:
    """OpenQASM has no ecr, so a device's own gate comes back from it as a definition."""
    gate = get_standard_gate_name_mapping().get(step.name)
    if not isinstance(gate, Gate) or gate.num_qubits > 2 or len(gate.params) != len(step.params):
        return None
    gate = gate.base_class(*step.params)
    has_matrix = getattr(step.operation, "definition", None) is not None
    return gate if has_matrix and Operator(gate).equiv(Operator(step.operation)) else None
