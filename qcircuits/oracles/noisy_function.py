"""The stochastic evaluation oracle |x>|ξ>|0> -> |x>|ξ>|f(x; ξ)>."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array, IntArray
from qcircuits.callbacks import checked_values
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.lookup import Lookup, qubits_for


@dataclass(frozen=True, eq=False)
class NoisyFunction:
    """f(points (m, d), seeds (s,)) -> (m, s), for equally likely seeds 0 to num_seeds - 1."""

    f: Callable[[Array, IntArray], ArrayLike]
    num_seeds: int
    encoding: FixedPoint | None = None
    spacing: float = 0
    """Of f's values, where they are known to be rounded. Differences widen to resolve them."""

    @property
    def index_qubits(self) -> int:
        return max(1, qubits_for(self.num_seeds))

    def evaluate(self, points: Array, seeds: IntArray) -> Array:
        shape = len(points), len(seeds)
        return checked_values("the result of f(points, seeds)", self.f, points, seeds, shape=shape)

    def differences(self, points: Array, side: float, values: Array | None = None) -> Lookup:
        """|ξ>|u> -> (f(points[1 + u]; ξ) - f(points[0]; ξ))/side, at two queries a call.

        The address is the seed, then the number of the point. `encoding` formats the quotient.
        `values` are f's on every seed, if they have been worked out.
        """
        if values is None:
            values = self.evaluate(points, np.arange(self.num_seeds))
        return self._lookup((values[1:] - values[0]) / side, cost=2)

    def at(self, points: Array) -> Lookup:
        """|ξ>|u> -> f(points[u]; ξ), at one query a call."""
        return self._lookup(self.evaluate(points, np.arange(self.num_seeds)), cost=1)

    def _lookup(self, values: Array, cost: int) -> Lookup:
        table = np.zeros((len(values), 2**self.index_qubits))
        table[:, : self.num_seeds] = values
        address_qubits = self.index_qubits + qubits_for(len(values))
        return Lookup(table.reshape(-1, 1), address_qubits, self.encoding, cost)
