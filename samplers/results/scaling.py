"""How queries grow with the accuracy or the size of a user's own problem."""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from qcircuits.arrays import Array
from qcircuits.errors import AccuracyWarning
from qcircuits.estimators.estimate import Estimate
from qcircuits.execution.driver import Seed, make_rng
from qcircuits.frames import issue_warnings
from qcircuits.validation import check_array, check_count
from samplers.chains.state import SEED_BITS
from samplers.diagnostics.exponent import fit_exponent
from samplers.results.display import Table, paragraphs
from samplers.results.files import PathName
from samplers.results.run import Run
from samplers.targets.nonsmooth import Nonsmooth
from samplers.targets.target import Target, check_entries

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Truth = ArrayLike | Target | Nonsmooth
FEWEST_TRIALS = 2  # for a standard error
FALSE_ALARM = 1e-4  # of a bias, on each side, at each value
BENDING_BIAS = 0.1  # of the mean square error; less moves an exponent by about 0.02


class Point(NamedTuple):
    """The trials at one value: their mean queries, their root-mean-square error, and the standard
    error of each. The last two are None where there is no truth."""

    value: float
    queries: float
    queries_se: float
    error: float | None
    error_se: float | None


class Points(Table[Point]):
    """A row for each value, which prints as a table. `pandas.DataFrame` takes it."""

    columns = "value", "queries", "±", "error", "±"

    def cells(self) -> list[list[str]]:
        formats = ".6g", ",.0f", ",.0f", ".3g", ".1g"
        return [[*map(_shown, row, formats)] for row in self]


@dataclass(frozen=True, eq=False, repr=False)
class Scaling:
    """What `scaling` returns."""

    table: Points
    """For each `value`: the mean `queries`, the root-mean-square `error`, and their `_se`."""
    exponent: float
    """The p in queries ∝ error^p, or where there is no truth in queries ∝ value^p."""
    exponent_interval: tuple[float, float]
    """At 95%, for the mean slope over this range. It says nothing of other ranges."""
    trials: int
    label: str
    """The method or algorithm that ran."""
    warnings: tuple[str, ...] = ()

    @property
    def against(self) -> str:
        return "value" if self.table[0].error is None else "error"

    @property
    def title(self) -> str:
        low, high = self.exponent_interval
        law = f"queries ∝ {self.against}^{self.exponent:.2f}"
        return f"{self.label}: {law} (95% interval {low:.2f} to {high:.2f})"

    def __repr__(self) -> str:
        doubts = (f"Warning: {message}" for message in self.warnings)
        return "\n".join([self.title, repr(self.table), *doubts])

    def _repr_html_(self) -> str:
        doubts = paragraphs(f"Warning: {message}" for message in self.warnings)
        return f"<div>{paragraphs([self.title])}{self.table._repr_html_()}{doubts}</div>"

    def plot(
        self, path: PathName | None = None, *, ax: "Axes | None" = None, overwrite: bool = False
    ) -> "Figure":
        """The points on log-log axes, with bars of one standard error and the fitted line.

        Give Matplotlib axes as `ax` to draw several results together. The figure is saved if there
        is a .png, .pdf or .svg `path`, which must be new unless `overwrite` is set.
        """
        from samplers.results.figure import draw_power_law, save_figure

        rows = np.array(self.table, dtype=np.float64).T  # None becomes NaN
        x, x_error = (rows[0], None) if self.against == "value" else rows[3:]
        doubt = self.exponent_interval[1] - self.exponent
        label = f"{self.label}: slope {self.exponent:.2f} ± {doubt:.2f}"
        figure = draw_power_law(ax, (x, x_error), (rows[1], rows[2]), self.exponent, label)
        (ax or figure.axes[0]).set_xlabel(X_LABELS[self.against])
        if path is not None:
            save_figure(figure, path, overwrite)
        return figure


X_LABELS = {"value": "value", "error": "measured error (root mean square)"}


def scaling(
    work: Callable[[Any, int], Estimate | Run],
    over: Iterable[float],
    trials: int = 50,
    truth: Truth | Callable[[Any], Truth] | None = None,
    *,
    seed: Seed = None,
) -> Scaling:
    """Run `work` again and again, and fit the power law that its queries follow.

    Args:
        work: `work(value, seed)` gives an `Estimate` or a `Run`, and must use the seed.
        over: Two or more values above 0, such as errors to ask for, budgets or dimensions.
        trials: The runs at each value. The interval narrows as their root.
        truth: The true value of an estimate. For a run, the target's true mean, or the target
            itself for `Run.distance`. It may be a function of the value. With a truth, queries are
            fitted against the measured error, and without one against `over`.
        seed: Repeats the whole study.

    >>> from qcircuits import estimate_mean
    >>> def work(rmse, seed):
    ...     return estimate_mean([1, 2, 6], sigma=2.2, rmse=rmse, method="classical", seed=seed)
    >>> low, high = scaling(work, [0.3, 0.1, 0.03], truth=3, seed=0).exponent_interval
    >>> low < -2 < high
    True
    """
    values, trials = _checked_values(over), check_count("trials", trials, FEWEST_TRIALS)
    if not callable(work):
        raise ValueError(f"work must be a function of (value, seed), not a {type(work).__name__}")
    check_entries(trials * len(values), f"{trials * len(values):,} runs", "take fewer trials")
    truths = [truth(value) if callable(truth) else truth for value in values]
    seeds = make_rng(seed).integers(2**SEED_BITS, size=(trials, len(values)))
    trial_sets = [_Trials(value, known) for value, known in zip(values, truths, strict=True)]
    # Each pass takes every value, so that one that is refused is met at once.
    for (_, at), own_seed in np.ndenumerate(seeds):
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            trial_sets[at].add(work(values[at], int(own_seed)))
    table, squares = Points(each.point() for each in trial_sets), None
    if truth is not None:
        unit = max(max(each.errors) for each in trial_sets)  # so that no square overflows
        squares = [np.square(np.divide(each.errors, unit)) for each in trial_sets]
    exponent, low, high = fit_exponent(values, [np.array(t.queries) for t in trial_sets], squares)
    label = ", ".join(sorted({name for each in trial_sets for name in each.labels}))
    doubts = issue_warnings(_doubts(trial_sets, math.isinf(high)))
    return Scaling(table, exponent, (low, high), trials, label, doubts)


