"""Exact, minibatch, SVRG, control-variate, SAGA and SARAH gradients of a finite sum."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from qcircuits.arrays import Array, empty
from qcircuits.estimators.estimator import Cost, Reading
from qcircuits.execution.driver import Context, Plan, immediately
from qcircuits.execution.executor import Capabilities
from samplers.gradients.gradient import Query, UnservedError, Wander
from samplers.gradients.means import batch_size, from_snapshot, measured_batch_size
from samplers.gradients.terms import FromTerms, OverTerms, Terms, differences
from samplers.schedules.schedule import Schedule
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.seed_sum import SeedSum
from samplers.targets.target import Target


@dataclass
class Anchored:
    """A point whose gradient is known, and the state of the mean that corrects it."""

    mean: Any = None
    calls: int = 0
    anchor: Array = field(default_factory=empty)
    gradient: Array | None = None


class Exact(FromTerms[None]):
    rests_on_spread = is_control_variate = False
    variance_bound = 0

    @property
    def settings(self) -> set[str]:
        return set()

    def read(self, state: None, query: Query, context: Context) -> Plan[Reading]:
        return immediately(Reading(self.full_gradient(query.x, context)))

    def cost(self, schedule: Schedule, calls: int, qubits: int) -> Cost:
        return Cost.classical(calls * self.pass_queries)


class Stochastic(OverTerms[Any]):
    """The mean of the ∇f_i(x), whose spread is at most that at the start plus L|x - start|."""

    evaluations, needs_mode = 1, True

    @classmethod
    def view(cls, target: Target, is_paid: bool) -> Target:
        if isinstance(target, NoisyEvaluations | SeedSum):  # over seeds, this is qz or fd
            raise UnservedError("the gradients of a finite sum, which this target lacks")
        return super().view(target, is_paid)

    @classmethod
    def gain_for(cls, target: FiniteSum, chain: Wander) -> float:
        return super().gain_for(target, chain) + (target.spread or 0) / chain.rmse

    def init(self) -> Any:
        return self.mean_state()

    def read(self, state: Any, query: Query, context: Context) -> Plan[Reading]:
        target, x, zero = self.target, query.x, np.zeros(len(query.x))
        assert target.spread is not None, "the target was not set up"
        sigma = target.spread + differences(target, x, target.origin, zero).sigma
        terms = Terms(x, zero, partial(target.components, x), target.size, sigma, cost=1)
        return self.mean(state, terms, query, context)

    def passes(self, calls: int) -> tuple[int, int]:
        return 0, calls

    def usual_sigmas(self, schedule: Schedule) -> list[float]:
        return [sigma + (self.target.spread or 0) for sigma in super().usual_sigmas(schedule)]


class ControlVariate(OverTerms[Anchored]):
    """∇f(x₀) + mean(∇f_i(x) - ∇f_i(x₀)), with x₀ the target's start (QCV-LMC)."""

    needs_mode = True

    def init(self) -> Anchored:
        return Anchored(self.mean_state())

    def read(self, state: Anchored, query: Query, context: Context) -> Plan[Reading]:
        if state.gradient is None:
            state.gradient = self.full_gradient(self.target.origin, context)
        terms = self.differences(query.x, self.target.origin, state.gradient)
        return self.mean(state.mean, terms, query, context)

    def passes(self, calls: int) -> tuple[int, int]:
        return 1, calls


