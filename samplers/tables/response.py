"""The column to predict, and the coding of its two levels."""

from dataclasses import replace

from samplers.tables.cells import TRUTH, is_missing, is_number
from samplers.tables.column import Column
from samplers.tables.layout import Table
from samplers.tables.names import find, matches
from samplers.tables.refusal import Flaw, TableError, quoted
from samplers.tables.times import is_time


def find_response(table: Table, response: str) -> tuple[Column, str | None]:
    """The column, and the level that counts as 1 if one is named."""
    name, _, success = response.rpartition("=")
    if name and not matches(table, response):
        return find(table, name), success.strip()
    return find(table, response), None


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
