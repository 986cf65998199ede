"""A user's own gradient: what it is given, and how it is made to look like a built-in one."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array, IntArray
from qcircuits.errors import UnpricedError
from qcircuits.estimators.estimator import Cost, Reading
from qcircuits.estimators.problem import own_reading
from qcircuits.execution.driver import Context, Plan
from qcircuits.oracles.noisy_function import NoisyFunction
from qcircuits.own import description, own_plan, own_vector
from samplers.gradients.finite_sum import Stochastic
from samplers.gradients.gradient import Gradient, Query
from samplers.gradients.jordan import JordanGradient
from samplers.gradients.terms import differences
from samplers.gradients.zeroth_order import QuantumZerothOrder
from samplers.schedules.schedule import Schedule
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.target import Target, count_terms


class GradientProblem:
    """The target, as your own gradient sees it. Every query through it is counted."""

    def __init__(self, gradient: Gradient[Any, Any], context: Context) -> None:
        self._gradient, self._target, self._context = gradient, gradient.target, context
        self.size = count_terms(self._target)
        """The terms or seeds that f is the mean of."""
        self.rmse = gradient.rmse
        """The root of E|estimate - ∇f(x)|² that the schedule allows."""
        self.rng = context.rng
        """Draw all random numbers from this, so that one seed gives one result."""

    def gradients(self, x: ArrayLike, indices: ArrayLike) -> Array:
        """∇f_i(x) of a finite sum, with a row for each of the `indices`, at one query each."""
        if not isinstance(self._target, FiniteSum):
            raise ValueError("only a finite sum has the gradients of its terms; use `values`")
        chosen = self._charged(indices)
        return self._target.components(self._point(x), chosen).copy()

    def values(self, x: ArrayLike, indices: ArrayLike | None = None) -> Array:
        """f_i(x) for each term or seed in `indices`, by default all, at one query each."""
        target, point = self._target, self._point(x)[None]
        if (each := getattr(target, "values", None)) is None and self.size > 1:
            raise ValueError("this sum has no values; give the FiniteSum values=f(points, indices)")
        chosen = self._charged(np.arange(self.size) if indices is None else indices)
        if each is None:
            return np.repeat(target.exact_values(point), len(chosen))
        return np.array(NoisyFunction(each, self.size).evaluate(point, chosen)[0])

    def measure(self, x: ArrayLike, snapshot: ArrayLike | None = None) -> Plan[Reading]:
        """∇f(x) from circuits, or for a finite sum ∇f(x) - ∇f(`snapshot`). Use `yield from`."""
        inner, query = self._gradient, Query(self._point(x))
        if snapshot is None:
            return inner.estimate(inner.init(), query, self._context)
        if not isinstance(inner, Stochastic):
            raise ValueError("only a finite sum can be measured from a snapshot; leave it out")
        terms = differences(inner.target, query.x, self._point(snapshot), np.zeros(len(query.x)))
        return inner.mean(inner.init(), terms, query, self._context)

    def _point(self, x: ArrayLike) -> Array:
        return own_vector("the point", x, self._target.dim)

    def _charged(self, indices: ArrayLike) -> IntArray:
        chosen = np.ravel(indices)
        if chosen.dtype.kind not in "iu" or not 0 <= chosen.min() <= chosen.max() < self.size:
            raise ValueError(f"indices must be whole numbers from 0 to {self.size - 1:,}")
        self._context.ledger.classical += len(chosen)
        return chosen.astype(np.int64)


@dataclass
class Held:
    own: Any
    changes: int = 0
    """How often a call has changed it. The first may only have filled a cache."""


@dataclass(frozen=True)
class OwnGradient(Gradient[Target, Held]):
    own: Any = None
    estimator_uses, reports_variance = ("functions",), False  # or not surely
    variance_bound = math.inf

    @classmethod
    def view(cls, target: Target, is_paid: bool) -> Target:
        return _measurer(target).view(target, is_paid)

    @property
    def settings(self) -> set[str]:
        return {"gain", "gradient_rmse"}

    def init(self) -> Held:
        return Held(self.own.init() if hasattr(self.own, "init") else None)

    def estimate(self, state: Held, query: Query, context: Context) -> Plan[Reading]:
        rmse, kind = query.affordable(self.rmse), _measurer(self.target)
        inner = kind(self.target, rmse, self.gain, 1, self.estimator, self.is_paid, is_frozen=True)
        problem = GradientProblem(inner, context)
        before = description(state.own) if self.is_frozen and state.changes < 2 else None
        found = yield from own_plan(self.own.estimate, state.own, query.x.copy(), problem)
        if type(found) is not tuple or len(found) != 2:
            raise ValueError("a gradient's `estimate` must return (state, gradient)")
        state.own = found[0]
        state.changes += before is not None and before != description(state.own)
        return own_reading("the gradient", found[1], self.target.dim)

    def remembers(self, state: Held) -> bool:
        return state.changes > 1

    def cost(self, schedule: Schedule, calls: int, qubits: int) -> Cost:
        raise UnpricedError("A gradient of your own is unpriced.")


def _measurer(target: Target) -> type[Gradient[Any, Any]]:
    if isinstance(target, FiniteSum):
        return Stochastic
    return QuantumZerothOrder if isinstance(target, NoisyEvaluations) else JordanGradient
