"""From arrays, lists and data frames to columns. pandas is used only through its own objects."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from itertools import islice, tee
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcircuits.arrays import has_mask, is_absent, real_array
from qcircuits.frames import issue_warnings
from samplers.tables import kinds
from samplers.tables.column import Column
from samplers.tables.conversion import MAX_FEATURES, Conversion, Dataset, too_many
from samplers.tables.times import typed_days

SHAPES = "features must have shape (n,) or (n, k), n ≥ 1"


def read_arrays(
    features: Any, response: Any, names: Sequence[str] | None, keep_summaries: bool
) -> Dataset:
    """What a file of the same data would give, with all its columns named as features."""
    if isinstance(features, Dataset):  # the command's, which has been through all this
        return features
    given, own_names, is_by_column = _split(features)
    outcomes = _split(response)[0] if _is_collection(response) else []
    labels = [names] if isinstance(names, str) else own_names if names is None else list(names)
    if len(labels) != len(given):
        raise ValueError(f"there are {len(given)} features but {len(labels)} names")
    sizes = {len(each) for each in given} or {len(features) or len(response)}
    index = _shared_index([*given, *outcomes])
    if len(sizes) > 1 or 0 in sizes:
        raise ValueError(f"{SHAPES}, but its columns have the lengths {sorted(sizes)}")
    if len(outcomes) != 1 or {len(outcomes[0])} != sizes:
        raise ValueError(f"response must have shape {(*sizes,)}, not {np.shape(response)}")
    lines = range(*sizes) if index is None else index
    reading = Conversion(max_features=MAX_FEATURES, keep_summaries=keep_summaries)
    counted, read = tee(
        _filled(Column(str(label), position, (), lines, is_in_file=False), each, reading.notes)
        for position, (label, each) in enumerate(zip(["", *labels], outcomes + given, strict=True))
    )
    reading.check_levels(islice(counted, 1, None))
    columns = list(read)
    row_names = [] if index is None or index.dtype.kind != "O" else list(map(str, index))
    kept = reading.data_rows(columns, [*columns, Column("", -1, row_names, lines)])
    outcome, *chosen = (column.where(kept) for column in columns)
    data = reading.convert(outcome, None, chosen)
    for column, each in zip(chosen, given, strict=True):
        is_whole = getattr(each.dtype, "kind", "") in ("i", "u")
        if is_whole and kinds.holds_row_ids(column.name, map(str, each)):
            reading.notes.append(f"{column} looks like row ids, but it is used; drop it if it is")
    for note in reading.notes:
        warnings.warn(note, stacklevel=4)
    issue_warnings(reading.alarms)
    # The layout sets the order of sums, and so the last digits, by which a checkpoint knows them.
    return replace(data, features=np.asfortranarray(data.features)) if is_by_column else data


def _is_collection(values: object) -> bool:
    is_text = isinstance(values, str | bytes)
    return hasattr(values, "__len__") and not is_text and getattr(values, "ndim", 1) > 0


def _split(table: Any) -> tuple[list[Any], list[Any], bool]:
    """The columns, their names, and whether each lies together in memory."""
    if not _is_collection(table):
        raise ValueError(f"{SHAPES}, not that of one {type(table).__name__}")
    if hasattr(table, "iloc") and table.ndim == 2:
        _check_width(table.shape[1])
        is_plain = all(dtype.kind in "biuf" for dtype in table.dtypes)
        columns = [table.iloc[:, j] for j in range(table.shape[1])]
        return columns, list(table.columns), not is_plain or _is_by_column(np.asarray(table))
    if hasattr(table, "iloc") or hasattr(table, "categories") or hasattr(table, "isna"):
        name = getattr(table, "name", None)
        return [table], ["x1" if name is None else name], False
    fields = table.keys() if isinstance(table, Mapping) else getattr(table, "columns", None)
    if fields is None:
        table = _array(table)
        fields = table.dtype.names
    if fields is not None:  # other libraries' data frames, and structured arrays
        names = list(getattr(table, "column_names", fields))
        _check_width(len(names))
        parts = [_split(table[name])[0] for name in names]
        if any(len(part) != 1 for part in parts):
            raise ValueError(f"{SHAPES}, so each named column must have shape (n,)")
        return [column for (column,) in parts], names, True
    if table.ndim not in (1, 2):
        raise ValueError(f"{SHAPES}, not {table.shape}")
    table = table[:, None] if table.ndim == 1 else table
    _check_width(table.shape[1])
    return list(table.T), [f"x{j + 1}" for j in range(table.shape[1])], _is_by_column(table)


def _check_width(count: int) -> None:
    if count > MAX_FEATURES:
        raise ValueError(too_many(MAX_FEATURES))


def _is_by_column(array: NDArray[Any]) -> bool:
    return not np.ma.isMaskedArray(array) and abs(array.strides[0]) < abs(array.strides[1])


def _array(values: Any) -> NDArray[Any]:
    """A list's items keep their own types, where NumPy would force one on them all."""
    if not isinstance(values, list | tuple):
        return values if isinstance(values, np.ma.MaskedArray) else np.asarray(values)
    _shared_index(values)
    if not has_mask(values):
        try:
            array = np.asarray(values)
        except ValueError:
            raise ValueError(f"{SHAPES}, but its rows differ in length") from None
        if array.dtype.kind in "biuf" or array.dtype.names:
            return array
    rows = [list(row) if isinstance(row, np.ndarray) and row.ndim else row for row in values]
    return np.array(rows, object)


