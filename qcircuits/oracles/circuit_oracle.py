"""An oracle that a user wrote as a circuit."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

from qiskit import QuantumCircuit

from qcircuits.arrays import Array
from qcircuits.errors import check_count, check_positive
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.lookup import OracleCall


@dataclass(frozen=True, eq=False)
class CircuitOracle:
    """A circuit that takes |a>|0> to |a>|X_a>. It runs as it is, and is never tabulated.

    Its qubits are the address, then `dim` value registers in `encoding`, then any work qubits,
    which start at zero. As a random variable, the address is the index. As a function for Jordan's
    algorithm, the address is one b-qubit register a coordinate, where k stands for
    x + spacing·(k - (2^b - 1)/2).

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
    cost = 1

    def __post_init__(self) -> None:
        check_positive("spacing", self.spacing)
        needed = check_count("address_qubits", self.address_qubits)
        needed += check_count("dim", self.dim) * self.encoding.bits
        if self.circuit.num_qubits < needed:
            raise ValueError(
                f"the address and value registers take {needed} qubits, but the oracle's circuit "
                f"has {self.circuit.num_qubits}"
            )
        if (
            self.circuit.num_clbits
            or self.circuit.parameters
            or "reset" in self.circuit.count_ops()
        ):
            raise ValueError(
                "the oracle's circuit must be unitary: remove its measurements, classical bits "
                "and resets, and assign its parameters"
            )

    @property
    def table(self) -> Array:
        raise ValueError("an oracle given as a circuit runs in the explicit form only")

    @cached_property
    def call(self) -> OracleCall:
        body = QuantumCircuit(self.circuit.num_qubits, global_phase=self.circuit.global_phase)
        for instruction in self.circuit.data:
            if instruction.name != "barrier":
                wires = [self.circuit.find_bit(qubit).index for qubit in instruction.qubits]
                body.append(instruction.operation, wires)
        return OracleCall(body, self.cost)

    def restrict(self, coordinates: slice) -> "CircuitOracle":
        """The oracle of some coordinates. The other value registers become work qubits."""
        kept, bits = range(self.dim)[coordinates], self.encoding.bits
        first = self.address_qubits + kept.start * bits
        order = [*range(self.address_qubits), *range(first, first + len(kept) * bits)]
        order += [qubit for qubit in range(self.circuit.num_qubits) if qubit not in order]
        wires = [order.index(qubit) for qubit in range(len(order))]
        circuit = QuantumCircuit(len(order)).compose(self.circuit, wires)
        return replace(self, circuit=circuit, dim=len(kept))
