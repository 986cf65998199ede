"""Gates on numbered wires, lists of them, and a gate that is opened only on demand."""

from collections.abc import Iterable, Iterator, Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate
from qiskit.circuit.library import CCXGate, CXGate, XGate

X, CX, CCX = XGate(), CXGate(), CCXGate()
Wires = Sequence[int]
Part = tuple[Gate, Wires]


class Block(Gate):  # type: ignore[misc]
    """A gate made of `parts`, which are built only when someone asks for them."""

    queries: int | None = None
    """Oracle calls in this gate; None means that they are counted in its parts."""

    def __init__(self, name: str, num_qubits: int, label: str | None = None) -> None:
        super().__init__(name, num_qubits, [], label=label)

    def parts(self) -> Iterable[Part]:
        raise NotImplementedError

    def _define(self) -> None:
        self.definition = assemble(QuantumCircuit(self.num_qubits), self.parts())


def assemble(circuit: QuantumCircuit, parts: Iterable[Part]) -> QuantumCircuit:
    """Append `parts` to a circuit under construction, by Qiskit's unchecked fast path."""
    wires = list(circuit.qubits)
    for gate, qubits in parts:
        if gate.name == "global_phase":
            circuit.global_phase += gate.params[0]
        else:
            circuit._append(CircuitInstruction(gate, [wires[qubit] for qubit in qubits]))
    return circuit


def inverse(part: Part) -> Part:
    gate, wires = part
    return part if gate is CX or gate is CCX or gate is X else (gate.inverse(), wires)


def undone(parts: Iterable[Part]) -> Iterator[Part]:
    return map(inverse, reversed(list(parts)))


def load(number: int, wires: Wires) -> list[Part]:
    """X on the wires whose bit of `number` is set."""
    return [(X, [wire]) for bit, wire in enumerate(wires) if number >> bit & 1]


def copy(sources: Iterable[int], targets: Iterable[int]) -> list[Part]:
    return [(CX, pair) for pair in zip(sources, targets, strict=True)]


def fan_out(source: int, targets: Iterable[int]) -> list[Part]:
    return [(CX, [source, target]) for target in targets]
