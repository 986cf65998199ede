"""From a column's cells to numbers."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from qcircuits.arrays import Array
from samplers.tables.column import Column
from samplers.tables.refusal import Flaw, TableError, listed, quoted
from samplers.tables.times import in_days

OTHER_MARK = {".": ",", ",": "."}
SPACERS = " \u00a0\u2009\u202f'’"  # between thousands, whatever the decimal mark
MINUSES = "−–"
MISSING = {"", ".", "..", "?", "-", "--", "–", "—", "missing", "none", "null", "#null!", "\\n"}
MISSING |= {"na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "nat"}
TRUTH = dict.fromkeys(("yes", "y", "true", "t", "1"), 1.0)
TRUTH |= dict.fromkeys(("no", "n", "false", "f", "0"), 0.0)
SAMPLED_CELLS = 200  # enough to show a column's usual decimal mark
TWO_WAYS = re.compile(rf"[+\-{MINUSES}]?[1-9]\d{{0,2}}[.,]\d{{3}}")


def _number_pattern(mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{OTHER_MARK[mark]}{SPACERS}]\d{{3}})+"
    digits = rf"(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[+\-{MINUSES}]?(?:{digits})(?:[eE][+\-{MINUSES}]?\d+)?")


NUMBER = {mark: _number_pattern(mark) for mark in OTHER_MARK}


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in NUMBER.values())


def is_missing(cell: str) -> bool:
    return cell.casefold() in MISSING


def _fitting_marks(column: Column, marks: Iterable[str]) -> list[str]:
    return [mark for mark in marks if all(map(NUMBER[mark].fullmatch, column.counts))]


def _usual_mark(cells: Sequence[str]) -> str:
    return max(OTHER_MARK, key=lambda mark: sum(map(bool, map(NUMBER[mark].fullmatch, cells))))


def shown_marks(columns: Sequence[Column]) -> set[str]:
    """The decimal marks of those columns that can be read in one way only."""
    fitting = [_fitting_marks(column, OTHER_MARK) for column in columns]
    return {marks[0] for marks in fitting if len(marks) == 1}


def read_numbers(
    column: Column, shown: set[str], separator: str, decimal: str | None, notes: list[str]
) -> Array:
    """A column's numbers. 1,234 is read by what other cells have `shown` of the decimal mark."""
    if column.numbers is not None:
        if np.isinf(column.numbers).any():
            place = column.at(int(np.isinf(column.numbers).argmax()))
            raise ValueError(f"{place}: the value is infinite; correct it")
        return column.numbers
    if not (marks := _fitting_marks(column, decimal or OTHER_MARK)):
        days = in_days(str(column), column.cells, notes)
        return _truth_values(column, decimal) if days is None else days
    if decimal:
        return _convert(column, decimal)
    mark = marks[0] if len(marks) == 1 else _settle_mark(column, shown, separator)
    _check_thousands(column, mark, notes)
    return _convert(column, mark)


def rough_numbers(column: Column, decimal: str | None) -> Array:
    """The numbers of a column that may have flaws, with NaN for each other cell."""
    if column.numbers is not None:
        return np.where(np.isfinite(column.numbers), column.numbers, np.nan)
    mark = decimal or _usual_mark(column.cells[:: 1 + len(column.cells) // SAMPLED_CELLS])
    cells = list(filter(NUMBER[mark].fullmatch, column.counts))
    known = dict(zip(cells, _floats(cells, mark).tolist(), strict=True))
    for cell in column.counts.keys() - known.keys():
        known[cell] = TRUTH.get(cell.casefold(), np.nan)
    numbers = np.array(list(map(known.__getitem__, column.cells)))
    return np.where(np.isfinite(numbers), numbers, np.nan)


def text_in_first_row(columns: Sequence[Column]) -> str | None:
    numeric = [column for column in columns if any(map(is_number, column.cells[1:2]))]
    first = [column.cells[0] for column in numeric]
    if len(first) < 2 or any(map(is_number, first)):
        return None
    return (
        f"{numeric[0].row(0)} holds text such as {quoted(max(first, key=len))} in place "
        "of numbers; if it is a row of units or a second header, delete it"
    )


def _settle_mark(column: Column, shown: set[str], separator: str) -> str:
    doubtful = [cell for cell in column.cells if "." in cell or "," in cell]
    if len(shown) == 1:
        return next(iter(shown))
    if not doubtful or (separator == "," and not any("," in cell for cell in doubtful)):
        return "."
    raise _ambiguous(column, doubtful[0])


def _check_thousands(column: Column, mark: str, notes: list[str]) -> None:
    other = OTHER_MARK[mark]
    cell = next((cell for cell in column.cells if other in cell and TWO_WAYS.fullmatch(cell)), None)
    if cell is None:
        return
    if any(mark in each for each in column.cells):  # among fractions it may be a slip of the hand
        raise _ambiguous(column, cell)
    notes.append(f"{column.place(cell)}: read {cell} as {cell.replace(other, '')}, and so on")


def _ambiguous(column: Column, cell: str) -> TableError:
    """No option is offered as the remedy, since only the user knows which is right."""
    cause = f"{cell!r} is ambiguous, as its mark may set off decimals or thousands"
    naming = 'name the mark with `decimal="."` or `decimal=","`'
    cure = naming if column.is_in_file else "convert it"
    return TableError([Flaw(f"{column.place(cell)}: {cause}; {cure}")])


def _floats(cells: Sequence[str], mark: str) -> Array:
    text = "\n".join(cells)
    for dropped in OTHER_MARK[mark] + SPACERS:
        text = text.replace(dropped, "")
    for minus in MINUSES:
        text = text.replace(minus, "-")
    return np.array(list(map(float, text.replace(mark, ".").split())))


def _convert(column: Column, mark: str) -> Array:
    numbers = _floats(column.cells, mark)
    if not np.isfinite(numbers).all():
        cell = column.cells[int(np.argmin(np.isfinite(numbers)))]
        raise ValueError(f"{column.place(cell)}: {cell!r} is too large a number; rescale it")
    return numbers


def _truth_values(column: Column, decimal: str | None) -> Array:
    """Yes and no as 1 and 0. A column that holds anything else is refused."""
    words = [cell.casefold() for cell in column.cells]
    if set(words) <= TRUTH.keys():
        return np.array([TRUTH[word] for word in words])
    if 2 * sum(word in TRUTH and word.isalpha() for word in words) > len(words):
        cell = next(cell for cell in column.cells if cell.casefold() not in TRUTH)
        raise ValueError(f"{column.place(cell)}: {cell!r} is neither yes nor no; correct it")
    if not any(map(is_number, column.cells)):
        raise ValueError(
            f"{column} holds text, such as {quoted(column.cells[0])} at {column.row(0)}; "
            "write it as plain numbers or as dates like 2024-12-31, or leave it out"
        )
    mark = decimal or _usual_mark(column.cells)
    rows = zip(column.lines, column.cells, strict=True)
    (_, cell), *others = [row for row in rows if not NUMBER[mark].fullmatch(row[1])]
    more = f" (see also {column.row_word} {listed([line for line, _ in others])})" if others else ""
    if is_number(cell):
        raise ValueError(
            f"{column.place(cell)}: {cell!r} does not use the decimal mark {mark!r}{more}; "
            "use one mark throughout"
        )
    raise ValueError(
        f"{column.place(cell)}: {quoted(cell)} is not a plain, finite number{more}; "
        "correct it, or delete the row if it holds units or a note"
    )
