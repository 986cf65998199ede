"""The bands of the paper's phase oracle, planned from declared bounds alone.

Everything here is in units of σ. Y is the variable less its shift.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise

from qcircuits.arrays import Array
from qcircuits.circuits.amplification import Linear
from qcircuits.circuits.conversion import Conversion
from qcircuits.circuits.even_grover import EvenGrover
from qcircuits.circuits.responses import Ramp
from qcircuits.validation import check_choice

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
    amplification: EvenGrover | Linear | None
    conversion: Conversion

    def probability(self, deviation: Array) -> Array:
        return Ramp(1, self.low, self.high, self.last).probability(deviation)

    @cached_property
    def uses(self) -> int:
        """Of the band's rotation, for one sign."""
        return self.conversion.uses * (self.amplification.degree if self.amplification else 1)


@dataclass(frozen=True)
class BandPlan:
    bands: tuple[Band, ...]

    @property
    def ancillas(self) -> int:
        """The flag, and a signal qubit for the conversion and for any linear amplification."""
        return 2 + any(isinstance(band.amplification, Linear) for band in self.bands)

    def queries(self, call_cost: int = 1) -> int:
        """Each band has two signs, and each rotation calls the oracle twice."""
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
    lowest: float = 1,
    ratio: float = 2,
) -> BandPlan:
    """The bands that give exp(i·time·EY) to within `error`, if |EY| ≤ offset and |Y| ≤ reach.

    The first band ends at `lowest`, and each later one `ratio` times as far out.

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
    inner = max(0, math.floor(math.log(top / (1.5 * lowest), ratio)) + 1)  # no sliver at the top
    edges = [0, *(lowest * ratio**power for power in range(inner)), top]
    share = error / (2 * len(edges) - 2)
    bands = tuple(
        Band(low, high, high == top, None, Conversion(time * high, share))
        for low, high in pairwise(edges)
    )
    if amplify == "auto":
        return BandPlan(tuple(_cheapest(band, offset) for band in bands))
    if amplify == "always":
        amplified = tuple(_linear(band, offset, error / 2) for band in bands)
        if any(band.amplification for band in amplified):
            return BandPlan(amplified)
    return BandPlan(bands)


def _cheapest(band: Band, offset: float) -> Band:
    """The band after Grover's amplification, if that saves queries."""
    # The band's part of the mean is largest for two values, of which the upper is this (Cantelli).
    worst = max(band.low, math.hypot(1, offset))
    largest = worst / (1 + (worst - offset) ** 2) / band.high
    if not (grover := EvenGrover.for_phase(band.conversion.time, largest)):
        return band
    amplified = replace(
        band, amplification=grover, conversion=replace(band.conversion, after=grover)
    )
    return min(band, amplified, key=lambda choice: choice.uses)


def _linear(band: Band, offset: float, error: float) -> Band:
    """The band with half its conversion's error, and an amplification that may add `error`.

    That error grows with the band's part of the variance, so all bands together add no more.
    """
    time, half = band.conversion.time, band.conversion.error / 2
    # In the band y ≤ (y - EY)²·low/(low - offset)², which bounds the loaded probability.
    room = max(0, band.low - offset) ** 2 / band.low * band.high if band.low else 0
    if room <= 4:
        return replace(band, conversion=Conversion(time, half))
    # The probability, at most 1/room, may be amplified with this relative error.
    tolerance = error * room / time
    linear = Linear(math.sqrt(room) / 2, min(0.05, tolerance / 2.05))
    return replace(band, amplification=linear, conversion=Conversion(time / linear.gain**2, half))
