"""From text to named columns: the separator, the header, and the rows under it."""

import csv
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from samplers.tables.column import Column
from samplers.tables.refusal import Flaw, TableError, listed

SEPARATORS = ",;\t| "
SAMPLED_ROWS, FEWEST_SAMPLED = 200, 5  # enough for rows of data to outnumber those of a title
SAMPLED_CHARACTERS = 300_000  # a few rows of a wide table show as much as many of a narrow one
SEPARATOR_LINE = re.compile(r'"?sep=(.)"?\1*\n', re.IGNORECASE)
LINE = re.compile(r".*\n|.+")
FIGURE = re.compile(r"[-+]?[\d.,]*\d([eE][-+]?\d+)?")

Row = tuple[int, tuple[str, ...]]
"""The line that a row begins on, and its cells."""


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    separator: str
    header_line: int
    has_title: bool
    flaws: list[Flaw]
    """Of the rows that are not among the columns' cells."""

    @cached_property
    def by_key(self) -> dict[str, list[Column]]:
        found = defaultdict(list)
        for column in self.columns:
            found[name_key(column.name)].append(column)
        return dict(found)


def name_key(name: str) -> str:
    """What two spellings of a name share, when they differ in case, spacing or quotes."""
    words = unicodedata.normalize("NFC", name).casefold().strip("'").replace("_", " ").split()
    return " ".join(words)


def split_table(text: str, known_names: Collection[str], *, is_sample: bool = False) -> Table:
    """The table whose header holds one of `known_names`, or else the likeliest table.

    A sample has only its first rows.
    """
    separators = SEPARATORS
    if declared := SEPARATOR_LINE.match(text):
        separators, text = declared[1], "\n" + text[declared.end() :]
    keys = set(map(name_key, known_names))
    guesses = {separator: _guess_header(text, separator, keys) for separator in separators}
    separator = max(guesses, key=lambda separator: guesses[separator][0])
    above = guesses[separator][1]
    rows = list((_sample if is_sample else _rows)(text, separator))
    title, rows = rows[:above], rows[above:]
    if len(rows) < 2:
        raise ValueError("it needs a header of column names, and rows of data under it")
    (header_line, header), *rows = rows
    if _has_row_labels(text, separator, header, rows):
        header = ("", *header)
    width = _width(header)
    for line, cells in title:
        if _width(cells) == width > 1 and all(map(FIGURE.fullmatch, cells[:width])):
            raise ValueError(
                f"line {line} is data, but the header is on line {header_line}; move it up"
            )
    rows, flaws = _sound_rows(rows, width, separator)
    lines = [line for line, _ in rows]
    cells_below = zip(*(cells for _, cells in rows), strict=False)
    columns = [
        Column(" ".join(name.split("\n")), j + 1, below, lines)
        for j, (name, below) in enumerate(zip(header[:width], cells_below, strict=False))
    ]
    return Table(columns, separator, header_line, above > 0, flaws)


def _rows(text: str, separator: str) -> Iterator[Row]:
    """The rows that hold anything."""
    lines = (line[0] for line in LINE.finditer(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if any(cells := tuple(map(str.strip, row))):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise ValueError(f"a cell on line {line} never ends; close its quotation mark") from None


def _sample(text: str, separator: str) -> Iterator[Row]:
    left = SAMPLED_CHARACTERS
    for count, row in enumerate(islice(_rows(text, separator), SAMPLED_ROWS), start=1):
        yield row
        if (left := left - len(",".join(row[1]))) < 0 and count >= FEWEST_SAMPLED:
            return


def _width(cells: Sequence[str]) -> int:
    """The number of cells, less the empty ones that trailing separators leave."""
    return next(count for count in range(len(cells), 0, -1) if cells[count - 1])


def _guess_header(text: str, separator: str, keys: set[str]) -> tuple[tuple[float, ...], int]:
    """How well this separator fits, and the number of rows above the header."""
    try:
        rows = [cells for _, cells in _sample(text, separator)]
    except ValueError:
        rows = []
    if not rows:
        return (), 0
    widths = [_width(cells) for cells in rows]
    usual = Counter(reversed(widths)).most_common(1)[0][0]
    named = [
        j
        for j, cells in enumerate(rows)
        if keys.intersection(map(name_key, cells))
        # A row of data can hold the name too, as "y" does for yes.
        and not (j and widths[j - 1] >= widths[j] and any(map(FIGURE.fullmatch, cells)))
    ]
    candidates = named or [next(j for j, width in enumerate(widths) if width >= usual)]
    header = max(candidates, key=lambda j: (widths[j] == usual, widths[j]))
    return (bool(named), widths[header] > 1, widths.count(widths[header]) / len(rows)), header


def _has_row_labels(text: str, separator: str, header: Sequence[str], rows: list[Row]) -> bool:
    """R's write.table begins each row with a label, and gives the header no cell for it."""
    labels = [cells[0] for _, cells in rows]
    if not header[-1] or len(set(labels)) < max(len(rows), 3):
        return False
    if any(len(cells) != len(header) + 1 or not cells[-1] for _, cells in rows):
        return False
    # Unquoted decimal commas add a cell too.
    counts_up = separator != "," and labels == [str(row + 1) for row in range(len(rows))]
    return counts_up or f'\n"{labels[0]}"' in text or not any(map(FIGURE.fullmatch, labels))


def _sound_rows(rows: list[Row], width: int, separator: str) -> tuple[list[Row], list[Flaw]]:
    """The rows that fit the header, and what is wrong with the rest."""
    sound, lines_by_fault = [], defaultdict(list)
    for line, cells in rows:
        if fault := _row_fault(cells, width, separator):
            lines_by_fault[fault].append(line)
        else:
            sound.append((line, cells))
    flaws = [
        Flaw(f"line {first} {fault}" + (f" (so too line {listed(others)})" if others else ""))
        for fault, (first, *others) in lines_by_fault.items()
    ]
    if not sound:
        raise TableError(flaws)
    return sound, flaws


def _row_fault(cells: Sequence[str], width: int, separator: str) -> str | None:
    if "\n" in "".join(cells) and any(
        "\n" in cell and cell.count(separator) >= width - 1 for cell in cells
    ):
        return "runs into the next rows; close its quotation mark"
    if len(cells) < width:
        remedy = "complete it, or delete it if it is a note"
        return f"has {len(cells)} of the header's {width} cells; {remedy}"
    if any(cells[width:]):
        remedy = "quote cells that hold commas" if separator == "," else "check its separators"
        fault = f"has {_width(cells)} cells but the header names {width}"
        return f"{fault}; name every column, and {remedy}"
    return None
