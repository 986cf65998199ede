"""Finding the columns that a user names."""

import re
from collections.abc import Sequence

from samplers.tables.cells import is_number
from samplers.tables.column import Column
from samplers.tables.layout import Table, name_key
from samplers.tables.refusal import Flaw, listed

MAX_COLUMNS_LISTED = 30  # a usual header in full, and a wide one in a few lines


def matches(table: Table, name: str) -> list[Column]:
    """By the exact name, or else a like one, or else a place such as "column 3"."""
    alike = table.by_key.get(key := name_key(name), [])
    if not alike and (place := re.fullmatch(r"column ([1-9][0-9]{0,8})", key)):
        return table.columns[int(place[1]) - 1 : int(place[1])]
    return [column for column in alike if column.name == name.strip()] or alike


def handle(table: Table, column: Column) -> str:
    """What to type for this column and no other."""
    is_plain = column.name and column.name.isprintable() and len(matches(table, column.name)) == 1
    return column.name if is_plain else f"column {column.position}"


def find(table: Table, name: str) -> Column:
    found = matches(table, name)
    if len(found) != 1:
        raise ValueError(repeated(found) if found else _absent(table, [name]))
    return found[0]


def find_all(table: Table, entries: Sequence[str], flaws: list[Flaw]) -> list[Column]:
    """In file order. An entry that names no column is a list of names, with commas between."""
    names = [
        name
        for entry in ([entries] if isinstance(entries, str) else entries)
        for name in ([entry] if matches(table, entry) else entry.split(","))
        if name.strip()
    ]
    if unknown := [name for name in names if not matches(table, name)]:
        flaws.append(Flaw(_absent(table, unknown)))
    found = {column for name in names for column in matches(table, name)}
    return [column for column in table.columns if column in found]


def repeated(columns: Sequence[Column]) -> str:
    places = listed([column.position for column in columns])
    each = "both" if len(columns) == 2 else "all"
    return f"columns {places} are {each} called {columns[0].name!r}; rename one"


def _absent(table: Table, wanted: Sequence[str]) -> str:
    names = [column.name for column in table.columns if column.name]
    if all(map(is_number, names)):
        return f"line {table.header_line} holds numbers; add a header of column names"
    known = listed([repr(name[:60]) for name in names], MAX_COLUMNS_LISTED)
    return f"there is no column {' or '.join(map(repr, wanted))}; the header has {known}"


def find_response(table: Table, response: str) -> tuple[Column, str | None]:
    """The column, and the level that counts as 1 if one is named."""
    name, _, success = response.rpartition("=")
    if name and not matches(table, response):
        return find(table, name), success.strip()
    return find(table, response), None
