"""Queries against one variable, as measured, as planned and as a theorem gives them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple, TypeVar

import numpy as np

from qcircuits.arrays import Array
from samplers.diagnostics.exponent import fit_exponent
from samplers.verify.checks import Interval
from samplers.verify.statistics import LOG_SLACK, TAIL, mean_of

T = TypeVar("T")
QUANTUM_SLACK = 0.15  # of an estimator's exponent in ε, which needs no allowance for a logarithm
AGREEMENT = 1.3  # between a plan and a run; plans take failed shots at their usual rate
LEAST_GAP = 0.1  # between two exponents; the steps of a plan move a slope by half of this
STRETCH = 4  # points of a local exponent; over fewer, the steps of a plan would decide it
SHORT = "its plan has under half of the theorem's gain"


class Trials(NamedTuple):
    queries: Array
    squares: Array | None = None
    """Of each one's error, in units of the error that was asked for."""


class Row(NamedTuple):
    x: float
    predicted: float
    """The planner's queries, from declared bounds alone."""
    theorem: float
    """The theorem's, without its constant."""
    measured: float | None = None
    """The mean queries of the runs, if there were any."""
    error: float | None = None
    """Their root-mean-square error, over the error that was asked for."""


@dataclass(frozen=True, eq=False)
class Series:
    """One method. Its `rows` go towards the theorem's limit, and the first ones were run."""

    label: str
    is_quantum: bool
    law: str
    """The theorem's count, as text."""
    rows: tuple[Row, ...]
    trials: tuple[Trials, ...]
    by_error: bool = False
    """Whether the measured exponent is against the measured error, and not the one asked for."""

    @classmethod
    def of(
        cls,
        label: str,
        is_quantum: bool,
        law: str,
        places: Sequence[float],
        predict: Callable[[float], float],
        theorem: Callable[[float], float],
        trials: Sequence[Trials],
        by_error: bool = False,
    ) -> "Series":
        rows = [Row(x, predict(x), theorem(x)) for x in places]
        for at, (queries, squares) in enumerate(trials):
            error = None if squares is None else math.sqrt(squares.mean())
            rows[at] = rows[at]._replace(measured=float(queries.mean()), error=error)
        return cls(label, is_quantum, law, tuple(rows), tuple(trials), by_error)

    @property
    def run(self) -> tuple[Row, ...]:
        return self.rows[: len(self.trials)]

    @property
    def slack(self) -> float:
        return QUANTUM_SLACK if self.is_quantum and self.by_error else LOG_SLACK

    def measured_exponent(self, level: float = 0.95) -> Interval | None:
        if not self.trials:
            return None
        x, squares = [row.x for row in self.run], None
        if self.by_error:
            squares = [np.asarray(t.squares) * at**2 for at, t in zip(x, self.trials, strict=True)]
        return Interval(*fit_exponent(x, [each.queries for each in self.trials], squares, level))

    @property
    def agreement(self) -> tuple[float, float] | None:
        """The least and greatest ratio of measured to predicted queries."""
        ratios = [row.measured / row.predicted for row in self.rows if row.measured]
        return (min(ratios), max(ratios)) if ratios else None

    @cached_property
    def regime(self) -> tuple[Row, ...]:
        """The longest range over which the plan has the theorem's exponent, within the slack."""

        def agrees(first: int) -> bool:
            rows = self.rows[first : first + STRETCH]
            return abs(slope(rows, "predicted") - slope(rows, "theorem")) <= self.slack

        firsts = _longest(range(len(self.rows) - STRETCH + 1), agrees)
        return self.rows[firsts[0] : firsts[-1] + STRETCH] if firsts else ()

    @property
    def is_run_in_regime(self) -> bool:
        return bool(self.run) and set(self.run) <= set(self.regime)

    @cached_property
    def failures(self) -> tuple[str, ...]:
        return tuple(self._failures())

    def _failures(self) -> Iterator[str]:
        if not self.regime:
            yield "the planned exponent is nowhere the theorem's"
        if (ratios := self.agreement) and not 1 / AGREEMENT <= ratios[0] <= ratios[1] <= AGREEMENT:
            yield "the runs do not take the queries that were planned"
        squares = (each.squares for each in self.trials if each.squares is not None)
        if any(mean_of(each, 1).verdict == "fail" for each in squares):
            yield "the error is above the one that was asked for"
        if (found := self.measured_exponent(1 - TAIL)) and self.is_run_in_regime:
            claimed = slope(self.run, "theorem")
            if not found.low - self.slack <= claimed <= found.high + self.slack < math.inf:
                yield "the measured exponent is not the theorem's"


def slope(rows: Sequence[Row], column: str) -> float:
    """The exponent of x in the `column` "predicted" or "theorem"."""
    x, y = np.log([(row.x, getattr(row, column)) for row in rows]).T
    return float(np.polyfit(x, y, 1)[0])


@dataclass(frozen=True, eq=False)
class Study:
    """Quantum beside classical, as one variable changes. The classical series is the last."""

    name: str
    place: str
    title: str
    variable: str
    method: str
    """What was run, and with which constants."""
    series: tuple[Series, ...]
    is_known_short: bool = False
    """Whether our methods are known to lack the theorem's gain here. `method` then says why."""

    @property
    def passed(self) -> bool:
        return not any(map(self.failures, self.series))

    @property
    def verdict(self) -> str:
        """It is "pass", "fail", or "short", where all that is amiss is the known shortfall."""
        is_short = any(map(self.falls_short, self.series))
        return "fail" if not self.passed else "short" if is_short else "pass"

    def failures(self, series: Series) -> tuple[str, ...]:
        is_news = self.falls_short(series) and not self.is_known_short
        return (*series.failures, *[SHORT] * is_news)

    def falls_short(self, series: Series) -> bool:
        """The slack is wider than some gains, so a gain in the exponent has a test of its own."""
        planned, claimed = self.gap(series) or (0, 0)
        return abs(claimed) > LEAST_GAP and planned / claimed < 1 / 2

    def gap(self, series: Series) -> tuple[float, float] | None:
        """Its exponent less the classical one, as planned and as claimed, in both their regimes."""
        shared = {row.x for row in series.regime} & {row.x for row in self.series[-1].regime}
        if len(shared) < STRETCH:
            return None
        ours, theirs = (
            [r for r in each.rows if r.x in shared] for each in (series, self.series[-1])
        )
        planned, claimed = (slope(ours, at) - slope(theirs, at) for at in ("predicted", "theorem"))
        return planned, claimed

    def cheaper(self, series: Series) -> list[Row]:
        """The longest range over which its plan takes fewer queries than the classical one."""
        theirs = {row.x: row.predicted for row in self.series[-1].rows}
        return _longest(series.rows, lambda row: row.predicted < theirs[row.x])


def _longest(items: Sequence[T], holds: Callable[[T], bool]) -> list[T]:
    return max(([*group] for held, group in groupby(items, holds) if held), key=len, default=[])
