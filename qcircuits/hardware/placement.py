"""Where a circuit goes on a device, and in which of its gates."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from statistics import fmean

from qiskit import QuantumCircuit
from qiskit.circuit import Delay
from qiskit.exceptions import QiskitError
from qiskit.transpiler import PassManager, Target, generate_preset_pass_manager
from qiskit.transpiler.passes import Optimize1qGatesDecomposition

from qcircuits.hardware.errors import from_extra
from qcircuits.hardware.options import Options
from qcircuits.hardware.synthesis.line import MAX_INDEX_QUBITS
from qcircuits.hardware.synthesis.templates import Shape
from qcircuits.hardware.timeline import delay_seconds, idle_rate, measured

BEAM = 400  # paths kept at each length; a 156-qubit chip has 352 directed pairs to start from
PULSES = 3  # one-qubit pulses that go with each two-qubit gate
USUAL_GATES = 60  # weighs the gates against the readout
BROKEN = 0.5  # a device gives a gate that does not work an error of 1


@dataclass(frozen=True)
class Line:
    qubits: tuple[int, ...]
    gate_loss: float
    """As in `Calibration`."""
    readout_loss: float


class Placement:
    def __init__(self, target: Target, options: Options) -> None:
        self._target, self._level = target, options.optimization_level
        self._chosen = options.initial_layout
        self._passes = cache(self._make_passes)
        if self._chosen and max(self._chosen) >= target.num_qubits:
            raise ValueError(
                f"`initial_layout` names qubit {max(self._chosen)}, and the device's are numbered "
                f"from 0 to {target.num_qubits - 1}"
            )

    @cached_property
    def lines(self) -> list[Line]:
        return best_lines(self._target, MAX_INDEX_QUBITS + 1, self._chosen)

    def transpile(self, shape: Shape) -> QuantumCircuit:
        circuit = self._aligned(shape.build())
        if self._is_placed(circuit):
            return circuit
        width, order = circuit.num_qubits, shape.line
        if self._chosen and len(self._chosen) < width:
            raise ValueError(
                f"a circuit has {width} qubits, and `initial_layout` names {len(self._chosen)}"
            )
        if order is not None and width - 2 < len(self.lines):
            qubits = self.lines[width - 2].qubits
            passes = self._passes(tuple(qubits[order.index(q)] for q in range(width)), "none")
        else:
            passes = self._passes(self._chosen and self._chosen[:width], None)
        try:
            native = passes.run(circuit)
        except QiskitError as error:
            raise ValueError(f"Qiskit cannot compile the circuit: {error.message}") from error
        is_fractional = "rzz" in native.count_ops() and None not in self._target["rzz"]
        return self._fold.run(native) if is_fractional else native

    def _make_passes(self, layout: Sequence[int] | None, routing: str | None) -> PassManager:
        usual = 1 if routing == "none" else 2
        level = usual if self._level is None else self._level
        where = {"initial_layout": layout and list(layout), "routing_method": routing}
        return generate_preset_pass_manager(level, target=self._target, seed_transpiler=0, **where)

    def _is_placed(self, circuit: QuantumCircuit) -> bool:
        """Whether it is transpiled. OpenQASM 2 drops a layout, but keeps the device's width."""
        if circuit.layout is None:
            is_whole = circuit.num_qubits == self._target.num_qubits and not self._chosen
            return is_whole and self._foreign_gate(circuit) is None
        if self._chosen:
            raise ValueError(
                "the circuit is already transpiled, so `initial_layout` cannot move it"
            )
        if gate := self._foreign_gate(circuit):
            raise ValueError(
                f"the circuit was transpiled for another device: this one has no {gate}; give the "
                "circuit as it was before"
            )
        return True

    def _foreign_gate(self, circuit: QuantumCircuit) -> str | None:
        for step in circuit.data:
            qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
            if step.name != "barrier" and not self._target.instruction_supported(step.name, qubits):
                return f"{step.name!r} on qubits {qubits}"
        return None

    def _aligned(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """With each delay rounded to the device's clock, which Qiskit would otherwise refuse."""
        target = self._target
        if not target.dt or "delay" not in circuit.count_ops():
            return circuit
        tick, circuit = math.lcm(target.pulse_alignment, target.acquire_alignment), circuit.copy()
        for at, step in enumerate(circuit.data):
            if step.name == "delay":
                ticks = round(delay_seconds(step, target) / target.dt / tick)
                circuit.data[at] = step.replace(operation=Delay(ticks * tick))
        return circuit

    @cached_property
    def _fold(self) -> PassManager:
        """IBM's fractional gate takes angles from 0 to π/2 only."""
        fold = from_extra("qiskit_ibm_runtime.transpiler.passes").FoldRzzAngle()
        return PassManager([fold, Optimize1qGatesDecomposition(target=self._target)])


def best_lines(target: Target, longest: int, among: Sequence[int] | None = None) -> list[Line]:
    """The best of 2, 3, ... neighbouring qubits, as far as there are any `among` those given."""
    pairs: dict[int, dict[int, tuple[float, float]]] = defaultdict(dict)
    for name in sorted(set(target.operation_names) - {"rzz"}):
        for qubits in target[name]:
            error, seconds = (measured(target, name, qubits, key) for key in ("error", "duration"))
            is_pair = qubits and len(qubits) == 2 and set(qubits) <= set(among or qubits)
            if is_pair and error < BROKEN:
                pairs[qubits[0]][qubits[1]] = pairs[qubits[1]][qubits[0]] = error, seconds
    pulse = {qubit: measured(target, "sx", (qubit,), "error") for qubit in pairs}
    pulse_seconds = max((measured(target, "sx", (q,), "duration") for q in pairs), default=0.0)
    misread = {q: min(measured(target, "measure", (q,), "error"), BROKEN) for q in pairs}
    idle = {qubit: idle_rate(target, qubit) for qubit in pairs}

    def assess(path: tuple[int, ...]) -> Line:
        errors, lengths = zip(*(pairs[a][b] for a, b in pairwise(path)), strict=True)
        # The first qubit nearly always waits. Of the others, two are at work.
        waiting = idle[path[0]] + fmean(idle[qubit] for qubit in path[1:]) * max(len(path) - 3, 0)
        # An average gate error e on k qubits is a fault with probability e·(1 + 2^-k).
        gates = 1.25 * fmean(errors) + 1.5 * PULSES * fmean(pulse[qubit] for qubit in path)
        loss = gates + waiting * (fmean(lengths) + 2 * pulse_seconds)
        return Line(path, loss, -sum(math.log1p(-misread[qubit]) for qubit in path))

    best: list[Line] = []
    paths: list[tuple[int, ...]] = [(qubit,) for qubit in sorted(pairs)]
    while len(best) < longest - 1:
        longer = [(*path, new) for path in paths for new in pairs[path[-1]] if new not in path]
        if not longer:
            break
        lines = sorted(
            map(assess, longer), key=lambda line: USUAL_GATES * line.gate_loss + line.readout_loss
        )
        best.append(lines[0])
        paths = [line.qubits for line in lines[:BEAM]]
    return best
