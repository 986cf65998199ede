import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qcircuits.circuits.grid import Grid
from qcircuits.estimators.reflection.stages import MAX_SAMPLES, WINDOW, WINDOW_RMS, plan_reflection


@pytest.mark.parametrize("bits", [3, 4])
def test_the_window_is_as_wide_as_plans_assume(bits):
    grid = Grid(1, bits, WINDOW)
    assert np.linalg.norm(grid.amplitudes * grid.axis) == pytest.approx(WINDOW_RMS, rel=0.01)


@given(st.integers(1, 2000), st.integers(1, 30), st.floats(-3, 12), st.integers(1, 40))
def test_plans_are_well_formed(dim, index_qubits, digits, budget):
    plan = plan_reflection(dim, index_qubits, 10**digits, 1, budget)
    assert plan.qubits <= budget or plan.block == 1
    assert plan.blocks == math.ceil(dim / plan.block)
    assert 2 <= plan.samples <= MAX_SAMPLES
    cells = [stage.cell for stage in plan.stages]
    assert cells == sorted(cells, reverse=True)
    assert cells[-1] * 10**digits * math.sqrt(dim) < 1.5


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_queries_stay_linear_in_the_gain(dim):
    for gain in np.geomspace(10, 1e9, 40):
        assert plan_reflection(dim, 6, gain, 1, 18).cost(1, 1).queries < 8.5 * math.sqrt(dim) * gain


@pytest.mark.parametrize("dim", [1, 2, 8])
@pytest.mark.parametrize("gain", [0.1, 1, 4, 8])
def test_chains_get_narrow_grids_and_few_circuits(dim, gain):
    plan = plan_reflection(dim, 6, gain, 1, 12)
    assert plan.bits == 3
    assert len(plan.stages) in (1, 2)


def test_a_problem_far_past_simulation_is_costed():
    cost = plan_reflection(1000, 30, 1e4, 1, 10**9).cost(call_queries=1, sample_queries=1)
    assert (cost.size[0], cost.blocks) == (30 + 4 * 1000, 1)
    assert 4 < cost.queries / (1e4 * math.sqrt(1000)) < 8.5


def test_a_gain_that_overflows_is_refused():
    with pytest.raises(ValueError, match="larger rmse"):
        plan_reflection(1, 1, 1e300, 1e-300, 18)
