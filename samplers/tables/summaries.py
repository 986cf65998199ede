"""Rows of sums, means and the like, which would pass for data: what is done with them, and said."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qcircuits.arrays import Array
from samplers.tables.arithmetic import Rows, find_summaries
from samplers.tables.categories import MAX_LEVELS
from samplers.tables.cells import rough_numbers
from samplers.tables.column import Column
from samplers.tables.kinds import holds_categories
from samplers.tables.refusal import Flaw, listed

TOTAL = r"(grand |sub)?(totals?|sum|summe|mean|average|avg)"
LABEL = re.compile(rf"{TOTAL}:?", re.IGNORECASE)
HINT = re.compile(rf"\b({TOTAL}|all|overall|median|std|sd|min|max|count)\b", re.IGNORECASE)
WORD = re.compile("[A-Za-z]{2}")
HINT_ODDS = math.log(1000)  # for a label that no other row has; the arithmetic must still hold
# More columns add time and no certainty. The longer the table, the more each column shows.
MIN_COLUMNS, MAX_COLUMNS, MAX_CELLS, MAX_GROUPINGS = 3, 16, 200_000, 3


def data_rows(
    used: Sequence[Column],
    every: Sequence[Column],
    decimal: str | None,
    alarms: list[str],
    flaws: list[Flaw],
) -> NDArray[np.bool_]:
    """Which rows to keep, by the numbers in the `used` columns and the labels in `every` one."""
    size, first = len(used[0].lines), used[0]
    numbers: list[Array] = []
    groupings: list[Rows] = []
    for column in used:
        if len(numbers) >= np.clip(MAX_CELLS // size, MIN_COLUMNS, MAX_COLUMNS):
            break
        if not holds_categories(column):
            numbers.append(rough_numbers(column, decimal))
        elif len(groupings) < MAX_GROUPINGS and len(column.counts) <= MAX_LEVELS:
            levels = {cell: HINT.sub("", cell).strip(" :") for cell in column.counts}  # clay total
            groupings.append(np.unique([levels[c] for c in column.cells], return_inverse=True)[1])
    labels, hints = _labels(every), np.zeros(size)
    hints[list(labels)] = HINT_ODDS
    values = np.array(numbers).reshape(len(numbers), size).T
    sure, doubtful = find_summaries(values, groupings, hints)
    kept = np.ones(size, dtype=bool)
    kept[sure] = False
    labelled = [row for row, label in labels.items() if kept[row] and LABEL.fullmatch(label)]
    if size - 1 in labelled and not sure:
        cause = f"{first.row(size - 1)} is labelled {labels[size - 1]!r}, so it is not data; "
        flaws.append(Flaw(cause + "delete it, or if it is data give `keep_summaries=True`"))
    elif doubtful := sorted({*doubtful, *labelled}):
        alarms.append(
            f"{_named(first, doubtful)} may hold sums, means or the like of other rows. The "
            "arithmetic leaves doubt, so this is used as data; delete what is not data, or give "
            "`keep_summaries=True` if all is"
        )
    if sure:
        alarms.append(
            f"left out {_named(first, sure)}, where the numbers are sums, means or the like of "
            "other rows; if they are data, give `keep_summaries=True`"
        )
    return kept


def _labels(columns: Sequence[Column]) -> dict[int, str]:
    """The rows that have a word such as "total" in a cell unlike any other of its column."""
    labels: dict[int, str] = {}
    for column in columns:
        if not WORD.search("".join(column.cells)):
            continue
        words = [cell for cell, count in column.counts.items() if count == 1 and cell[-1:] > "9"]
        if hinted := set(filter(HINT.search, words)):
            labels |= {row: cell for row, cell in enumerate(column.cells) if cell in hinted}
    return labels


def _named(column: Column, rows: Sequence[int]) -> str:
    word = "lines" if column.is_in_file and len(rows) > 1 else column.row_word
    return f"{word} {listed([column.lines[row] for row in rows], most=12)}"
