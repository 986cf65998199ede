import numpy as np
import pytest

from qcircuits.execution.driver import Context, make_rng, run
from qcircuits.hardware.backends import resolve_backend
from samplers import simulator
from samplers.gradients.means import Minibatch, QuantumMean
from samplers.gradients.terms import Terms
from samplers.gradients.zeroth_order import FiniteDifferences, GaussianSmoothing
from tests.support import assert_rmse_within, assert_unbiased


def repeat(plan_for, trials):
    context = Context(make_rng(0))
    executor = resolve_backend("blocks")
    return np.array([run(plan_for(context), context, executor).value for _ in range(trials)])


@pytest.mark.parametrize("mean", [Minibatch(5), QuantumMean(5)])
@pytest.mark.parametrize("size", [40, 3000])  # the larger is rounded and merged
def test_a_mean_meets_its_gain(mean, size):
    table = np.random.default_rng(0).lognormal(size=(size, 2))
    terms = Terms(
        np.zeros(2), np.zeros(2), table.__getitem__, size, np.sqrt(table.var(axis=0).sum()), cost=1
    )
    errors = repeat(lambda context: mean(terms, {}, context), 200) - table.mean(axis=0)
    assert_rmse_within(errors, terms.sigma / 5)
    assert_unbiased(errors, allowed=terms.sigma / 50)


@pytest.mark.parametrize("method", [FiniteDifferences, GaussianSmoothing])
def test_classical_gradients_from_values_meet_their_rmse(method):
    x, gradient = np.array([0.5, -0.2]), method(simulator(dim=2, num_seeds=32), rmse=1.0)
    errors = repeat(lambda context: gradient(x, {}, context), 300) - (x - 1 + x / np.hypot(1, x))
    assert_rmse_within(errors, 1.0)
    assert_unbiased(errors, allowed=0.01)
