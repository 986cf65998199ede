"""Bayesian linear and logistic regression, whitened so that the posterior is near N(0, I)."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, ndtri, stdtrit

from qcircuits.errors import AccuracyWarning
from qcircuits.validation import check_scale
from samplers.targets.design import Design, build_design, check_independent, check_overlap
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.likelihood import GaussianLoss, LogisticLoss, whitened_posterior
from samplers.targets.unknown_noise import Spectrum, unknown_noise_posterior

NARROWER = 1.1  # Student's 95% interval over the Gaussian's, past which a fixed noise sd misleads
SURPRISE = 1e-3  # the chance, under the prior, of data so far from it: a fair prior seldom warns


@dataclass(frozen=True, eq=False, kw_only=True)
class FixedNoise(FiniteSum):
    noise_sd: float


def linear_regression(
    features: ArrayLike,
    response: ArrayLike,
    *,
    names: Sequence[str] | None = None,
    noise: float | Literal["unknown"] | None = None,
    prior_sd: float | None = None,
    keep_summaries: bool = False,
) -> FiniteSum:
    """The posterior of an intercept and slopes, under Gaussian noise.

    The noise sd is fixed at `noise`, by default the residual sd, and kept as `noise_sd`. "unknown"
    makes it the last parameter. The prior is flat, or N(0, prior_sd²) on each coefficient, the
    intercept too. Data are read as by `read_dataset`: categories become indicator columns, times
    become days, and rows of sums or means are left out unless `keep_summaries` is set.

    >>> target = linear_regression([0, 1, 2, 3], [1.1, 2.9, 5.1, 6.9], names=["dose"], noise=0.1)
    >>> target.parameter_names, target.in_user_units(target.origin).round(2).tolist()
    (('intercept', 'dose'), [1.06, 1.96])
    """
    design = build_design(features, response, names, keep_summaries)
    if prior_sd is None:
        check_independent(design)
    if isinstance(noise, str) and noise != "unknown":
        raise ValueError(f"noise must be a number above 0 or 'unknown', not {noise!r}")
    if noise is None or isinstance(noise, str):
        sd, freedom = _residual_sd(design)
        _check_freedom(freedom, sd, is_sampled=noise is not None)
    else:
        sd = check_scale("noise", noise)
    if prior_sd is not None:
        _check_prior(Spectrum.of(design, sd, prior_sd), prior_sd)
    if isinstance(noise, str):
        if len(design.response) <= len(design.names):
            raise ValueError("an unknown noise sd needs more rows than coefficients; give `noise`")
        return unknown_noise_posterior(Spectrum.of(design, sd, prior_sd), design.names)
    target = whitened_posterior(GaussianLoss(sd**2), design, prior_sd, int(noise is None))
    return FixedNoise(**vars(target), noise_sd=sd)


def logistic_regression(
    features: ArrayLike,
    response: ArrayLike,
    *,
    names: Sequence[str] | None = None,
    prior_sd: float | None = None,
    keep_summaries: bool = False,
) -> FiniteSum:
    """The posterior of an intercept and slopes for a response of zeros and ones, or yes and no.

    The keywords are those of `linear_regression`.

    >>> logistic_regression([0, 1, 2, 3, 4], [0, 1, 0, 1, 1], prior_sd=5).dim
    2
    """
    design = build_design(features, response, names, keep_summaries)
    if len(other := np.flatnonzero(~np.isin(design.response, (0, 1)))):
        raise ValueError(
            f"a logistic response must be 0 or 1, but data row {other[0] + 1} holds "
            f"{design.response[other[0]]:g}; use the linear model, or name the one of two levels "
            'that counts as 1: compare with it, or read a file with `response="COLUMN=LEVEL"`'
        )
    if prior_sd is None:
        check_independent(design)
        check_overlap(design)
    return whitened_posterior(LogisticLoss(), design, prior_sd, 0)


def _residual_sd(design: Design) -> tuple[float, int]:
    """That of least squares, and its degrees of freedom."""
    y = design.response - design.response.mean()
    fit, _, rank, _ = np.linalg.lstsq(design.matrix, y)
    squares = float(np.sum((y - design.matrix @ fit) ** 2))
    if len(y) <= rank or squares <= 1e-28 * np.sum(design.response**2):
        raise ValueError("the fit is exact, so the noise cannot be estimated; give it with `noise`")
    return float(np.sqrt(squares / (len(y) - rank))), int(len(y) - rank)


def _check_freedom(freedom: int, sd: float, is_sampled: bool) -> None:
    spare = f"{freedom} row{'s' * (freedom > 1)} more than coefficients"
    if is_sampled and freedom <= 2:
        _warn(f"with only {spare}, a flat prior leaves them no finite sd; read their intervals")
    elif not is_sampled and (ratio := stdtrit(freedom, 0.975) / ndtri(0.975)) > NARROWER:
        _warn(
            f"the noise sd is fixed at {sd:.4g}, but with only {spare} it is uncertain, and 95% "
            f'intervals should be {ratio - 1:.0%} wider; use `noise="unknown"`'
        )


def _check_prior(spectrum: Spectrum, prior_sd: float) -> None:
    """Warn where the data are far out under the prior, and it moves the fit by more than an sd."""
    seen = spectrum.data > 1e-20
    signal, prior = spectrum.signal[seen], spectrum.prior[seen]
    shift = float(np.linalg.norm(signal * prior))
    if shift > 1 and signal**2 @ prior > chdtri(len(signal), SURPRISE):
        _warn(
            f"the prior, of sd {prior_sd:g}, fights the data: at a noise sd of {spectrum.unit:.4g} "
            f"it pulls the fit {shift:.3g} standard errors from least squares. It shrinks the "
            "intercept too, so widen `prior_sd`, or centre the response and the features"
        )


def _warn(message: str) -> None:
    warnings.warn(message, AccuracyWarning, stacklevel=4)
