"""Whether cold chains have reached the bottom of a well, from the gradients that they paid for.

A line through the readings gives the curvature H. Chains have settled once H is surely positive in
every direction, and the line's zero lies among the points that they visited. No declared convexity
is trusted, and slow progress is not taken for none.
"""

import math
from dataclasses import dataclass

import numpy as np

from qcircuits.arrays import Array

SURE = 4.0  # standard errors by which each curvature must exceed 0
CENTRED = 0.6  # the chains' sds, from their mean to the line's zero
MIN_READINGS = 16  # of a chain; fewer give no line through its gradients worth judging


@dataclass(frozen=True)
class Settling:
    """In the units of the potential that was sampled."""

    gap: float = math.inf
    """Bounds the chains' mean potential over that at the bottom; infinite if no bottom is seen."""
    is_centred: bool = False
    flattest: float | None = None
    """One over the chains' greatest variance, which is the least curvature once they have mixed."""


def judge(points: Array, gradients: Array, noise: float) -> Settling:
    """From (chains, readings, dim) of each. A reading errs by `noise` or more in a coordinate.

    Each chain is measured from its own mean, as they may be in different wells.
    """
    chains, readings, dim = points.shape
    count = chains * (readings - 1)
    if readings < MIN_READINGS or count < 4 * dim:
        return Settling()
    offsets = points - points.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(np.einsum("cti,ctj->ij", offsets, offsets) / count)
    flattest = 1 / float(variances[-1])
    if variances[0] <= 1e-13 * variances[-1]:
        return Settling(flattest=flattest)
    # From here on the unit along each axis is the chains' sd, so H is I at equilibrium.
    sds = np.sqrt(variances)
    offsets, gradients = offsets @ axes / sds, gradients @ axes * sds
    pulls = gradients.mean(axis=1)
    slopes = np.einsum("cti,ctj->ij", gradients, offsets) / count
    residuals = gradients - pulls[:, None] - offsets @ slopes.T
    scatter = np.sqrt(np.sum(residuals**2, axis=(0, 1)) / (count - dim))
    errors = np.maximum(scatter, noise * sds) / math.sqrt(count)
    # H is symmetric, and of each pair of entries the one in the narrower axis's row errs less.
    curvature = np.triu(slopes) + np.triu(slopes, 1).T
    least = curvature - (SURE + 2 * math.sqrt(dim - 1)) * np.diag(errors)
    if np.linalg.eigvalsh(least)[0] <= 0:
        return Settling(flattest=flattest)
    # For a convex f, mean f - min f ≤ mean <∇f, x - x*>. The line gives x*.
    to_bottom = np.linalg.solve(curvature, pulls.T).T
    virials = np.sum(gradients * offsets, axis=(1, 2)) / readings
    gap = float(np.max(virials + np.sum(pulls * to_bottom, axis=1)))
    return Settling(max(gap, 0), bool(np.abs(to_bottom.mean(axis=0)).max() <= CENTRED), flattest)


def most_central(points: Array) -> Array:
    """The one of a chain's points that is nearest to their mean, in their own sds."""
    offsets = points - points.mean(axis=0)
    leverages = np.sum(offsets * np.linalg.pinv(offsets).T, axis=1)
    central: Array = points[leverages.argmin()]
    return central
