"""A control variate that is exact for every term whose gradient is linear. Classical only."""

import math
from dataclasses import dataclass, field

import numpy as np

from qcircuits.arrays import Array, IntArray, empty
from qcircuits.estimators.estimator import Cost, Reading
from qcircuits.execution.driver import Context, Plan, immediately
from samplers.gradients.gradient import Query
from samplers.gradients.means import measured_batch_size
from samplers.gradients.terms import FromTerms, with_terms_or_seeds
from samplers.schedules.schedule import Schedule
from samplers.targets.target import Target, check_entries

SPAN = 2.0  # sds between the corners, so that most of the mass lies among them
TRIALS = 0.0, 1.6  # sds from the start, inside and outside the corners


@dataclass
class Secants:
    secants: Array = field(default_factory=empty)
    """(term, corner, dim)."""
    mean_secant: Array = field(default_factory=empty)
    misses: Array = field(default_factory=empty)
    """The root mean square and the greatest of what they missed in full passes."""
    squares: Array = field(default_factory=lambda: np.zeros(2))
    """The sum of squares that batches have shown since, and its degrees of freedom."""


class Secant(FromTerms[Secants]):
    """Each ∇f_i is interpolated between dim + 1 corners, and a batch corrects their mean.

    No declared constant bounds what the secants miss. A batch could overlook the few terms that
    bend, so full passes measure it, and batches grow if they later show more.
    """

    needs_mode = has_history = has_least_cost = True
    rests_on_spread = is_control_variate = False

    @classmethod
    def view(cls, target: Target, is_paid: bool) -> Target:
        return super().view(with_terms_or_seeds(target), is_paid)

    def init(self) -> Secants:
        size, dim = self.target.size, self.target.dim
        secants = f"the secants of {size:,} terms in {dim} dimensions"
        check_entries(size * (dim + 1) * dim, secants, "use cv or svrg, which store none")
        return Secants()

    def read(self, state: Secants, query: Query, context: Context) -> Plan[Reading]:
        target, x = self.target, query.x
        if not state.secants.size:
            self._tabulate(state, context)
        count = self._batch(query, state)
        context.ledger.classical += count * target.term_queries
        misses = self._misses(x, context.rng.choice(target.size, count, replace=False), state)
        state.squares = state.squares + np.array([count * misses.var(axis=0).sum(), count - 1])
        known = self._weights(x) @ state.mean_secant
        return immediately(Reading.of_batch(misses, target.size).plus(known))

    def cost(self, schedule: Schedule, calls: int, qubits: int) -> Cost:
        batches = calls * self.target.term_queries * min(2, self.target.size)
        return Cost.classical(batches + self._setup_queries)

    @property
    def _setup_queries(self) -> int:
        """A pass at each corner, and those that measure what the secants miss."""
        return (self.target.dim + 1 + len(TRIALS)) * self.pass_queries

    @property
    def _sd(self) -> float:
        return 1 / math.sqrt(self.target.typical_curvature[0])

    def _batch(self, query: Query, state: Secants) -> int:
        """Enough for the misses' variance, and for no one term to throw the chain."""
        target, rmse = self.target, query.affordable(self.rmse)
        (squares, freedom), offset = state.squares, (query.x - target.origin) / self._sd
        spread, worst = state.misses * max(1, np.mean(offset**2) / max(TRIALS) ** 2)
        sigma = max(spread, math.sqrt(squares / max(freedom, 1)))
        count = max(measured_batch_size(target.size, sigma, rmse), math.ceil(worst / rmse))
        return min(count, target.size)

    def _tabulate(self, state: Secants, context: Context) -> None:
        target, dim, every = self.target, self.target.dim, np.arange(self.target.size)
        context.ledger.full_gradient += self._setup_queries
        corners = target.origin + SPAN * self._sd * (np.eye(dim + 1, dim, k=-1) - 1 / (dim + 1))
        table = np.stack([target.components(corner, every).copy() for corner in corners], axis=1)
        state.secants, state.mean_secant = table, table.mean(axis=0)
        trials = (self._misses(target.origin + far * self._sd, every, state) for far in TRIALS)
        squares = np.array([np.sum((each - each.mean(axis=0)) ** 2, axis=1) for each in trials])
        state.misses = np.sqrt([squares.mean(axis=1).max(), squares.max()])

    def _weights(self, x: Array) -> Array:
        """Those of the corners whose weighted mean is x."""
        weights = (x - self.target.origin) / (SPAN * self._sd) + 1 / (len(x) + 1)
        return np.append(1 - weights.sum(), weights)

    def _misses(self, x: Array, indices: IntArray, state: Secants) -> Array:
        return self.target.components(x, indices) - self._weights(x) @ state.secants[indices]
