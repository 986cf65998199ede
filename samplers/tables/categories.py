"""From a column of categories to indicators: a 0/1 column for each level but the first."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from qcircuits.arrays import Array
from samplers.tables.refusal import listed, quoted

MAX_LEVELS = 201
MAX_SPELLINGS = 20 * MAX_LEVELS  # more cannot come down to that many levels by merging
MAX_ENTRIES = 10**7


def usual_spellings(name: str, counts: Counter[str], notes: list[str]) -> dict[str, str]:
    """The level of each cell. Those that differ in case, blanks or a full stop are one."""
    spellings = defaultdict(list)
    for cell, _ in counts.most_common():
        words = unicodedata.normalize("NFKC", cell).casefold().removesuffix(".").split()
        spellings[" ".join(words)].append(cell)
    usual = {cell: cell for cell in counts}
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
