"""The dyadic bands of the paper's phase oracle, planned from declared bounds alone.

Everything here is in units of σ. Y is the variable less its shift.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

from qcircuits.arrays import Array
from qcircuits.circuits.amplification import Amplification
from qcircuits.circuits.conversion import Conversion
from qcircuits.errors import check_choice

AMPLIFY = ("auto", "always", "never")
CHEBYSHEV_OFFSET = 3  # a sample lies this near the mean with probability 8/9
TAIL_SHARE = 0.5  # of the error; the highest band costs the most, and this decides its height


@dataclass(frozen=True)
class Band:
    """The values of Y in [low, high), and how their mean becomes a phase."""

    low: float
    high: float
    last: bool
    """The last band also takes all larger values, as `high`. The paper takes them as 0."""
    amplification: Amplification | None
    conversion: Conversion

    def probability(self, deviation: Array) -> Array:
        inside = (deviation >= self.low) & ((deviation < self.high) | self.last)
        probability: Array = (deviation / self.high).clip(max=1) * inside
        return probability

    @cached_property
    def uses(self) -> int:
        """Of V, for one sign."""
        return self.conversion.uses * (self.amplification.degree if self.amplification else 1)


@dataclass(frozen=True)
class BandPlan:
    bands: tuple[Band, ...]

    @property
    def ancillas(self) -> int:
        """The flag, and a signal qubit for the conversion and for any amplification."""
        return 2 + any(band.amplification for band in self.bands)

    def queries(self, call_cost: int = 1) -> int:
        """Each band has two signs, and each V calls the oracle twice."""
        return 4 * call_cost * sum(band.uses for band in self.bands)


def spread(rarest: float) -> float:
    """How far from the mean a value can lie if no outcome is less likely than `rarest`."""
    return math.sqrt(max(0.0, 1 - rarest)) / math.sqrt(rarest)


@lru_cache(maxsize=256)
def plan_bands(
    time: float,
    error: float,
    *,
    amplify: str = "auto",
    offset: float = CHEBYSHEV_OFFSET,
    reach: float = math.inf,
) -> BandPlan:
    """The bands that give exp(i·time·EY) to within `error`, if |EY| ≤ offset and |Y| ≤ reach.

    >>> plan = plan_bands(5.0, 0.05)
    >>> [band.high for band in plan.bands]
    [1, 2, 4, 8, 16, 32, 53.0]
    """
    check_choice("amplify", amplify, AMPLIFY)
    if time == 0 or reach == 0:
        return BandPlan(())
    # With unit variance, holding |Y| to B moves the mean by at most 1/(4·(B - offset)).
    top = offset + time / (4 * TAIL_SHARE * error)
    if reach <= top:
        top = reach
    else:
        error *= 1 - TAIL_SHARE
    doublings = max(0, math.floor(math.log2(top / 1.5)) + 1)  # no sliver at the top
    edges = [0, *(2**power for power in range(doublings)), top]
    share = error / (2 * len(edges) - 2)
    return BandPlan(
        tuple(
            _band(low, high, high == top, time, share, offset, amplify)
            for low, high in pairwise(edges)
        )
    )


def _band(
    low: float, high: float, last: bool, time: float, error: float, offset: float, amplify: str
) -> Band:
    plain = Band(low, high, last, None, Conversion(time * high, error))
    if amplify == "never" or low <= offset:
        return plain
    # In the band y ≤ (y - EY)²·low/(low - offset)², and y ≤ y²/low. Each bounds E[Y_band].
    mass = min(low / (low - offset) / (low - offset), (1 + offset**2) / low)
    gain = math.sqrt(high / mass) / 2
    if gain <= 1:
        return plain
    # A relative error r ≤ 0.05 in the amplitude turns the phase by at most 2.05·r·time·mass.
    amplification = Amplification(gain, min(0.05, error / 2 / (2.05 * time * mass)))
    amplified = Band(low, high, last, amplification, Conversion(4 * time * mass, error / 2))
    return amplified if amplify == "always" or amplified.uses < plain.uses else plain
