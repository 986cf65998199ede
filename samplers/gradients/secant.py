"""A control variate that is exact for every term whose gradient is linear. Classical only."""

import math
from dataclasses import dataclass

import numpy as np

from qcircuits.arrays import Array, IntArray
from qcircuits.execution.driver import Context, Plan, immediately
from samplers.gradients.gradient import Memory, Reading, affordable
from samplers.gradients.means import measured_batch_size
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.target import check_entries

SPAN = 2.0  # sds between the corners
TRIALS = 0.0, 1.6  # sds from the start, inside and outside the corners


def secant_passes(dim: int) -> int:
    """One at each corner, and those that measure what the secants miss."""
    return dim + 1 + len(TRIALS)


@dataclass(frozen=True)
class Secant:
    """Each ∇f_i is interpolated between dim + 1 corners, and a batch corrects their mean.

    No declared constant bounds what the secants miss. A batch could overlook the few terms that
    bend, so full passes measure it, and batches grow if they later show more.
    """

    target: FiniteSum
    rmse: float

    def __post_init__(self) -> None:
        size, dim = self.target.size, self.target.dim
        check_entries(
            size * (dim + 1) * dim,
            f"the secants of {size:,} terms in {dim} dimensions",
            "use cv or svrg, which store none",
        )

    def __call__(self, x: Array, memory: Memory, context: Context) -> Plan[Reading]:
        target = self.target
        if "secants" not in memory:
            self._tabulate(memory, context)
        count = self._batch(x, memory)
        context.ledger.classical += count * target.term_queries
        misses = self._misses(x, context.rng.choice(target.size, count, replace=False), memory)
        memory["squares"] = memory["squares"] + [count * misses.var(axis=0).sum(), count - 1]
        known = self._weights(x) @ memory["mean_secant"]
        return immediately(Reading.of_batch(misses, target.size).plus(known))

    @property
    def _sd(self) -> float:
        return 1 / math.sqrt(self.target.typical_curvature[0])

    def _batch(self, x: Array, memory: Memory) -> int:
        """Enough for the misses' variance, and for no one term to throw the chain."""
        target, rmse = self.target, affordable(self.rmse, memory)
        (squares, freedom), offset = memory["squares"], (x - target.origin) / self._sd
        spread, worst = memory["misses"] * max(1, np.mean(offset**2) / max(TRIALS) ** 2)
        sigma = max(spread, math.sqrt(squares / max(freedom, 1)))
        count = max(measured_batch_size(target.size, sigma, rmse), math.ceil(worst / rmse))
        return min(count, target.size)

    def _tabulate(self, memory: Memory, context: Context) -> None:
        target, dim, every = self.target, self.target.dim, np.arange(self.target.size)
        context.ledger.full_gradient += secant_passes(dim) * target.size * target.term_queries
        corners = target.origin + SPAN * self._sd * (np.eye(dim + 1, dim, k=-1) - 1 / (dim + 1))
        table = np.stack([target.components(corner, every).copy() for corner in corners], axis=1)
        memory.update(secants=table, mean_secant=table.mean(axis=0), squares=np.zeros(2))
        trials = (self._misses(target.origin + far * self._sd, every, memory) for far in TRIALS)
        squares = np.array([np.sum((each - each.mean(axis=0)) ** 2, axis=1) for each in trials])
        memory["misses"] = np.sqrt([squares.mean(axis=1).max(), squares.max()])

    def _weights(self, x: Array) -> Array:
        """Those of the corners whose weighted mean is x."""
        weights = (x - self.target.origin) / (SPAN * self._sd) + 1 / (len(x) + 1)
        return np.append(1 - weights.sum(), weights)

    def _misses(self, x: Array, indices: IntArray, memory: Memory) -> Array:
        return self.target.components(x, indices) - self._weights(x) @ memory["secants"][indices]
