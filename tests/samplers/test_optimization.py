import json
from dataclasses import replace

import numpy as np
import pytest

import samplers
from samplers import FiniteSum, Nonsmooth, optimize


def least_value(target):
    return target.potential(np.linspace(-5, 5, 100_001)[:, None]).min()


@pytest.mark.parametrize(
    ("build", "accuracy"),
    [
        (samplers.double_well, 0.01),
        (samplers.mixture, 0.05),
        (samplers.simulator, 0.01),
        (samplers.rippled_bowl, 0.1),
    ],
)
def test_the_minimum_is_reached_by_circuits(build, accuracy):
    target = build()
    best = optimize(target, accuracy=accuracy, backend="blocks", seed=0)
    assert best.value == pytest.approx(target.potential(best.point[None])[0])
    assert best.value - least_value(target) <= accuracy
    assert best.ledger.quantum > 0


def test_a_sum_without_values_returns_a_point_and_no_value():
    centres = np.array([[30.0, 0], [31, 2], [35, 4]])
    target = FiniteSum(lambda x, i: x - centres[i], size=3, dim=2, smoothness=1)
    best = optimize(target, accuracy=1e-4, chains=1, backend="blocks", seed=0)
    assert np.sum((best.point - [32, 2]) ** 2) / 2 <= 1e-4
    assert best.value is None
    assert best.setup_queries == 3  # one pass for the spread, and no search for the mode


def test_a_noisy_kink_is_minimised():
    def f(points, seeds):
        return (points - 1) ** 2 / 2 + np.abs(points - 1) + 0.5 * points * (-1.0) ** seeds

    target = Nonsmooth(f, dim=1, lipschitz=3, convexity=1, num_seeds=2)
    assert optimize(target, accuracy=0.1, algorithm="fd-lmc", seed=0).value <= 0.1


def test_values_serve_where_there_is_no_potential():
    target = replace(samplers.double_well(), potential=None)
    assert 0 <= optimize(target, accuracy=0.01, algorithm="saga-lmc", seed=0).value <= 0.01


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"accuracy": 0}, "accuracy"),
        ({"accuracy": 1e-9}, "the limit is"),
        ({"accuracy": 0.1, "algorithm": "qcv-lmc"}, "needs the minimum"),
    ],
)
def test_bad_input_is_named(keywords, message):
    with pytest.raises(ValueError, match=message):
        optimize(samplers.rippled_bowl(), **keywords)


def test_the_command_prints_the_point_its_value_and_the_queries(cli):
    arguments = "optimize", "--target", "gaussian", "--chains", 1, "--seed", 0
    code, out, _ = cli(*arguments, "--json")
    best = json.loads(out)
    assert code == 0
    assert best["value"] <= 0.1
    np.testing.assert_allclose(best["point"], [1, -0.5], atol=0.5)
    assert f"{best['queries']:,} queries" in cli(*arguments)[1]
