"""Why a table cannot be used as it is, and the options that would get round each cause."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Flaw:
    cause: str
    exclude: str | None = None
    """The column without which it would be gone."""
    options: Mapping[str, object] = field(default_factory=dict)
    """Or the keywords of `read_dataset` that deal with it."""


class TableError(ValueError):
    """Every flaw that was found, one a line."""

    def __init__(self, flaws: Sequence[Flaw], source: str = "") -> None:
        super().__init__(flaws, source)
        self.flaws, self.source = list(flaws), source

    def __str__(self) -> str:
        return "\n".join(self.lines)

    @property
    def lines(self) -> list[str]:
        prefix = f"{self.source}: " if self.source else ""
        if len(self.flaws) == 1:
            return [prefix + self.flaws[0].cause]
        return [f"{prefix}{len(self.flaws)} problems", *(f"  {flaw.cause}" for flaw in self.flaws)]


class WidthError(TableError):
    """There are too many features, which makes any other flaw beside the point."""


def listed(items: Sequence[object], most: int = 6) -> str:
    """
    >>> listed("abc"), listed(range(9), most=2)
    ('a, b and c', '0, 1 and 7 more')
    """
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else cell[:40] + "...")
