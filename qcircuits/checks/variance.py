"""The sequential test of a declared sigma, on pairs of independent samples.

If E|X - EX|² ≤ σ², the factor (1 + |X - X'|²/2σ²)/2 has a mean of at most 1, whatever the law. A
stake that is multiplied by it at each pair therefore ever grows K-fold with probability at most 1/K
(Ville's inequality). Pair t adds a new stake of 1/(t·(t + 1)), and these sum to 1. So the bound
holds over a chain of any length, and a violation that begins late still has a stake to grow.
"""

import math
from dataclasses import dataclass

import numpy as np

from qcircuits.arrays import Array
from qcircuits.errors import SpreadError

ALARM_WEALTH = 2000  # so a true sigma is refuted in one run of this many, at most
SIGMA_TOLERANCE = 1.05  # a sigma that was rounded down to two digits is no fault
STOP_CHANCE = 1e-9  # bounds the chance that a true sigma stops a run
NEGLIGIBLE = 0.01  # of the rmse; a spread below this refutes no sigma
MAX_RATIO = 1e100  # its square must not overflow


def refutes_sigma(spread: float, sigma: float) -> bool:
    return spread > SIGMA_TOLERANCE * sigma


@dataclass
class SigmaTest:
    pairs: float = 0.0
    wealth: float = 0.0
    """What the stakes on those pairs have grown to."""
    streak: float = 0.0
    variance: float = 0.0
    """The sum of |X - X'|²/2σ² over the streak of pairs since the last sound one."""

    @property
    def excess(self) -> float | None:
        """None while sigma stands. Once it is refuted, about how many times too small it is."""
        return math.sqrt(self.variance / self.streak) if self.wealth >= ALARM_WEALTH else None

    def weigh(self, samples: Array, sigma: float) -> float | None:
        """Add independent `samples` (count, dim) to the evidence, and return the `excess`.

        Law and sigma may differ from call to call. No sample may be weighed twice.
        """
        half = len(samples) // 2
        for gap in (samples[:half] - samples[half : 2 * half]).tolist():
            ratio = min(math.hypot(*gap) / (math.sqrt(2) * sigma or 1 / MAX_RATIO), MAX_RATIO) ** 2
            if self.wealth < ALARM_WEALTH:
                self.pairs += 1
                stake = 1 / (self.pairs * (self.pairs + 1))
                if self.wealth < 3 * stake:  # earlier pairs were sound, and would dilute the excess
                    self.streak = self.variance = 0.0
                self.wealth = (self.wealth + stake) * (1 + ratio / SIGMA_TOLERANCE**2) / 2
            self.streak, self.variance = self.streak + 1, self.variance + ratio
        return self.excess

    def admit(self, samples: Array, sigma: float) -> None:
        """Weigh an estimator's first samples, and stop before any circuit if they leave no doubt.

        Two draws lie r apart with probability at most 2·(sigma/r)², so k of n pairs do so with
        probability at most 2^n·(2·(sigma/r)²)^k.
        """
        if not (pairs := len(samples) // 2):
            return
        self.weigh(samples, sigma)
        gaps = np.sort(np.abs(samples[:pairs] - samples[pairs : 2 * pairs]).max(axis=1))
        gap, as_wide = float(gaps[pairs // 2]), pairs - pairs // 2
        if gap > sigma * math.sqrt(2) * 2 ** ((pairs - math.log2(STOP_CHANCE)) / (2 * as_wide)):
            raise SpreadError(
                f"samples typically differ by {gap:.3g}, which sigma={sigma:.3g} cannot explain",
                "declare a larger sigma",
            )
