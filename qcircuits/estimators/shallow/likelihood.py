"""What all the rounds so far say of one mean, whatever the noise and the table's true variance.

A heralded shot reads 0 with probability (1 + V·cos(steps·φ - angle))/2. The turn in a step is
φ = 4·arctan(scale·(mean - centre)/4/(1 + v)), with v = (scale/4)²·variance, and noise shrinks V.
Lengths are in units of sigma.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import xlog1py, xlogy

from qcircuits.arrays import Array
from qcircuits.estimators.shallow.design import FADING_SHARE, HERALD_SHARE, Noise
from qcircuits.estimators.shallow.tally import ANGLES, Tally

# The prior on the table's true variance, over sigma². A declared bound is more often tight.
VARIANCES, VARIANCE_ODDS = np.array([0.1, 0.6, 1.0]), np.array([0.25, 0.3, 0.45])
# How much faster than expected the signal fades. A herald cannot see the readout qubit dephase.
FADINGS, FADING_ODDS = np.array([0.5, 1.2, 3, 8, 30]), np.array([0.45, 0.4, 0.12, 0.025, 0.005])
BEST_SIGNAL = 0.985  # leaves room for what the formula omits
BEST_HERALD = 0.96  # the index state is not quite an eigenvector, so some fail without noise
HARSHNESS = 1.5 ** np.arange(12)  # times the calibrated loss; at the last, no signal is left
NEGLIGIBLE = 1e-7  # of the mean square error


@dataclass
class Posterior:
    """Over a grid of means, which is refined where it matters and dropped where it does not."""

    scale: float
    samples: int
    """The classical samples behind the first centre, which is 0."""
    width: float
    """Their errors are taken to be this many times what sigma allows."""
    rounds: list[tuple[float, int, Tally]] = field(default_factory=list)
    """The centre, steps and shots of each."""

    def __post_init__(self) -> None:
        self._spacing = 0.04
        self._points: Array = np.arange(-100, 101, dtype=np.float64) * self._spacing
        self._settle(self._prior())

    @property
    def deepest(self) -> int:
        return max((steps for _, steps, _ in self.rounds), default=1)

    def update(self, noise: Noise) -> None:
        """Take in the round that was added last."""
        _, steps, tally = self.rounds[-1]
        finest = 0.7 / (self.scale * steps * np.sqrt(1 + tally.heralded.sum()))
        while self._spacing > min(finest, self.error / 3):
            self._spacing /= 2
            self._points = (self._points[:, None] + np.array([-0.5, 0.5]) * self._spacing).ravel()
        self._settle(self._prior() * self._likelihood(noise))

    def _prior(self) -> Array:
        """On the worst table, n samples miss by x with a probability near (1 + x²)^(-n/2)."""
        return (1 + (self._points / self.width) ** 2) ** (-self.samples / 2)

    def _likelihood(self, noise: Noise) -> Array:
        """The axes are the fading, the variance, the mean, the round and the angle."""
        centres, steps, tallies = (np.array(column) for column in zip(*self.rounds, strict=True))
        zeros, ones = np.array([(tally.zeros, tally.ones) for tally in tallies]).swapaxes(0, 1)
        slope = self.scale / 4 / (1 + (self.scale / 4) ** 2 * VARIANCES)
        offsets = self._points[:, None] - centres
        turns = 4 * steps * np.arctan(np.multiply.outer(slope, offsets))
        signal = BEST_SIGNAL * np.exp(-FADING_SHARE * np.outer(FADINGS, noise.loss(steps)))
        lean = signal[:, None, None, :, None] * np.cos(turns[..., None] - ANGLES)
        logs = (zeros * np.log1p(lean) + ones * np.log1p(-lean)).sum(axis=(-2, -1))
        odds = np.outer(FADING_ODDS, VARIANCE_ODDS)
        return np.tensordot(odds, np.exp(logs - logs.max()))

    def _settle(self, weights: Array) -> None:
        weights = weights / weights.sum()
        self.mean = float(weights @ self._points)
        squares = (self._points - self.mean) ** 2
        self.error = float(np.sqrt(weights @ squares + self._spacing**2 / 12))
        self._points = self._points[weights * (1 + squares / self.error**2) > NEGLIGIBLE]


def harshness(rounds: list[tuple[float, int, Tally]], noise: Noise, rows: int) -> float:
    """How many times its calibrated loss the device shows, by the heralds that failed."""
    steps, held, shots = np.array([(k, t.heralded.sum(), t.shots) for _, k, t in rounds]).T
    intact = np.exp(-HERALD_SHARE * np.outer(HARSHNESS, noise.loss(steps)))
    rate = BEST_HERALD * (intact + (1 - intact) / rows / 2)
    logs = (xlogy(held, rate) + xlog1py(shots - held, -rate)).sum(axis=1)
    return float(HARSHNESS[np.argmax(logs - 3 * np.log(HARSHNESS))])
