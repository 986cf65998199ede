"""A template with bound tables is the circuit that would have been built, on both simulators."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Statevector
from scipy import stats

from qcircuits.circuits.encoded import EncodedTable
from qcircuits.circuits.evaluations import EncodedDifferences
from qcircuits.circuits.grid import WINDOWS, Grid
from qcircuits.circuits.jordan import BoundJordan
from qcircuits.circuits.queries import visible_queries
from qcircuits.circuits.reflection import BoundReflection
from qcircuits.circuits.states import UniformReflection, index_reflection
from qcircuits.estimators.declared import sketch_grids
from qcircuits.execution import aer, blocks
from qcircuits.execution.executor import Task
from qcircuits.hardware.backends import resolve_backend
from qcircuits.oracles.lookup import Lookup, qubits_for
from qcircuits.oracles.random_variable import RandomVariable
from tests.circuits import unmeasured
from tests.qcircuits.execution.test_engines import random_circuit

BACKENDS = pytest.mark.parametrize("backend", ["blocks", "aer"])
KINDS = "table", "weighted", "differences", "jordan"


def bound_circuit(kind, grid, rows, rng):
    centre, dither = rng.normal(size=(2, grid.dim))
    if kind == "jordan":
        oracle = Lookup(rng.normal(size=(2**grid.num_qubits, 1)), grid.num_qubits)
        return BoundJordan(oracle, grid, *rng.uniform(0.1, 2, 2), centre)
    if kind == "differences":
        index = max(1, qubits_for(rows))
        table = rng.normal(size=(2 ** (index + grid.num_qubits), 1))
        oracle = Lookup(table, index + grid.num_qubits, cost=2)
        encoded = EncodedDifferences(index_reflection(index, rows, None), lambda _: oracle)
    else:
        weights = rng.dirichlet(np.ones(rows)) if kind == "weighted" else None
        encoded = EncodedTable(
            RandomVariable.from_table(rng.normal(size=(rows, grid.dim)), weights)
        )
    return BoundReflection(
        encoded, grid, centre, rng.uniform(0, 3), int(rng.integers(1, 5)), dither
    )


def batch_of(kind, grid, rows, count, seed=0):
    rng = np.random.default_rng(seed)
    circuits = [bound_circuit(kind, grid, rows, rng) for _ in range(count)]
    return sorted(circuits, key=lambda bound: -bound.power)


def check_states(backend, batch, fresh_state=blocks.final_state):
    if (program := resolve_backend(backend).compile(batch[0])) is None:
        assert backend == "aer"
        assert batch[0].encoded.index_qubits > aer.MAX_MATRIX_QUBITS
        return
    for bound, state in zip(batch, program.final_states(batch), strict=True):
        fresh = fresh_state(bound.build())
        np.testing.assert_allclose(state * np.sign(np.vdot(fresh, state).real), fresh, atol=1e-10)
        assert bound.queries == visible_queries(bound.build())


@BACKENDS
@pytest.mark.parametrize("kind", KINDS)
@given(
    grid=st.builds(Grid, st.integers(1, 3), st.integers(1, 3), st.sampled_from(list(WINDOWS))),
    rows=st.integers(2, 70),
    count=st.integers(1, 5),
    seed=st.integers(0, 2**32),
)
def test_bound_and_fresh_circuits_agree(backend, kind, grid, rows, count, seed):
    check_states(backend, batch_of(kind, grid, min(rows, 2 ** (12 - grid.num_qubits)), count, seed))


@BACKENDS
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("grid", "rows"), [(Grid(2, 4), 300), (Grid(1, 3), 5000), (Grid(3, 4), 20), (Grid(1, 11), 3)]
)
def test_they_agree_where_the_state_is_cut_into_slabs(backend, kind, grid, rows):
    check_states(backend, batch_of(kind, grid, rows, 2))


@BACKENDS
@pytest.mark.parametrize("kind", KINDS)
def test_they_agree_with_qiskits_own_statevector(backend, kind):
    batch = batch_of(kind, Grid(2, 2), 3, 3)
    check_states(backend, batch, lambda circuit: Statevector(unmeasured(circuit)).data)


@BACKENDS
@pytest.mark.parametrize("kind", KINDS)
def test_shots_follow_the_fresh_circuits_distribution(backend, kind):
    simulator, batch, shots = resolve_backend(backend), batch_of(kind, Grid(2, 2), 5, 3), 50_000
    drawn = simulator.run([Task(bound, shots, seed) for seed, bound in enumerate(batch)])
    for bound, outcomes in zip(batch, drawn, strict=True):
        expected = simulator.probabilities(bound.build()) * len(outcomes)
        counts, is_common = np.bincount(outcomes, minlength=len(expected)), expected > 10
        assert not counts[expected < 1e-9].any()
        misfit = ((counts - expected)[is_common] ** 2 / expected[is_common]).sum()
        assert misfit < stats.chi2.isf(1e-5, is_common.sum())


@BACKENDS
def test_shots_do_not_depend_on_what_shares_the_batch(backend):
    circuits = [bound for kind in KINDS for bound in batch_of(kind, Grid(2, 3), 11, 5)]
    tasks = [Task(bound, 20 + seed % 2, seed) for seed, bound in enumerate(circuits)]
    simulator = resolve_backend(backend)
    for task, together in zip(tasks, simulator.run(tasks), strict=True):
        assert np.array_equal(together, simulator.run([task])[0])


def test_a_shape_is_built_once_and_other_shapes_count_their_own_queries():
    rng, grid = np.random.default_rng(0), Grid(1, 3)
    table, zero = rng.normal(size=(4, 1)), np.zeros(1)
    first, second, dearer = (
        BoundReflection(EncodedTable(RandomVariable(table, cost=cost)), grid, zero, 1, 3, zero)
        for cost in (1, 1, 5)
    )
    assert first.template is second.template
    assert (first.queries, second.queries, dearer.queries) == (8, 8, 40)
    resolve_backend("blocks").run([Task(second, 1, 0)])
    assert second._circuit is None


@pytest.mark.parametrize("size", [9, 11, 16, 46, 63, 64, 65])
def test_aer_reflects_about_a_uniform_state_of_any_size(size):
    gate, circuit = index_reflection(qubits_for(size), size, None), random_circuit(0, 8)
    assert isinstance(gate, UniformReflection)
    circuit.append(gate, range(1, 1 + gate.num_qubits))
    np.testing.assert_allclose(aer.final_state(circuit), Statevector(circuit).data, atol=1e-10)


def test_circuits_that_were_only_costed_leave_no_template_behind():
    (grid, _), zero = sketch_grids(2, 2, 7, "hann")[0], np.zeros(2)
    oracle = Lookup(np.zeros((2**14, 1)), 14)
    costed, real = (BoundJordan(oracle, each, 1, 1, zero) for each in (grid, Grid(2, 7, "hann")))
    assert "close" in costed.template.circuit.count_ops()
    assert "close" not in real.template.circuit.count_ops()