def _shared_index(columns: Sequence[Any]) -> Any:
    """Pairing by label and by position are both somebody's habit, so neither is assumed."""
    indexes = [column.index for column in columns if hasattr(column, "iloc")]
    if not all(indexes[0].equals(index) for index in indexes[1:]):
        raise ValueError(
            "the features and the response have different indexes, so their rows may not match; "
            "pair them by label with response.loc[features.index], or by position with "
            "response.to_numpy()"
        )
    return indexes[0] if indexes else None


def _filled(column: Column, values: Any, notes: list[str]) -> Column:
    """Numbers and times become numbers, and anything else the cells that a file would hold."""
    if getattr(values.dtype, "name", "") == "category" and column.position:
        levels = tuple(map(_text, values.dtype.categories))
        codes = np.asarray(getattr(values, "cat", values).codes).tolist()
        cells = list(map([*levels, "<NA>"].__getitem__, codes))  # the code of a gap is -1
        return replace(column, cells=cells, levels=tuple(dict.fromkeys(levels)))
    array, masked = np.asarray(values), np.ma.getmask(values)
    if array.dtype.kind in "mM":
        days = typed_days(str(column), array, notes)
        return replace(column, numbers=np.where(masked, np.nan, days))
    if array.dtype.kind in "biufc":
        return replace(column, numbers=real_array(str(column), values))
    if not masked.any() and set(map(type, array)) <= {str, np.str_}:
        return replace(column, cells=list(map(str.strip, array.tolist())))
    items = [None if is_absent(item) else item for item in (values if masked.any() else array)]
    types = set(map(type, items)) - {type(None)}
    if types in ({np.datetime64}, {np.timedelta64}):
        return _filled(column, np.array(items, dtype=types.pop()), notes)
    if all(issubclass(kind, Real | Decimal | np.bool_) for kind in types):
        return replace(column, numbers=real_array(str(column), np.array(items, object)))
    if nested := [item for item in items if _is_collection(item)]:
        kind = type(nested[0]).__name__
        raise ValueError(f"{SHAPES}, but {column} holds a {kind}; give one value in each cell")
    return replace(column, cells=["" if item is None else _text(item) for item in items])


def _text(item: object) -> str:
    if isinstance(item, bytes):
        return item.decode(errors="replace").strip()
    if type(item) is timedelta and not item.days:
        return f"0 days {item}"
    return str(item).strip()
