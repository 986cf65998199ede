"""Which qubit of a user's state preparation is its flag."""

from numbers import Integral

from qiskit import QuantumCircuit
from qiskit.circuit import AncillaQubit
from qiskit.quantum_info import Statevector

from qcircuits.arithmetic.block import Block
from qcircuits.errors import issue_warnings
from qcircuits.oracles.user_circuit import own_qubits

MAX_WORK = 2**24  # gates times amplitudes, which a statevector does in a fraction of a second
NEVER = 1e-24  # a probability that rounding alone can leave


def find_flag(circuit: QuantumCircuit, plain: QuantumCircuit, given: int | None) -> int:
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
