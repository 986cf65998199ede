"""Shots from a noise model: depolarising CNOTs, or the calibration of one of IBM's devices."""

import copy
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, lru_cache
from types import ModuleType

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Instruction, Parameter
from qiskit.circuit.library import RZZGate
from qiskit.providers import BackendV2
from qiskit.quantum_info import Kraus
from qiskit.transpiler import InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, QuantumError, thermal_relaxation_error

from qcircuits.arrays import IntArray
from qcircuits.execution import blocks
from qcircuits.execution.limits import Limits
from qcircuits.execution.primitive import aer_outcomes
from qcircuits.execution.simulator import Simulator
from qcircuits.hardware.devices import Calibrated, Compiled, Depolarising
from qcircuits.hardware.errors import from_extra
from qcircuits.hardware.jobs import Usage, pack, qpu_seconds
from qcircuits.hardware.noise.channels import Channels, channels
from qcircuits.hardware.noise.density import program
from qcircuits.hardware.noise.own import Uncalibrated
from qcircuits.hardware.options import Options
from qcircuits.hardware.synthesis.templates import Template
from qcircuits.hardware.synthesis.verbatim import Verbatim
from qcircuits.hardware.timeline import schedule
from qcircuits.validation import check_choice

IDEAL = Simulator("blocks", blocks.final_state)
PROVIDER = "qiskit_ibm_runtime.fake_provider"
MAX_WORK = 2**26  # two-qubit gates × amplitudes updated: a few seconds
MIN_SIMULATED_FIDELITY = 1e-6  # one shot in a million is then free of errors: white noise serves
_DEVICES: dict[Hashable, Calibrated] = {}


def depolarising(rate: str) -> Depolarising:
    with suppress(ValueError):
        if 0 <= float(rate) <= 1:
            return Depolarising(float(rate))
    raise ValueError(f"noisy:P needs an error rate from 0 to 1, such as noisy:0.01, not {rate!r}")


def fake_device(name: str, options: Options | None = None) -> Calibrated:
    """Equal options share a device, and so its transpiled circuits."""
    options, backend = options or Options(), _fake(name.lower(), from_extra(PROVIDER))
    key = backend.name, options.purchase
    if key not in _DEVICES:
        _DEVICES[key] = modelled(backend, options)
    return _DEVICES[key]


@cache
def _fake(name: str, provider: ModuleType) -> BackendV2:
    short = name.removeprefix("fake_").removeprefix("ibm_")
    models = {
        model.backend_name.removeprefix("fake_"): model
        for model in vars(provider).values()
        if isinstance(getattr(model, "backend_name", None), str)
    }
    check_choice("device model", short, sorted(models))
    return models[short]()


def modelled(backend: BackendV2, options: Options) -> Calibrated:
    """IBM's models leave the fractional gate out of their targets, but hold its calibration."""
    name = f"fake:{backend.name.removeprefix('fake_')}"
    if not options.fractional or "rzz" in backend.target:
        return Calibrated(name, backend, options)
    calibration = backend.properties()
    pairs = {
        tuple(gate.qubits): InstructionProperties(
            calibration.gate_length("rzz", gate.qubits), calibration.gate_error("rzz", gate.qubits)
        )
        for gate in calibration.gates
        if gate.gate == "rzz"
    }
    if not pairs:
        raise ValueError(f"{name} has no fractional gates; leave out fractional, or use kingston")
    target = copy.deepcopy(backend.target)
    target.add_instruction(RZZGate(Parameter("angle")), pairs)
    return Calibrated(name, backend, options, target)


@dataclass
class Model:
    """Runs circuits here, under the guards and the accounting of a real device."""

    device: Calibrated | Depolarising | Uncalibrated
    options: Options
    simulator: AerSimulator | None = None
    """The user's own, which then gives the shots."""
    usage: Usage = field(default_factory=Usage)

    @property
    def budget(self) -> float | None:
        return self.options.max_qpu_seconds

    def run(self, circuits: Sequence[Compiled]) -> list[IntArray]:
        for circuit in circuits:
            circuit.check(self.options.force)
            if circuit.footprint.qubits > Limits.max_qubits and not self.simulator:
                raise ValueError(f"a model holds at most {Limits.max_qubits} qubits; use fewer")
        for job in pack(circuits):
            seconds = qpu_seconds(job)
            if self.budget is not None and self.usage.qpu_seconds + seconds > self.budget:
                self.usage.stop(seconds, self.budget)
            self.usage.shots += len(job) * job[0].task.shots
            self.usage.jobs += 1
            self.usage.qpu_seconds += seconds
        if self.simulator:
            return [
                aer_outcomes(self.simulator, c.native, c.task.shots, c.task.seed) for c in circuits
            ]
        assert not isinstance(self.device, Uncalibrated)
        tractable = filter(_is_tractable, circuits)
        outcomes = dict(gate_by_gate(self.device, tractable, self.options.drift))
        self.usage.approximated_circuits += len(circuits) - len(outcomes)
        return [outcomes[c] if c in outcomes else white_noise(c) for c in circuits]


