"""Counting the oracle calls in a circuit."""

import re
import warnings

from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    BoxOp,
    ControlledGate,
    ForLoopOp,
    Gate,
    Instruction,
    Operation,
    PowerModifier,
)
from qiskit.circuit.library import UnitaryGate

from qcircuits.arithmetic.block import Block
from qcircuits.circuits.gates import Composite
from qcircuits.errors import AccuracyWarning
from qcircuits.oracles.tally import tally
from qcircuits.oracles.user_circuit import as_circuit, reading

QUERY_LABEL = re.compile(r"oracle\S* (?:O†?|phase|rotation) \[(\d+)q\]")  # a name and its label
STAMP = "oracle_calls"
ERASED = "transpiling erases oracle calls, as does taking a matrix; count before that step"


def count_queries(circuit: QuantumCircuit | Gate) -> int:
    """The oracle calls in one shot, found by walking the circuit. An inverse counts too.

    Count before transpiling: basis gates no longer show where the oracle was. Where calls are
    known to be lost, this raises ValueError, and where they may be, it warns.

    >>> from qcircuits import amplitude_amplification
    >>> coin = QuantumCircuit(1)
    >>> _ = coin.ry(0.3, 0)
    >>> count_queries(amplitude_amplification(coin, iterations=2).decompose(reps=3))
    5
    """
    count, doubt = counted(as_circuit(circuit))
    if doubt:
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)
    return count


def counted(circuit: QuantumCircuit) -> tuple[int, str | None]:
    """The calls in one shot, and any reason to think that there are more."""
    counter = _Counter()
    with reading():
        count = counter.circuit(circuit)
    built = circuit.metadata.get(STAMP, {"queries": None, "gates": []})
    if count < (built["queries"] or 0):
        raise ValueError(
            f"the circuit was built with {built['queries']:,} oracle calls, but shows {count:,}: "
            f"{ERASED}"
        )
    doubt = None
    if count == 0 and built["queries"] != 0 and any(len(step.qubits) for step in circuit.data):
        doubt = "the circuit shows no oracle call: only gates that qlangevin built count as calls"
    elif counter.powers:
        doubt = f"the circuit holds {counter.powers[0]!r}, the power of a gate as a matrix"
    elif _has_transpiled_part(circuit, set(built["gates"])):
        doubt = "a part of the circuit is in a transpiler's basis gates, so the count may be short"
    return count, doubt and f"{doubt}, and {ERASED}"


def visible_queries(circuit: QuantumCircuit) -> int:
    """`count_queries` without its checks, for a circuit that has not left this package."""
    return _Counter().circuit(circuit)


def gate_queries(gate: Operation) -> int:
    return _Counter().gate(gate)


def stamped(circuit: QuantumCircuit) -> QuantumCircuit:
    """Note the count in the metadata, which transpiling keeps, so that a loss can be told."""
    gates = sorted(set(circuit.count_ops()) - {"measure", "barrier"})
    circuit.metadata[STAMP] = {"queries": visible_queries(circuit), "gates": gates}
    return circuit


def _has_transpiled_part(circuit: QuantumCircuit, built: set[str]) -> bool:
    """Whether u or sx gates were joined to those `built`, rather than left by `decompose`."""
    if not built <= set(circuit.count_ops()) or any(tally(step) for step in circuit.data):
        return False
    joined = [step.operation for step in circuit.data if step.name not in built]
    wrapped = (gate for gate in joined if type(gate) in (Gate, Instruction) and gate.definition)
    names = [
        name for gate in wrapped if not gate_queries(gate) for name in gate.definition.count_ops()
    ]
    return not {"u", "sx"}.isdisjoint([*names, *(gate.name for gate in joined)])


class _Counter:
    def __init__(self) -> None:
        self.counted: dict[int, tuple[Operation, int]] = {}  # long sequences reuse a few gates
        self.powers: list[str] = []

    def circuit(self, circuit: QuantumCircuit) -> int:
        return sum(
            tally(step) if step.is_standard_gate() else self.gate(step.operation)
            for step in circuit.data
        )

    def gate(self, gate: Operation) -> int:
        if (declared := getattr(gate, "queries", None)) is not None:
            return int(declared)
        if id(gate) not in self.counted:
            self.counted[id(gate)] = gate, self._inside(gate)
        return self.counted[id(gate)][1]

    def _inside(self, gate: Operation) -> int:
        label = getattr(gate, "label", None) or ""
        if isinstance(gate, Composite):
            return gate.times * sum(self.gate(part) for part, _ in gate.body)
        if isinstance(gate, Block):
            return sum(self.gate(part) for part, _ in gate.parts())
        if labelled := QUERY_LABEL.fullmatch(f"{gate.name} {label}"):
            return int(labelled[1])
        if isinstance(gate, ControlledGate):
            return self.gate(gate.base_gate)
        if isinstance(gate, AnnotatedOperation):
            return self._annotated(gate)
        if hasattr(gate, "blocks"):
            calls = sum(self.circuit(block) for block in gate.blocks)
            if isinstance(gate, ForLoopOp) and not _leaves_early(gate.blocks[0]):
                return calls * len(gate.params[0])
            if calls and not isinstance(gate, BoxOp):
                raise ValueError(f"oracle calls inside {gate.name!r} cannot be counted; unroll it")
            return calls
        if isinstance(gate, UnitaryGate) and re.search(r"\^-?[\d.]+$", label):
            self.powers.append(label)
        if _is_library_gate(gate) or getattr(gate, "definition", None) is None:
            return tally(gate)
        return self.circuit(gate.definition)

    def _annotated(self, gate: AnnotatedOperation) -> int:
        calls = self.gate(gate.base_op)
        for modifier in gate.modifiers:
            if calls and isinstance(modifier, PowerModifier):
                if modifier.power != round(modifier.power):
                    raise ValueError(
                        f"a power of {modifier.power:g} is no whole number of oracle calls"
                    )
                calls *= abs(round(modifier.power))
        return calls


def _leaves_early(body: QuantumCircuit) -> bool:
    return any(
        step.name in ("break_loop", "continue_loop")
        or (step.is_control_flow() and any(map(_leaves_early, step.operation.blocks)))
        for step in body.data
    )


def _is_library_gate(gate: Operation) -> bool:
    return bool(getattr(gate, "base_class", type(gate)).__module__.startswith("qiskit.circuit.lib"))
