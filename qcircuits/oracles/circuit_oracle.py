"""An oracle that a user wrote as a circuit."""

from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate, Instruction, Operation

from qcircuits.arrays import Array
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.lookup import OracleCall
from qcircuits.oracles.user_circuit import as_circuit, own_qubits, plain_circuit
from qcircuits.validation import check_count, check_positive


@dataclass(frozen=True, eq=False)
class CircuitOracle:
    """A circuit that takes |a>|0> to |a>|X_a>. It runs as it is, and is never tabulated.

    Its qubits are the address, then `dim` value registers in `encoding`, then any work qubits,
    which start at zero. As a random variable, the address is the index. As a function for Jordan's
    algorithm, the address is one b-qubit register a coordinate, where k stands for
    x + spacing·(k - (2^b - 1)/2).

    It may be a gate, or a transpiled circuit, whose qubits count as they did before its layout.

    >>> from qcircuits import estimate_mean
    >>> copy = QuantumCircuit(5)  # X_a = a, for a from 0 to 3
    >>> _ = copy.cx([0, 1], [2, 3])
    >>> oracle = CircuitOracle(copy, address_qubits=2, encoding=FixedPoint(bits=3))
    >>> round(estimate_mean(oracle, sigma=1.2, rmse=0.01, seed=0).value, 1)
    1.5
    """

    circuit: QuantumCircuit
    _: KW_ONLY
    address_qubits: int
    encoding: FixedPoint
    dim: int = 1
    spacing: float = 1.0
    plain: QuantumCircuit = field(init=False, repr=False)
    """A copy in plain gates, with the layout undone."""
    cost = 1

    def __post_init__(self) -> None:
        check_positive("spacing", self.spacing)
        if not isinstance(self.encoding, FixedPoint):
            raise ValueError(f"encoding must be a FixedPoint(bits, step), not {self.encoding!r}")
        needed = check_count("address_qubits", self.address_qubits)
        needed += check_count("dim", self.dim) * self.encoding.bits
        circuit = as_circuit(self.circuit)
        if (width := len(own_qubits(circuit))) < needed:
            raise ValueError(
                f"the address and value registers take {needed} qubits, but the oracle's circuit "
                f"has {width}"
            )
        object.__setattr__(self, "circuit", circuit)
        object.__setattr__(self, "plain", plain_circuit(circuit))

    @property
    def table(self) -> Array:
        raise ValueError("an oracle given as a circuit runs in the explicit form only")

    @cached_property
    def call(self) -> OracleCall:
        return OracleCall(self.plain, self.cost)

    @property
    def registers(self) -> list[QuantumRegister]:
        """The registers that the circuit's author declared, if they hold its qubits in order."""
        layout = self.circuit.layout
        places = layout.input_qubit_mapping if layout else None
        qubits = sorted(places, key=places.get) if places else self.circuit.qubits
        registers = list(dict.fromkeys(qubit._register for qubit in qubits))
        in_order = [qubit for register in registers for qubit in register or ()] == list(qubits)
        return registers if in_order and None not in registers else []

    def last_gate_on(self, qubit: int) -> Operation | None:
        """The last library gate to act on a qubit, inside any gates of the user's own."""
        circuit = self.circuit
        while circuit.layout is None:
            wire = circuit.qubits[qubit]
            steps = (step for step in reversed(circuit.data) if step.name != "barrier")
            if (step := next((step for step in steps if wire in step.qubits), None)) is None:
                break
            gate = step.operation
            if type(gate) not in (Gate, Instruction):
                return gate
            circuit, qubit = gate.definition, step.qubits.index(wire)
        return None

    def restrict(self, coordinates: slice) -> "CircuitOracle":
        """The oracle of some coordinates. The other value registers become work qubits."""
        kept, bits = range(self.dim)[coordinates], self.encoding.bits
        first = self.address_qubits + kept.start * bits
        order = [*range(self.address_qubits), *range(first, first + len(kept) * bits)]
        order += [qubit for qubit in range(self.plain.num_qubits) if qubit not in order]
        wires = [order.index(qubit) for qubit in range(len(order))]
        circuit = QuantumCircuit(len(order)).compose(self.plain, wires)
        return replace(self, circuit=circuit, dim=len(kept))
