"""What the gradients of a finite sum share: their view of the target, and the mean of its terms."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from qcircuits.arrays import Array, IntArray, length
from qcircuits.checks.probe import Probe
from qcircuits.checks.rounding import value_spacing
from qcircuits.checks.step import Step
from qcircuits.estimators.declared import DeclaredTable, OracleCost, Sketch
from qcircuits.estimators.estimator import Cost, Goal, Reading
from qcircuits.estimators.reflection.warm import STAGED_VARIANCE
from qcircuits.estimators.sources import Source, TableSource, rounded_accuracy
from qcircuits.execution.driver import PAUSE, Context, Plan
from qcircuits.oracles.random_variable import RandomVariable
from samplers.gradients.gradient import Gradient, Query, UnservedError, check_matrices
from samplers.gradients.means import OverMean, batch_size, measured_batch_size, usual_distances
from samplers.schedules.schedule import Schedule
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.seed_sum import SeedSum
from samplers.targets.target import Target

S = TypeVar("S")
CELL = 0.1  # the finest change of a gradient that must show, over the root of the least curvature
MAX_KEPT, MAX_ANCHORS = 2**20, 2**10  # numbers in anchors' terms, which is 8 MB; one for each chain


class Terms(NamedTuple):
    """∇f(x) = known + the mean of `size` vectors, whose variance is at most sigma²."""

    x: Array
    known: Array
    evaluate: Callable[[IntArray], Array]
    size: int
    sigma: float
    cost: int
    """The queries that one vector takes."""


def differences(
    target: FiniteSum, x: Array, anchor: Array, at_anchor: Array, rows: Array | None = None
) -> Terms:
    """∇f_i(x) - ∇f_i(anchor), whose variance is at most L²|x - anchor|². `rows` are the latter."""

    def evaluate(indices: IntArray) -> Array:
        old = target.components(anchor, indices) if rows is None else rows.take(indices, axis=0)
        return target.components(x, indices) - old

    sigma = target.smoothness_between(x, anchor) * length(x - anchor)
    return Terms(x, at_anchor, evaluate, target.size, sigma, 2 * target.term_queries)


def with_terms_or_seeds(target: Target) -> Target:
    check_matrices(target)
    if not isinstance(target, FiniteSum | NoisyEvaluations) or target.adaptive:
        raise UnservedError("terms or seeds with declared constants, which this target lacks")
    return target


class FromTerms(Gradient[FiniteSum, S]):
    """On noisy evaluations, each seed is a term, and its gradient is a difference."""

    is_control_variate: ClassVar[bool] = True
    """Whether it rests on the terms' own smoothness."""

    @classmethod
    def view(cls, target: Target, is_paid: bool) -> Target:
        if not isinstance(target, FiniteSum) or (is_paid and cls.rests_on_spread):
            check_matrices(target)
        if isinstance(target, FiniteSum) and not isinstance(target, SeedSum):
            return target.set_up()
        seeded = target.as_noisy() if isinstance(target, SeedSum) else target
        if not isinstance(seeded, NoisyEvaluations) or seeded.adaptive:
            raise UnservedError("the gradients of a finite sum, which this target lacks")
        if cls.is_control_variate and seeded.component_smoothness is None:
            raise UnservedError(
                "the gradients of a finite sum, or noisy evaluations that declare a "
                "component_smoothness"
            )
        return SeedSum.of(seeded)

    def estimate(self, state: S, query: Query, context: Context) -> Plan[Reading]:
        self.target.check_size()
        if isinstance(self.target, SeedSum) and not context.spacing:
            context.spacing = _spacing(self.target, query.x, context)
        return self.read(state, query, context)

    @abstractmethod
    def read(self, state: S, query: Query, context: Context) -> Plan[Reading]: ...

    @property
    def pass_queries(self) -> int:
        """Of one pass through all the terms."""
        return self.target.size * self.target.term_queries

    def full_gradient(self, x: Array, context: Context) -> Array:
        context.ledger.full_gradient += self.pass_queries
        return self.target.full_gradient(x)


