"""A user's own kernel: what it is given, and how it is made to look like a built-in one."""

from collections.abc import Generator, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array
from qcircuits.errors import UnpricedError
from qcircuits.estimators.estimator import Reading
from qcircuits.own import own_plan, own_vector
from qcircuits.validation import check_array, check_non_negative
from samplers.kernels.kernel import Kernel, Queries, Stepping

RESERVED = "chain", "draw", "cumulative_queries"  # in ArviZ's sample_stats


class Potential:
    """f, as your own kernel sees it. Call its methods with `yield from`; every query is counted.

    docs/extending.md shows a kernel. Points are in the coordinates that chains move in.
    """

    def __init__(self, queries: Queries, dim: int) -> None:
        self._queries, self._dim = queries, dim

    @property
    def is_warming_up(self) -> bool:
        """Whether this step's position will be dropped. Adapt only while it is True."""
        return self._queries.is_warming_up

    def gradient(self, x: ArrayLike) -> Generator[Any, Any, Reading]:
        """A fresh estimate of ∇f at the point `x`. The vector is its `value`."""
        reading = yield from self._queries.gradient(own_vector("the point", x, self._dim))
        return replace(reading, value=reading.value.copy())

    def value(self, x: ArrayLike) -> Generator[Any, Any, float]:
        """f at the point `x`, at a query for each term or seed. It is infinite off the support."""
        return self._queries.value(own_vector("the point", x, self._dim))


@dataclass(frozen=True)
class OwnKernel(Kernel[Any]):
    own: Any
    name: str
    may_reject, queries_draws = True, False

    def init(self, x: Array, rng: np.random.Generator) -> Any:
        state = self.own.init(x.copy(), rng) if hasattr(self.own, "init") else None
        if isinstance(state, Generator):
            raise ValueError(f"the `init` of {self.name} cannot wait; query f in its first `step`")
        return state

    def step(self, state: Any, x: Array, f: Queries, rng: np.random.Generator) -> Stepping[Any]:
        found = yield from own_plan(self.own.step, state, x.copy(), Potential(f, len(x)), rng)
        if not isinstance(found, tuple) or len(found) != 3 or not isinstance(found[2], Mapping):
            raise ValueError(f"the `step` of {self.name} must return (state, x, a dict of stats)")
        for name, value in found[2].items():
            is_named = isinstance(name, str) and name.isidentifier() and name not in RESERVED
            if not is_named or not isinstance(value, Real | np.bool_):
                raise ValueError(
                    f"{self.name} reported {name!r} as {value!r}; a statistic is one number, named "
                    f"as a Python variable is, but not {' or '.join(RESERVED)}"
                )
        return found[0], own_vector(f"the position from {self.name}", found[1], len(x)), found[2]

    def cost(self) -> tuple[float, float]:
        if not hasattr(self.own, "cost"):
            raise UnpricedError(f"The kernel {self.name} has no cost method, so it is unpriced.")
        name = f"the cost of {self.name}, which is (gradients, values),"
        gradients, values = check_array(name, self.own.cost(), (2,)).tolist()
        return check_non_negative(name, gradients), check_non_negative(name, values)
