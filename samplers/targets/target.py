"""What every potential declares."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array
from qcircuits.callbacks import checked_values
from qcircuits.execution.driver import Plan
from qcircuits.execution.sharing import shared_values
from qcircuits.oracles.noisy_function import NoisyFunction
from qcircuits.validation import check_array, check_count, check_non_negative, check_positive

MAX_SHOWN = 10  # coordinates in a message
MAX_ENTRIES = 10**8  # in one array: 800 MB


def check_entries(entries: float, what: str, remedy: str) -> None:
    """Refuse an array before it is made. `what` is plural."""
    if entries > MAX_ENTRIES:
        raise ValueError(f"{what} exceed the limit of {MAX_ENTRIES:,} numbers; {remedy}")


class UserMap(Protocol):
    """An invertible map from the coordinates that chains move in to the user's, on (..., dim)."""

    def __call__(self, points: Array) -> Array: ...

    def invert(self, points: Array) -> Array: ...


@dataclass(frozen=True, eq=False)
class Affine:
    """The map offset + matrix·x."""

    offset: Array
    matrix: Array

    def __call__(self, points: Array) -> Array:
        mapped: Array = self.offset + np.einsum("ij,...j->...i", self.matrix, points)
        return mapped

    def invert(self, points: Array) -> Array:
        return np.linalg.solve(self.matrix, (points - self.offset)[..., None])[..., 0].astype(float)


