"""A user's circuit as it comes, in plain gates on the qubits that its author numbered."""

from collections.abc import Iterator
from contextlib import contextmanager

from qiskit import QuantumCircuit
from qiskit.circuit import Operation, Qubit
from qiskit.circuit.library import SwapGate
from qiskit.exceptions import QiskitError

from qcircuits.oracles.opening import Keep, Placed, circuit_of, opened


@contextmanager
def reading() -> Iterator[None]:
    try:
        yield
    except QiskitError as error:
        cause = f"Qiskit cannot write the circuit out in standard gates: {error.message}"
        raise ValueError(cause) from error


def as_circuit(given: QuantumCircuit | Operation) -> QuantumCircuit:
    if isinstance(given, QuantumCircuit):
        return given
    if not isinstance(given, Operation):
        hint = "; read OpenQASM with qiskit.qasm2 or qiskit.qasm3" if isinstance(given, str) else ""
        raise ValueError(
            f"circuit must be a QuantumCircuit or a Gate, not {type(given).__name__}{hint}"
        )
    circuit = QuantumCircuit(given.num_qubits, given.num_clbits)
    with reading():
        circuit.append(given, circuit.qubits, circuit.clbits)
    return circuit


def own_qubits(circuit: QuantumCircuit) -> list[Qubit]:
    """The qubits that the circuit had before it was transpiled."""
    if circuit.layout is None:
        return list(circuit.qubits)
    places = circuit.layout.input_qubit_mapping
    declared = sorted(places, key=places.get)[: circuit.layout._input_qubit_count]
    return [*declared, *circuit.qubits[len(places) :]]


def plain_circuit(circuit: QuantumCircuit, keep: Keep = lambda _: False) -> QuantumCircuit:
    """The same action, with the layout undone and every gate opened but those to `keep`.

    The circuit's own qubits come first. Then come those that routing went through, and scratch
    for library gates. The rest of a device is left out.

    >>> from qiskit import transpile
    >>> from qiskit.transpiler import CouplingMap
    >>> pair = QuantumCircuit(2)
    >>> _ = pair.cx(0, 1)
    >>> placed = transpile(pair, coupling_map=CouplingMap.from_line(50), initial_layout=[31, 30])
    >>> plain_circuit(placed) == pair
    True
    """
    with reading():
        gates = opened(circuit, keep) + _homeward(circuit)
    starts = _starts(circuit)
    others = {wire for _, wires in gates for wire in wires if wire >= 0} - set(starts)
    place = {wire: index for index, wire in enumerate([*starts, *sorted(others)])}
    renumbered = [(gate, [place.get(wire, wire) for wire in wires]) for gate, wires in gates]
    return circuit_of(renumbered, len(place))


def _starts(circuit: QuantumCircuit) -> list[int]:
    """Where each of the circuit's own qubits starts."""
    if circuit.layout is None:
        return list(range(circuit.num_qubits))
    placed = circuit.layout.initial_index_layout()
    added = range(len(placed), circuit.num_qubits)  # since it was transpiled
    return [*placed[: circuit.layout._input_qubit_count], *added]


def _homeward(circuit: QuantumCircuit) -> list[Placed]:
    """Swaps that take each qubit from where routing left it to where it started."""
    if circuit.layout is None or circuit.layout.final_layout is None:
        return []
    ends = list(circuit.layout.routing_permutation())
    swaps: list[Placed] = []
    for start, end in enumerate(ends):
        if end != start:
            swaps.append((SwapGate(), [start, end]))
            ends[ends.index(start)] = end
            ends[start] = start
    return swaps
