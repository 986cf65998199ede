import math

import numpy as np
import pytest

from samplers import gaussian, sample, theory_schedule
from samplers.schedules.theory import CLASSICAL_TWINS, THEOREMS

PROBLEM = {"accuracy": 1e-3, "dim": 4, "size": 10**6, "smoothness": 2, "convexity": 1, "sigma": 9}


def exponent(algorithm, field, of):
    low, high = (theory_schedule(algorithm, **PROBLEM | {of: PROBLEM[of] * k}) for k in (1, 8))
    return math.log(getattr(high, field) / getattr(low, field), 8)


@pytest.mark.parametrize(
    ("algorithm", "field", "of", "expected"),
    [
        ("qsvrg-lmc", "gain", "size", 1 / 3),
        ("qsvrg-lmc", "epoch", "size", 2 / 3),
        ("svrg-lmc", "epoch", "size", 1 / 2),
        ("qz-lmc", "step_size", "dim", -1),
        ("qz-lmc", "step_size", "smoothness", -2),
        ("qz-lmc", "gradient_rmse", "accuracy", 1 / 2),
        ("qsvrg-hmc", "gain", "size", 1 / 2),
        ("qsvrg-hmc", "gain", "accuracy", 1 / 4),
        ("qsvrg-hmc", "gain", "dim", -1 / 8),
        ("qsvrg-hmc", "gain", "smoothness", 1 / 8 - 3 / 8),
        ("qsvrg-hmc", "leapfrog_steps", "accuracy", -1),
        ("qcv-hmc", "gain", "accuracy", -1 / 2),
        ("qcv-hmc", "gain", "dim", 1 / 4),
        ("qz-hmc", "gradient_rmse", "dim", 1 / 4),
        ("qz-hmc", "gradient_rmse", "smoothness", 3 / 4 - 3 / 4),
    ],
)
def test_settings_scale_as_the_theorems_state(algorithm, field, of, expected):
    assert exponent(algorithm, field, of) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("algorithm", THEOREMS | CLASSICAL_TWINS)
def test_the_step_constant_scales_the_step(algorithm):
    usual, halved = (theory_schedule(algorithm, **PROBLEM, step_constant=c) for c in (1, 0.5))
    assert halved.step_size == pytest.approx(usual.step_size / 2)


@pytest.mark.parametrize("algorithm", THEOREMS)
def test_a_run_says_that_it_followed_the_theorem(algorithm):
    settings = {"draws": 2, "chains": 1, "warmup": 1, "backend": "blocks"}
    run = sample(gaussian([0.0]), algorithm, schedule="theory", accuracy=0.3, **settings)
    assert run.schedule.name == "theory"
    assert run.circuits > 0
    assert np.isfinite(run.draws).all()


def test_a_sampler_without_a_theorem_is_refused():
    with pytest.raises(ValueError, match="no theorem for saga-lmc"):
        theory_schedule("saga-lmc", **PROBLEM)
