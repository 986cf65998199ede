"""The circuits that estimators really run, written out as arithmetic."""

import io
from collections import Counter
from functools import cache

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, qpy, transpile
from qiskit.circuit.library import HalfAdderGate
from qiskit_aer import AerSimulator

from qcircuits import (
    AccuracyWarning,
    CircuitOracle,
    FixedPoint,
    Limits,
    count_queries,
    estimate_gradient,
    estimate_mean,
    jordan_circuit,
    mean_phase_oracle,
)
from qcircuits.arithmetic.block import Block
from qcircuits.arithmetic.routine import GateCost
from qcircuits.circuits.encoded import EncodedTable
from qcircuits.circuits.evaluations import EncodedDifferences, EncodedJordan
from qcircuits.circuits.forms import ERROR, _distinct, arithmetic_form, explicit_form
from qcircuits.circuits.gate_costs import gate_costs
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.reflection import reflection_circuit
from qcircuits.circuits.states import index_reflection
from qcircuits.circuits.walk import circuit_parts, flatten
from qcircuits.execution import blocks
from qcircuits.execution.packed import narrowed
from qcircuits.hardware.backends import SIMULATORS
from qcircuits.oracles.lookup import DeclaredLookup, Lookup
from qcircuits.oracles.random_variable import RandomVariable
from samplers import gaussian, sample
from tests.circuits import deepest_circuit, unmeasured, wavy
from tests.support import assert_rmse_within

TABLE = np.array([[1.3, -2.1], [0.2, 0.4], [-0.7, 0.9], [2.2, -0.3], [0.1, 1.0]])
SLOPE = {"gradient_bound": 3, "smoothness": 1}
NOISY = SLOPE | {"num_seeds": 4, "sigma": 1}
BOTH = "arithmetic", "fused"
QUANTILE = {"method": "truncated-quantile"}
CASES = {  # the estimator, its arguments, the truth, and the range of the oracle's values
    "jordan": (
        estimate_gradient,
        [lambda points: np.sin(points - 0.5).sum(axis=1), [0.5]],
        SLOPE | {"rmse": 0.1},
        1,
        1 / 16,
    ),
    "reflection": (estimate_mean, [TABLE], {"sigma": 1.6, "rmse": 0.15}, TABLE.mean(axis=0), 4),
    "weighted": (
        estimate_mean,
        [TABLE[:, 0]],
        {"sigma": 1, "rmse": 0.1, "weights": [1, 0, 2, 3, 4]},
        0.69,
        4,
    ),
    "differences": (estimate_gradient, [wavy, [0.0]], NOISY | {"rmse": 0.1}, 1, 2),
    "quantile": (estimate_mean, [TABLE[:3, 0]], QUANTILE | {"sigma": 1, "rmse": 0.3}, 0.8 / 3, 4),
    "noisy quantile": (estimate_gradient, [wavy, [0.0]], NOISY | QUANTILE | {"rmse": 0.5}, 1, 2),
    "coherent": (
        estimate_gradient,
        [wavy, [0.0]],
        NOISY | {"method": "coherent", "rmse": 0.3},
        1,
        2**-9,
    ),
    "amplitude": (
        estimate_mean,
        [TABLE[:, 0]],
        {"method": "amplitude", "bounds": (-1, 3), "rmse": 0.1},
        0.62,
        4,
    ),
}
law = SIMULATORS["blocks"].probabilities


@cache
def fused(name, bits=None):
    estimator, arguments, keywords, _, reach = CASES[name]
    encoding = bits and FixedPoint(bits, reach / 2 ** (bits - 1))
    return deepest_circuit(estimator, *arguments, **keywords, encoding=encoding)


def distance(written, circuit):
    """Between the final states, which bounds the total variation of their outcomes."""
    found = blocks.final_state(narrowed(unmeasured_with_registers(written)).circuit)
    return np.linalg.norm(found - blocks.final_state(circuit))


def unmeasured_with_registers(circuit):
    bare = circuit.copy_empty_like()
    for step in circuit.data:
        if step.name != "measure":
            bare._append(step)
    return bare


def total(circuit):
    return sum(gate_costs(circuit).values(), GateCost())


@pytest.mark.parametrize("bits", [16, None])
@pytest.mark.parametrize("name", CASES)
def test_the_law_is_that_of_the_fused_form(name, bits):
    circuit = fused(name, bits)
    written = arithmetic_form(circuit)
    assert np.abs(law(written) - law(circuit)).sum() / 2 < 0.01
    assert distance(written, circuit) < ERROR
    assert count_queries(written) == count_queries(circuit)


def test_the_error_follows_the_budget():
    circuit = fused("reflection")
    coarse, fine = (distance(arithmetic_form(circuit, error), circuit) for error in (0.5, 1e-6))
    assert fine < 1e-6 < 1e-4 < coarse < 0.5


