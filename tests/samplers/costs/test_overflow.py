"""An extreme number gets an answer or a ValueError."""

import math
from contextlib import suppress

import pytest

from qcircuits.estimators.reflection.coherent import plan_coherent
from samplers import FiniteSum, Machine, OracleCost, estimate_resources, gaussian, run_resources

EXTREMES = [0, -1, math.nan, math.inf, 1e-320, 1e308, 10**400]
MEAN = {"size": 4, "dim": 1, "sigma": 1, "rmse": 0.5}
TARGET = gaussian([0.0], size=4)
CALLS = {
    **{name: lambda **given: estimate_resources(**MEAN | given) for name in MEAN},
    **dict.fromkeys(
        ["draws", "chains", "gradient_rmse", "step_size", "epoch", "gain", "warmup"],
        lambda **given: run_resources(TARGET, "qsvrg-ulmc", **given),
    ),
    "toffolis": lambda **given: estimate_resources(**MEAN, oracle=OracleCost(**given)),
    **dict.fromkeys(["error_rate", "gate_seconds", "classical_seconds"], Machine),
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", CALLS)
def test_no_number_raises_anything_else(name):
    for number in EXTREMES:
        with suppress(ValueError):
            CALLS[name](**{name: number})


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"sigma": 1e-320, "rmse": 1e-320}, "too large or too small"),
        ({"dim": 10**300}, "dim must be at most"),
        ({"method": "amplitude", "bounds": (0, 1e308)}, "narrow them"),
        ({"method": "coherent", "gradient": True, "rmse": 1e-90}, "larger rmse"),
    ],
)
def test_a_refusal_names_its_cause(more, words):
    with pytest.raises(ValueError, match=words):
        estimate_resources(**MEAN | more)


def test_a_coherent_gradient_is_priced_in_any_dimension():
    plan = plan_coherent(10**12, num_seeds=4, sigma=1, rmse=0.5, budget=10)
    assert plan.cost(10).blocks == 10**12
    assert plan_coherent(10**12, num_seeds=4, sigma=1, rmse=0.5, budget=10**9).block > 10**8


def test_a_users_own_error_is_not_taken_for_an_overflow():
    with pytest.raises(ZeroDivisionError):
        run_resources(FiniteSum(lambda x, i: 1 // 0, size=4, dim=1, smoothness=1), "qsg-ulmc")


@pytest.mark.parametrize("option", ["--smoothness 1e-320", "--sigma 1e308 --algorithm qz-lmc"])
def test_the_command_exits_2(cli, option):
    code, out, err = cli("resources", "--size", 4, *option.split())
    assert (code, out) == (2, "")
    assert "error: " in err
