"""What a column holds: quantities, categories, or something that is no feature."""

import re
from collections import Counter
from collections.abc import Iterable
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from qcircuits.arrays import Array
from samplers.tables.categories import usual_spellings
from samplers.tables.cells import TRUTH, is_missing, is_number
from samplers.tables.column import Column
from samplers.tables.refusal import quoted
from samplers.tables.times import DURATION

USUAL_LEVELS = 30  # more are likelier labels than groups, so such a column must be asked for
MIN_RUN = 5  # fewer whole numbers in a row are no sign of anything
NAMELESS = re.compile(r"(Unnamed: \d+|\.\.\.\d+)?")  # how pandas and readr fill an empty name
# These four are matched against a name's words, in lower case.
ID_NAME = re.compile(
    r"(.* )?(id|uuid|identifier)|id .*|row ?(names?|labels?|id)|seqn|serial"
    r"|(subject|patient|participant|individual|respondent)( no| nr| number|id)?"
)
COUNTER_NAME = re.compile(
    r"#|index|idx|level 0|number|no|nr|(s|sl|sr) no"
    r"|(row|obs|observation|case|record|sample|serial)( ?(no|nr|num|number|index|#))?"
)
SCALE_NAME = re.compile(
    r"x\d?|t|.*\b(year|yr|quarter|month|week|day|hour|minute|time|trend|period|age|dose)s?\b.*"
)
DATE_NAME = re.compile(r".*\b(date|datum|day|datetime|timestamp)\b.*")
SERIALS = 18_000, 55_000  # days since 1900, for about 1950 to 2050
BAND = re.compile(r"[<>≤≥]=? ?\d+|\d+ ?(\+|(or )?more|[-–] ?\d+)")
WITH_UNIT = re.compile(r"[-+]?[$€£¥<>(~]? ?[-+]?[\d.,]*\d ?([%)$€£]|°?[^\W\d]{1,4})?")
MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
DATE = re.compile(
    rf"(\d{{1,4}}([-/.])\d\d?\2\d{{1,4}}|\d\d?:\d\d|(\d\d?[-. ]*)?{MONTH}[-. ]+\d+)\b.*"
    r"|\d{4}-\d\d-\d\dT.*|\d{4}([-/]|[- ]?[QMW])\d\d?",
    re.IGNORECASE,
)
PLAIN = re.compile(r"[-+.0-9eE]*")
WHOLE = re.compile(r"(\d{1,19})(\.0+|,0)?")  # a spreadsheet may add the zeros
MISSING_CODES = (-99, -999, -9999, -99999, 999, 9999, 99999)  # as surveys and loggers write a gap

_verdicts: WeakKeyDictionary[Column, bool] = WeakKeyDictionary()  # each takes a pass over the cells


def _mostly(pattern: re.Pattern[str], counts: Counter[str]) -> bool:
    fitting = sum(count for cell, count in counts.items() if pattern.fullmatch(cell))
    return 2 * fitting > counts.total()


def holds_categories(column: Column) -> bool:
    """False for numbers and truth values, even with slips among them: those must be corrected."""
    if column not in _verdicts:
        _verdicts[column] = _holds_categories(column)
    return _verdicts[column]


def _holds_categories(column: Column) -> bool:
    if column.levels is not None:
        return True
    if _are_plain(column):
        return False
    counts = Counter({cell: n for cell, n in column.counts.items() if not is_missing(cell)})
    text = [cell for cell in counts if not is_number(cell)]
    others = [cell for cell in counts if cell.casefold() not in TRUTH]
    if not text or not others:
        return bool(text) and none_is_second_level(column)
    answers = {TRUTH.get(cell.casefold()) for cell in text}
    if answers >= {0, 1} and len(others) == 1 == counts[others[0]]:
        return False
    numbers = counts.keys() - text
    are_bands = all(BAND.fullmatch(cell) and counts[cell] > 1 for cell in text)
    if are_bands and len(numbers) <= 10 and all(map(str.isdigit, numbers)):  # 0, 1, 2 and 3+
        return True
    if len(numbers) > len(text) or 2 * sum(map(counts.__getitem__, numbers)) >= counts.total():
        return False
    are_many = len(counts) > min(USUAL_LEVELS, counts.total() / 2)
    return not (are_many and any(_mostly(form, counts) for form in (WITH_UNIT, DATE, DURATION)))


def _are_plain(column: Column) -> bool:
    """A quick test that most columns of numbers pass."""
    if not PLAIN.fullmatch("".join(column.counts)):
        return False
    try:
        list(map(float, filter(None, column.counts)))
    except ValueError:
        return False
    return True


