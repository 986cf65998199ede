"""From categories to 0/1 columns: one for each level of a feature but the first, or a response."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qcircuits.arrays import Array
from samplers.tables.cells import TRUTH, is_missing, is_number
from samplers.tables.column import Column
from samplers.tables.refusal import Flaw, TableError, listed, quoted
from samplers.tables.times import is_time

MAX_LEVELS = 201  # all but the first take a coefficient, and a regression has room for 200
MAX_SPELLINGS = 20 * MAX_LEVELS  # more cannot come down to that many levels by merging
MAX_ENTRIES = 10**7  # 80 MB of indicators for one column


def usual_spellings(name: str, counts: Counter[str], notes: list[str]) -> dict[str, str]:
    """The level of each cell. Those that differ in case, blanks or a full stop are one."""
    usual = {cell: cell for cell in counts}
    if len(counts) > MAX_SPELLINGS:
        return usual
    spellings = defaultdict(list)
    for cell, _ in counts.most_common():
        words = unicodedata.normalize("NFKC", cell).casefold().removesuffix(".").split()
        spellings[" ".join(words)].append(cell)
    for key, group in spellings.items():
        if len(group) == 1:
            continue
        said = f"column {name!r}: {listed(list(map(quoted, group)))}"
        if len(key) <= 2 and counts[group[-1]] > 1:  # genotypes, say: AA, Aa and aa
            notes.append(f"{said} are kept apart; if they are one level, spell them alike")
        else:
            notes.append(f"{said} are read as one level")
            usual |= dict.fromkeys(group, group[0])
    return usual


def indicators(
    name: str, cells: Sequence[str], notes: list[str], order: Sequence[str] | None = None
) -> list[tuple[str, Array]]:
    """Named columns that compare each level with the first, in `order` or in the alphabet.

    >>> [(name, ones.tolist()) for name, ones in indicators("soil", ["sand", "clay"], [])]
    [('soil=sand', [1.0, 0.0])]
    """
    if order is None:  # declared levels stay as they are spelt
        cells = list(map(usual_spellings(name, Counter(cells), notes).__getitem__, cells))
    counts = Counter(cells)
    levels = [level for level in order or sorted(counts, key=str.casefold) if level in counts]
    if len(levels) < 2:
        raise ValueError(f"column {name!r} is {quoted(levels[0])} in every row; leave it out")
    if len(levels) > MAX_LEVELS or (len(levels) - 1) * len(cells) > MAX_ENTRIES:
        raise ValueError(
            f"column {name!r} has {len(levels):,} levels in {len(cells):,} rows, too many for a "
            "coefficient each; group them, or leave it out"
        )
    notes.append(
        f"column {name!r} holds categories, so its coefficients compare "
        f"{listed(list(map(quoted, levels[1:])))} with {quoted(levels[0])}"
    )
    if rare := [quoted(level) for level in levels if counts[level] == 1]:
        notes.append(
            f"column {name!r} has only one row of {listed(rare)}, which is then fitted exactly; "
            "correct a misspelling, or group rare levels"
        )
    codes = {level: code for code, level in enumerate(levels)}
    coded = np.array([codes[cell] for cell in cells])
    return [(f"{name}={level}", (coded == codes[level]).astype(float)) for level in levels[1:]]


def as_response(column: Column) -> str:
    return f"the response, {column}," if column.is_in_file else "the response"


def coded_response(column: Column, success: str | None) -> Column:
    """The response, with the level `success` as 1 and the other as 0."""
    levels = {cell.casefold(): cell for cell in column.counts}
    shown = ", ".join(map(quoted, list(levels.values())[:4])) + (", ..." if len(levels) > 4 else "")
    if success is None:
        is_text = not (levels.keys() <= TRUTH.keys() or any(map(is_number, levels)))
        is_text = is_text and not all(map(is_time, column.counts))
        if not is_text or (len(levels) > 2 and levels.keys() & TRUTH.keys()):
            return column
        cause = f"{as_response(column)} holds text ({shown}); it needs numbers, or two levels"
        if len(levels) != 2:
            raise TableError([Flaw(cause)])
        level = min(levels.values(), key=is_missing)  # anything rather than "none"
        coded = f"{column.name}={level}"
        example = f"`response={coded!r}`" if column.is_in_file else f"response == {level!r}"
        cause += f" and the one that counts as 1, as in {example}"
        raise TableError([Flaw(cause, options={"response": coded})])
    if len(levels) > 2 or success.casefold() not in levels:
        cause = f"{column} must hold {success!r} and one other level, but it holds {shown}"
        raise TableError([Flaw(cause)])
    ones = [str(int(cell.casefold() == success.casefold())) for cell in column.cells]
    return replace(column, cells=ones)
