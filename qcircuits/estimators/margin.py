"""From what is known of an estimate's error to a confidence interval."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from scipy.special import ndtri

from qcircuits.arrays import Array

# Of a readout's variance, for rare shots far from the peak. It widens a 95% interval by a fifth,
# and lets one of 99.9% reach 10 rmse, which is about how far such shots go.
STRAY_SHARE = 0.1

Ends = tuple[float, float] | tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class Margin:
    """Each coordinate's error, as a normal part, a part of unknown shape, and a bounded bias.

    The first two are root mean squares, since variances could overflow. They take the normal
    quantile and Chebyshev's.

    >>> [round(end, 2) for end in Margin(normal=1).around(10.0, level=0.95)]
    [8.04, 11.96]
    """

    normal: Array | float = 0.0
    other: Array | float = 0.0
    bias: float = 0.0

    @classmethod
    def of_readout(cls, sd: Array | float, bias: float = 0.0) -> "Margin":
        """Where the window of a grid, or the average of many shots, sets the error's shape."""
        return cls((1 - STRAY_SHARE) ** 0.5 * sd, STRAY_SHARE**0.5 * sd, bias)

    def around(self, value: Array | float, level: float) -> Ends:
        if isinstance(level, bool) or not isinstance(level, Real) or not 0 < level < 1:
            raise ValueError(f"level must lie between 0 and 1, as 0.95 does, not {level!r}")
        miss = 1 - float(level)
        half = self.bias + np.hypot(ndtri(miss / 2) * self.normal, self.other / miss**0.5)
        if np.ndim(value):
            return np.asarray(value - half), np.asarray(value + half)
        return float(value - half.max()), float(value + half.max())
