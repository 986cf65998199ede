"""A column as it was given, in a file or in memory."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from qcircuits.arrays import Array


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    position: int
    """From 1. It is 0 for a response that came apart from its features."""
    cells: Sequence[str]
    lines: Sequence[object]
    """What each row is called: its line in a file, or else its index."""
    is_in_file: bool = True
    numbers: Array | None = None
    """In place of the cells, where they came as numbers. NaN marks a missing one."""
    levels: tuple[str, ...] | None = None
    """Those of a column that is declared categorical. Any other cell is missing."""

    def __str__(self) -> str:
        if self.position == 0:
            return "the response"
        return f"column {self.name!r}" if self.name else f"column {self.position}"

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(self.cells)

    @property
    def row_word(self) -> str:
        return "line" if self.is_in_file else "index"

    def row(self, row: int) -> str:
        return f"{self.row_word} {self.lines[row]}"

    def at(self, row: int) -> str:
        return f"{self.row(row)}, {self}"

    def place(self, cell: str) -> str:
        """Where `cell` first stands."""
        return self.at(self.cells.index(cell))

    def where(self, kept: NDArray[np.bool_]) -> "Column":
        if kept.all():
            return self
        marks, numbers = kept.tolist(), None if self.numbers is None else self.numbers[kept]
        cells, lines = list(compress(self.cells, marks)), list(compress(self.lines, marks))
        return replace(self, cells=cells, lines=lines, numbers=numbers)
