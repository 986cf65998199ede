import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from benchmarks.hardware import jordan_on_a_quadratic
from qcircuits import Hardware, RunError, estimate_gradient, estimate_mean
from qcircuits.circuits.gates import Composite
from qcircuits.execution.executor import Task
from qcircuits.hardware import jobs
from qcircuits.hardware.backends import resolve_backend
from qcircuits.hardware.devices import Compiled, Depolarising
from qcircuits.hardware.errors import JobError
from qcircuits.hardware.noise.models import fake_device
from qcircuits.hardware.synthesis.templates import Template, early_phases
from tests.support import Z, assert_rmse_within, assert_unbiased

SHOTS = 4000


def cnots(count, qubits=2):
    """|01> after `count` CNOTs whose control is 0."""
    one = QuantumCircuit(2)
    one.cx(1, 0)
    circuit = QuantumCircuit(qubits, 2)
    circuit.x(0)
    circuit.append(Composite("cnots", 2, [(one.to_gate(), [0, 1])], count), [0, 1])
    circuit.measure([0, 1], [0, 1])
    return circuit


def assert_share(hits, expected):
    assert abs(hits.mean() - expected) <= Z * np.sqrt(expected * (1 - expected) / len(hits))


def slope(backend, seed=0):
    return estimate_gradient(
        lambda points: points[:, 0] ** 2,
        [1.5],
        rmse=0.3,
        gradient_bound=3.2,
        smoothness=2,
        backend=backend,
        seed=seed,
    )


def test_noisy_depolarises_each_cnot_at_its_rate():
    (outcomes,) = Hardware("noisy:0.05").run([Task(cnots(10), SHOTS, seed=0)])
    assert_share(outcomes == 1, 0.95**10 + (1 - 0.95**10) / 4)


def test_a_circuit_too_large_for_that_gets_white_noise_and_is_counted():
    hardware = Hardware("noisy:1e-4")
    (outcomes,) = hardware.run([Task(cnots(10**4), SHOTS, seed=0)])
    intact = (1 - 1e-4 * 15 / 16) ** 10**4
    assert_share(outcomes == 1, intact + (1 - intact) / 4)
    assert hardware.usage.approximated_circuits == 1


def test_circuits_that_share_a_template_keep_their_own_angles():
    for early, late in [(0.4, 1.0), (2.1, 1.0), (2.1, 0.3)]:
        circuit = QuantumCircuit(3)
        circuit.h(range(3))
        circuit.rz(early, 0)
        circuit.rz(2 * early, 2)
        circuit.cx(0, 2)
        circuit.rz(late, 2)
        circuit.h(range(3))
        shape = early_phases(circuit)
        native = fake_device("manila").template(shape).bind(shape.angles)
        measured = Statevector(native).probabilities(native.layout.final_index_layout())
        assert np.allclose(measured, Statevector(circuit).probabilities())


def test_jordan_on_kingston_is_shallow_and_finds_the_cell():
    measured = jordan_on_a_quadratic(Hardware.truncation_error, cells=[(1, -2), (-4, 3), (-1, -1)])
    assert measured["two_qubit_gates"] <= 24
    assert measured["right_cell"] >= 0.85


def test_many_shots_keep_noise_from_pulling_the_estimate():
    hardware = Hardware("noisy:0.03")
    errors = [slope(hardware, seed).value - 3 for seed in range(60)]
    assert hardware.preflight(slope).fidelity < 0.7
    assert_unbiased(errors)
    assert_rmse_within(errors, 0.3)


def test_one_seed_gives_one_result_and_every_shot_is_charged():
    first, second = slope("fake:manila"), slope(FakeManilaV2())
    assert first.value == second.value
    assert first.queries == 2 * first.ledger.shots == 2 * 128 * first.circuits


def test_a_circuit_that_would_return_noise_is_refused_unless_forced():
    def mean(backend):
        values = np.random.default_rng(0).normal(size=64)
        return estimate_mean(values, sigma=1, rmse=0.02, backend=backend, seed=0)

    with pytest.raises(
        ValueError, match=r"[\d,]+ two-qubit gates.* expected fidelity .*force=True"
    ):
        mean("fake:kingston")
    assert "shots are noise" in Hardware("fake:kingston").preflight(mean).refusal
    with pytest.raises(RunError, match="herald"):
        mean(Hardware("fake:kingston", force=True))


@pytest.mark.parametrize(
    ("circuit", "message"),
    [(cnots(10**12), "IBM's limit is 5,000,000"), (cnots(1, qubits=6), "needs 6 qubits .* has 5")],
)
def test_force_does_not_lift_the_devices_own_limits(circuit, message):
    with pytest.raises(ValueError, match=message):
        Hardware("fake:manila", force=True).run([Task(circuit, 1, seed=0)])


def test_a_circuit_with_a_gate_that_the_device_lacks_is_caught(monkeypatch):
    device = fake_device("manila")
    stray = QuantumCircuit(5)
    stray.cx(0, 4)
    monkeypatch.setattr(device, "template", lambda shape: Template(stray))
    with pytest.raises(RunError, match=r"no 'cx' on qubits \(0, 4\)"):
        Hardware("fake:manila").run([Task(cnots(1), 1, seed=0)])


def test_a_model_keeps_to_a_budget_too():
    with pytest.raises(JobError, match="budget of 1 QPU seconds"):
        slope(Hardware("noisy:0", max_qpu_seconds=1))


def test_jobs_keep_to_ibms_limits():
    tasks = [Task(cnots(1), shots, seed=0) for shots in [1] * 301 + [25_000_001]]
    pieces = [piece for task in tasks for piece in jobs.pieces(task, 128)]
    packed = list(jobs.pack([Compiled(piece, Depolarising(0), 0) for piece in pieces]))
    assert [len(job) for job in packed] == [301, 100, 100, 51]
    assert all(len({circuit.task.shots for circuit in job}) == 1 for job in packed)
    assert len({piece.seed for piece in pieces[301:]}) == 251
    assert sum(piece.shots for piece in pieces[301:]) >= 25_000_001
    deep = [Compiled(Task(cnots(400_000), 1, seed=0), Depolarising(0), 0) for _ in range(13)]
    assert [len(job) for job in jobs.pack(deep)] == [12, 1]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("noisy:1.5", "from 0 to 1"),
        ("noisy:nan", "from 0 to 1"),
        ("noisy:", "from 0 to 1"),
        ("fake:nowhere", "choose from .*kingston"),
        ("kingston", "fake:NAME"),
    ],
)
def test_a_bad_name_is_explained(name, message):
    with pytest.raises(ValueError, match=message):
        resolve_backend(name)


@pytest.mark.parametrize(
    "options",
    [
        {"confirm": "no"},
        {"max_qpu_seconds": float("nan")},
        {"shots": 0},
        {"truncation_error": -1},
        {"drift": float("nan")},
        {"drift": 0.01},
        {"mode": "queue"},
        {"mode": "session", "wait": False},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options)).replace("mode", "mode|session")):
        Hardware("ibm:manila", **options)


@pytest.mark.parametrize("name", ["ibm:kingston", "fake:fez"])
def test_without_the_extra_the_message_says_what_to_install(monkeypatch, name):
    for module in ("qiskit_ibm_runtime", "qiskit_ibm_runtime.fake_provider"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match=r"pip install 'qlangevin\[ibm\]'"):
        resolve_backend(name)
    assert resolve_backend("noisy:0.01").name == "noisy:0.01"
