"""A random vector with finitely many outcomes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import Operation, QuantumCircuit

from qcircuits.arrays import Array, masked_entries
from qcircuits.oracles.circuit_oracle import CircuitOracle
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.lookup import Lookup, qubits_for
from qcircuits.validation import check_array

ROUNDING = 2.0**-23  # single precision's: a weight of 1 - 0.9 - 0.1 is meant to be 0


@dataclass(eq=False)
class RandomVariable:
    """X = values[i] with probability weights[i], or 1/n without weights."""

    values: Array
    weights: Array | None = None
    encoding: FixedPoint | None = None
    cost: int = 1
    shift: Array | None = None
    """How far rounding to the encoding has moved the mean. Only checks read it."""

    @classmethod
    def from_table(
        cls, values: ArrayLike, weights: ArrayLike | None = None, encoding: FixedPoint | None = None
    ) -> "RandomVariable":
        """A user's table, (n,) or (n, d), checked and rounded to its encoding."""
        table, weights = _rows(values, weights)
        shares = None if weights is None else normalise_weights(weights, len(table))
        if encoding is None:
            return cls(table, shares)
        rounded = encoding.round(table)
        return cls(rounded, shares, encoding, shift=np.average(rounded - table, 0, shares))

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def dim(self) -> int:
        return int(self.values.shape[1])

    @property
    def index_qubits(self) -> int:
        return qubits_for(len(self.values)) or 1

    @cached_property
    def oracle(self) -> Lookup:
        return Lookup(self.values, self.index_qubits, self.encoding, self.cost)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Independent classical samples, (count, dim). The caller pays `cost` for each."""
        return self.values[rng.choice(self.size, count, p=self.weights)]

    def restrict(self, coordinates: slice) -> "RandomVariable":
        return RandomVariable(self.values[:, coordinates], self.weights, self.encoding, self.cost)

    def merged(self) -> "RandomVariable":
        """The same distribution with equal rows joined, so on fewer index qubits.

        Circuits treat equal rows alike, so no outcome probability and no query count changes.
        """
        order = np.lexsort(self.values.T[::-1])  # far quicker than np.unique(axis=0)
        rows = self.values.take(order, axis=0)
        is_new = np.concatenate([[True], (rows[1:] != rows[:-1]).any(axis=1)])
        shares = None if self.weights is None else self.weights[order]
        weights = np.bincount(is_new.cumsum() - 1, shares)
        return RandomVariable(rows[is_new], weights / weights.sum(), self.encoding, self.cost)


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


def refuse_bare_circuit(name: str, given: object) -> None:
    if isinstance(given, QuantumCircuit | Operation):
        raise ValueError(
            f"{name} is a bare circuit or gate; say where its address and values are, with "
            "CircuitOracle(circuit, address_qubits=..., encoding=FixedPoint(...))"
        )


def _rows(values: ArrayLike, weights: ArrayLike | None) -> tuple[Array, ArrayLike | None]:
    """The table (n, d) and its weights. Masked rows are left out, and labels are matched."""
    refuse_bare_circuit("values", values)
    weights = _matched(values, weights)
    table, masked = masked_entries("values", values)
    if table.ndim not in (1, 2) or table.size == 0:
        raise ValueError(f"values must have shape (n,) or (n, d), n, d ≥ 1, not {table.shape}")
    kept = ~masked.reshape(len(table), -1).all(axis=1)
    if weights is not None:
        weights, unweighted = masked_entries("weights", weights)
        if weights.shape != kept.shape:
            raise ValueError(f"weights must have shape {kept.shape}, not {weights.shape}")
        kept &= ~unweighted
        weights = weights[kept]
    if not kept.any():
        raise ValueError("every row of values is masked, so there is no mean")
    if masked[kept].any():
        raise ValueError(
            "a row of values is masked in some columns only; mask whole rows, as "
            "np.ma.mask_rows does, or estimate each column apart"
        )
    check_array("values", np.where(kept, table.T, 0).T)  # names an entry by its place as given
    return table[kept].reshape(kept.sum(), -1), weights


def _matched(values: Any, weights: Any) -> Any:
    """The weights in the order of the values' labels, where both come from pandas."""
    are_labelled = hasattr(values, "iloc") and hasattr(weights, "iloc")
    if not are_labelled or weights.index.equals(values.index):
        return weights
    labels = weights.index
    if not labels.is_unique or set(labels) != set(values.index) or len(labels) != len(values):
        raise ValueError(
            "values and weights have different indexes; give each row's label one weight, or pass "
            "weights.to_numpy() to pair them by position"
        )
    return weights.loc[values.index]


def normalise_weights(weights: ArrayLike, size: int) -> Array:
    array = check_array("weights", weights, (size,))
    if array.max() <= 0 or array.min() < -np.sum(ROUNDING * np.abs(array)):
        raise ValueError("weights must be 0 or above, and not all 0")
    array = array.clip(min=0) / array.max()  # the sum then cannot overflow
    probabilities: Array = array / array.sum()
    return probabilities