def none_is_second_level(column: Column) -> bool:
    """Beside one other value, "none" is its opposite. Were it missing, nothing would vary."""
    words = {cell.casefold() for cell in column.counts}
    levels = {word for word in words if not is_missing(word)}
    return len(levels) == 1 and ("none" in words or (levels == {"+"} and "-" in words))


def _missing_cells(column: Column, are_categories: bool) -> set[str]:
    """Among categories, "none" is a level, and so is "-" beside "+"."""
    if column.levels is not None:
        return column.counts.keys() - column.levels
    levels = ({"none", "-"} if "+" in column.counts else {"none"}) if are_categories else set()
    return {cell for cell in column.counts if is_missing(cell) and cell.casefold() not in levels}


def gaps(column: Column, are_categories: bool) -> NDArray[np.bool_]:
    if column.numbers is not None:
        return np.isnan(column.numbers)
    missing = _missing_cells(column, are_categories)
    return np.fromiter(map(missing.__contains__, column.cells), bool, len(column.cells))


def _present(column: Column, are_categories: bool) -> Counter[str]:
    counts = column.counts.copy()
    for cell in _missing_cells(column, are_categories):
        del counts[cell]
    return counts


def count_levels(column: Column, are_categories: bool) -> int:
    counts = _present(column, are_categories)
    return len(set(usual_spellings("", counts, []).values()) if are_categories else counts)


def why_no_feature(column: Column, are_categories: bool, levels: int) -> str | None:
    """The reason to leave out a column that nobody has asked for, if there is one."""
    counts, size = _present(column, are_categories), len(column.cells)
    if not counts:
        return "is empty"
    first = next(iter(counts))
    if NAMELESS.fullmatch(column.name):
        is_index = column.position <= 2 and _are_codes(counts) and len(counts) == size
        if is_index and (column.position == 1 or column.name):  # saved twice, it comes second
            return "has no name, and holds row labels"
    if holds_row_ids(column.name, counts.elements()):
        return "holds row ids"
    forms = [DATE] if are_categories else [DATE, DURATION]
    if not is_number(first) and any(_mostly(form, counts) for form in forms):
        return f"holds dates or times, such as {quoted(first)}"
    if are_categories and 2 * counts.total() < size:
        return "holds text, and is mostly empty"
    if are_categories and levels > max(min(2, counts.total() - 1), counts.total() / 2):
        return f"holds labels that seldom repeat, such as {quoted(first)}"
    return None


def _are_codes(cells: Iterable[str]) -> bool:
    return all(cell.isdigit() or WHOLE.fullmatch(cell) or not is_number(cell) for cell in cells)


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def holds_row_ids(name: str, given: Iterable[str]) -> bool:
    """It takes both the name and the values: doses and years count up too."""
    words = _words(name)
    if not (ID_NAME.fullmatch(words) or COUNTER_NAME.fullmatch(words)):
        return False
    distinct = set(cells := list(given))
    if ID_NAME.fullmatch(words):
        return _are_codes(distinct) and 2 * len(distinct) > len(cells)
    numbers = [int(whole[1]) for cell in cells if (whole := WHOLE.fullmatch(cell))]
    if not len(distinct) == len(numbers) == len(cells):
        return False
    return numbers == sorted(numbers) or max(numbers) - min(numbers) < len(numbers)


def doubt(name: str, numbers: Array) -> str | None:
    """What suggests that a feature's numbers are no measurements."""
    words = _words(name)
    if DATE_NAME.fullmatch(words) and SERIALS[0] < numbers.min() <= numbers.max() < SERIALS[1]:
        return "looks like a spreadsheet's numbers for dates"
    if not np.array_equal(numbers, numbers.round()):
        return None
    distinct = np.unique(numbers)
    is_counter = COUNTER_NAME.fullmatch(words) and 4 * len(distinct) > len(numbers)
    if len(distinct) > 2 and (is_counter or ID_NAME.fullmatch(words)):
        return "is named like an id"
    low, high = distinct[0], distinct[-1]
    counts_up = len(distinct) == len(numbers) == high - low + 1 >= MIN_RUN
    if counts_up and not (SCALE_NAME.fullmatch(words) and name != "X") and not 1500 < low < 2100:
        return f"counts from {low:.0f} to {high:.0f}, as row numbers do"  # X is R's name for them
    return None


def missing_code(numbers: Array) -> float | None:
    """A value such as -999 that lies far outside all the others."""
    is_code = np.isin(numbers, MISSING_CODES)
    if is_code.all() or not is_code.any():
        return None
    code, others = float(numbers[is_code][0]), numbers[~is_code]
    return code if abs(code) > 3 * np.abs(others).max() or code < 0 <= others.min() else None
