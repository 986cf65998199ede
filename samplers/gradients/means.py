"""The mean of n vectors, to a given fraction of their spread: by sampling, or by circuits."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from qcircuits.arrays import Array, IntArray
from qcircuits.estimators.reflection import reflection_mean
from qcircuits.estimators.sources import TableSource
from qcircuits.execution.driver import Context, Plan, immediately
from qcircuits.oracles.random_variable import RandomVariable

MERGE_ABOVE = 64  # terms; smaller tables are simulated index by index
ROUNDING_ERROR = 0.2  # of the target error
ROUNDING_VARIANCE = 0.05  # of sigma²


@dataclass(frozen=True)
class Terms:
    """`size` vectors with variance at most sigma², each costing `cost` queries to evaluate."""

    evaluate: Callable[[IntArray], Array]
    size: int
    sigma: float
    cost: int


class Mean(Protocol):
    def __call__(self, terms: Terms, gain: float, context: Context) -> Plan[Array]:
        """The terms' mean, with a root-mean-square error of at most sigma/gain."""


def batch_size(size: int, gain: float) -> int:
    """The fewest terms, drawn without replacement, whose mean errs by at most sigma/gain."""
    return min(size, math.ceil(size * gain**2 / (size - 1 + gain**2) - 1e-9))


def minibatch_mean(terms: Terms, gain: float, context: Context) -> Plan[Array]:
    batch = context.rng.choice(terms.size, batch_size(terms.size, gain), replace=False)
    context.ledger.classical += len(batch) * terms.cost
    return immediately(terms.evaluate(batch).mean(axis=0))


def quantum_mean(terms: Terms, gain: float, context: Context) -> Plan[Array]:
    """The reflection estimator. Evaluating every term here simulates the oracle, uncharged."""
    values = terms.evaluate(np.arange(terms.size))
    merge = terms.size > MERGE_ABOVE and terms.sigma > 0
    if merge:
        values = _round_at_random(values, terms.sigma, gain, context.rng)
    source = TableSource(RandomVariable(values, cost=terms.cost), merge)
    spread, error = circuit_accuracy(terms.size, gain)
    return reflection_mean(source, spread * terms.sigma, error * (terms.sigma or 1), context)


def circuit_accuracy(size: int, gain: float) -> tuple[float, float]:
    """The sigma and rmse that the circuits are given, in units of the terms' sigma."""
    if size <= MERGE_ABOVE:
        return 1, 1 / gain
    return math.sqrt(1 + ROUNDING_VARIANCE), math.sqrt(1 - ROUNDING_ERROR**2) / gain


def _round_at_random(values: Array, sigma: float, gain: float, rng: np.random.Generator) -> Array:
    """What an oracle with a short value register holds: few distinct values, and no bias.

    Each entry gains a variance of at most step²/4, which the mean divides by n.
    """
    size, dim = values.shape
    room = min(ROUNDING_VARIANCE, size * (ROUNDING_ERROR / gain) ** 2)
    step = 2 * sigma * math.sqrt(room / dim)
    return step * np.floor(values / step + rng.random(values.shape))
