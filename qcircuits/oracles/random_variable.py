"""A random vector with finitely many outcomes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array
from qcircuits.errors import check_array
from qcircuits.oracles.circuit_oracle import CircuitOracle
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.lookup import Lookup, qubits_for


@dataclass(frozen=True, eq=False)
class RandomVariable:
    """X = values[i] with probability weights[i], or 1/n without weights."""

    values: Array
    weights: Array | None = None
    encoding: FixedPoint | None = None
    cost: int = 1

    @classmethod
    def from_table(
        cls, values: ArrayLike, weights: ArrayLike | None = None, encoding: FixedPoint | None = None
    ) -> "RandomVariable":
        """A user's table, (n,) or (n, d), checked and rounded to its encoding."""
        table = check_array("values", values)
        if table.ndim not in (1, 2) or table.size == 0:
            raise ValueError(f"values must have shape (n,) or (n, d), n, d ≥ 1, not {table.shape}")
        table = table.reshape(len(table), -1)
        return cls(
            encoding.round(table) if encoding else table,
            None if weights is None else normalise_weights(weights, len(table)),
            encoding,
        )

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def dim(self) -> int:
        return int(self.values.shape[1])

    @property
    def index_qubits(self) -> int:
        return max(1, qubits_for(self.size))

    @cached_property
    def oracle(self) -> Lookup:
        return Lookup(self.values, self.index_qubits, self.encoding, self.cost)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Independent classical samples, (count, dim). The caller pays `cost` for each."""
        return self.values[rng.choice(self.size, count, p=self.weights)]

    def restrict(self, coordinates: slice) -> "RandomVariable":
        return replace(self, values=self.values[:, coordinates])

    def merged(self) -> "RandomVariable":
        """The same distribution with equal rows joined, so on fewer index qubits.

        Circuits treat equal rows alike, so no outcome probability and no query count changes.
        """
        key = np.zeros(self.size, dtype=np.int64)
        for column in self.values.T:  # far quicker than np.unique(axis=0)
            levels, level = np.unique(column, return_inverse=True)
            _, first, key = np.unique(
                key * len(levels) + level, return_index=True, return_inverse=True
            )
        weights = np.bincount(key, self.weights)
        return replace(self, values=self.values[first], weights=weights / weights.sum())


@dataclass(frozen=True, eq=False)
class CircuitVariable:
    """X = the oracle's value at index i < size, with probability weights[i] or 1/size."""

    oracle: CircuitOracle
    size: int
    weights: Array | None = None
    cost = 1

    @classmethod
    def from_oracle(cls, oracle: CircuitOracle, weights: ArrayLike | None) -> "CircuitVariable":
        addresses = 2**oracle.address_qubits
        if weights is None:
            return cls(oracle, addresses)
        size = min(np.size(weights), addresses)
        return cls(oracle, size, normalise_weights(weights, size))

    @property
    def dim(self) -> int:
        return self.oracle.dim

    @property
    def index_qubits(self) -> int:
        return self.oracle.address_qubits

    @property
    def encoding(self) -> FixedPoint:
        return self.oracle.encoding

    def restrict(self, coordinates: slice) -> "CircuitVariable":
        return replace(self, oracle=self.oracle.restrict(coordinates))


Variable = RandomVariable | CircuitVariable


def normalise_weights(weights: ArrayLike, size: int) -> Array:
    array = check_array("weights", weights, (size,))
    if array.min() < 0 or array.max() == 0:
        raise ValueError("weights must be 0 or above, and not all 0")
    array = array / array.max()  # the sum then cannot overflow
    probabilities: Array = array / array.sum()
    return probabilities
