import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qcircuits import Hardware
from qcircuits.circuits.grid import Grid, readout_circuit
from qcircuits.execution.executor import Task
from qcircuits.hardware.devices import Compiled, Depolarising
from qcircuits.hardware.noise import density
from qcircuits.hardware.noise.models import IDEAL, aer_shots, fake_device
from qcircuits.hardware.options import Options
from tests.support import Z

SHOTS = 100_000


def with_a_waiting_qubit():
    circuit = QuantumCircuit(4, 3)
    circuit.h(0)
    circuit.rz(0.7, 0)
    circuit.cx(0, 1)
    for _ in range(8):
        circuit.cx(1, 2)
        circuit.sx(2)
        circuit.cx(2, 3)
    circuit.cx(0, 1)
    circuit.h(0)
    circuit.measure([2, 0, 1], [0, 1, 2])
    return circuit


def exact(circuit, drift=0.0):
    program = density.program(circuit.device, circuit.template, drift)
    return program.probabilities(circuit.synthesis.shape.angles[None])[0]


def misfit(counts, chances):
    """The largest error of a count, in standard errors."""
    expected = counts.sum() * chances
    return np.max(np.abs(counts - expected) / np.sqrt(expected * (1 - chances)))


def test_a_model_gives_what_aers_model_of_the_whole_device_gives_once_scheduled():
    backend = FakeManilaV2()
    circuit = Compiled(Task(with_a_waiting_qubit(), SHOTS, 0), fake_device("manila"), 0)
    whole = AerSimulator.from_backend(backend, method="density_matrix")

    def counts(native):
        words = whole.run(native, shots=SHOTS, seed_simulator=0).result().get_counts()
        return np.array([words[f"{outcome:03b}"] for outcome in range(8)])

    scheduled = transpile(circuit.native, backend, optimization_level=0, scheduling_method="alap")
    assert misfit(counts(scheduled), exact(circuit)) < Z
    assert misfit(counts(circuit.native), exact(circuit)) > 3 * Z  # so the waits matter
    assert circuit.footprint.seconds == pytest.approx(scheduled.estimate_duration(backend.target))
    assert circuit.footprint.coherence < 0.98


@pytest.mark.parametrize("device", [fake_device("manila"), Depolarising(0.02)])
def test_wide_circuits_get_the_same_noise_on_aer(device):
    circuit = Compiled(Task(with_a_waiting_qubit(), SHOTS, 0), device, 0)
    counts = np.bincount(aer_shots(device, circuit, drift=0.05))
    assert misfit(counts, exact(circuit, drift=0.05)) < Z
    assert misfit(counts, exact(circuit)) > 3 * Z


def test_a_drift_turns_both_qubits_of_each_gate():
    circuit = QuantumCircuit(2, 1)
    circuit.h(0)
    for _ in range(10):
        circuit.cx(1, 0)
    circuit.h(0)
    circuit.measure(0, 0)
    (outcomes,) = Hardware("noisy:0", drift=0.1).run([Task(circuit, SHOTS, 0)])
    assert misfit(np.bincount(outcomes), np.array([np.cos(0.5), np.sin(0.5)]) ** 2) < Z


def test_fractional_gates_halve_a_fourier_transforms_gates_and_keep_to_ibms_angles():
    task = Task(readout_circuit(Grid(1, 2, "uniform"), [], dither=np.array([0.3])), 1, 0)
    plain, fractional = (
        Compiled(task, fake_device("kingston", Options(fractional=on)), 0) for on in (False, True)
    )
    assert (plain.footprint.two_qubit_gates, fractional.footprint.two_qubit_gates) == (2, 1)
    angles = [gate.params[0] for gate in fractional.native.data if gate.name == "rzz"]
    assert len(angles) == 1
    assert all(0 <= angle <= np.pi / 2 for angle in angles)
    faults = 1 - fractional.footprint.fidelity
    assert np.abs(exact(fractional) - IDEAL.probabilities(task.circuit)).sum() / 2 < 1.5 * faults


@pytest.mark.parametrize("name", ["noisy:0.01", "fake:manila"])
def test_fractional_gates_are_refused_where_there_are_none(name):
    with pytest.raises(ValueError, match="fractional"):
        Hardware(name, fractional=True).connect()
