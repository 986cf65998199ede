"""When each gate of a native circuit runs, and how long its qubits then wait."""

import math
from collections import defaultdict
from dataclasses import dataclass

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.transpiler import Target
from qiskit.utils import apply_prefix

NO_TIME = 1e-12  # seconds; a shorter wait is rounding


@dataclass(frozen=True)
class Event:
    instruction: CircuitInstruction
    qubits: tuple[int, ...]
    waits: tuple[float, ...]
    """The seconds from the end of the gate to the next use of each qubit."""


@dataclass(frozen=True)
class Timeline:
    gates: list[Event]
    """With the resets, and the measurements that are not final."""
    reads: dict[int, int]
    """The qubit that each classical bit measures."""
    qubits: tuple[int, ...]
    """Those in use."""
    seconds: float


def schedule(circuit: QuantumCircuit, target: Target | None) -> Timeline:
    """Every gate as late as possible, which keeps qubits at rest in |0> for as long as it can."""
    position = {bit: i for bits in (circuit.qubits, circuit.clbits) for i, bit in enumerate(bits)}
    to_end: dict[int, float] = defaultdict(float)
    delays: dict[int, float] = defaultdict(float)
    gates, reads, used, written = [], {}, set[int](), set[int | None]()
    for instruction in reversed(circuit.data):
        name, qubits = instruction.name, tuple(position[qubit] for qubit in instruction.qubits)
        if name == "barrier" or not qubits:
            met = max((to_end.get(qubit, 0) + delays[qubit] for qubit in qubits), default=0)
            delays.update({qubit: met - to_end.get(qubit, 0) for qubit in qubits})
            continue
        if name == "delay":  # its time becomes a wait after the gate before it
            delays[qubits[0]] += delay_seconds(instruction, target)
            continue
        end = max(to_end[qubit] + delays.pop(qubit, 0) for qubit in qubits)
        clbit = position[instruction.clbits[0]] if name == "measure" else None
        if clbit is not None and clbit not in written and qubits[0] not in used:
            reads[clbit] = qubits[0]
        else:
            gaps = (end - to_end[qubit] for qubit in qubits)
            gates.append(Event(instruction, qubits, tuple(gap * (gap > NO_TIME) for gap in gaps)))
        used.update(qubits)
        written.add(clbit)
        to_end.update(dict.fromkeys(qubits, end + measured(target, name, qubits, "duration")))
    seconds = max((to_end.get(q, 0) + delays.get(q, 0) for q in {*to_end, *delays}), default=0.0)
    return Timeline(gates[::-1], reads, tuple(sorted(to_end)), seconds)


def delay_seconds(delay: CircuitInstruction, target: Target | None) -> float:
    length, unit = delay.params[0], delay.operation.unit
    if target is None:  # nothing decays there
        return 0.0
    return float(length * (target.dt or 0) if unit == "dt" else apply_prefix(length, unit))


def measured(target: Target | None, name: str, qubits: tuple[int, ...], what: str) -> float:
    """An instruction's "error" or "duration", or 0 where the device gives none."""
    if target is None or name not in target:
        return 0.0
    return float(getattr(target[name].get(qubits), what, None) or 0.0)


def lifetimes(target: Target, qubit: int) -> tuple[float, float]:
    """T1 and T2. They are measured apart, so T2 can come out above its limit of 2·T1."""
    properties = target.qubit_properties and target.qubit_properties[qubit]
    t1, t2 = (getattr(properties, name, None) or math.inf for name in ("t1", "t2"))
    return t1, min(t2, 2 * t1)


def idle_rate(target: Target, qubit: int) -> float:
    """Errors a second in a waiting qubit."""
    t1, t2 = lifetimes(target, qubit)
    return 1 / (4 * t1) + 1 / (2 * t2)
