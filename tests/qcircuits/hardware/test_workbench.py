"""A user's own circuit, layout and simulator."""

import io

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import GlobalPhaseGate, HGate, PermutationGate
from qiskit.primitives import BackendSamplerV2
from qiskit.quantum_info import Clifford, Statevector, random_unitary
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from qiskit_aer.primitives import SamplerV2 as AerSampler
from qiskit_ibm_runtime import Sampler
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

from qcircuits import Hardware, estimate_mean, jordan_circuit, mean_circuit
from qcircuits.hardware.backends import resolve_backend
from qcircuits.hardware.mitigation import mitigated
from qlangevin.demos.chip import used_qubits
from tests.support import Z

POINT, GRADIENT, SHOTS = [0.5, -1], [-np.cos(0.5), np.sin(0.5) - 2], 2000
CELLS = 0.2 + Z * 0.6 / np.sqrt(SHOTS)  # curvature, and a shot errs by 0.6 cells


def jordan():
    def wave(points):
        return np.sin(points[:, 0]) * points[:, 1] + points[:, 1] ** 2

    return jordan_circuit(wave, POINT, bits=3, gradient_bound=3, smoothness=4)


def bell():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    return circuit.measure_all(inplace=False)


def assert_share(count, right, shots=SHOTS, allowed=0.0):
    assert abs(count / shots - right) <= allowed + Z * np.sqrt(right * (1 - right) / shots)


@pytest.mark.parametrize("name", ["kingston", "fez"])
def test_jordans_circuit_compiles_exports_and_decodes(name):
    hardware, readout = Hardware(f"fake:{name}"), jordan()
    native = hardware.compile(readout)
    assert native.count_ops()["cz"] == hardware.preflight(readout).two_qubit_gates <= 30
    qpy.dump(native, file := io.BytesIO())
    for copy in qpy.load(io.BytesIO(file.getvalue()))[0], qasm3.loads(qasm3.dumps(native)):
        validate_isa_circuits([copy], hardware.device.backend.target)
        stock = AerSimulator(seed_simulator=0).run(copy, shots=SHOTS).result().get_counts()
        np.testing.assert_allclose(readout.decode(stock), GRADIENT, atol=CELLS)
    for circuit in readout, native:
        counts = hardware.counts(circuit, shots=SHOTS, seed=0)
        np.testing.assert_allclose(readout.decode(counts), GRADIENT, atol=CELLS)
    assert hardware.compile(native) == native


def test_a_barrier_and_measure_all_keep_the_shallow_synthesis():
    readout, hardware = jordan(), Hardware("fake:kingston")
    circuit = readout.circuit.remove_final_measurements(inplace=False).measure_all(inplace=False)
    assert hardware.compile(circuit).count_ops()["cz"] <= 30
    counts = hardware.counts(circuit, shots=SHOTS, seed=0)
    np.testing.assert_allclose(readout.decode(counts), GRADIENT, atol=CELLS)


@pytest.mark.parametrize("has_barrier", [False, True])
def test_any_gates_give_their_own_distribution_under_qiskits_keys(has_barrier):
    circuit = QuantumCircuit(QuantumRegister(3), ClassicalRegister(1), ClassicalRegister(2))
    circuit.unitary(random_unitary(4, seed=1), [0, 2])
    circuit.barrier() if has_barrier else None
    circuit.ccx(0, 2, 1)
    law = Statevector(circuit).probabilities([2, 0, 1])
    circuit.measure([2, 0, 1], range(3))
    counts = Hardware("noisy:0").counts(circuit, shots=SHOTS, seed=0)
    for outcome, chance in enumerate(law):
        assert_share(counts.get(f"{outcome >> 1:02b} {outcome & 1}", 0), chance, allowed=1e-12)


def test_a_measurement_and_a_reset_within_the_circuit_keep_their_places():
    circuit = QuantumCircuit(1, 3)
    circuit.x(0)
    circuit.measure(0, 0)
    circuit.reset(0)
    circuit.measure(0, 1)
    circuit.x(0)
    circuit.measure(0, 2)
    assert Hardware("noisy:0").counts(circuit, shots=9) == {"101": 9}
    assert Hardware("fake:manila").counts(circuit, seed=0).most_frequent() == "101"


def test_a_delay_is_priced_and_the_qubit_decays_in_it():
    hardware, circuit = Hardware("fake:manila", initial_layout=[0]), QuantumCircuit(1, 1)
    properties = hardware.device.backend.properties()
    circuit.x(0)
    circuit.delay(round(properties.t1(0) * 1e6), 0, "us")
    circuit.measure(0, 0)
    ones = hardware.counts(circuit, shots=SHOTS, seed=0)["1"]
    assert_share(ones, np.exp(-1), allowed=properties.readout_error(0))
    assert hardware.preflight(circuit).qpu_seconds > 2 + 1000 * (0.35e-3 + properties.t1(0))


