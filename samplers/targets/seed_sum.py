"""Noisy values as a finite sum, so that its control variates work over seeds."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial

import numpy as np

from qcircuits.arrays import Array, IntArray
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.noisy import NoisyEvaluations

STEP = 0.002  # of the narrowest sd; a forward difference moves the density by half its step


@dataclass(frozen=True, eq=False)
class SeedSum(FiniteSum):
    """Term i is seed i, and its gradient is a forward difference, at dim + 1 queries."""

    _: KW_ONLY
    seeded: NoisyEvaluations
    step: float

    @classmethod
    def of(cls, seeded: NoisyEvaluations) -> "SeedSum":
        step = STEP / math.sqrt(seeded.smoothness * seeded.dim)
        return cls(
            partial(_differences, seeded, step),
            size=seeded.num_seeds,
            component_smoothness=seeded.component_smoothness,
            values=seeded.values,
            seeded=seeded,
            step=step,
            **seeded.shared_fields(),
        )

    @property
    def term_queries(self) -> int:
        return self.dim + 1

    @property
    def value_queries(self) -> int:
        return self.seeded.value_queries

    def set_up(self) -> "SeedSum":
        """Noisy values declare all that is needed."""
        return self

    def as_noisy(self) -> NoisyEvaluations:
        return replace(self.seeded, setup_queries=self.setup_queries)

    def tempered(self, beta: float) -> "SeedSum":
        return self.of(self.as_noisy().tempered(beta))


def _differences(seeded: NoisyEvaluations, step: float, x: Array, seeds: IntArray) -> Array:
    values = seeded.function.evaluate(x + step * np.eye(len(x) + 1, len(x), k=-1), seeds)
    slopes: Array = (values[1:] - values[0]).T / step
    return slopes
