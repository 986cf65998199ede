"""From the columns in use to numbers, with every flaw found in one pass."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from qcircuits.arrays import Array
from samplers.tables import kinds
from samplers.tables.categories import MAX_LEVELS, as_response, coded_response, indicators
from samplers.tables.cells import read_numbers, shown_marks, text_in_first_row
from samplers.tables.column import Column
from samplers.tables.refusal import Flaw, TableError, WidthError, listed
from samplers.tables.summaries import data_rows

MAX_FEATURES = 200  # set-up factors dense matrices, at a cost of rows × features²
MAX_READ = 2000  # a file may hold more than a regression takes, for its reader to choose from


@dataclass(frozen=True, eq=False)
class Dataset:
    names: tuple[str, ...]
    features: Array
    response: Array
    columns: tuple[str, ...] = ()
    """The column that each feature comes from."""


def too_many(limit: int) -> str:
    return (
        f"there are over {limit:,} features, with each level of a category as one, and a "
        f"regression's limit is {MAX_FEATURES}; choose fewer with `features`"
    )


@dataclass(kw_only=True)
class Conversion:
    """The one path of files, frames and arrays. The options are those of `read_dataset`."""

    drop_missing: bool = False
    decimal: str | None = None
    keep_summaries: bool = False
    max_features: int = MAX_READ
    separator: str = field(default=",", init=False)
    notes: list[str] = field(default_factory=list, init=False)
    alarms: list[str] = field(default_factory=list, init=False)
    """Notes on what changes the posterior, or puts it in doubt."""
    flaws: list[Flaw] = field(default_factory=list, init=False)

    def data_rows(self, used: Sequence[Column], every: Sequence[Column]) -> NDArray[np.bool_]:
        """Which rows are no summaries. The response comes first in `used`."""
        if self.keep_summaries:
            return np.ones(len(used[0].lines), dtype=bool)
        return data_rows(used, every, self.decimal, self.alarms, self.flaws)

    def convert(self, outcome: Column, success: str | None, chosen: list[Column]) -> Dataset:
        categories = {column.position for column in chosen if kinds.holds_categories(column)}
        is_named = success is not None or kinds.holds_categories(outcome)
        is_pair = is_named and kinds.none_is_second_level(outcome)
        with_levels = categories | {outcome.position} if is_pair else categories
        outcome, *chosen = self._complete([outcome, *chosen], with_levels)
        chosen = [c for c in chosen if self._varies(c, c.position in categories)]
        numeric = [column for column in chosen if column.position not in categories]
        with self._noting_flaws():
            numeric.append(outcome := coded_response(outcome, success))
        numbers = self._numbers(numeric, outcome)
        made: list[tuple[Column, str, Array]] = []
        for column in chosen:
            name = column.name or str(column)
            if column.position in categories:
                with self._noting_flaws(column):
                    coded = indicators(name, column.cells, self.notes, column.levels)
                    made += [(column, *each) for each in coded]
            elif column in numbers:
                made.append((column, name, numbers[column]))
            self._check_width(len(made))
        if self.flaws:
            raise TableError(self.flaws)
        y = numbers[outcome]
        matrix = np.column_stack([values for *_, values in made]) if made else np.empty((len(y), 0))
        sources = tuple(self._handle(column) for column, *_ in made)
        return Dataset(tuple(name for _, name, _ in made), matrix, y, sources)

    def _handle(self, column: Column) -> str:
        return column.name

    def _varies(self, column: Column, are_categories: bool) -> bool:
        """False for a constant that nobody has asked for."""
        return True

    def _doubt(self, column: Column, values: Array) -> None:
        """Note a doubtful feature that nobody has asked for."""

    def _check_width(self, count: int) -> None:
        if count > self.max_features:
            raise WidthError([Flaw(too_many(self.max_features))])

    def check_levels(self, columns: Iterable[Column]) -> None:
        """Refuse too many features at the first column that shows it, before any is converted."""
        count = 0
        for column in columns:
            levels = len(column.counts) if kinds.holds_categories(column) else 0
            # Some levels may yet be merged or dropped, and too many are one column's own flaw.
            count += max(1, levels // 2) if levels <= MAX_LEVELS else 1
            self._check_width(count)

    def _refuse(self, column: Column, cause: str) -> None:
        self.flaws.append(Flaw(cause, exclude=self._handle(column)))

    def _complete(self, columns: list[Column], categories: set[int]) -> list[Column]:
        """The columns without their gaps, so that their other flaws show in the same pass."""
        gaps = np.array([kinds.gaps(c, c.position in categories) for c in columns])
        lost = np.asarray(gaps.any(axis=0))
        holed = [(c, missing) for c, missing in zip(columns, gaps, strict=True) if missing.any()]
        if gaps[0].all():
            raise TableError([*self.flaws, Flaw(f"{as_response(columns[0])} is empty; fill it")])
        if self.drop_missing and holed and not lost.all():
            lines = listed(np.array(columns[0].lines)[lost].tolist())
            where = listed([f"{missing.sum():,} in {column}" for column, missing in holed])
            self.notes.append(
                f"dropped {lost.sum():,} of {len(lost):,} rows for missing values ({where}): "
                f"line{'s' * (int(lost.sum()) > 1)} {lines}"
            )
            return [column.where(~lost) for column in columns]
        if self.drop_missing and holed:
            sparsest = max(holed, key=lambda each: (each[0] is not columns[0], each[1].sum()))[0]
            cause = f"every row has a missing value; fill them in, or leave out {sparsest}"
            raise TableError([*self.flaws, Flaw(cause, exclude=self._handle(sparsest))])
        for column, missing in holed:
            self._refuse_gaps(column, missing, is_response=column is columns[0])
        if gaps.all(axis=1).any():
            raise TableError(self.flaws)
        return [column.where(~missing) for column, missing in zip(columns, gaps, strict=True)]

    def _refuse_gaps(self, column: Column, missing: NDArray[np.bool_], is_response: bool) -> None:
        row = int(missing.argmax())
        cell = column.cells[row] if column.cells else ""
        cause = f"{column.at(row)}: the value is missing" + (f" ({cell!r})" if cell else "")
        cause += f", as are {missing.sum() - 1:,} more" if missing.sum() > 1 else ""
        if missing.mean() > 0.5 and not is_response:
            self._refuse(column, f"{cause}; fill it in, or leave the column out")
        elif column.is_in_file:
            cause += "; fill it in, or drop such rows with `drop_missing=True`"
            self.flaws.append(Flaw(cause, options={"drop_missing": True}))
        else:
            cause += "; fill it in, or drop such rows from the features and the response alike"
            if cell and column.levels is None and not is_response:
                cause += '; if it is a level, say so with astype("category")'
            self.flaws.append(Flaw(cause))

    @contextmanager
    def _noting_flaws(self, column: Column | None = None) -> Iterator[None]:
        try:
            yield
        except TableError as error:
            self.flaws += error.flaws
        except ValueError as error:
            self.flaws.append(Flaw(str(error), self._handle(column) if column else None))

    def _numbers(self, columns: list[Column], outcome: Column) -> dict[Column, Array]:
        if cause := text_in_first_row(columns):
            self.flaws.append(Flaw(cause))
            return {}
        marks, numbers = shown_marks(columns), {}
        for column in columns:
            with self._noting_flaws(None if column is outcome else column):
                values = read_numbers(column, marks, self.separator, self.decimal, self.notes)
                numbers[column] = values
        for column, values in numbers.items():
            if (code := kinds.missing_code(values)) is not None:
                self.notes.append(
                    f"{column} holds {code:g}, which is read as a number; "
                    "if it marks a missing value, empty those cells"
                )
            if column is not outcome:
                self._doubt(column, values)
        return numbers
