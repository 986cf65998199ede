"""Potentials of the form f = (f_1 + ... + f_n)/n, queried through component gradients."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array, IntArray
from qcircuits.callbacks import call_user
from qcircuits.validation import check_array, check_count, check_non_negative
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.target import MAX_ENTRIES, Target, check_entries

MAX_DESCENT_STEPS = 2000  # each is a full pass, so a search that stalls must end
UNMADE = "`qlangevin resources` costs such a run without making it"


def check_table(size: int, dim: int) -> None:
    entries = check_count("size", size) * check_count("dim", dim)
    check_entries(entries, f"{size:,} gradients of {dim:,} coordinates", UNMADE)


@dataclass(frozen=True, eq=False)
class FiniteSum(Target):
    """`gradients(x, indices)` returns ∇f_i(x) for each index, as (len(indices), dim).

    `component_smoothness`² must bound the mean of |∇f_i(x) - ∇f_i(y)|²/|x - y|². Without it,
    `smoothness` must hold for every component. Without `start`, set-up searches for the mode.

    >>> centres = np.array([[0.0], [1.0], [5.0]])  # f_i(x) = (x - centres[i])²/2
    >>> target = FiniteSum(lambda x, i: x - centres[i], size=3, dim=1, smoothness=1)
    >>> target.full_gradient(np.zeros(1)).tolist()
    [-2.0]
    """

    gradients: Callable[[Array, IntArray], ArrayLike]
    _: KW_ONLY
    size: int
    component_smoothness: float | None = None
    local_smoothness: Callable[[Array, Array], float] | None = None
    """The same bound between two given points, where that is much lower. It saves queries."""
    spread: float | None = None
    """Bounds the root mean square of ∇f_i - ∇f at `start`. Set-up measures it if it is missing."""
    values: Callable[[Array, IntArray], ArrayLike] | None = None
    """f_i from points (m, dim) and indices (s,) to (m, s). `qz-`, `zo-` and `fd-` need it."""

    linear_in_f = (
        *Target.linear_in_f,
        "gradients",
        "component_smoothness",
        "local_smoothness",
        "spread",
        "values",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("size", check_count("size", self.size))
        self._check_functions("gradients", "local_smoothness", "values")
        for name in ("component_smoothness", "spread"):
            check_non_negative(name, getattr(self, name) or 0)

    @property
    def term_queries(self) -> int:
        """What one ∇f_i takes."""
        return 1

    @property
    def mean_square_smoothness(self) -> float:
        return self.smoothness if self.component_smoothness is None else self.component_smoothness

    def smoothness_between(self, x: Array, y: Array) -> float:
        if (local := self.local_smoothness) is None:
            return self.mean_square_smoothness
        name = "the result of local_smoothness(x, y)"
        (bound,) = call_user(name, lambda x, y: [float(local(x, y))], x, y, shape=(1,))
        return check_non_negative(name, bound)

    def components(self, x: Array, indices: IntArray) -> Array:
        name, shape = "the result of gradients(x, indices)", (len(indices), self.dim)
        terms = call_user(name, self.gradients, x, indices, shape=shape, batched=1)
        return check_array(name, terms).copy("K")  # the function may write its next result there

    def full_gradient(self, x: Array) -> Array:
        gradient: Array = self.components(x, np.arange(self.size)).mean(axis=0)
        return gradient

    def as_noisy(self) -> NoisyEvaluations:
        """The same density, seen through the components' values, with the index as the seed."""
        if self.values is None:
            raise ValueError(
                "this sampler needs the components' values; give the FiniteSum "
                "values=f(points, indices), or choose one such as qsvrg-lmc"
            )
        ready = self.set_up()
        return NoisyEvaluations(
            self.values,
            num_seeds=self.size,
            sigma=ready.spread or 0,
            sigma_slope=self.mean_square_smoothness,
            component_smoothness=self.mean_square_smoothness,
            **ready.shared_fields(),
        )

    def set_up(self) -> "FiniteSum":
        """The target with `start` and `spread` filled in, and their cost in `setup_queries`."""
        if self.start is not None and self.spread is not None:
            return self
        self.check_size()
        start, passes = (self.origin, 0) if self.start is not None else self._descend()
        spread = np.sqrt(self.components(start, np.arange(self.size)).var(axis=0).sum())
        queries = self.setup_queries + (passes + 1) * self.size
        return replace(self, start=start, spread=float(spread), setup_queries=queries)

    def check_size(self) -> None:
        if self.size * self.dim > MAX_ENTRIES:
            check_table(self.size, self.dim)

    def _measure_start_slope(self) -> tuple[float, int]:
        self.check_size()
        return float(np.linalg.norm(self.full_gradient(self.origin))), self.size

    def _descend(self) -> tuple[Array, int]:
        """A point within a tenth of a standard deviation of a mode, by accelerated descent."""
        low = self.typical_curvature[0]
        momentum = 1 - 2 / (np.sqrt(self.smoothness / low) + 1)
        x = ahead = self.origin
        for passes in range(1, MAX_DESCENT_STEPS + 1):
            gradient = self.full_gradient(ahead)
            norm = np.linalg.norm(gradient)
            if passes == 1:
                first_norm = norm
            if norm < 0.1 * np.sqrt(low):
                break
            if norm > 1e8 * first_norm:
                raise ValueError(
                    f"the search for the mode diverged at step size {1 / self.smoothness:g}, "
                    "which is 1/smoothness; declare a larger smoothness"
                )
            previous, x = x, ahead - gradient / self.smoothness
            ahead = x + momentum * (x - previous)
        return ahead, passes
