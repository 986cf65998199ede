"""The gates that the simulators do not open."""

from qiskit.circuit import Gate, Operation
from qiskit.circuit.library import MCXGate

from qcircuits.arithmetic.block import Block
from qcircuits.circuits.gates import Dense, DiagonalBlock, Multiplexer, Shuffle
from qcircuits.circuits.states import Reflection


def is_native(gate: Operation) -> bool:
    """Whether the statevector engines apply this gate whole."""
    if isinstance(gate, Block):
        return isinstance(gate, (Dense, DiagonalBlock, Multiplexer, Reflection, Shuffle))
    return is_mcx(gate) or (isinstance(gate, Gate) and hasattr(gate, "__array__"))


def is_mcx(gate: Operation) -> bool:
    """An X whose controls must all be 1."""
    is_x = gate.name in ("cx", "ccx") or getattr(gate, "base_class", None) is MCXGate
    return is_x and gate.ctrl_state == 2**gate.num_ctrl_qubits - 1