def test_a_barrier_makes_a_qubit_wait_for_anothers_delay():
    hardware, circuit = Hardware("fake:manila", initial_layout=[0, 1]), QuantumCircuit(2, 1)
    properties = hardware.device.backend.properties()
    circuit.x(0)
    circuit.barrier()
    circuit.delay(properties.t1(0), 1, "s")
    circuit.barrier()
    circuit.measure(0, 0)
    ones = hardware.counts(circuit, shots=SHOTS, seed=0)["1"]
    assert_share(ones, np.exp(-1), allowed=properties.readout_error(0))
    assert Hardware("noisy:0.1").counts(circuit, shots=9) == {"1": 9}


def test_a_measurement_in_a_subcircuit_and_library_operations_run():
    inner, circuit = QuantumCircuit(1, 1), QuantumCircuit(3, 3)
    inner.x(0)
    inner.measure(0, 0)
    circuit.append(inner, [0], [0])
    circuit.initialize([0, 1], 1)
    circuit.append(PermutationGate([1, 0]), [1, 2])
    circuit.append(Clifford(HGate()), [1])
    circuit.append(GlobalPhaseGate(0.3), [])
    circuit.h(1)
    circuit.measure([1, 2], [1, 2])
    assert Hardware("noisy:0").counts(circuit, shots=9) == {"101": 9}
    assert Hardware("fake:manila").counts(circuit, seed=0).most_frequent() == "101"


@pytest.mark.parametrize("has_barrier", [False, True])
@pytest.mark.parametrize(
    ("gate", "noisy"), [("cz", "cz"), ("cx", "cz"), ("ecr", "ecr"), ("cz", "")]
)
def test_no_entangling_gate_slips_past_the_noise(gate, noisy, has_barrier):
    circuit, model = QuantumCircuit(2, 2), NoiseModel()
    circuit.h([0, 1])
    getattr(circuit, gate)(0, 1)
    ideal = Statevector(circuit)
    circuit.barrier() if has_barrier else None
    circuit.h(1)
    law = 0.5 * ideal.evolve(HGate(), [1]).probabilities() + 0.5 / 4
    circuit.measure([0, 1], [0, 1])
    model.add_all_qubit_quantum_error(depolarizing_error(0.5, 2), noisy or "cx")
    own = Hardware(AerSimulator(noise_model=model), optimization_level=0)
    counts = (own if noisy else Hardware("noisy:0.5")).counts(circuit, shots=SHOTS, seed=0)
    for outcome, chance in enumerate(law):
        assert_share(counts[f"{outcome:02b}"], chance)


@pytest.mark.parametrize("language", [qasm2, qasm3])
def test_an_export_for_a_device_of_ecr_gates_stays_on_its_qubits(language):
    native = Hardware("fake:sherbrooke", initial_layout=[60, 61]).compile(bell())
    load = qasm3.loads if language is qasm3 else QuantumCircuit.from_qasm_str
    again = Hardware("fake:sherbrooke").compile(load(language.dumps(native)))
    assert (used_qubits(again), again.count_ops()) == ([60, 61], native.count_ops())


def test_a_layout_places_a_circuit_and_an_estimator():
    hardware = Hardware("fake:kingston", initial_layout=np.array([22, 21, 23, 24]))
    assert hardware.compile(bell()).layout.initial_index_layout(filter_ancillas=True) == [22, 21]
    table = {"values": [1, 1, 3, 4], "sigma": 1.3, "rmse": 0.05, "seed": 0}
    estimate = estimate_mean(**table, backend=hardware, keep_circuits=True)
    assert abs(estimate.value - 2.25) < Z * 0.05
    assert set(used_qubits(hardware.compile(estimate.executions[-1]))) < {21, 22, 23, 24}
    with pytest.raises(ValueError, match="has 6 qubits, and `initial_layout` names 4"):
        hardware.compile(jordan())


def test_the_optimization_level_is_qiskits():
    circuit = QuantumCircuit(2, 2)
    circuit.cx([0, 0], [1, 1])
    circuit.measure([0, 1], [0, 1])
    compiled = [Hardware("fake:manila", optimization_level=at).compile(circuit) for at in (0, 1)]
    assert [each.count_ops().get("cx", 0) for each in compiled] == [2, 0]


def misreading(up, down):
    model = NoiseModel()
    model.add_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]), [0])
    return AerSimulator(noise_model=model)


