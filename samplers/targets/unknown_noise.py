"""Linear regression with the noise sd σ as a parameter, under the prior 1/σ.

In (coefficients, log σ) this posterior is a funnel, with no bound on its curvature. Chains move in
(z, t) instead: z holds the coefficients' distances from their mean in sds at the present σ, and 1/σ
is a softplus of t. Then f = |z|²/2 + h(t) exactly, and h is near t²/2 even for a few rows.
"""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit, log_expit

from qcircuits.arrays import Array, IntArray
from qcircuits.errors import AccuracyWarning
from samplers.targets.design import Design
from samplers.targets.finite_sum import FiniteSum

KNEE = 0.5  # of the likeliest 1/σ; with this one, h is most curved at its minimum
CENTRE = float(np.log(np.expm1(1 / KNEE)))  # makes τ the likeliest at t = 0
GRID = np.sinh(np.linspace(-16, 16, 8001))  # dense near 0, and out to where h'' has its limits
MARGIN = 1.01  # for what lies between the grid's points


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A linear model in the basis where its coefficients are independent at every noise sd.

    At noise sd σ = `unit`/τ, coefficient k has precision data[k]·τ² + prior[k].
    """

    unit: float
    basis: Array
    """From these coefficients to the user's."""
    directions: Array
    """Orthonormal columns: what each coefficient does to the fitted values."""
    data: Array
    prior: Array
    signal: Array
    """The response along each direction, in `unit`s."""
    residuals: Array
    """And the rest of it."""

    @classmethod
    def of(cls, design: Design, unit: float, prior_sd: float | None) -> "Spectrum":
        rows, prior_root = design.matrix / unit, design.prior_root(prior_sd)
        whitening = np.linalg.inv(np.linalg.qr(np.vstack([rows, prior_root]), mode="r"))
        directions, roots, turn = np.linalg.svd(rows @ whitening, full_matrices=False)
        basis, y = whitening @ turn.T, design.response / unit
        prior, signal = np.sum((prior_root @ basis) ** 2, axis=0), y @ directions
        residuals = y - directions @ signal
        return cls(unit, design.scaling @ basis, directions, roots**2, prior, signal, residuals)

    def precisions(self, tau: Array) -> Array:
        return self.data * tau[..., None] ** 2 + self.prior

    def coefficients(self, tau: Array, scores: Array) -> Array:
        """The user's coefficients that lie `scores` sds from their mean at this τ."""
        precisions = self.precisions(tau)
        means = tau[..., None] ** 2 * np.sqrt(self.data) * self.signal / precisions
        return (means + scores / np.sqrt(precisions)) @ self.basis.T


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The map from (z, t) to the user's units, and the h(t) that goes with it."""

    spectrum: Spectrum
    likeliest: float = 1.0
    """The τ = unit/σ at t = 0."""
    rate: float = 1.0

    @classmethod
    def fitted(cls, spectrum: Spectrum) -> "NoiseModel":
        model, logs = cls(spectrum), np.linspace(-60, 20, 4001)
        for _ in range(2):  # the second grid lies between two points of the first
            best = logs[model._marginal(np.exp(logs)).argmin()]
            logs = np.linspace(best - (logs[1] - logs[0]), best + (logs[1] - logs[0]), 401)
        model = replace(model, likeliest=float(np.exp(best)))
        curvature = np.diff(model.slopes(np.array([-1e-3, 1e-3]))[0])[0] / 2e-3
        return replace(model, rate=float(max(curvature, 0.1) ** -0.5))

    def __call__(self, points: Array) -> Array:
        tau = self.tau(points[..., -1])
        coefficients = self.spectrum.coefficients(tau, points[..., :-1])
        return np.concatenate([coefficients, self.spectrum.unit / tau[..., None]], axis=-1)

    def invert(self, points: Array) -> Array:
        spectrum, tau = self.spectrum, self.spectrum.unit / points[..., -1]
        offsets = points[..., :-1] - spectrum.coefficients(tau, np.zeros(1))
        scores = np.linalg.solve(spectrum.basis, offsets[..., None])[..., 0]
        soft = tau[..., None] / (KNEE * self.likeliest)
        t = (soft + np.log(-np.expm1(-soft)) - CENTRE) / self.rate
        return np.concatenate([scores * np.sqrt(spectrum.precisions(tau)), t], axis=-1)

    def tau(self, t: Array) -> Array:
        return self.likeliest * KNEE * np.logaddexp(0, CENTRE + self.rate * t)

    @cached_property
    def squares(self) -> float:
        return float(self.spectrum.residuals @ self.spectrum.residuals)

    def _marginal(self, tau: Array) -> Array:
        """Minus the log density of log σ."""
        spectrum, precisions = self.spectrum, self.spectrum.precisions(tau)
        misfit = self.squares + np.sum(spectrum.signal**2 * spectrum.prior / precisions, axis=-1)
        volume = np.log(precisions).sum(axis=-1) / 2 - len(spectrum.residuals) * np.log(tau)
        total: Array = tau**2 * misfit / 2 + volume
        return total

    def values(self, t: Array) -> tuple[Array, Array]:
        """h(t), and the part of it that is the residuals' own loss."""
        tau = self.tau(t)
        jacobian = log_expit(CENTRE + self.rate * t) - np.log(tau)
        return self._marginal(tau) - jacobian, self.squares * tau**2 / 2

    def slopes(self, t: Array) -> tuple[Array, Array]:
        """The derivatives of those two."""
        spectrum, tau, rising = self.spectrum, self.tau(t), expit(CENTRE + self.rate * t)
        shrunk = spectrum.prior / spectrum.precisions(tau)
        freedom = len(spectrum.residuals) - np.sum(1 - shrunk, axis=-1)
        misfit = self.squares + np.sum((spectrum.signal * shrunk) ** 2, axis=-1)
        speed = self.likeliest * KNEE * self.rate * rising
        whole = (tau * misfit - (freedom - 1) / tau) * speed - self.rate * (1 - rising)
        return whole, self.squares * tau * speed