class OverTerms(FromTerms[S], OverMean[FiniteSum, S]):
    """Without a paying kernel, the mean errs by 1/gain of the terms' spread, as in the paper."""

    estimator_uses = "tables", "functions"
    evaluations: ClassVar[int] = 2
    """Of ∇f_i, in one term of the mean."""

    @abstractmethod
    def passes(self, calls: int) -> tuple[int, int]:
        """The full passes and the means that this many gradients take."""

    @property
    def settings(self) -> set[str]:
        return {"gain", "gradient_rmse"} if self.is_paid else {"gain"}

    def full_gradient(self, x: Array, context: Context) -> Array:
        """Each circuit's table takes all of the anchor's terms, so those of this pass are kept."""
        target, kept = self.target, self._kept
        room = min(MAX_KEPT // (target.size * target.dim), MAX_ANCHORS)
        if self.estimator is None or not room:
            return super().full_gradient(x, context)
        context.ledger.full_gradient += self.pass_queries
        if len(kept) >= room:
            del kept[next(iter(kept))]
        rows = kept[x.tobytes()] = target.components(x, np.arange(target.size))
        gradient: Array = rows.sum(axis=0) / target.size
        return gradient

    def differences(self, x: Array, anchor: Array, at_anchor: Array) -> Terms:
        return differences(self.target, x, anchor, at_anchor, self._kept.get(anchor.tobytes()))

    @cached_property
    def _kept(self) -> dict[bytes, Array]:
        return {}

    def mean(self, state: Any, terms: Terms, query: Query, context: Context) -> Plan[Reading]:
        """The gradient that the terms describe. `state` is that of the warm start."""
        sigma, dim, rmse = terms.sigma, len(terms.x), query.affordable(self.rmse)
        if self.estimator is None:
            return self._batch(terms, rmse, context)
        yield PAUSE
        # Evaluating every term simulates the oracle, so it is not charged.
        source = TableSource(RandomVariable(terms.evaluate(np.arange(terms.size)), cost=terms.cost))
        yield PAUSE
        if warm := self.warm:
            goal = Goal(sigma, rmse)
            return (yield from warm.estimate(state, terms.x, terms.known, source, goal, context))
        gain = max(1, sigma / rmse) if self.is_paid else self.gain
        source = source.rounded(sigma, gain, context) if self.estimator.merges_rows else source
        spread, error, _ = self._unit_goal(gain)
        goal = Goal(spread * sigma, error * (sigma or 1))
        reading = yield from self.estimator.estimate(source, goal, context)
        share = STAGED_VARIANCE if self.is_paid else 1
        return reading.assuming(share * (sigma / gain) ** 2 / dim).plus(terms.known)

    def declared(self, oracle: OracleCost | None = None) -> Source:
        cost = self.evaluations * self.target.term_queries
        return DeclaredTable(self.target.size, self.target.dim, cost, own=oracle)

    @property
    def usual_sigma(self) -> float:
        return self.gain * self.rmse

    def usual_sigmas(self, schedule: Schedule) -> list[float]:
        target, origin = self.target, self.target.origin
        return [
            target.smoothness_between(origin, origin + far / math.sqrt(target.dim)) * far
            for far in usual_distances(target)
        ]

    def usual_goals(self, schedule: Schedule) -> list[Goal]:
        if not self.is_paid:
            return [self._unit_goal(self.gain)]
        return [self._unit_goal(max(1, sigma / self.rmse)) for sigma in self.usual_sigmas(schedule)]

    def cost(self, schedule: Schedule, calls: int, qubits: int) -> Cost:
        (passes, means), size = self.passes(calls), self.target.size
        if self.estimator:
            return super().cost(schedule, means, qubits).plus(passes * self.pass_queries)
        batches = [batch_size(size, self.gain)]
        if self.is_paid and not math.isinf(self.variance_bound):
            batches = [measured_batch_size(size, s, self.rmse) for s in self.usual_sigmas(schedule)]
        terms = means * self.evaluations * self.target.term_queries * sum(batches) / len(batches)
        return Cost.classical(terms + passes * self.pass_queries)

    def circuits(
        self, schedule: Schedule, calls: int, qubits: int, oracle: OracleCost | None
    ) -> list[Sketch]:
        return super().circuits(schedule, self.passes(calls)[1], qubits, oracle)

    def _unit_goal(self, gain: float) -> Goal:
        """In units of the terms' sigma."""
        is_rounded = self.estimator and self.estimator.merges_rows
        return Goal(*rounded_accuracy(self.target.size, gain)) if is_rounded else Goal(1, 1 / gain)

    def _batch(self, terms: Terms, rmse: float, context: Context) -> Reading:
        size, sigma, is_measured = terms.size, terms.sigma, self.is_paid and self.reports_variance
        usual = batch_size(size, self.gain)
        count = measured_batch_size(size, sigma, rmse) if is_measured else usual
        context.ledger.classical += count * terms.cost
        batch = terms.evaluate(context.rng.choice(size, count, replace=False))
        if is_measured:
            return Reading.of_batch(batch, size).plus(terms.known)
        return Reading(terms.known + batch.mean(axis=0), (sigma / self.gain) ** 2 / len(terms.x))


def _spacing(target: SeedSum, x: Array, context: Context) -> float:
    """Refuses an f that ignores its seeds or rounds its values, as this step cannot widen."""
    cell = CELL * math.sqrt(target.typical_curvature[0] / target.dim)
    step, seeds = Step(cell, target.step, target.step), context.rng.integers(target.size, size=2)
    probe = Probe(target.seeded.function.evaluate, x, seeds, context)
    return value_spacing(probe, lambda _: step, cell, target.gradient_bound(x), target.smoothness)
