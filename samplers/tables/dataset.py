"""Reading a regression's data from a file."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from qcircuits.frames import issue_warnings
from samplers.tables.cells import OTHER_MARK
from samplers.tables.conversion import Dataset
from samplers.tables.layout import Table, split_table
from samplers.tables.refusal import Flaw, TableError, WidthError
from samplers.tables.selection import Selection
from samplers.tables.text import read_text


def read_dataset(
    path: str | PathLike[str],
    response: str,
    *,
    features: Sequence[str] | None = None,
    exclude: Sequence[str] = (),
    drop_missing: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    keep_summaries: bool = False,
) -> Dataset:
    """The `response` column of a text table, and its `features` in file order.

    By default these are all other columns but labels, ids, dates, constants and those in `exclude`.
    Categories become indicator columns. `drop_missing` drops the rows that lack a value in use.
    A response of "status=dead" is 1 where that two-level column says dead. `decimal` is "." or ",".
    Rows of sums or means of other rows are left out, unless `keep_summaries` is set.
    Whatever is skipped or guessed gives a warning, and all that is doubtful one ValueError.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "trial.csv").write_text("Dose;Cured\\n0,5;no\\n1,5;yes\\n")
    ...     data = read_dataset(Path(folder, "trial.csv"), "cured")
    >>> data.names, data.features.tolist(), data.response.tolist()
    (('Dose',), [[0.5], [1.5]], [0.0, 1.0])
    """
    return TableFile.read(path, response, encoding).dataset(
        response,
        features=features,
        exclude=exclude,
        drop_missing=drop_missing,
        decimal=decimal,
        keep_summaries=keep_summaries,
    )


@dataclass(frozen=True)
class TableFile:
    """A file that is read once, as a pipe must be, and may then be tried with several options."""

    path: str
    text: str
    names: Sequence[str]
    """One of these is in the header."""
    is_encoding_guessed: bool

    @classmethod
    def read(cls, path: str | PathLike[str], response: str, encoding: str | None) -> "TableFile":
        with _refusals_of(str(path), False):
            text, guessed = read_text(Path(path).expanduser(), encoding)
        return cls(str(path), text, [response, response.rpartition("=")[0] or response], guessed)

    @cached_property
    def table(self) -> Table:
        with _refusals_of(self.path, self.is_encoding_guessed):
            return split_table(self.text, self.names)

    def _check_width(self, response: str, options: dict[str, Any]) -> None:
        """The first rows show that a table is too wide, in a fraction of the time."""
        try:
            sample = split_table(self.text, self.names, is_sample=True)
            Selection(sample, response, **options).choose()
        except WidthError as error:
            raise TableError(error.flaws, self.path) from None
        except ValueError:
            pass  # the whole table will show it, if it is a flaw

    def dataset(self, response: str, **options: Any) -> Dataset:
        self._check_width(response, options)
        selection = Selection(self.table, response, **options)
        if selection.decimal not in (None, *OTHER_MARK):
            raise ValueError(f"the decimal mark must be '.' or ',', not {selection.decimal!r}")
        with _refusals_of(self.path, self.is_encoding_guessed):
            data = selection.dataset()
        notes, table = selection.notes, self.table
        if table.has_title:
            notes.append(f"the header is on line {table.header_line}; skipped what is above it")
        if self.is_encoding_guessed and not "".join(data.names).isascii():
            notes.append(
                "it is not UTF-8, so it was read as cp1252; if names look wrong, see `encoding`"
            )
        for note in notes:
            warnings.warn(f"{self.path}: {note}", stacklevel=3)
        issue_warnings(f"{self.path}: {alarm}" for alarm in selection.alarms)
        return data


@contextmanager
def _refusals_of(path: str, is_encoding_guessed: bool) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        flaws = error.flaws if isinstance(error, TableError) else [Flaw(str(error))]
        hint = " (it is not UTF-8, so see `encoding`)" * is_encoding_guessed
        hinted = [replace(f, cause=f.cause + hint * (not f.cause.isascii())) for f in flaws]
        raise TableError(hinted, path) from None