@dataclass(frozen=True, eq=False, kw_only=True)
class Target:
    """The density exp(-f) on R^dim. With a `potential` alone, `jordan-` samplers run on it.

    >>> bowl = Target(dim=1, smoothness=2, potential=lambda points: points[:, 0] ** 2)
    >>> bowl.tempered(3).smoothness
    6
    """

    dim: int
    smoothness: float
    """L, a Lipschitz constant of ∇f."""
    convexity: float | None = None
    """The strong convexity μ."""
    log_sobolev: float | None = None
    """The log-Sobolev constant α, for an f that is not convex. Theory schedules need μ or α."""
    curvature: tuple[float, float] | None = None
    """The least and greatest curvature where the mass lies, if (μ, L) is too wide a guess."""
    start: ArrayLike | None = None
    """Chains start around this point, which should be near the mode."""
    start_gradient: float | None = None
    """Bounds |∇f(start)|. `jordan-` samplers measure it if need be; `qz-` take 3·√(L·dim)."""
    names: Sequence[str] | None = None
    potential: Callable[[Array], ArrayLike] | None = None
    """f itself, from points (m, dim) to (m,), where it is known exactly."""
    to_user: UserMap | None = None
    """Applied to the draws. f is the potential of the chains' coordinates, Jacobian included."""
    setup_queries: int = 0
    """What building the target took: whitening, mode finding, constants."""

    adaptive: ClassVar[bool] = False
    """Whether the constants are only a first guess, which chains improve on in warm-up."""
    declares_potential: ClassVar[bool] = True
    """Whether the constants are the user's claims about `potential`, which values can refute."""
    linear_in_f: ClassVar[tuple[str, ...]] = (
        "smoothness",
        "convexity",
        "log_sobolev",
        "curvature",
        "start_gradient",
        "potential",
    )

    def __post_init__(self) -> None:
        self._set("dim", check_count("dim", self.dim))
        check_entries(self.dim, f"{self.dim:,} coordinates", "use fewer")
        self._check_functions("potential")
        check_positive("smoothness", self.smoothness)
        for name in ("convexity", "log_sobolev"):
            least = getattr(self, name)
            if least is not None and check_positive(name, least) > self.smoothness * (1 + 1e-9):
                raise ValueError(f"{name} {least} exceeds smoothness {self.smoothness}")
        check_non_negative("start_gradient", self.start_gradient or 0)
        if self.curvature is not None:
            low, high = check_array("curvature", self.curvature, (2,)).tolist()
            if not 0 < low <= high:
                raise ValueError(f"curvature must be (least, greatest), above 0, not {low, high}")
            self._set("curvature", (low, high))
        if self.start is not None:
            start = np.atleast_1d(check_array("start", self.start))
            self._set("start", check_array("start", start, (self.dim,)))
        names = self.names
        if names is not None and not len(names) == len(set(self.parameter_names)) == self.dim:
            raise ValueError(f"names must be {self.dim} different names, not {names!r}")

    def _set(self, name: str, value: object) -> None:
        """Keep a checked field in its plain form: a NumPy integer, say, could overflow."""
        object.__setattr__(self, name, value)

    def _check_functions(self, *names: str) -> None:
        for name in names:
            if (function := getattr(self, name)) is not None and not callable(function):
                raise ValueError(f"{name} must be a function, not a {type(function).__name__}")

    @property
    def parameter_names(self) -> tuple[str, ...]:
        if self.names is None:
            return tuple(f"x{coordinate}" for coordinate in range(self.dim))
        return tuple(map(str, self.names))

    @property
    def origin(self) -> Array:
        return np.zeros(self.dim) if self.start is None else np.array(self.start, dtype=float)

    @property
    def typical_curvature(self) -> tuple[float, float]:
        least = self.convexity or self.log_sobolev or self.smoothness
        low, high = self.curvature or (least, self.smoothness)
        return float(low), float(high)

    @property
    def value_queries(self) -> int:
        """What one exact value of f takes."""
        return count_terms(self)

    @property
    def exact_function(self) -> Callable[[Array], Array] | None:
        """f itself, if the target gives it or the values of all its terms."""
        if self.potential is not None:
            return self.exact_values
        if (each := getattr(self, "values", None)) is None:
            return None
        function = NoisyFunction(each, count_terms(self))
        return lambda points: function.evaluate(points, np.arange(function.num_seeds)).mean(axis=1)

    def gradient_bound(self, x: Array) -> float:
        """A bound on |∇f(x)|, from the declared constants."""
        at_start = self.start_gradient
        if at_start is None:
            at_start = 3 * math.sqrt(self.smoothness * self.dim)
        return at_start + self.smoothness * float(np.linalg.norm(x - self.origin))

    def exact_values(self, points: Array) -> Array:
        if self.potential is None:
            raise ValueError("the target has no potential; give it potential=f(points)")
        return checked_values("the potential", self.potential, points, shape=(len(points),))

    def batched_values(self, points: Array) -> Plan[Array]:
        """The same, from one call for all chains. They may fill a table or decide a check."""
        assert self.potential is not None
        values = yield from shared_values(self.potential, points)
        return self.exact_values(points) if values is None else values

    def with_start_gradient(self) -> Self:
        """The target with that bound measured, if need be. Past it, Jordan's readings wrap."""
        if self.start_gradient is not None:
            return self
        bound, queries = self._slope_of(self.exact_values), self.dim + 1
        return replace(self, start_gradient=bound, setup_queries=self.setup_queries + queries)

    def start_slope(self) -> tuple[float, int]:
        """A bound on |∇f(start)|, and the queries that it took."""
        if self.start_gradient is not None:
            return self.start_gradient, 0
        return self._measure_start_slope()

    def _measure_start_slope(self) -> tuple[float, int]:
        return self._slope_of(self.exact_values), self.dim + 1

    def _slope_of(self, f: Callable[[Array], Array]) -> float:
        step = 0.1 / math.sqrt(self.smoothness * self.dim)
        values = f(self.origin + step * np.eye(self.dim + 1, self.dim, k=-1))
        slope = float(np.linalg.norm(values[1:] - values[0])) / step
        return slope + 0.05 * math.sqrt(self.smoothness)  # the most that curvature can hide

    def in_user_units(self, points: Array) -> Array:
        return self.to_user(points) if self.to_user else points

    def describe(self, x: Array) -> str:
        """A point as a message shows it, in the user's units."""
        return describe_point(self.parameter_names, self.in_user_units(x))

    def tempered(self, beta: float) -> Self:
        """The target whose potential is beta·f."""
        check_positive("beta", beta)
        changes = {name: _scale(getattr(self, name), beta) for name in self.linear_in_f}
        return replace(self, **changes)

    def shared_fields(self) -> dict[str, Any]:
        """What any other view of the same density declares too."""
        return {field.name: getattr(self, field.name) for field in fields(Target)}


def describe_point(names: Sequence[str], point: Array) -> str:
    shown = [f"{name} = {value:.4g}" for name, value in zip(names, point, strict=True)]
    return ", ".join(shown[:MAX_SHOWN]) + ", ..." * (len(shown) > MAX_SHOWN)


def count_terms(target: object) -> int:
    """The components or seeds that f is the mean of."""
    return getattr(target, "size", None) or getattr(target, "num_seeds", None) or 1


def _scale(value: Any, factor: float) -> Any:
    if callable(value):
        return partial(_scaled_call, value, factor)
    if isinstance(value, Sequence):
        return tuple(factor * item for item in value)
    return None if value is None else factor * value


def _scaled_call(function: Callable[..., ArrayLike], factor: float, *arguments: Any) -> Any:
    return factor * np.asarray(function(*arguments))