def test_a_users_simulator_gives_its_own_noise_which_mitigation_undoes():
    circuit = QuantumCircuit(2, 2)
    circuit.ry(2 * np.arcsin(0.3**0.5), 0)
    circuit.measure([0, 1], [1, 0])
    hardware = Hardware(misreading(0.2, 0.05))
    assert_share(hardware.counts(circuit, shots=SHOTS, seed=0)["10"], 0.3 * 0.95 + 0.7 * 0.2)
    found = hardware.counts(circuit, shots=SHOTS, mitigate=True, seed=0)
    # Three binomial shares go into it, each over the contrast of 0.75.
    assert abs(found[0b10] - 0.3) < Z * np.sqrt((0.25 + 0.16 + 0.05) / SHOTS) / 0.75
    assert (hardware.usage.shots, found.shots) == (4 * SHOTS, SHOTS)
    assert "not known" in str(hardware.preflight(circuit))
    assert (
        abs(
            estimate_mean(
                [1, 3], sigma=1, rmse=0.2, backend=Hardware(misreading(0.01, 0.01)), seed=0
            ).value
            - 2
        )
        < Z * 0.2
    )


def test_each_bit_is_mitigated_by_its_own_errors():
    zeros, ones = np.repeat([0b00, 0b01], [90, 10]), np.repeat([0b11, 0b01], [75, 25])
    seen = np.repeat([0b10, 0b11, 0b00, 0b01], [675, 75, 225, 25])  # of 0b10, by those errors
    found = mitigated(2, seen, zeros, ones)
    np.testing.assert_allclose([found.get(at, 0) for at in range(4)], [0, 0, 1, 0], atol=1e-12)


def test_mitigated_counts_decode():
    readout = jordan()
    found = Hardware("fake:kingston").counts(readout, shots=SHOTS, mitigate=True, seed=0)
    np.testing.assert_allclose(readout.decode(found), GRADIENT, atol=CELLS)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda model: BackendSamplerV2(backend=model),
        Sampler,
        AerSimulator.from_backend,
        lambda model: BackendSamplerV2(backend=AerSimulator.from_backend(model)),
    ],
)
def test_a_wrapped_model_gets_the_devices_estimator_and_guards(wrap):
    table = {"sigma": 1.3, "rmse": 0.1, "backend": wrap(FakeManilaV2()), "seed": 0}
    estimate = estimate_mean([1, 1, 3, 4], **table)
    assert (estimate.method, abs(estimate.value - 2.25) < Z * 0.1) == ("shallow", True)
    with pytest.raises(ValueError, match="its shots are noise"):
        estimate_mean([1.0, 3.5], method="reflection", **table)


def test_a_sampler_with_noise_of_its_own_keeps_it():
    options = {"run_options": {"noise_model": misreading(0.5, 0.5).options.noise_model}}
    sampler = AerSampler.from_backend(FakeManilaV2(), options=options)
    assert resolve_backend(sampler).sampler is sampler


def test_a_deep_circuit_can_be_looked_at_but_not_run():
    readout, hardware = mean_circuit(range(8), sigma=3, steps=12), Hardware("fake:kingston")
    assert hardware.compile(readout).count_ops()["cz"] > 300
    assert "noise" in hardware.preflight(readout).refusal
    with pytest.raises(ValueError, match="its shots are noise"):
        hardware.counts(readout)


def changed(change):
    circuit = bell()
    change(circuit)
    return circuit


def controlled(circuit):
    with circuit.if_test((0, 1)):
        circuit.x(0)


@pytest.mark.parametrize(
    ("circuit", "message"),
    [
        (QuantumCircuit(2), "measures nothing"),
        (changed(lambda circuit: circuit.rx(Parameter("a"), 0)), "free parameters"),
        (changed(controlled), "classical control"),
        (QuantumCircuit(9).measure_all(inplace=False), "needs 9 qubits"),
        (transpile(bell(), basis_gates=["u", "cz"], coupling_map=[[0, 1]]), "another device"),
        ("bell.qasm", "Readout or a QuantumCircuit"),
    ],
)
def test_what_cannot_run_is_named(circuit, message):
    for attempt in Hardware("fake:manila").compile, Hardware("fake:manila").counts:
        with pytest.raises(ValueError, match=message):
            attempt(circuit)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sampler_options": {"max_execution_time": 999}}, "max_execution_time is refused"),
        ({"sampler_options": {"environment": {"private": True}}}, "private is refused"),
        ({"sampler_options": {"experimental": {"a": 1}}}, "experimental.a is refused"),
        ({"sampler_options": {"twirling": {"num_randomizations": 9}}}, "num_randomizations"),
        ({"sampler_options": {"twirlling": {}}}, "twirlling"),
        ({"sampler_options": {"execution": {"rep_delay": 9.0}}}, "rep_delay must be from"),
        ({"sampler_options": 7}, "give a dictionary"),
        ({"decoupling": "XY8"}, "choose from XX"),
        ({"initial_layout": [0, 0]}, "different qubits"),
        ({"initial_layout": [5]}, "from 0 to 4"),
        ({"optimization_level": 4}, "0, 1, 2 or 3"),
    ],
)
def test_an_option_that_cannot_be_followed_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        Hardware("fake:manila", **options).connect()


def test_run_points_to_counts():
    with pytest.raises(ValueError, match=r"\.counts\("):
        Hardware("noisy:0").run(bell())
