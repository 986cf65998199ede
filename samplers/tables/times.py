"""Dates and durations as days, whatever unit or spelling they came in."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from qcircuits.arrays import Array

DAY, EPOCH = timedelta(days=1), datetime(1970, 1, 1, tzinfo=UTC)
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?")
DURATION = re.compile(r"(-?\d{1,8}) days?(?:,? \+?(\d\d?):(\d\d):(\d\d(?:\.\d+)?))?")  # as pandas
AS_DATES = "holds dates (datetime), which are read as days since 1970-01-01"
AS_DURATIONS = "holds durations (timedelta), which are read as days"


def is_time(cell: str) -> bool:
    return bool(ISO_DATE.fullmatch(cell) or DURATION.fullmatch(cell))


def typed_days(
    subject: str, times: NDArray[np.datetime64 | np.timedelta64], notes: list[str]
) -> Array:
    """NumPy's times, with NaN for NaT."""
    unit, count = np.datetime_data(times.dtype)
    if unit == "generic":
        raise ValueError(f"{subject} holds {times.dtype} values without a unit; give them one")
    if unit in ("Y", "M"):  # of no fixed length
        return typed_days(subject, times.astype(f"{times.dtype.kind}8[s]"), notes)
    notes.append(f"{subject} {AS_DATES if times.dtype.kind == 'M' else AS_DURATIONS}")
    return np.asarray(times.astype(f"m8[{count}{unit}]") / np.timedelta64(1, "D"), dtype=float)


def in_days(subject: str, cells: Sequence[str], notes: list[str]) -> Array | None:
    """None unless all cells are ISO dates, or all are durations."""
    if all(map(DURATION.fullmatch, cells)):
        notes.append(f"{subject} {AS_DURATIONS}")
        parts = [map(float, found.groups("0")) for c in cells if (found := DURATION.fullmatch(c))]
        return np.array([timedelta(d, s, minutes=m, hours=h) / DAY for d, h, m, s in parts])
    if not all(map(ISO_DATE.fullmatch, cells)):
        return None
    try:
        dates = list(map(datetime.fromisoformat, cells))
    except ValueError as error:
        raise ValueError(f"{subject} holds a faulty date ({error}); correct it") from None
    if len({date.tzinfo is None for date in dates}) > 1:
        raise ValueError(f"{subject} holds dates with and without a time zone; give all one")
    notes.append(f"{subject} {AS_DATES}")
    return np.array([(date.replace(tzinfo=date.tzinfo or UTC) - EPOCH) / DAY for date in dates])
