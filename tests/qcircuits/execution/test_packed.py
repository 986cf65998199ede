"""Evaluation on packed bits: against a whole statevector, and on circuits with a fault."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit.library import XGate
from qiskit.quantum_info import Statevector

from qcircuits import Limits, RunError, estimate_mean, mean_circuit
from qcircuits.arithmetic.block import Block
from qcircuits.arithmetic.routine import RoutineGate
from qcircuits.circuits.forms import arithmetic_form
from qcircuits.circuits.gates import Multiplexer
from qcircuits.circuits.walk import circuit_parts, flatten, with_gates
from qcircuits.execution import blocks, packed
from qcircuits.hardware.backends import SIMULATORS
from qcircuits.oracles.lookup import Lookup, OracleCall

law = SIMULATORS["blocks"].probabilities


def blank(live, work):
    return QuantumCircuit(QuantumRegister(live, "live"), QuantumRegister(work, "work"))


def mean(steps=1):
    return mean_circuit([1, 2, 6], sigma=2.2, steps=steps, bits=2, centre=2.5).circuit


@pytest.mark.parametrize("seed", range(10))
def test_it_agrees_with_a_whole_statevector(seed):
    rng, circuit = np.random.default_rng(seed), blank(3, 4)
    for _ in range(3):
        for qubit in range(3):
            circuit.u(*rng.normal(size=3), qubit)
        compute = circuit.copy_empty_like()
        compute.global_phase = rng.normal()
        for _ in range(12):
            a, b, c, d = rng.permutation(7)[:4].tolist()
            name = rng.choice(["x", "y", "cx", "swap", "ccx", "cswap", "rccx", "open"])
            if name == "open":
                compute.append(XGate().control(3, ctrl_state=5), [a, b, c, d])
            else:
                count = {"x": 1, "y": 1, "cx": 2, "swap": 2}.get(name, 3)
                getattr(compute, name)(*[a, b, c][:count])
        circuit.append(compute.to_gate(), range(7))
        circuit.cp(rng.normal(), 1, 5)
        circuit.rz(rng.normal(), 6)
        circuit.compose(compute.inverse(), inplace=True)
    found = blocks.final_state(packed.narrowed(circuit).circuit)
    np.testing.assert_allclose(found, Statevector(circuit).data[:8], atol=1e-12)


def test_a_live_qubit_may_turn_or_move_while_work_qubits_are_in_use():
    circuit = blank(3, 2)
    circuit.h([0, 2])
    circuit.ccx(0, 2, 3)
    circuit.append(Multiplexer(np.array([0.3, 1.0, -0.4, 2.0])), [3, 0, 1])
    circuit.cx(3, 1)
    circuit.ry(0.7, 1)
    circuit.ccx(0, 2, 3)
    found = blocks.final_state(packed.narrowed(circuit).circuit)
    np.testing.assert_allclose(found, Statevector(circuit).data[:8], atol=1e-12)


@pytest.mark.parametrize("interferes", [False, True])
def test_a_dirty_work_qubit_is_an_error(interferes):
    circuit = blank(2, 40)
    circuit.h([0, 1])
    circuit.ccx(0, 1, 30)
    if interferes:
        circuit.h(0)
        circuit.ccx(0, 1, 30)
    with pytest.raises(RunError, match="dirty"):
        law(circuit)


def test_a_superposed_work_qubit_needs_the_whole_state():
    narrow, wide = blank(1, 2), blank(1, 40)
    for circuit in (narrow, wide):
        circuit.h(1)
        circuit.cx(1, 0)
        circuit.measure_active()
    np.testing.assert_allclose(law(narrow), [0.5, 0, 0, 0.5])
    with pytest.raises(RunError, match="superposition"):
        law(wide)


def test_deleting_one_toffoli_is_noticed():
    written = arithmetic_form(mean())
    is_leaf = lambda gate: not isinstance(gate, Block | OracleCall)  # noqa: E731
    gates = list(flatten(circuit_parts(written), is_leaf))
    expected = law(written)
    np.testing.assert_allclose(law(with_gates(written, gates)), expected, atol=1e-12)
    toffolis = [place for place, (gate, _) in enumerate(gates) if gate.name == "ccx"]
    # Many Toffolis never fire on so small a table, so take those that do.
    frame = packed._Frame(written.num_qubits, 4, packed.Programs(), {})
    firing = []
    for place, (gate, wires) in enumerate(gates):
        if gate.name == "ccx" and frame.columns[wires[0]] & frame.columns[wires[1]]:
            firing.append(place)
        frame.apply(gate, wires)
    assert len(firing) > len(toffolis) / 10
    for place in firing[:: len(firing) // 5]:
        with pytest.raises(RunError, match="dirty"):
            law(with_gates(written, gates[:place] + gates[place + 1 :]))


def test_it_reads_the_gates_and_never_the_table(monkeypatch):
    circuit = mean(steps=4)
    expected, written = law(circuit), arithmetic_form(circuit)
    monkeypatch.setattr(Lookup, "table", property(lambda _: pytest.fail("the table was read")))
    np.testing.assert_allclose(law(written), expected, atol=1e-3)
    parts = RoutineGate.parts
    skip = lambda gate: [] if gate.name == "lookup" else parts(gate)  # noqa: E731
    monkeypatch.setattr(RoutineGate, "parts", skip)
    assert np.abs(law(arithmetic_form(circuit)) - expected).max() > 0.1


def test_a_repeated_block_is_evaluated_once(monkeypatch):
    runs, run = [], packed._Frame._run
    monkeypatch.setattr(packed._Frame, "_run", lambda *given: runs.append(run(*given)))
    counts = []
    for steps in (3, 300):
        runs.clear()
        packed.narrowed(arithmetic_form(mean(steps), error=1e-4 * (steps + 1)))
        counts.append(len(runs))
    assert counts[0] == counts[1] > 0


def test_sizes_past_a_limit_are_refused_up_front():
    with pytest.raises(ValueError, match="GB as packed bits"):
        law(blank(26, 400))
    settings = {"sigma": 1, "rmse": 0.3, "form": "arithmetic", "backend": "blocks"}
    with pytest.raises(ValueError, match="max_qubits"):
        estimate_mean([0, 1], limits=Limits(max_qubits=3), **settings)
    with pytest.raises(ValueError, match="fewer rows"):
        estimate_mean(np.arange(2**19) % 2, **settings)
