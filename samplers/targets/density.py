"""A target from a log density alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array
from qcircuits.oracles.lookup import qubits_for
from qcircuits.validation import check_array, check_count, check_positive
from samplers.targets.log_density import Bounds, LogDensity, check_bounds
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.pilot import Pilot
from samplers.targets.set_up import set_up
from samplers.targets.target import Target

MAX_DIM, MAX_SEEDS = 100, 2**16  # a Hessian takes 2·dim² values, and a grid point every seed
BATCHED_QUBITS, DEAR_QUBITS = 9, 4  # in a grid: 512 points in one call of logp, or 16 in 16


@dataclass(frozen=True, eq=False, kw_only=True)
class Density(Target):
    """In coordinates where its bulk is near a unit Gaussian. Its constants say only that."""

    source: LogDensity
    modes: Array
    """(mode, dim): those that set-up found."""
    heavy_tailed: tuple[str, ...]
    """The parameters in which it found no finite variance."""
    doubts: tuple[str, ...] = ()
    """What else it found, which each run repeats as a warning."""

    adaptive, declares_potential = True, False

    @property
    def block_qubits(self) -> int:
        """Simulating an oracle evaluates every point of its grid."""
        return BATCHED_QUBITS if self.source.vectorized else DEAR_QUBITS

    @property
    def grid_bits(self) -> int:
        """For each coordinate. Two of 2 bits take as many values as two grids of 3 bits."""
        return 3 if self.source.vectorized or self.dim == 1 else 2

    @property
    def pilot(self) -> Pilot:
        """For classical values, in these coordinates."""
        return Pilot(self.source, getattr(self, "num_seeds", None))

    def tempered(self, beta: float) -> Self:
        """exp(beta·logp) in the user's units. Its mode, scale and tails are all found anew."""
        self.check_unchanged("to_user")
        source = replace(self.source, beta=self.source.beta * check_positive("beta", beta))
        f = replace(self.pilot, source=source.anchored(None), queries=self.setup_queries)
        return cast(Self, _density(f, self.in_user_units(self.origin), self.names))

    def check_unchanged(self, *also: str) -> None:
        """Chains read `source`, so they would not see a function that was put in its place."""
        own = self._fields_of(self.source) | {"dim": self.modes.shape[1]}
        for name in ("potential", "values", "dim", *also):
            if getattr(self, name, None) != own.get(name):
                raise ValueError(
                    f"the `{name}` of a from_log_density target cannot be replaced, since its "
                    "set-up rests on it; call from_log_density again"
                )

    def rescaled(self, metric: Array) -> Self:
        """The same in coordinates z, where x = metric·z."""
        source = self.source.moved(np.zeros(self.dim), metric)
        return replace(self, **self._fields_of(source))

    @staticmethod
    def _fields_of(source: LogDensity) -> dict[str, Any]:
        return {"source": source, "to_user": source.to_user, "potential": source}


@dataclass(frozen=True, eq=False, kw_only=True)
class SeededDensity(Density, NoisyEvaluations):
    """Its sigma and sigma_slope are a pilot's."""

    @property
    def block_qubits(self) -> int:
        return DEAR_QUBITS + qubits_for(self.num_seeds)

    @staticmethod
    def _fields_of(source: LogDensity) -> dict[str, Any]:
        return {"source": source, "to_user": source.to_user, "values": source}


def from_log_density(
    logp: Callable[..., ArrayLike],
    start: ArrayLike,
    *,
    bounds: Bounds | None = None,
    names: Sequence[str] | None = None,
    vectorized: bool = False,
    num_seeds: int | None = None,
) -> Target:
    """The density exp(logp), which need not be normalised, as a target for `sample`.

    `logp` takes one point, shaped like `start`, and returns a number. `bounds` holds a (low, high)
    for each coordinate, with None for an open end. With `num_seeds`, the log density is the mean of
    logp(x, seed) over the seeds 0 to num_seeds - 1. If `vectorized`, logp takes a batch of points,
    one a row (and of seeds), and returns a value for each (and a column for each seed).

    Classical values find the mode and the scale now, and are counted in `setup_queries`.

    >>> gamma = from_log_density(lambda x: 2 * np.log(x) - x, 1.0, bounds=(0, None))
    >>> gamma.in_user_units(gamma.origin).round(1).tolist()  # the mode of log x
    [3.0]
    """
    if not callable(logp):
        raise ValueError(f"logp must be a function, such as a SciPy law's logpdf, not {logp!r}")
    point = check_array("start", start)
    if point.ndim > 1 or not 0 < (dim := point.size) <= MAX_DIM:
        raise ValueError(f"start must be one point of 1 to {MAX_DIM} numbers, not {point.shape}")
    if num_seeds is not None and check_count("num_seeds", num_seeds, least=2) > MAX_SEEDS:
        raise ValueError(f"circuits are simulated on every seed, so the limit is {MAX_SEEDS:,}")
    names = [names] if isinstance(names, str) else names
    free = LogDensity(logp, check_bounds(bounds, dim), bool(vectorized), scalar=point.ndim == 0)
    return _density(Pilot(free, num_seeds), np.atleast_1d(point), names)


def _density(f: Pilot, start: Array, names: Sequence[str] | None) -> Density:
    found = set_up(f, start, names)
    bulk, kind = found.modes[0], Density if f.num_seeds is None else SeededDensity
    offsets = np.transpose([mode.centre - bulk.centre for mode in found.modes])
    return kind(
        dim=len(start),
        smoothness=1,
        start_gradient=0,
        names=names,
        setup_queries=f.queries,
        heavy_tailed=found.heavy_tailed,
        doubts=found.doubts,
        modes=np.linalg.solve(bulk.root, offsets).T,
        **kind._fields_of(f.source.moved(bulk.centre, bulk.root)),
        **found.noise,
    )
