"""The virial E[(x - Ex)·∂f/∂x], which is 1 in each coordinate under exp(-f).

A chain has already paid for unbiased gradients, so it costs no query. A chain that is too wide by a
factor s reads about s². It is blind to a biased gradient and to a mode that no chain found.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import stdtrit

from qcircuits.arrays import Array
from qcircuits.execution.driver import Context
from samplers.monitors.monitor import Event, Monitor, Sighting
from samplers.schedules.schedule import Schedule

STRETCHES = 8  # of each chain, whose scatter gives the standard error
ENOUGH_STRETCHES = 32  # over all chains; with more chains, each is cut less
FALSE_ALARM = 1e-4  # in a run, over all coordinates


@dataclass
class Sums:
    virial: Array | None = None
    """Of 1, x, g, x·g and x² in each stretch, (STRETCHES, 5, dim)."""
    seen: dict[str, Array] = field(default_factory=dict)
    """The gradients at points that may yet be draws."""


@dataclass(frozen=True, eq=False)
class VirialSums(Monitor[Sums]):
    """Unless a kernel `queries_draws` alone, each draw counts once, with its latest gradient."""

    origin: Array
    schedule: Schedule
    queries_draws: bool
    name = "virial"

    def init(self) -> Sums:
        return Sums()

    def observe(self, state: Sums, events: Sequence[Event], context: Context) -> None:
        warmup, draws = self.schedule.warmup, self.schedule.draws
        if not (kept := [each for each in self._fair(state, events) if each[0] >= warmup]):
            return
        steps, points, gradients = map(np.array, zip(*kept, strict=True))
        points = points - self.origin
        if state.virial is None:
            state.virial = np.zeros((STRETCHES, 5, len(self.origin)))
        stretches = np.minimum((steps - warmup) * STRETCHES // draws, STRETCHES - 1)
        terms = np.ones_like(points), points, gradients, points * gradients, points**2
        np.add.at(state.virial, stretches, np.stack(terms, axis=1))  # in order, whatever the batch

    def _fair(self, state: Sums, events: Sequence[Event]) -> Iterator[tuple[int, Array, Array]]:
        for event in events:
            if isinstance(event, Sighting) and self.queries_draws:
                yield event.step, event.x, event.reading.value
            elif isinstance(event, Sighting):
                state.seen[event.x.tobytes().hex()] = event.reading.value
            elif state.seen:
                start, end = event.start.tobytes().hex(), event.end.tobytes().hex()
                if start in state.seen:
                    yield event.step, event.start, state.seen[start]
                state.seen = {end: state.seen[end]} if end in state.seen else {}


@dataclass(frozen=True, eq=False)
class Virial:
    values: Array
    """(stretch, dim), each from about as many gradients."""
    variances: Array
    """Of the positions, likewise."""

    @classmethod
    def from_sums(cls, chains: Sequence[Array]) -> "Virial | None":
        """None if there are too few gradients to give a standard error."""
        if not chains:
            return None
        cuts = min(STRETCHES, 2 ** max(0, (ENOUGH_STRETCHES // len(chains)).bit_length() - 1))
        sums = np.reshape(chains, (len(chains) * cuts, STRETCHES // cuts, 5, -1)).sum(axis=1)
        sums = sums[sums[:, 0, 0] > 0]
        if len(sums) < STRETCHES:
            return None
        centre = sums[:, 1].sum(axis=0) / sums[:, 0].sum(axis=0)
        _, x, g, xg, xx = np.moveaxis(sums / sums[:, :1], 1, 0)
        return cls(xg - centre * g, xx - 2 * centre * x + centre**2)

    @property
    def sd_bias(self) -> tuple[float, float]:
        """The share by which sds are too wide, over all coordinates, and its standard error."""
        pooled = self.values.mean(axis=1)
        width = np.sqrt(max(pooled.mean(), 1e-12))
        return float(width - 1), float(pooled.std(ddof=1) / np.sqrt(len(pooled)) / (2 * width))

    def beyond(self, low: float, high: float) -> float | None:
        """The virial that lies furthest outside [low, high], if one surely does."""
        values = np.column_stack([self.values, self.values.mean(axis=1)])
        means = values.mean(axis=0)
        excess = np.maximum(means - high, low - means) - _margin(values)
        return float(means[excess.argmax()]) if excess.max() > 0 else None

    def curvature_above(self, smoothness: float) -> float | None:
        """The greatest slope of a coordinate's gradient, if it surely exceeds `smoothness`."""
        gaps = self.values - smoothness * self.variances
        surely = gaps.mean(axis=0) > _margin(gaps)
        slopes = self.values.mean(axis=0)[surely] / self.variances.mean(axis=0)[surely]
        return float(slopes.max()) if surely.any() else None


def _margin(values: Array) -> Array:
    """How far each column's mean may be from its expectation, for all columns at once."""
    count, columns = values.shape
    quantile = stdtrit(count - 1, 1 - FALSE_ALARM / columns)
    margin: Array = quantile * values.std(axis=0, ddof=1) / np.sqrt(count)
    return margin
