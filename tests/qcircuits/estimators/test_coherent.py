import numpy as np
import pytest

from qcircuits.checks.step import CURVATURE_TURNS
from qcircuits.estimators.differences import DifferenceSource
from qcircuits.estimators.estimator import Goal
from qcircuits.estimators.reflection.coherent import CoherentGradient, plan_coherent
from qcircuits.execution.driver import Context, run
from qcircuits.hardware.backends import SIMULATORS
from qcircuits.oracles.noisy_function import NoisyFunction
from tests.support import assert_rmse_within

USUAL, RMSE = np.array([0.3, -0.6]), 0.15


@pytest.mark.parametrize(("cells", "is_outlier"), [([7, -7], True), ([0, 5], False)])
def test_a_gradient_past_the_radius_is_replaced_by_the_first_sample(cells, is_outlier):
    """One seed of four lies on the grid, and either outside the ball or within it."""
    contexts = [Context(np.random.default_rng(seed)) for seed in range(6)]
    plan = plan_coherent(2, 4, 1, RMSE, contexts[0].limits.budget)
    odd = USUAL + plan.cell * np.array(cells)
    assert (plan.block, plan.bits) == (2, 4)
    assert (np.linalg.norm(odd - USUAL) > plan.radius) == is_outlier
    slopes, drawn = np.array([odd, USUAL, USUAL, USUAL]), []

    def f(points, seeds):
        drawn.append(seeds[0])
        return points @ slopes[seeds].T

    errors = []
    for context in contexts:
        drawn.clear()
        source = DifferenceSource.resolving(NoisyFunction(f, 4), np.zeros(2), 0, RMSE)
        reading = CoherentGradient().estimate(source, Goal(1, RMSE), context)
        value = run(reading, context, SIMULATORS["blocks"]).value
        errors.append(value - (slopes[drawn[0]] if is_outlier else slopes.mean(axis=0)))
    assert_rmse_within(errors, RMSE)


@pytest.mark.parametrize("gain", [2, 30])
def test_the_grid_is_flat_for_a_seed_as_rough_as_the_paper_allows(gain):
    plan, smoothness = plan_coherent(2, 1024, 3, 3 / gain, budget=30), 5
    side, roughest = plan.step(smoothness, 1024, None).side, 160 * smoothness * gain**2
    bend = roughest * plan.block * (side / 2) ** 2 / 2  # of f, in the grid's corner
    assert bend / (side * plan.cell) == pytest.approx(CURVATURE_TURNS)
