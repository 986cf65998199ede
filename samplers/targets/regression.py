"""Bayesian linear and logistic regression, whitened so that the posterior is near N(0, I)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from qcircuits.arrays import Array, IntArray
from qcircuits.errors import check_positive
from samplers.targets.design import Design, build_design, check_independent, check_overlap
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.target import Affine

MAX_NEWTON_STEPS = 100


@dataclass(frozen=True)
class Likelihood:
    """A row's loss, as a function of its linear predictor and its response."""

    loss: Callable[[Array, Array], Array]
    slope: Callable[[Array, Array], Array]
    curvature: Callable[[Array], Array]
    max_curvature: float
    min_curvature: float


def linear_regression(
    features: ArrayLike,
    response: ArrayLike,
    *,
    names: Sequence[str] | None = None,
    noise: float | None = None,
    prior_sd: float | None = None,
) -> FiniteSum:
    """The posterior of an intercept and slopes, under Gaussian noise of known sd.

    `noise` defaults to the residual sd. The prior is flat, or N(0, prior_sd²) on each coefficient.

    >>> target = linear_regression([0, 1, 2, 3], [1.1, 2.9, 5.1, 6.9], names=["dose"])
    >>> target.parameter_names, target.in_user_units(target.origin).round(2).tolist()
    (('intercept', 'dose'), [1.06, 1.96])
    """
    design = build_design(features, response, names)
    if prior_sd is None:
        check_independent(design)
    variance = (_residual_sd(design) if noise is None else check_positive("noise", noise)) ** 2
    likelihood = Likelihood(
        lambda z, y: (z - y) ** 2 / (2 * variance),
        lambda z, y: (z - y) / variance,
        lambda z: np.full_like(z, 1 / variance),
        1 / variance,
        1 / variance,
    )
    return _posterior(likelihood, design, prior_sd, int(noise is None))


def logistic_regression(
    features: ArrayLike,
    response: ArrayLike,
    *,
    names: Sequence[str] | None = None,
    prior_sd: float | None = None,
) -> FiniteSum:
    """The posterior of an intercept and slopes for a response of zeros and ones.

    >>> logistic_regression([0, 1, 2, 3, 4], [0, 1, 0, 1, 1], prior_sd=5).dim
    2
    """
    design = build_design(features, response, names)
    if len(other := np.flatnonzero(~np.isin(design.response, (0, 1)))):
        raise ValueError(
            f"a logistic response must be 0 or 1, but data row {other[0] + 1} holds "
            f"{design.response[other[0]]:g}; use the linear model, or name the one of two levels "
            "that counts as 1, as in --response COLUMN=LEVEL"
        )
    if prior_sd is None:
        check_independent(design)
        check_overlap(design)
    likelihood = Likelihood(
        lambda z, y: np.logaddexp(0, z) - y * z,
        lambda z, y: expit(z) - y,
        lambda z: expit(z) * expit(-z),
        0.25,
        0,
    )
    return _posterior(likelihood, design, prior_sd, 0)


def _residual_sd(design: Design) -> float:
    y = design.response - design.response.mean()
    fit, _, rank, _ = np.linalg.lstsq(design.matrix, y)
    squares = float(np.sum((y - design.matrix @ fit) ** 2))
    if len(y) <= rank or squares <= 1e-28 * np.sum(design.response**2):
        raise ValueError("the fit is exact, so the noise cannot be estimated; give it with --noise")
    return float(np.sqrt(squares / (len(y) - rank)))


def _posterior(
    likelihood: Likelihood, design: Design, prior_sd: float | None, passes: int
) -> FiniteSum:
    """f_i = n·loss_i + prior, in coordinates where the mode is 0 and its Hessian the identity."""
    (size, dim), scaling, y = design.matrix.shape, design.scaling, design.response
    # The prior's potential is |prior_root·coefficients|²/2.
    prior_root = scaling * (0 if prior_sd is None else 1 / check_positive("prior_sd", prior_sd))
    mode, whitening, newton_passes = _laplace(likelihood, design.matrix, y, prior_root)
    rows, offsets = design.matrix @ whitening, design.matrix @ mode
    prior_rows, prior_offsets = prior_root @ whitening, prior_root @ mode
    prior_hessian, prior_pull = prior_rows.T @ prior_rows, prior_rows.T @ prior_offsets

    def gradients(x: Array, indices: IntArray) -> Array:
        chosen = rows[indices]
        slopes = likelihood.slope(offsets[indices] + chosen @ x, y[indices])
        terms: Array = chosen * (size * slopes)[:, None] + (prior_pull + prior_hessian @ x)
        return terms

    def prior(points: Array) -> Array:
        terms: Array = np.sum((prior_offsets + points @ prior_rows.T) ** 2, axis=1) / 2
        return terms

    def values(points: Array, indices: IntArray) -> Array:
        losses = likelihood.loss(offsets[indices] + points @ rows[indices].T, y[indices])
        terms: Array = size * losses + prior(points)[:, None]
        return terms

    def potential(points: Array) -> Array:
        losses = [likelihood.loss(offsets + rows @ point, y).sum() for point in points]
        return np.array(losses, dtype=np.float64) + prior(points)

    def eigenvalues(matrix: Array) -> Array:
        return np.linalg.eigvalsh(matrix).astype(np.float64)

    gram = rows.T @ rows
    fourth_moment = size * (rows * np.sum(rows**2, axis=1, keepdims=True)).T @ rows
    convexity = eigenvalues(likelihood.min_curvature * gram + prior_hessian)[0]
    return FiniteSum(
        gradients,
        values=values,
        size=size,
        dim=dim,
        smoothness=eigenvalues(likelihood.max_curvature * gram + prior_hessian)[-1],
        convexity=convexity if convexity > 1e-12 else None,
        curvature=(1.0, 1.0),
        component_smoothness=likelihood.max_curvature * np.sqrt(eigenvalues(fourth_moment)[-1])
        + eigenvalues(prior_hessian)[-1],
        start=np.zeros(dim),
        start_gradient=float(np.linalg.norm(gradients(np.zeros(dim), np.arange(size)).mean(0))),
        names=design.names,
        potential=potential,
        to_user=Affine(scaling @ mode, scaling @ whitening),
        setup_queries=(passes + newton_passes + 1) * size,
    )


def _laplace(
    likelihood: Likelihood, design: Array, y: Array, prior_root: Array
) -> tuple[Array, Array, int]:
    """The mode, a root of the inverse Hessian there, and the passes over the data it took."""

    def objective(at: Array) -> float:
        return float(likelihood.loss(design @ at, y).sum() + np.sum((prior_root @ at) ** 2) / 2)

    mode, passes = np.zeros(design.shape[1]), 0
    for _ in range(MAX_NEWTON_STEPS):
        predictor = design @ mode
        gradient = design.T @ likelihood.slope(predictor, y) + prior_root.T @ (prior_root @ mode)
        weighted = design * np.sqrt(likelihood.curvature(predictor))[:, None]
        whitening = np.linalg.inv(np.linalg.qr(np.vstack([weighted, prior_root]), mode="r"))
        passes += 1
        if np.linalg.norm(whitening.T @ gradient) < 1e-4:
            break
        step, current = whitening @ (whitening.T @ gradient), objective(mode)
        while objective(mode - step) > current:
            step, passes = step / 2, passes + 1
        mode, passes = mode - step, passes + 1
    return mode, whitening.astype(np.float64), passes
