"""What a circuit becomes on a device, and how likely it is to get through without an error."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from statistics import median

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qcircuits.errors import RunError
from qcircuits.execution.executor import Calibration, Task
from qcircuits.hardware.options import Options
from qcircuits.hardware.placement import Placement
from qcircuits.hardware.synthesis.gates import ROUNDING, Synthesis
from qcircuits.hardware.synthesis.line import MAX_INDEX_QUBITS, LineSynthesis
from qcircuits.hardware.synthesis.templates import Shape, Template, templates
from qcircuits.hardware.synthesis.verbatim import Verbatim, is_usual
from qcircuits.hardware.timeline import idle_rate, measured, schedule

MIN_FIDELITY = 0.2  # a round choice: four shots in five then hold an error
MAX_TWO_QUBIT_GATES = 5_000_000  # IBM's limit for one circuit
USUAL_REP_DELAY = 250e-6  # seconds, on most of IBM's devices
QUICK_GATES = 3_000  # transpiled in about a second


@dataclass(frozen=True)
class Footprint:
    qubits: int
    depth: int | None
    """None where the gates were only counted. The count is then from before routing."""
    two_qubit_gates: int
    fidelity: float
    """The chance of a shot with no gate or readout error. NaN if the errors are not known."""
    truncation_error: float
    seconds: float = 0.0
    """The length of one shot."""
    coherence: float = 1.0
    """The chance that no qubit decays while it waits."""


class Device:
    """Unless a subclass says otherwise, nothing is known of its noise, and it refuses nothing."""

    name: str
    rep_delay = USUAL_REP_DELAY
    """The seconds for which the qubits rest between shots."""
    template: Callable[[Shape], Template]

    @cached_property
    def calibration(self) -> Calibration | None:
        return None

    def footprint(self, circuit: "Compiled") -> Footprint:
        return circuit.counted(math.nan)

    def refusal(self, footprint: Footprint, force: bool) -> str | None:
        """Why such a circuit should not run, if it should not."""
        return None


@dataclass(frozen=True, eq=False)
class Compiled:
    """A task on a device. Each stage of its compilation waits until it is needed."""

    task: Task
    device: Device
    allowance: float
    tie: float = field(default=ROUNDING, kw_only=True)

    @property
    def role(self) -> str:
        """What sets it apart from other uses of its task."""
        return ""

    @cached_property
    def synthesis(self) -> Synthesis | LineSynthesis | Verbatim:
        circuit = self.task.circuit
        if line := LineSynthesis.of(circuit):
            return line
        if is_usual(circuit):
            return Synthesis(circuit, self.allowance, tie=self.tie)
        return Verbatim(circuit, self.allowance, isinstance(self.device, Depolarising), self.tie)

    @cached_property
    def template(self) -> Template:
        return self.device.template(self.synthesis.shape)

    @cached_property
    def native(self) -> QuantumCircuit:
        return self.template.bind(self.synthesis.shape.angles)

    @cached_property
    def footprint(self) -> Footprint:
        return self.device.footprint(self)

    @property
    def is_large(self) -> bool:
        return self.synthesis.two_qubit_gates > QUICK_GATES

    def counted(self, error: float, seconds: float = 0.0) -> Footprint:
        """The footprint by arithmetic, given the error and the length of one two-qubit gate."""
        gates, qubits = self.synthesis.two_qubit_gates, self.task.circuit.num_qubits
        truncation = self.synthesis.truncation_error
        fidelity = math.nan if math.isnan(error) else (1 - error) ** gates
        return Footprint(qubits, None, gates, fidelity, truncation, gates * seconds)

    def check(self, force: bool) -> None:
        if refusal := self.device.refusal(self.footprint, force):
            raise ValueError(refusal)


@dataclass(unsafe_hash=True)
class Depolarising(Device):
    """Fully connected qubits. After each CNOT, its pair is randomised with probability `rate`."""

    rate: float
    target = None
    template = staticmethod(templates(lambda shape: shape.build()))

    def __post_init__(self) -> None:
        self.name = f"noisy:{self.rate:g}"
        self._error = self.rate * 15 / 16  # one random Pauli in 16 is the identity
        self.calibration = Calibration((self._error,) * MAX_INDEX_QUBITS, (0.0,) * MAX_INDEX_QUBITS)

    def footprint(self, circuit: Compiled) -> Footprint:
        return circuit.counted(self._error)


class Calibrated(Device):
    """A real device or its model: fixed gates and couplings, each with a measured error."""

    def __init__(
        self, name: str, backend: BackendV2, options: Options, target: Target | None = None
    ) -> None:
        self.name, self.backend = name, backend
        self.target: Target = backend.target if target is None else target
        self._placement = Placement(self.target, options)
        self.template = templates(self._placement.transpile)
        self.rep_delay = _rep_delay(backend, options)

    @cached_property
    def calibration(self) -> Calibration | None:
        lines = self._placement.lines
        return Calibration(
            tuple(line.gate_loss for line in lines), tuple(line.readout_loss for line in lines)
        )

    def footprint(self, circuit: Compiled) -> Footprint:
        if circuit.is_large or circuit.task.circuit.num_qubits > self.target.num_qubits:
            return circuit.counted(*self._usual_gate)
        return self.inspect(circuit)

    def inspect(self, circuit: Compiled) -> Footprint:
        """The footprint of the transpiled circuit, which must hold only what the device can do."""
        size = _inspect(self, circuit.template)
        return replace(size, truncation_error=circuit.synthesis.truncation_error)

    def refusal(self, footprint: Footprint, force: bool) -> str | None:
        if footprint.qubits > self.target.num_qubits:
            return (
                f"the circuit needs {footprint.qubits} qubits and {self.name} has "
                f"{self.target.num_qubits}; choose a larger backend or a smaller problem"
            )
        size = (
            f"on {self.name} a circuit takes {footprint.two_qubit_gates:,} two-qubit gates"
            f"{' before routing' if footprint.depth is None else ''} on {footprint.qubits} qubits, "
            f"for an expected fidelity of {show_fidelity(footprint.fidelity)}"
        )
        if footprint.two_qubit_gates > MAX_TWO_QUBIT_GATES:
            return f"{size}; IBM's limit is {MAX_TWO_QUBIT_GATES:,} gates, so ask for less"
        if footprint.fidelity < MIN_FIDELITY and not force:
            return (
                f"{size}; below {MIN_FIDELITY} its shots are noise. Ask for less accuracy, use "
                "jordan-ulmc or, on a table of a few rows, the shallow estimator, or run it "
                "anyway with the hardware option `force=True`"
            )
        return None

    @cached_property
    def _usual_gate(self) -> tuple[float, float]:
        """The median error and length of a two-qubit gate."""
        pairs = [
            properties
            for name in self.target.operation_names
            for qubits, properties in self.target[name].items()
            if properties and len(qubits or ()) == 2
        ]
        errors = [pair.error or 0.0 for pair in pairs] or [0.0]
        return median(errors), median([pair.duration or 0.0 for pair in pairs] or [0.0])


def _rep_delay(backend: BackendV2, options: Options) -> float:
    configuration: object = getattr(backend, "configuration", dict)()
    usual = getattr(configuration, "default_rep_delay", None) or USUAL_REP_DELAY
    delay = options.runtime_options.get("execution.rep_delay", usual)
    low, high = getattr(configuration, "rep_delay_range", None) or (0, math.inf)
    if delay != usual and not low <= delay <= high:
        raise ValueError(f"rep_delay must be from {low:g} to {high:g} seconds here, not {delay:g}")
    return float(delay)


@lru_cache(maxsize=256)
def _inspect(device: Calibrated, template: Template) -> Footprint:
    target, timeline = device.target, schedule(template.circuit, device.target)
    used = [(event.instruction.name, event.qubits) for event in timeline.gates]
    used += [("measure", (qubit,)) for qubit in timeline.reads.values()]
    for name, qubits in dict.fromkeys(used):
        if not target.instruction_supported(name, qubits):
            raise RunError(f"{device.name} has no {name!r} on qubits {qubits}; nothing was sent")
    fidelity = math.prod(1 - measured(target, name, qubits, "error") for name, qubits in used)
    rates = {qubit: idle_rate(target, qubit) for qubit in timeline.qubits}
    waits = (zip(event.qubits, event.waits, strict=True) for event in timeline.gates)
    coherence = math.exp(-sum(rates[qubit] * seconds for wait in waits for qubit, seconds in wait))
    gates, depth = sum(len(qubits) == 2 for _, qubits in used), template.circuit.depth()
    return Footprint(len(rates), depth, gates, fidelity, 0.0, timeline.seconds, coherence)


def show_fidelity(fidelity: float) -> str:
    if math.isnan(fidelity):
        return "not known"
    return f"{fidelity:.2g}" if fidelity >= 1e-9 else "under 1e-9"
