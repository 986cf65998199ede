import numpy as np
import pytest

from qcircuits import estimate_gradient, estimate_mean
from qcircuits.estimators.estimator import Cost, Reading
from qcircuits.estimators.mlmc import Mlmc
from qcircuits.execution.driver import Context, immediately, make_rng, run
from qcircuits.hardware.backends import resolve_backend
from tests.circuits import wavy
from tests.support import Z, assert_rmse_within, assert_unbiased


def lopsided(rmse, context):
    """An estimate of 0 whose error is nearly all bias, at 1/rmse queries."""
    context.ledger.classical += 1 / rmse
    return immediately(Reading(rmse * (0.96 + 0.28 * context.rng.standard_normal(1))))


def repeat(mlmc, trials):
    context, executor = Context(make_rng(0)), resolve_backend("blocks")
    values = [run(mlmc(lopsided, 1, context), context, executor).value for _ in range(trials)]
    return np.array(values), context.ledger.queries / trials


def test_the_bias_of_a_biased_estimator_is_removed():
    mlmc = Mlmc(max_level=8)
    values, _ = repeat(mlmc, 10_000)
    assert_unbiased(values, allowed=mlmc.bias_bound(1))
    assert_rmse_within(values, 1)
    assert abs(values.mean()) < 0.096 / 10  # the first level alone has a bias of 0.096


def test_the_cap_leaves_the_bias_of_the_last_level():
    values, _ = repeat(Mlmc(max_level=2), 10_000)
    assert_unbiased(values - 0.96 * 2**-1.5 / 10)
    assert values.mean() <= Mlmc(max_level=2).bias_bound(1) + Z * values.std() / 100


def test_the_expected_cost_is_predicted():
    _, queries = repeat(Mlmc(max_level=3), 4000)
    predicted = Mlmc(max_level=3).cost(lambda rmse: Cost((1, 1), 1 / rmse, 1, 1), 1).queries
    assert abs(queries - predicted) <= Z * 25 / np.sqrt(4000)  # costs span 37 to 86


@pytest.mark.parametrize("method", ["mean", "jordan", "reflection", "coherent"])
def test_it_runs_over_the_real_estimators(method):
    def estimate(seed):
        shared = {"rmse": 0.5, "debias": "mlmc", "backend": "blocks", "seed": seed}
        if method == "mean":
            return estimate_mean([0, 2], sigma=1, **shared)
        shared |= {"gradient_bound": 2, "smoothness": 1, "method": method}
        if method == "jordan":
            return estimate_gradient(lambda x: np.sin(x[:, 0]), [0.0], **shared)
        return estimate_gradient(wavy, [0.0], num_seeds=2, sigma=1, **shared)

    estimates = [estimate(seed) for seed in range(12)]
    assert_rmse_within([found.value - 1 for found in estimates], 0.5)
    assert estimates[0].bias_bound == pytest.approx(0.05 * 2**-2.25)