class Svrg(OverTerms[Anchored]):
    """∇f(x̃) + mean(∇f_i(x) - ∇f_i(x̃)), with x̃ renewed every `epoch` calls (QSVRG-LMC)."""

    has_history = True

    @classmethod
    def gain_for(cls, target: FiniteSum, chain: Wander) -> float:
        return chain.unit * math.sqrt(min(2 * chain.variance, chain.diffusion * chain.epoch))

    @property
    def settings(self) -> set[str]:
        return {"epoch", *super().settings}

    def init(self) -> Anchored:
        return Anchored(self.mean_state())

    def read(self, state: Anchored, query: Query, context: Context) -> Plan[Reading]:
        state.calls += 1
        if state.gradient is None or (state.calls - 1) % self.epoch == 0:
            state.anchor, state.gradient = query.x, self.full_gradient(query.x, context)
            return immediately(Reading(state.gradient))
        terms = self.differences(query.x, state.anchor, state.gradient)
        return self.mean(state.mean, terms, query, context)

    def passes(self, calls: int) -> tuple[int, int]:
        epochs = -(-calls // self.epoch)
        return epochs, calls - epochs

    def usual_sigmas(self, schedule: Schedule) -> list[float]:
        apart = from_snapshot(self.target, schedule)
        return [sigma * apart for sigma in super().usual_sigmas(schedule)]

    def device_step(self, backend: Capabilities, qubits: int) -> tuple[float, float, int] | None:
        share, step = 1 - 1 / max(self.epoch, 2), super().device_step(backend, qubits)
        return step and (share * step[0], share * step[1], step[2])  # a full gradient takes no job


class Sarah(Svrg):
    """The last estimate plus mean(∇f_i(x) - ∇f_i(last x)), restarted every `epoch` calls.

    Its errors add up and last to the end of the epoch, so no kernel can count them as noise.
    """

    reports_variance, variance_bound = False, math.inf

    @classmethod
    def usual_epoch(cls, size: int) -> int:
        return max(2, round(size**0.5))

    @classmethod
    def gain_for(cls, target: FiniteSum, chain: Wander) -> float:
        lasts = min(chain.epoch, 2 * chain.variance / chain.diffusion)
        return chain.unit * math.sqrt(chain.diffusion * chain.epoch * lasts)

    def read(self, state: Anchored, query: Query, context: Context) -> Plan[Reading]:
        gradient = (yield from super().read(state, query, context)).value
        state.anchor, state.gradient = query.x, gradient
        return Reading(gradient)


@dataclass
class Rows:
    """Each term's last gradient, their mean, and the mean and variance of where they were taken."""

    table: Array | None = None
    gradient: Array = field(default_factory=empty)
    anchor: Array | None = None
    anchor_variance: float = 0.0


class Saga(OverTerms[Rows]):
    """A table of each component's last gradient, corrected by a fresh batch. Classical only."""

    evaluations, has_history, variance_bound = 1, True, math.inf

    @classmethod
    def gain_for(cls, target: FiniteSum, chain: Wander) -> float:
        """A batch of gain² renews the table in n/gain² calls."""
        renewing: float = (2 * chain.diffusion * target.size * chain.unit**2) ** 0.25
        return min(chain.unit * math.sqrt(2 * chain.variance), renewing)

    def init(self) -> Rows:
        return Rows()

    def read(self, state: Rows, query: Query, context: Context) -> Plan[Reading]:
        x, size = query.x, self.target.size
        if state.table is None:
            context.ledger.full_gradient += self.pass_queries
            state.table = self.target.components(x, np.arange(size))
            state.gradient, state.anchor = state.table.mean(axis=0), x
            return immediately(Reading(state.gradient))
        count = self._measured_count(state, query) if self.is_paid else batch_size(size, self.gain)
        batch = context.rng.choice(size, count, replace=False)
        context.ledger.classical += count * self.target.term_queries
        change = self.target.components(x, batch) - state.table[batch]
        estimate = Reading.of_batch(change, size).plus(state.gradient)
        state.table[batch] += change
        state.gradient = state.gradient + change.sum(axis=0) / size
        return immediately(estimate)

    def passes(self, calls: int) -> tuple[int, int]:
        return 1, calls - 1

    def _measured_count(self, state: Rows, query: Query) -> int:
        """Noise that grew with x would fatten the tails, so the batch grows in its place."""
        x, size = query.x, self.target.size
        anchor, scatter = x if state.anchor is None else state.anchor, state.anchor_variance
        square = float(np.sum((x - anchor) ** 2))
        sigma = self.target.smoothness_between(x, anchor) * math.sqrt(square + scatter)
        count = measured_batch_size(size, sigma, query.affordable(self.rmse))
        share = count / size
        state.anchor = anchor + share * (x - anchor)
        state.anchor_variance = (1 - share) * (scatter + share * square)
        return count
