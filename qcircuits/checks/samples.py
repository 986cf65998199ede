"""The checks of a mean that take classical samples of their own, once the circuits have run."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcircuits.arrays import Array, IntArray
from qcircuits.checks.noise import warn_of_misreading
from qcircuits.checks.oracle import check_oracle
from qcircuits.checks.probe import circuit_values
from qcircuits.checks.variance import refutes_sigma
from qcircuits.execution.driver import Context
from qcircuits.oracles.random_variable import CircuitVariable, Variable

MIN_PAIRS, ROUND_PAIRS, MAX_ROUNDS = 12, 4, 32  # a sound sigma settles in the first dozen or so
SETTLED = 0.1  # of the first stake, 1
FEW = 64  # outcomes; samples could miss a rare one among them, and cost nearly as much
GROUPS, GROUP, STANDARD_ERRORS = 6, 8, 3  # by Chebyshev, all groups stray with probability 9^-6
MISREADING = 8  # rmse; a wrapped reading errs by 11 or more


@dataclass(frozen=True, eq=False)
class Population:
    """The `size` outcomes of a random vector. Reading them is charged to the ledger's checks."""

    read: Callable[[IntArray], Array]
    size: int
    weights: Array | None = None
    cost: int = 1
    """Queries an outcome."""

    @classmethod
    def of(cls, variable: Variable, context: Context) -> "Population":
        def read(indices: IntArray) -> Array:
            if isinstance(variable, CircuitVariable):
                return circuit_values(variable.oracle, indices, context)
            context.ledger.checks += len(indices)
            return variable.values[indices]

        return cls(read, variable.size, variable.weights)

    def draw(self, count: int, context: Context) -> Array:
        return self.read(context.rng.choice(self.size, count, p=self.weights))

    def is_few(self, context: Context) -> bool:
        """Whether reading every outcome costs little more than samples, or than the estimate."""
        return self.size <= max(FEW, context.ledger.queries / self.cost)

    @cached_property
    def whole(self) -> tuple[Array, Array]:
        """Every outcome that can occur, and its probability."""
        weights = np.full(self.size, 1 / self.size) if self.weights is None else self.weights
        return self.read(np.flatnonzero(weights)), weights[weights > 0]


def deviations(values: Array, weights: Array) -> Array:
    """The standard deviation of each column, in any units, however large."""
    offsets = values - values[weights.argmax()]
    scaled = (offsets - weights @ offsets) * np.sqrt(weights)[:, None]
    return np.array([math.hypot(*column) for column in scaled.T.tolist()])


def check_variable(
    variable: Variable, sd: float, allowed: float, context: Context, norm: float = 2
) -> str | None:
    """Check a circuit's contract, or that rounding a table moved its mean by `allowed` at most.

    Returns what messages call its values, or None if no more of them can be had.
    """
    if isinstance(variable, CircuitVariable):
        doubts = check_oracle(variable.oracle, context, variable.weights, sd)
        return None if doubts is None else "the oracle's values"
    if variable.encoding is None or variable.shift is None or not variable.shift.any():
        return "the values"
    if (shift := float(np.linalg.norm(variable.shift, norm))) > allowed:
        context.warn(
            "encoding",
            f"the encoding is too coarse: rounding to its step of {variable.encoding.step:g} moves "
            f"the mean by {shift:.2g}, where {allowed:.2g} would do no harm; use a finer encoding",
        )
    return "the values, as the encoding rounds them,"


def check_sigma(
    outcomes: Population, sigma: float, slack: float, subject: str, context: Context
) -> None:
    """Warn if the outcomes spread by more than sigma + slack."""
    if outcomes.is_few(context):
        spread = math.hypot(*deviations(*outcomes.whole))
    else:
        spread = _refuting_spread(outcomes, sigma + slack, context)
    if refutes_sigma(spread, sigma + slack):
        context.warn(
            "sigma",
            f"sigma={sigma:.3g} is too small: the standard deviation of {subject} is about "
            f"{spread:.2g} (the root of E|X - EX|², over all coordinates), so the accuracy asked "
            "for is not assured; declare a larger sigma",
        )


def _refuting_spread(outcomes: Population, sigma: float, context: Context) -> float:
    """Add pairs to those already paid for, until sigma is refuted or, giving 0, in little doubt."""
    test = context.sigma
    for _ in range(MAX_ROUNDS):
        if test.excess or (test.pairs >= MIN_PAIRS and test.wealth < SETTLED):
            break
        test.weigh(outcomes.draw(2 * max(ROUND_PAIRS, MIN_PAIRS - int(test.pairs)), context), sigma)
    if not (excess := test.excess):
        return 0.0
    samples = outcomes.draw(FEW, context)
    spread = math.hypot(*deviations(samples, np.full(FEW, 1 / FEW)))
    return spread if spread > 2 * sigma else excess * sigma  # these may miss what refuted it


def check_value(
    outcomes: Population, value: Array, sigma: float, rmse: float, context: Context
) -> None:
    """Flag a value that is far off, as after a reading that wrapped round its grid."""
    if outcomes.is_few(context):
        values, weights = outcomes.whole
        miss = math.hypot(*weights @ (values - value))
    else:
        miss = math.inf
        for _ in range(GROUPS):
            offset = (outcomes.draw(GROUP, context) - value).mean(axis=0)
            miss = min(miss, math.hypot(*offset) - STANDARD_ERRORS * sigma / math.sqrt(GROUP))
            if miss <= MISREADING * rmse:
                break
    if miss > MISREADING * rmse:
        warn_of_misreading(f"classical values show the estimate to be off by {miss:.3g}", context)