def _is_tractable(circuit: Compiled) -> bool:
    size, shots = circuit.footprint, circuit.task.shots
    if isinstance(circuit.synthesis, Verbatim):  # it may have no ideal shots to mix with noise
        return True
    work = size.two_qubit_gates * 2**size.qubits * min(2**size.qubits, shots)
    return not circuit.is_large and work <= MAX_WORK and size.fidelity >= MIN_SIMULATED_FIDELITY


def white_noise(circuit: Compiled) -> IntArray:
    """Each shot is ideal if no error strikes it, and otherwise uniformly random."""
    task = circuit.task
    rng = np.random.default_rng([task.seed, 1])
    outcomes = rng.integers(2**task.circuit.num_clbits, size=task.shots)
    intact = rng.random(task.shots) < circuit.footprint.fidelity * circuit.footprint.coherence
    if intact.any():
        outcomes[intact] = IDEAL.run([task])[0][: intact.sum()]
    return outcomes


def gate_by_gate(
    device: Calibrated | Depolarising, circuits: Iterable[Compiled], drift: float
) -> Iterator[tuple[Compiled, IntArray]]:
    """Circuits that share a template are simulated together."""
    groups: dict[Template, list[Compiled]] = defaultdict(list)
    for circuit in circuits:
        groups[circuit.template].append(circuit)
    for template, group in groups.items():
        if (exact := program(device, template, drift)) is None:
            yield from ((circuit, aer_shots(device, circuit, drift)) for circuit in group)
            continue
        chances = exact.probabilities(np.array([c.synthesis.shape.angles for c in group]))
        for circuit, cumulative in zip(group, chances.cumsum(axis=1), strict=True):
            uniform = np.random.default_rng(circuit.task.seed).random(circuit.task.shots)
            yield circuit, np.searchsorted(cumulative, uniform * cumulative[-1], "right")


def aer_shots(device: Calibrated | Depolarising, circuit: Compiled, drift: float) -> IntArray:
    """The same noise on Aer, for a circuit too wide for a density matrix of our own."""
    native, task = circuit.native, circuit.task
    timeline = schedule(native, device.target)
    noise, place = channels(device, timeline.qubits), timeline.qubits.index
    narrow = QuantumCircuit(QuantumRegister(len(timeline.qubits)), native.clbits, *native.cregs)
    for event in timeline.gates:
        qubits = list(map(place, event.qubits))
        narrow.append(event.instruction.operation, qubits, event.instruction.clbits)
        if drift and len(qubits) == 2:
            narrow.rz(drift, qubits)
        for qubit, seconds in zip(qubits, event.waits, strict=True):
            if seconds:
                narrow.append(_decay(round(seconds, 12), *noise.lifetimes[qubit]), [qubit])
    for clbit, qubit in timeline.reads.items():
        narrow.measure(place(qubit), clbit)
    method = "density_matrix" if 2**narrow.num_qubits <= task.shots else "statevector"
    return aer_outcomes(_simulator(noise), narrow, task.shots, task.seed, method=method)


@lru_cache(maxsize=1024)
def _decay(seconds: float, t1: float, t2: float) -> Instruction:
    return Kraus(thermal_relaxation_error(t1, t2, seconds)).to_instruction()


@lru_cache(maxsize=32)
def _simulator(noise: Channels) -> AerSimulator:
    model = NoiseModel()
    for qubit, probabilities in noise.readouts.items():
        model.add_readout_error(probabilities, [qubit])
    for (name, qubits), error in noise.gates.items():
        # Relaxation converts fastest as Kraus operators; Pauli errors run fastest as they are.
        fastest = QuantumError(Kraus(error)) if noise.lifetimes else error
        model.add_quantum_error(fastest, name, qubits)
    return AerSimulator(noise_model=model)
