"""How far apart values of f may be taken: curvature bounds that above, and rounding below."""

import math
from dataclasses import dataclass

CURVATURE_TURNS = 0.05  # the phase that curvature may add in the grid's corner
ROUNDING_TURNS = 0.02  # the phase that rounded values may add
ENCODING_TURNS = 0.05  # the same, past which a user's own register draws a warning


@dataclass(frozen=True)
class Step:
    """The distance over which a method compares values of f, and how far rounding may widen it."""

    cell: float
    side: float
    widest: float
    encoded: float = 0
    """The step of the register that holds the values, if there is one."""

    @property
    def tolerance(self) -> float:
        """The spacing of values that needs no wider side."""
        return 2 * ROUNDING_TURNS * self.side * self.cell

    @property
    def coarsest(self) -> float:
        """The spacing that needs the widest."""
        return self.tolerance * max(1, self.widest / self.side)

    def side_for(self, spacing: float) -> float:
        return resolving_side(self.side, self.cell, max(spacing, self.encoded))


def flat_side(cell: float, dim: int, smoothness: float) -> float:
    """A grid side, at most 1, over which f is linear to within CURVATURE_TURNS of phase."""
    side = 8 * CURVATURE_TURNS * cell / dim
    return side / max(smoothness, side)


def widest_side(cell: float, dim: int, smoothness: float, stretch: float) -> float:
    """The side over which f may bend by `stretch` times CURVATURE_TURNS."""
    return stretch * 8 * CURVATURE_TURNS * cell / dim / smoothness if smoothness else math.inf


def resolving_side(side: float, cell: float, spacing: float) -> float:
    """`side`, or the least beyond it on which values `spacing` apart pass `check_resolution`."""
    return max(side, 1.001 * spacing / (2 * ROUNDING_TURNS * cell))


def check_resolution(spacing: float, side: float, cell: float) -> None:
    """Refuse a grid on which the rounding of f's values, `spacing` apart, would blur the phase."""
    if spacing / 2 > ROUNDING_TURNS * side * cell:
        raise ValueError(
            f"this accuracy needs f to within {ROUNDING_TURNS * side * cell:.1e}, but its values "
            f"round by {spacing / 2:.1e}; ask for a larger rmse, take large constants out of f and "
            "x, or use a finer encoding"
        )
