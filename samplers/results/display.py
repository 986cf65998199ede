"""Tables as text and as HTML. Users' names stay text in both."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import ClassVar, TypeVar

from samplers.diagnostics.summary import Parameter

Row = TypeVar("Row")


class Table(list[Row]):
    """Rows that print as a table."""

    columns: ClassVar[tuple[str, ...]]

    def cells(self) -> list[list[str]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        rows = [self.columns, *([repr(name)[1:-1], *figures] for name, *figures in self.cells())]
        first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
        return "\n".join(
            "  ".join([name.ljust(first), *map(str.rjust, figures, widths)])
            for name, *figures in rows
        )

    def _repr_html_(self) -> str:
        head, body = _html_row("th", self.columns), (_html_row("td", row) for row in self.cells())
        return f"<table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table>"


class Summary(Table[Parameter]):
    """A row for each parameter."""

    columns = "parameter", "mean", "sd", "2.5%", "97.5%", "ESS", "R-hat"

    def cells(self) -> list[list[str]]:
        return [_cells(row) for row in self]


def paragraphs(lines: Iterable[str]) -> str:
    return "".join(f"<p>{_as_text(line)}</p>" for line in lines)


def _html_row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{_as_text(cell)}</{tag}>' for cell in cells)}</tr>"


def _as_text(text: str) -> str:
    """A notebook reads two dollar signs in one element as mathematics."""
    return escape(text).replace("$", "<span>$</span>")


def _cells(row: Parameter) -> list[str]:
    # Positions get enough digits to resolve a hundredth of the sd.
    ratio = abs(row.mean) / row.sd if row.sd > 0 else 1
    digits = min(3 + math.ceil(math.log10(max(ratio, 1))), 17)
    mean, lower, upper = (f"{x:.{digits}g}" for x in (row.mean, row.lower, row.upper))
    figures = mean, f"{row.sd:.3g}", lower, upper, f"{row.ess:.0f}", f"{row.r_hat:.3f}"
    return [row.name, *(figure.replace("nan", "-") for figure in figures)]
