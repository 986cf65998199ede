"""What every potential declares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array
from qcircuits.errors import check_array, check_count, check_positive


@dataclass(frozen=True, eq=False)
class Affine:
    """From the coordinates that chains move in to the user's: offset + matrix·x."""

    offset: Array
    matrix: Array

    def __call__(self, points: Array) -> Array:
        return np.add(self.offset, np.einsum("ij,...j->...i", self.matrix, points), dtype=float)

    def invert(self, points: Array) -> Array:
        return np.linalg.solve(self.matrix, (points - self.offset)[..., None])[..., 0].astype(float)


@dataclass(frozen=True, eq=False, kw_only=True)
class Target:
    """The density exp(-f) on R^dim."""

    dim: int
    smoothness: float
    """L, a Lipschitz constant of ∇f."""
    convexity: float | None = None
    """The strong convexity μ, or else the log-Sobolev constant α. Theory schedules need it."""
    curvature: tuple[float, float] | None = None
    """The least and greatest curvature where the mass lies, if (μ, L) is too wide a guess."""
    start: ArrayLike | None = None
    """Chains start around this point, which should be near the mode."""
    names: Sequence[str] | None = None
    potential: Callable[[Array], ArrayLike] | None = None
    """f itself, from points (m, dim) to (m,), where it is known exactly."""
    to_user: Affine | None = None
    setup_queries: int = 0
    """What building the target took: whitening, mode finding, constants."""

    def __post_init__(self) -> None:
        check_count("dim", self.dim)
        check_positive("smoothness", self.smoothness)
        if self.convexity is not None and check_positive("convexity", self.convexity) > (
            self.smoothness * (1 + 1e-9)
        ):
            raise ValueError(f"convexity {self.convexity} exceeds smoothness {self.smoothness}")
        for curvature in self.curvature or ():
            check_positive("curvature", curvature)
        if self.start is not None:
            check_array("start", self.start, (self.dim,))
        if len(self.parameter_names) != self.dim or len(set(self.parameter_names)) != self.dim:
            raise ValueError(f"names must be {self.dim} different names, not {self.names!r}")

    @property
    def parameter_names(self) -> tuple[str, ...]:
        if self.names is None:
            return tuple(f"x{coordinate}" for coordinate in range(self.dim))
        return tuple(map(str, self.names))

    @property
    def origin(self) -> Array:
        return np.zeros(self.dim) if self.start is None else np.array(self.start, dtype=float)

    @property
    def typical_curvature(self) -> tuple[float, float]:
        low, high = self.curvature or (self.convexity or self.smoothness, self.smoothness)
        return float(low), float(high)

    def in_user_units(self, points: Array) -> Array:
        return self.to_user(points) if self.to_user else points
