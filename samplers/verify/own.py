"""The same checks on a user's own variable or function."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qcircuits import estimate_gradient, estimate_mean
from qcircuits.estimators.phase_oracle import MeanPhase, mean_phase_oracle
from qcircuits.execution.driver import Seed, make_rng
from qcircuits.hardware.backends import Backend, resolve_backend
from qcircuits.oracles.random_variable import RandomVariable
from qcircuits.validation import check_array, check_count
from samplers.verify.checks import Check, judge
from samplers.verify.lab import Lab
from samplers.verify.means import PLACE, accuracy, accuracy_claims
from samplers.verify.phase_oracle import ERROR, SUCCESS, over_shifts


def check_mean(
    values: ArrayLike,
    *,
    rmse: float,
    weights: ArrayLike | None = None,
    trials: int = 400,
    backend: Backend = "aer",
    seed: Seed = None,
    **settings: Any,
) -> list[Check]:
    """The bias and variance of `estimate_mean` with these arguments, over `trials` runs.

    >>> checks = check_mean([1, 2, 6], sigma=2.2, rmse=0.5, trials=50, seed=0)
    >>> [(check.name, check.verdict) for check in checks]
    [('mean-bias', 'pass'), ('mean-variance', 'pass')]
    """
    variable = RandomVariable.from_table(values, weights, settings.get("encoding"))
    truth = np.average(variable.values, axis=0, weights=variable.weights)
    estimator = partial(estimate_mean, values, weights=weights, **settings)
    found = accuracy(_lab(backend, seed), estimator, truth, rmse, check_count("trials", trials, 2))
    return judge(accuracy_claims("mean", PLACE), found)


def check_gradient(
    f: Callable[..., ArrayLike],
    x: ArrayLike,
    *,
    gradient: ArrayLike,
    rmse: float,
    trials: int = 400,
    backend: Backend = "aer",
    seed: Seed = None,
    **settings: Any,
) -> list[Check]:
    """The bias and variance of `estimate_gradient` with these arguments, given the true `gradient`.

    >>> constants = {"gradient_bound": 1, "smoothness": 1}
    >>> f = lambda points: np.sin(points[:, 0])
    >>> checks = check_gradient(f, [0.0], gradient=[1.0], rmse=0.1, trials=50, seed=0, **constants)
    >>> all(check.passed for check in checks)
    True
    """
    truth = check_array("gradient", np.atleast_1d(gradient), np.atleast_1d(x).shape)
    estimator = partial(estimate_gradient, f, x, **settings)
    found = accuracy(_lab(backend, seed), estimator, truth, rmse, check_count("trials", trials, 2))
    place = "thm:zeroth-order-gradient1" if "num_seeds" in settings else "sec:Jordan"
    return judge(accuracy_claims("gradient", place), found)


def check_phase_oracle(
    values: ArrayLike,
    *,
    t: float,
    sigma: float,
    error: float,
    weights: ArrayLike | None = None,
    amplify: str = "auto",
    backend: Backend = "aer",
    seed: Seed = None,
) -> list[Check]:
    """The error and success rate of `mean_phase_oracle`, with one circuit for each distinct value.

    >>> [check.verdict for check in check_phase_oracle([0, 1, 5], t=1, sigma=2.2, error=0.05)]
    ['pass', 'pass']
    """
    variable = RandomVariable.from_table(values, weights)
    if variable.dim != 1:
        raise ValueError(f"values must have shape (n,), not {np.shape(values)}")
    # Building one circuit the public way refuses a size past the limits.
    mean_phase_oracle(values, t=t, sigma=sigma, error=error, weights=weights, amplify=amplify)
    phase = MeanPhase(t, sigma, error, amplify=amplify)
    return judge((ERROR, SUCCESS), over_shifts(_lab(backend, seed), variable, phase))


def _lab(backend: Backend, seed: Seed) -> Lab:
    return Lab(resolve_backend(backend), make_rng(seed))
