import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from samplers import FiniteSum, check_constants, logistic_regression, rippled_bowl, simulator
from samplers.targets.builtin import BUILT_INS, find_target
from samplers.targets.nonsmooth import ball_points


@pytest.mark.parametrize("name", BUILT_INS)
def test_declared_constants_hold(name):
    checks = check_constants(find_target(name), seed=0)
    assert checks
    assert [check for check in checks if not check.holds] == []


@pytest.mark.parametrize(
    ("target", "name", "wrong"),
    [
        (find_target("gaussian"), "smoothness", 1.0),
        (find_target("gaussian"), "convexity", 1.0),
        (find_target("gaussian"), "component_smoothness", 1.0),
        (find_target("gaussian"), "spread", 0.5),
        (simulator(), "sigma", 1.9),
        (simulator(), "start_gradient", 0.5),
        (rippled_bowl(), "lipschitz", 1.0),
    ],
)
def test_a_wrong_constant_is_caught(target, name, wrong):
    checks = check_constants(replace(target, **{name: wrong}), seed=0)
    assert [check.name for check in checks if not check.holds] == [name]


@pytest.mark.parametrize("name", ["line", "gaussian", "double-well-2d", "mixture-2d"])
def test_gradients_values_and_potential_describe_one_function(name):
    target, x, everyone = find_target(name).tempered(3), np.array([0.3, -0.8]), np.arange(8)
    ahead, behind = x + 1e-5 * np.eye(2), x - 1e-5 * np.eye(2)
    slopes = (target.values(ahead, everyone) - target.values(behind, everyone)).T / 2e-5
    np.testing.assert_allclose(target.components(x, everyone), slopes, atol=1e-6)
    slope = (target.potential(ahead) - target.potential(behind)) / 2e-5
    np.testing.assert_allclose(target.full_gradient(x), slope, atol=1e-6)


@pytest.mark.parametrize("dim", [1, 2, 9])
def test_smoothing_stays_within_radius_times_slope(dim):
    offsets = ball_points(dim)
    assert np.linalg.norm(offsets, axis=1).max() <= 1
    assert np.linalg.matrix_rank(offsets) == dim
    bowl, points = rippled_bowl(dim), np.random.default_rng(0).uniform(0, 2, (200, dim))
    smoothed = bowl.smoothed(0.02).values(points, np.arange(len(offsets))).mean(axis=1)
    assert 0 < np.abs(smoothed - bowl.f(points)).max() <= 0.02 * bowl.lipschitz


OWN = """
import numpy as np
from samplers import FiniteSum
print("loading")
centres = np.array([[0.0], [4.0]])
mine = FiniteSum(lambda x, i: x - centres[i], size=2, dim=1, smoothness=1)
def build():
    return mine
def broken():
    return 1 / 0
"""


@pytest.fixture
def own(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    return tmp_path / "own.py"


@pytest.mark.parametrize("name", ["mine", "build"])
def test_a_users_file_gives_its_target(own, name, capsys):
    assert isinstance(find_target(f"{own}:{name}"), FiniteSum)
    assert capsys.readouterr().out == ""


def test_a_users_target_runs_on_several_workers(own, cli):
    code, out, _ = cli("sample", "--target", f"{own}:mine", "--draws", 5, "--workers", 2)
    assert code == 0
    assert "x0" in out


@pytest.mark.parametrize(
    ("suffix", "message"),
    [
        ("", "file.py:name"),
        (":yours", "its targets are: mine"),
        (":centres", "gives a ndarray"),
        (":broken", "line 10: ZeroDivisionError"),
        (".gone:mine", "there is no file"),
    ],
)
def test_a_bad_reference_is_named(own, suffix, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        find_target(f"{own}{suffix}")


def test_a_logistic_models_local_bound_holds_and_is_far_below_the_global_one():
    rng = np.random.default_rng(0)
    skewed = rng.lognormal(size=300)
    target = logistic_regression(skewed, rng.random(300) < expit(skewed - 1.5))
    checks = {check.name: check.holds for check in check_constants(target, pairs=200, seed=0)}
    assert checks["local_smoothness"]
    assert all(checks.values())
    assert target.smoothness_between(np.zeros(2), np.ones(2)) < target.component_smoothness / 2