@dataclass(frozen=True, eq=False)
class Terms:
    """f_i is n times row i's loss, plus the priors and the Jacobian.

    Each loss also has a product of the row's residual with z. Those sum to 0, and are left out.
    """

    model: NoiseModel
    rows: Array
    from_prior: Array
    surplus: Array

    def gradients(self, x: Array, indices: IntArray) -> Array:
        (whole, own), z, chosen = self.model.slopes(x[-1:]), x[:-1], self.rows[indices]
        along_z = chosen * (chosen @ z)[:, None] + self.from_prior * z
        return np.column_stack([along_z, whole + self.surplus[indices] * own])

    def values(self, points: Array, indices: IntArray) -> Array:
        (whole, own), z = self.model.values(points[:, -1:]), points[:, :-1]
        of_z = ((z @ self.rows[indices].T) ** 2 + z**2 @ self.from_prior[:, None]) / 2
        return of_z + whole + self.surplus[indices] * own

    def potential(self, points: Array) -> Array:
        total: Array = np.sum(points[:, :-1] ** 2, axis=1) / 2 + self.model.values(points[:, -1])[0]
        return total


def unknown_noise_posterior(spectrum: Spectrum, names: tuple[str, ...]) -> FiniteSum:
    model = NoiseModel.fitted(spectrum)
    size, count = spectrum.directions.shape
    from_prior = spectrum.prior / spectrum.precisions(np.array(model.likeliest))
    rows = spectrum.directions * np.sqrt(size * (1 - from_prior))
    surplus = size * spectrum.residuals**2 / model.squares - 1
    terms = Terms(model, rows, from_prior, surplus)
    t = GRID[model.rate * GRID > -200]  # further out, τ² underflows
    bend, own_bend = (np.gradient(slope, t) for slope in model.slopes(t))
    mass = _mass(model.values(t)[0]) * np.gradient(t)
    variance = float(np.cov(t, aweights=mass, ddof=0))
    scaled = rows * np.linalg.norm(rows, axis=1, keepdims=True)
    of_z = np.sqrt(np.linalg.norm(scaled.T @ scaled, 2) / size) + from_prior.max()
    of_t = MARGIN * np.sqrt(bend**2 + np.mean(surplus**2) * own_bend**2).max()
    return FiniteSum(
        terms.gradients,
        values=terms.values,
        potential=terms.potential,
        size=size,
        dim=count + 1,
        smoothness=max(1.0, MARGIN * float(np.abs(bend).max())),
        curvature=(min(1.0, 1 / variance), max(1.0, float(np.average(bend, weights=mass)))),
        component_smoothness=float(max(of_z, of_t)),
        start=np.zeros(count + 1),
        start_gradient=abs(float(model.slopes(np.zeros(1))[0][0])),
        names=(*names, "(noise_sd)" if "noise_sd" in names else "noise_sd"),
        to_user=model,
        setup_queries=3 * size,  # the residual sd, the whitening and the constants
    )


def _mass(h: Array) -> Array:
    density: Array = np.exp(h.min() - h)
    inner = density[1:-1]
    if np.sum((inner > density[:-2]) & (inner > density[2:]) & (inner > 1e-6)) > 1:
        warnings.warn(
            "the noise sd has two modes, one that trusts the prior and one that trusts the data, "
            "and chains may miss one; widen `prior_sd`",
            AccuracyWarning,
            stacklevel=4,
        )
    return density
