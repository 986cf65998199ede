"""Input that is out of range by its rounding alone is taken as it was meant."""

import numpy as np
import pytest

from qcircuits import estimate_mean
from tests.support import Z

RUN = {"rmse": 0.002, "backend": "blocks", "seed": 0}


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_a_remainder_that_rounds_below_zero_is_no_weight(kind):
    weights = np.array([0.8, 0.2, 0], dtype=kind)
    weights[2] = 1 - weights[0] - weights[1]
    assert weights[2] < 0
    estimate = estimate_mean([0, 1, 1000], weights=weights, sigma=0.4, **RUN)
    assert estimate.value == pytest.approx(0.2, abs=Z * RUN["rmse"])


@pytest.mark.parametrize("values", [[-0.1 * 3, 0.1], np.float32([-0.3, 0.1])])
def test_a_value_that_rounds_past_a_bound_is_on_it(values):
    estimate = estimate_mean(values, method="amplitude", bounds=(-0.3, 0.1), **RUN)
    assert estimate.value == pytest.approx(-0.1, abs=Z * RUN["rmse"])


def test_more_than_rounding_is_refused():
    with pytest.raises(ValueError, match="weights must be 0 or above"):
        estimate_mean([0, 1], weights=[1, -1e-5], sigma=1, **RUN)
    with pytest.raises(ValueError, match="outside bounds"):
        estimate_mean([0, 1.0001], method="amplitude", bounds=(0, 1), **RUN)