@pytest.mark.parametrize("name", CASES)
def test_the_rmse_promise_holds(name):
    estimator, arguments, keywords, truth, _ = CASES[name]
    errors = [
        estimator(*arguments, **keywords, form="arithmetic", backend="blocks", seed=seed).value
        - truth
        for seed in range(6 if "quantile" in name else 15)
    ]
    assert_rmse_within(errors, keywords["rmse"])


@pytest.mark.parametrize("name", ["jordan", "reflection", "quantile", "coherent"])
def test_toffolis_grow_at_most_quadratically_when_all_arithmetic_has_a_values_bits(name):
    # Eight bits are too coarse for some estimators to accept, so only the registers change.
    circuit, counts = fused.__wrapped__(name), []
    gates = [gate for gate, _ in _distinct(circuit) if hasattr(gate, "oracle")]
    for bits in (8, 16, 32):
        for gate in gates:
            old = gate.oracle
            rows = len(old.values) if isinstance(old, Lookup) else old.rows
            gate.oracle = DeclaredLookup(rows, old.address_qubits, old.dim, FixedPoint(bits, 2**-5))
        cost = total(arithmetic_form(circuit, error=2.0**-bits))
        counts.append((cost.toffolis, cost.rotations))
    toffolis, rotations = np.divide(counts[1:], counts[:-1]).T
    assert np.all((toffolis >= 1) & (toffolis <= 4))
    assert np.all((rotations > 1) & (rotations <= 2))  # Jordan's bits take rotations alone


def standard_gates(circuit):
    """Every gate with its uses, from opening each box. Nothing here reads a stated cost."""
    known = {}

    def inside(gate):
        if not isinstance(gate, Block) and gate.name != "oracle":
            return Counter([gate.name])
        if id(gate) not in known:
            found = Counter()
            for part, _ in circuit_parts(gate.definition):
                found.update(inside(part))
            known[id(gate)] = gate, found
        return known[id(gate)][1]

    return sum((inside(gate) for gate, _ in circuit_parts(circuit)), Counter())


@pytest.mark.parametrize("name", ["jordan", "weighted", "differences", "coherent", "amplitude"])
def test_only_small_standard_gates_are_left_and_their_count_is_the_stated_one(name):
    written = arithmetic_form(fused(name))
    counts, cost = standard_gates(written), total(written)
    cliffords, rotations = {"x", "z", "h", "s", "sdg", "cx", "cz"}, {"p", "rz", "ry"}
    assert set(counts) <= cliffords | rotations | {"ccx", "cp", "global_phase"}
    assert cost.toffolis == counts["ccx"]
    assert cost.cnots == counts["cx"] + counts["cz"] + 2 * counts["cp"]
    assert cost.rotations == sum(counts[name] for name in rotations) + 3 * counts["cp"]


def small_mean(values, centre=1.0, **keywords):
    encoded = EncodedTable(RandomVariable.from_table(values, **keywords))
    centre = np.array([centre])
    return reflection_circuit(encoded, Grid(1, 2, "hann"), centre=centre, scale=0.5, steps=2)


def test_only_the_oracle_knows_the_data():
    def outside_the_oracle(values):
        parts = circuit_parts(arithmetic_form(small_mean(values)))
        gates = flatten(parts, lambda gate: not isinstance(gate, Block))
        return [(gate.name, gate.params, list(wires)) for gate, wires in gates]

    assert outside_the_oracle([1, 2, 6]) == outside_the_oracle([-40, 0.001, 3])


@pytest.mark.parametrize("centre", [0, -1e9, 3e12])
def test_widths_do_not_depend_on_the_centre(centre):
    circuit = small_mean(centre + np.array([1, 2, 6]), centre)
    written, usual = arithmetic_form(circuit), arithmetic_form(small_mean([1, 2, 6]))
    assert (written.num_qubits, total(written).toffolis) == (
        usual.num_qubits,
        total(usual).toffolis,
    )
    assert distance(written, circuit) < ERROR


def test_a_very_rare_value_widens_the_registers_past_a_machine_word():
    circuit = small_mean([1, 2, -1e30], weights=[1, 1, 1e-60])
    assert distance(arithmetic_form(circuit), circuit) < ERROR


def test_a_value_out_of_range_is_refused_unless_it_never_occurs():
    with pytest.raises(ValueError, match="declare a larger sigma"):
        arithmetic_form(small_mean([1, 2, 1e6]))
    circuit = small_mean([1, 2, 1e6], weights=[1, 1, 0])
    assert distance(arithmetic_form(circuit), circuit) < ERROR