def _checked_values(over: Iterable[float]) -> list[Any]:
    """As they were given, since a dimension must stay a whole number."""
    values = list(over) if isinstance(over, Iterable) else [over]
    numbers = check_array("over", values, (len(values),))
    if any(isinstance(value, str) for value in values) or len({*numbers}) < 2 or min(numbers) <= 0:
        raise ValueError(f"over must hold two or more different numbers above 0, not {values}")
    return values


@dataclass
class _Trials:
    """What is kept of the results at one value."""

    value: float
    truth: Truth | None
    queries: list[float] = field(default_factory=list)
    errors: list[float] = field(default_factory=list)
    offsets: list[Array] = field(default_factory=list)
    """Of each estimate from the truth. A chain may be biased by design, so runs have none."""
    labels: set[str] = field(default_factory=set)
    warned: list[str] = field(default_factory=list)

    def add(self, result: object) -> None:
        if not isinstance(result, Estimate | Run):
            raise ValueError(
                f"work must return an Estimate or a Run, which hold their queries, not a "
                f"{type(result).__name__}; return the whole result of estimate_mean or sample"
            )
        if not result.queries:
            raise ValueError(f"the work at {self.value:g} made no query, so no power fits")
        self.queries.append(float(result.queries))
        self.labels.add(result.algorithm if isinstance(result, Run) else result.method)
        self.warned += result.warnings[:1]
        if isinstance(self.truth, Target | Nonsmooth):
            if not isinstance(result, Run):
                raise ValueError("the truth of an Estimate is a number or an array, not a target")
            self.errors.append(result.distance(self.truth))
        elif self.truth is not None:
            found = result.draws.mean(axis=(0, 1)) if isinstance(result, Run) else result.value
            self.errors.append(math.hypot(*(offset := _offset(found, self.truth))))
            self.offsets += [offset] * isinstance(result, Estimate)

    def point(self) -> Point:
        cost = float(np.mean(self.queries)), float(stats.sem(self.queries))
        if not self.errors:
            return Point(self.value, *cost, None, None)
        if not (error := math.hypot(*self.errors) / math.sqrt(len(self.errors))):
            raise ValueError(
                f"every trial at {self.value:g} is exact, so no power of the error fits; leave "
                "that value out, or leave out `truth`"
            )
        doubt = float(stats.sem(np.square(np.divide(self.errors, error)))) / 2
        return Point(self.value, *cost, error, error * doubt)

    def bias(self) -> float:
        """The estimates' mean offset, if it is sure and enough to bend the fit. Otherwise 0."""
        if not self.offsets:
            return 0.0
        offsets = np.array(self.offsets) / (unit := max(self.errors))
        sizes, (count, dim) = np.abs(offsets.mean(axis=0)), offsets.shape
        is_sure = sizes > stats.t.isf(FALSE_ALARM / dim, count - 1) * stats.sem(offsets)
        bias = math.hypot(*sizes[is_sure])
        return unit * bias * bool(bias**2 > BENDING_BIAS * np.sum(offsets**2) / count)


def _offset(found: Array | float, truth: ArrayLike) -> Array:
    known, values = np.ravel(check_array("truth", truth)), np.ravel(found)
    if known.size not in (1, values.size):
        raise ValueError(
            f"truth has {known.size} numbers and the result {values.size}; if their number changes "
            "with the value, give truth as a function of it"
        )
    return np.asarray(values - known)


def _doubts(trial_sets: list[_Trials], is_unbounded: bool) -> Iterable[str]:
    if warned := [(each.value, message) for each in trial_sets for message in each.warned]:
        runs, (value, message) = sum(len(each.queries) for each in trial_sets), warned[0]
        yield f"{len(warned):,} of the {runs:,} runs drew a warning, first at {value:g}: {message}"
    if all(len({*each.errors}) == 1 for each in trial_sets):
        yield "the trials at each value are all alike, so the interval is void; use work's seed"
    elif is_unbounded:
        yield (
            "the measured error does not clearly change with the value, so the exponent is not "
            "known; check `truth`, or take a wider range or more trials"
        )
    elif biased := [each for each in trial_sets if each.bias()]:
        yield (
            f"at {biased[0].value:g} the estimates lie {biased[0].bias():.2g} to one side of the "
            "truth, which bends the fit; give `truth` with all its digits, or else the method is "
            "biased"
        )


def _shown(number: float | None, form: str) -> str:
    return "-" if number is None else format(number, form)
