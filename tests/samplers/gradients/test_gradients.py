import numpy as np
import pytest

from qcircuits.estimators.problem import choose_estimator
from qcircuits.execution.driver import Context, make_rng, run
from qcircuits.hardware.backends import SIMULATORS
from samplers import gaussian, simulator
from samplers.gradients.finite_sum import Stochastic
from samplers.gradients.gradient import Query
from samplers.gradients.terms import Terms
from samplers.gradients.zeroth_order import FiniteDifferences, GaussianSmoothing
from tests.components import read_along
from tests.support import assert_rmse_within, assert_unbiased


@pytest.mark.parametrize("estimator", [None, choose_estimator("reflection")])
@pytest.mark.parametrize("size", [40, 3000])  # the larger is rounded and merged
def test_a_mean_meets_its_gain(estimator, size):
    table, zero = np.random.default_rng(0).lognormal(size=(size, 2)), np.zeros(2)
    terms = Terms(zero, zero, table.__getitem__, size, np.sqrt(table.var(axis=0).sum()), cost=1)
    gradient = Stochastic(gaussian(zero, size=size), rmse=1, gain=5, estimator=estimator)
    context = Context(make_rng(0))
    plans = (gradient.mean(None, terms, Query(zero), context) for _ in range(200))
    errors = [run(plan, context, SIMULATORS["blocks"]).value - table.mean(axis=0) for plan in plans]
    assert_rmse_within(errors, terms.sigma / 5)
    assert_unbiased(errors, allowed=terms.sigma / 50)


@pytest.mark.parametrize("method", [FiniteDifferences, GaussianSmoothing])
def test_classical_gradients_from_values_meet_their_rmse(method):
    x, gradient = np.array([0.5, -0.2]), method(simulator(dim=2, num_seeds=32), rmse=1.0)
    readings = read_along(gradient, [x] * 300, Context(make_rng(0)))
    errors = [reading.value - (x - 1 + x / np.hypot(1, x)) for reading in readings]
    assert_rmse_within(errors, 1.0)
    assert_unbiased(errors, allowed=0.01)