@pytest.mark.parametrize("signed", [True, False])
@pytest.mark.parametrize("centre", [-300.0, 0.3, 300.0])
def test_the_ends_of_an_encoding_do_not_overflow(centre, signed):
    encoding = FixedPoint(3, 2.0, signed)
    circuit = small_mean([encoding.low, encoding.high], centre, encoding=encoding)
    assert distance(arithmetic_form(circuit), circuit) < ERROR


def test_outliers_are_replaced_in_two_dimensions():
    grid, seeds = Grid(2, 3), index_reflection(1, 2, None)
    values = grid.points() @ np.array([[0.4, 3.0], [-1.0, 2.6]])  # the second seed is an outlier
    oracle = Lookup(values.reshape(-1, 1), 7)
    circuits = [
        reflection_circuit(
            EncodedJordan(seeds, oracle, grid, 1.0, 1.0, np.zeros(2), radius),
            Grid(2, 2, "hann"),
            centre=np.array([0.1, -0.2]),
            scale=1.0,
            steps=3,
        )
        for radius in (3.0, 9.0)
    ]
    written = arithmetic_form(circuits[0])
    assert distance(written, circuits[0]) < ERROR < 0.1 < distance(written, circuits[1])


@pytest.mark.parametrize("method", ["truncated-quantile", "reflection"])
@pytest.mark.parametrize("t", [0.5, -0.5])
def test_a_phase_oracle_of_several_columns(method, t):
    keywords = {"t": t, "sigma": 1.2, "error": 0.2, "method": method, "seed": 0}
    circuits = [mean_phase_oracle(TABLE[:3], form=form, **keywords) for form in BOTH]
    for circuit in circuits:
        grid = next(register for register in circuit.qregs if register.name == "grid")
        circuit.data.insert(0, QuantumCircuit(grid).h(grid)[0])
    assert distance(*circuits) < ERROR


def test_a_billion_rows_in_a_thousand_dimensions_are_costed_without_building():
    rows, grid = 10**9, Grid(1000, 4, "hann")
    oracle = DeclaredLookup(rows, 30, 1)
    encoded = EncodedDifferences(index_reflection(30, rows, None), lambda _: oracle)
    circuit = reflection_circuit(encoded, grid, centre=np.zeros(1000), scale=1, steps=10**5)
    calls = 2 * (10**5 + 1)
    lookups = gate_costs(arithmetic_form(circuit))["oracle"]
    assert lookups.erasures == pytest.approx(calls * rows, rel=1e-6)


def test_the_explicit_form_reflects_and_looks_up_at_the_same_cost():
    values, encoding = np.arange(200) % 3, FixedPoint(3)
    circuit = small_mean(values, encoding=encoding)
    explicit, arithmetic = explicit_form(circuit), arithmetic_form(circuit)
    for part in ("oracle", "reflections", "preparation"):
        assert gate_costs(explicit)[part] == gate_costs(arithmetic)[part] != GateCost()
    np.testing.assert_allclose(law(explicit), law(circuit), atol=1e-12)


def test_the_lookups_scratch_does_not_count_against_a_simulator():
    values, keywords = np.arange(256) - 128, {"sigma": 75, "rmse": 20, "seed": 0}
    limits = Limits(max_qubits=8 + 3 + 8)
    explicit = estimate_mean(
        values, encoding=FixedPoint(8), form="explicit", limits=limits, **keywords
    )
    assert explicit.ledger.qubits == 8 + 3 + 8 + 7
    assert explicit.value == estimate_mean(values, **keywords).value


def sums(width=15):
    """X_a = 20,000 + 1,000·(a mod 2) + a, in 16 unsigned bits, by Qiskit's adder."""
    circuit = QuantumCircuit(3 + 2 * width + 1)
    value, addend = range(3, 4 + width), range(4 + width, 4 + 2 * width)
    circuit.cx(range(3), addend[:3])
    for bit in range(3, width):
        if 1000 >> bit & 1:
            circuit.cx(0, addend[bit])
        if 20_000 >> bit & 1:
            circuit.x(value[bit])
    circuit.append(HalfAdderGate(width), [*addend, *value])  # the addend is left dirty
    return circuit


@pytest.mark.parametrize(
    "keywords",
    [{}, QUANTILE, {"method": "amplitude", "bounds": (20_000, 21_100)}],
    ids=["reflection", "quantile", "amplitude"],
)
def test_a_users_oracle_with_16_bit_values(keywords):
    oracle = CircuitOracle(sums(), address_qubits=3, encoding=FixedPoint(16, signed=False))
    settings = keywords | {"sigma": 501, "rmse": 100, "form": "arithmetic", "backend": "blocks"}
    errors = [estimate_mean(oracle, seed=seed, **settings).value - 20_503.5 for seed in range(4)]
    assert_rmse_within(errors, 100)


