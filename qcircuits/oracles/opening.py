"""Any unitary operation of Qiskit's as standard gates, multi-controlled Xs and matrices."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache

from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    BoxOp,
    ControlledGate,
    ControlModifier,
    ForLoopOp,
    Gate,
    InverseModifier,
    Operation,
)
from qiskit.circuit.library import (
    GlobalPhaseGate,
    MCPhaseGate,
    MCXGate,
    PhaseGate,
    UnitaryGate,
    XGate,
    get_standard_gate_name_mapping,
)
from qiskit.quantum_info import Operator
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPluginManager

from qcircuits.arithmetic.block import assemble
from qcircuits.oracles.tally import tally

Placed = tuple[Gate, Sequence[int]]
"""A gate and its qubits. Those from -1 down are scratch, which starts and ends at zero."""
Keep = Callable[[Operation], bool]

STANDARD = {
    gate.base_class for gate in get_standard_gate_name_mapping().values() if isinstance(gate, Gate)
}
MAX_MATRIX_QUBITS = 10  # a fractional power diagonalises the matrix, at 8 times the work a qubit
_plugins = cache(HighLevelSynthesisPluginManager)


def opened(circuit: QuantumCircuit, keep: Keep = lambda _: False) -> list[Placed]:
    """The circuit's plain gates, and those to `keep` whole."""
    if circuit.parameters:
        names = ", ".join(parameter.name for parameter in circuit.parameters[:3])
        raise ValueError(f"the circuit must be unitary and fixed: assign its parameters ({names})")
    gates: list[Placed] = []
    if circuit.global_phase:
        gates.append((GlobalPhaseGate(circuit.global_phase), []))
    position = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    for step in circuit.data:
        gate, wires = step.operation, [position[qubit] for qubit in step.qubits]
        gates += [(gate, wires)] if keep(gate) else _placed(_open(gate, keep), wires)
    return gates


def circuit_of(gates: Sequence[Placed], width: int) -> QuantumCircuit:
    """A circuit on `width` qubits, and after them any scratch."""
    lowest = min([0, *(wire for _, wires in gates for wire in wires)])
    parts = ((gate, [at if at >= 0 else width - 1 - at for at in on]) for gate, on in gates)
    return assemble(QuantumCircuit(width - lowest), parts)


def _placed(gates: Iterable[Placed], wires: Sequence[int]) -> list[Placed]:
    return [(gate, [wires[at] if at >= 0 else at for at in on]) for gate, on in gates]


def _open(gate: Operation, keep: Keep = lambda _: False) -> list[Placed]:
    kind, wires = getattr(gate, "base_class", type(gate)), range(gate.num_qubits)
    is_qiskits = kind.__module__.startswith("qiskit.")
    is_controlled = isinstance(gate, ControlledGate)
    if tally(gate) or (gate.name in ("barrier", "delay") and not isinstance(gate, Gate)):
        return []
    if is_controlled and _controls_its_base(gate):
        base = _open(gate.base_gate)
        return _controlled(base, len(wires), gate.num_ctrl_qubits, gate.ctrl_state)
    if kind is UnitaryGate or (kind in STANDARD and not (is_controlled and gate._open_ctrl)):
        return [(gate, wires)]
    if isinstance(gate, AnnotatedOperation):
        return _modified(gate)
    if isinstance(gate, BoxOp | ForLoopOp):
        return [part for body in _rounds(gate) for part in opened(body, keep)]
    # The definitions of Qiskit's arithmetic use Fourier transforms, where its plugins use Toffolis.
    is_arithmetic = is_qiskits and ".arithmetic." in kind.__module__
    needs_plugin = is_arithmetic or (is_qiskits and getattr(gate, "definition", None) is None)
    if needs_plugin and "default" in _plugins().method_names(gate.name):
        plugin = _plugins().method(gate.name, "default")
        for clean in (0, 2 * len(wires)):
            with warnings.catch_warnings(action="ignore"):  # that it needs more clean qubits
                circuit = plugin.run(gate, num_clean_ancillas=clean)
            if circuit is not None:
                return _with_scratch(opened(circuit), len(wires), circuit.num_qubits)
    if getattr(gate, "definition", None) is not None:
        return opened(gate.definition, keep)
    if isinstance(gate, Gate) and hasattr(gate, "__array__"):
        return [(UnitaryGate(gate.to_matrix()), wires)]
    if isinstance(gate, Gate):
        raise ValueError(f"the gate {gate.name!r} is opaque; give it a definition, or remove it")
    raise ValueError(
        f"the circuit must be unitary, but it holds {gate.name!r}: remove its measurements "
        "(remove_final_measurements), resets and classical control, and use prepare_state in "
        "place of initialize"
    )


def _controls_its_base(gate: ControlledGate) -> bool:
    """Whether to control the parts of the base, so that a controlled adder stays Toffolis."""
    base = gate.base_gate
    if gate.params or base.num_qubits + gate.num_ctrl_qubits != gate.num_qubits:
        return False
    return isinstance(base, XGate) or base.base_class not in STANDARD


def _with_scratch(gates: list[Placed], width: int, total: int) -> list[Placed]:
    """`gates`, with their qubits from `width` up as scratch, past any that they use already."""
    lowest = min([0, *(wire for _, wires in gates for wire in wires)])
    return _placed(gates, [*range(width), *range(lowest - 1, lowest - 1 - total + width, -1)])


def _rounds(gate: BoxOp | ForLoopOp) -> Iterator[QuantumCircuit]:
    (body,) = gate.blocks
    values, counter = gate.params[:2] if isinstance(gate, ForLoopOp) else ([0], None)
    for value in values:
        yield body.assign_parameters({counter: value}) if counter in body.parameters else body


def _modified(gate: AnnotatedOperation) -> list[Placed]:
    gates, width = _open(gate.base_op), gate.base_op.num_qubits
    for modifier in gate.modifiers:
        if isinstance(modifier, ControlModifier):
            width += modifier.num_ctrl_qubits
            gates = _controlled(gates, width, modifier.num_ctrl_qubits, modifier.ctrl_state)
            continue
        power = -1 if isinstance(modifier, InverseModifier) else modifier.power
        if power != round(power):
            circuit = circuit_of(gates, width)
            if not circuit.num_qubits == width <= MAX_MATRIX_QUBITS:
                raise ValueError(f"{gate.base_op.name!r} is too wide for a power of {power:g}")
            gates = [(UnitaryGate(Operator(circuit).power(power)), range(width))]
        elif power < 0:
            inverses = [(_open(part.inverse()), on) for part, on in gates[::-1]]
            gates = [part for parts, on in inverses for part in _placed(parts, on)] * round(-power)
        else:
            gates = gates * round(power)
    return gates


def _controlled(gates: list[Placed], width: int, count: int, state: int) -> list[Placed]:
    """`gates`, moved up by `count` qubits, and applied where those hold `state`."""
    zeros: list[Placed] = [(XGate(), [wire]) for wire in range(count) if not state >> wire & 1]
    result = list(zeros)
    for gate, wires in _placed(gates, range(count, width)):
        on = [*range(count), *wires]
        if isinstance(gate, GlobalPhaseGate):
            angle = gate.params[0]
            whole = MCPhaseGate(angle, count - 1) if count > 1 else PhaseGate(angle)
        elif isinstance(getattr(gate, "base_gate", gate), XGate):
            result.append((MCXGate(len(on) - 1), on))
            continue
        else:
            whole = gate.control(count, annotated=False)
        inside = [(whole, range(len(on)))] if whole.base_class in STANDARD else None
        result += _placed(inside or opened(whole.definition), on)
    return result + zeros