def test_a_users_16_bit_oracle_runs_with_default_settings_too():
    oracle = CircuitOracle(sums(), address_qubits=3, encoding=FixedPoint(16, signed=False))
    found = [
        estimate_mean(oracle, sigma=501, rmse=100, seed=0, **settings).value
        for settings in ({}, {"form": "arithmetic", "backend": "blocks"})
    ]
    assert found[0] == found[1]


def test_a_users_oracle_may_write_more_bits_than_a_machine_word():
    circuit = QuantumCircuit(1 + 5 * 16)
    circuit.cx(0, range(1, 81, 16))
    circuit.x(80)  # the sign of the last value
    oracle = CircuitOracle(circuit, address_qubits=1, encoding=FixedPoint(16), dim=5)
    found = estimate_mean(oracle, sigma=1.2, rmse=0.3, form="arithmetic", backend="blocks", seed=0)
    assert_rmse_within([found.value - [0.5, 0.5, 0.5, 0.5, 0.5 - 2**15]], 0.3)


def test_a_users_oracle_may_superpose_inside():
    def written(circuit):
        oracle = CircuitOracle(circuit, address_qubits=2, encoding=FixedPoint(16))
        encoded = EncodedDifferences(index_reflection(1, 2, None), lambda _: oracle)
        return arithmetic_form(
            reflection_circuit(encoded, Grid(1, 1), centre=np.zeros(1), scale=1, steps=2)
        )

    plain = QuantumCircuit(18)
    plain.ccx(0, 1, 3)
    plain.cx(1, 2)
    opened = transpile(plain, basis_gates=["u", "cx"])
    np.testing.assert_allclose(law(written(opened)), law(written(plain)), atol=1e-9)


@pytest.mark.parametrize("algorithm", ["qsvrg-ulmc", "qz-ulmc", "jordan-ulmc"])
def test_a_chain_takes_the_steps_of_the_fused_one_on_more_qubits(algorithm):
    settings = {"draws": 10, "warmup": 5, "chains": 1, "backend": "blocks", "seed": 0}
    with pytest.warns(AccuracyWarning, match="ESS|draws"):
        runs = [sample(gaussian([5.0]), algorithm, form=form, **settings) for form in BOTH]
    np.testing.assert_allclose(runs[0].draws, runs[1].draws)
    assert runs[0].queries == runs[1].queries
    assert runs[0].ledger.qubits > runs[1].ledger.qubits + 9


def test_aer_refuses_what_is_too_wide_and_names_blocks():
    with pytest.raises(ValueError, match=r'needs \d{3} qubits.*backend="blocks"'):
        estimate_mean(TABLE, sigma=1.6, rmse=0.2, form="arithmetic")
    with pytest.raises(ValueError, match='backend="blocks"'):
        SIMULATORS["aer"].probabilities(arithmetic_form(fused("reflection")))


def test_stock_aer_runs_what_is_narrow_enough():
    circuit = jordan_circuit(
        lambda x: x[:, 0] ** 2, [0.6], bits=3, **SLOPE | {"smoothness": 2}
    ).circuit
    aer = AerSimulator(seed_simulator=0, fusion_enable=False)
    counts = aer.run(transpile(arithmetic_form(circuit), aer), shots=4000).result().get_counts()
    found = np.bincount([int(key, 2) for key in counts], list(counts.values()), len(law(circuit)))
    assert np.abs(found / 4000 - law(circuit)).max() < 4 * 0.5 / 4000**0.5


def test_qpy_keeps_the_action_and_the_count():
    written, file = arithmetic_form(small_mean([1, 2, 6])), io.BytesIO()
    qpy.dump(written, file)
    (loaded,) = qpy.load(io.BytesIO(file.getvalue()))
    np.testing.assert_allclose(law(loaded), law(written), atol=1e-12)
    assert count_queries(loaded) == 6


def test_openqasm_gives_the_same_law_on_microsofts_sparse_simulator(monkeypatch):
    monkeypatch.setenv("QDK_PYTHON_TELEMETRY", "none")
    qdk, openqasm = pytest.importorskip("qdk"), pytest.importorskip("qdk.openqasm")
    written = arithmetic_form(small_mean([1, 2, 6], centre=-1.5))
    assert written.num_qubits > 250
    qdk.init()
    text = qasm3.dumps(unmeasured(written))
    openqasm.import_openqasm(text, program_type=openqasm.ProgramType.Fragments)
    state, theirs = qdk.dump_machine(), np.zeros(2**4)
    assert state.qubit_count == written.num_qubits
    for basis in state:  # its first qubit is the highest bit
        theirs[int(f"{basis:0{written.num_qubits}b}"[::-1], 2)] = abs(state[basis]) ** 2
    ours = np.abs(blocks.final_state(narrowed(written).circuit)) ** 2
    assert np.count_nonzero(ours > 0.01) > 2
    np.testing.assert_allclose(theirs, ours, atol=1e-8)
