"""The search for rows that summarise others: in a block at either end, in groups, or anywhere."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qcircuits.arrays import Array
from samplers.tables.evidence import SLACK, Sheet

Rows = NDArray[np.intp]

# Odds to leave a row out, and to point it out. Dropping data does more harm than a false warning.
SURE, DOUBTFUL = math.log(100), math.log(10)
MIN_ROWS = 3  # of two rows, any third between them is near their mean
MAX_BLOCK = 12  # pandas describes a table in eight rows
MAX_ROUNDS = 6  # each takes off one tier: subtotals, their totals, a grand total
WINDOWS = (64, 1024, 32768)  # rows searched for a subtotal; short first, as each link searches anew


@dataclass(frozen=True)
class Finding:
    odds: float
    """Their logarithm, less that of the number of places where such rows were sought."""
    rows: Sequence[int]
    others: Sequence[int] = ()
    """Rows among these that match no statistic."""


def find_summaries(
    values: Array, groupings: Sequence[Rows], hints: Array
) -> tuple[list[int], list[int]]:
    """The rows that surely summarise others, and those that may.

    Each grouping gives every row a level. `hints` is each row's evidence from its label.
    """
    sure: list[int] = []
    doubtful: list[int] = []
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):  # of empty groups
        sheet, rows = Sheet.of(values), np.flatnonzero(~np.isnan(values).all(axis=1))
        for _ in range(MAX_ROUNDS):
            if len(rows) <= MIN_ROWS:
                break
            search = Search(sheet, rows, hints)
            found = [*search.blocks(), *search.singles(groupings), *search.subtotals()]
            best = max(found, key=lambda finding: finding.odds)
            # A row that dwarfs the rest is nearly their sum, so its repeat would pass for a total.
            row, *more = best.rows or rows[:1]
            is_repeat = not (more or hints[row]) and (values == values[row]).all(axis=1).sum() > 1
            if best.odds < SURE or is_repeat:
                doubtful += best.rows if best.odds >= DOUBTFUL else []
                break
            sure, doubtful = [*sure, *best.rows], [*doubtful, *best.others]
            rows = np.setdiff1d(rows, best.rows)
    return sorted(sure), sorted(set(doubtful) - set(sure))


class Search:
    def __init__(self, sheet: Sheet, rows: Rows, hints: Array) -> None:
        self.sheet, self.rows, self.hints = sheet, rows, hints
        self.powers = sheet.powers(rows)

    def _evidence(self, rows: Rows, groups: Array) -> Array:
        return self.sheet.sums_and_means(rows, groups) + self.hints[rows]

    def singles(self, groupings: Sequence[Rows]) -> Iterator[Finding]:
        """A row against all the others, or against the others of its level."""
        rows, powers = self.rows, self.powers
        places = np.full(len(rows), math.log(2 * len(rows)))
        places[[0, -1]] = math.log(2)
        rest = powers.sum(axis=1, keepdims=True) - powers
        odds = self._evidence(rows, rest) - places
        yield Finding(odds.max(), [rows[odds.argmax()]])
        # A row of sums and one of means each spoil the other's arithmetic. The sums stand out.
        top = np.nansum(powers[2] / powers[2].sum(axis=0), axis=1).argmax()
        rest -= powers[:, top, None]
        means = self._evidence(rows, rest) - places
        means[top] = -np.inf
        mean = means.argmax()
        odds = self._evidence(rows[[top]], rest[:, [mean]]) - places[top] + means[mean]
        yield Finding(odds[0], [rows[top], rows[mean]])
        for levels in (grouping[rows] for grouping in groupings):
            totals = np.zeros((4, levels.max() + 1, powers.shape[2]))
            np.add.at(totals.swapaxes(0, 1), levels, powers.swapaxes(0, 1))
            sizes = np.bincount(levels)[levels]
            odds = self._evidence(rows, totals[:, levels] - powers) - np.log(2 * sizes)
            likely = np.flatnonzero((sizes > MIN_ROWS) & (odds > 0))
            likely = likely[np.argsort(-odds[likely])]
            best = likely[np.unique(levels[likely], return_index=True)[1]]
            if len(best):
                missed = totals.shape[1] - len(best)
                yield Finding(odds[best].sum() - math.log(1 + missed), rows[best].tolist())

    def blocks(self) -> Iterator[Finding]:
        """The first or the last few rows, each a statistic of the rest."""
        for order in (slice(None), slice(None, None, -1)):
            rows, powers = self.rows[order], self.powers[:, order]
            most = min(MAX_BLOCK, len(rows) - MIN_ROWS)
            group = powers[:, most:].sum(axis=1, keepdims=True)
            for size in range(most, 0, -1):
                block = rows[:size]
                evidence = self._evidence(block, np.repeat(group, size, axis=1))
                if size == 1 or evidence.max() > -np.inf:  # other statistics come with a mean
                    evidence = np.maximum(evidence, self._described(block, rows[size:], group))
                fits = evidence >= 0
                odds = evidence[fits].sum() - math.log(2 * size**2) - (~fits).sum() * DOUBTFUL
                if fits[-1] or odds > 2 * SURE:
                    yield Finding(odds, block[fits].tolist(), block[~fits].tolist())
                group = group + powers[:, size - 1, None]

    def _described(self, block: Rows, rest: Rows, group: Array) -> Array:
        """The evidence that each row holds one of the other usual statistics."""
        sheet, count, sd = self.sheet, group[0], self.sheet.shape(group)[1]
        data, cells = sheet.values[rest], sheet.values[block]
        sample_sd = sd * np.sqrt(count / (count - 1))
        slack = SLACK * sheet.usual / np.sqrt(12 * count)
        sds = [(each, slack) for each in (sd, sample_sd, sample_sd / np.sqrt(count))]
        variances = [(each**2, 2 * sd * slack) for each in (sd, sample_sd)]
        quantiles = [(each, 0) for each in np.nanquantile(data, np.linspace(0, 1, 5), axis=0)]
        usual: list[tuple[Array, Array | float]] = [*sds, *variances, (count, 0), *quantiles]
        matches = np.array([sheet.match(block, at, by, group) for at, by in usual])
        evidence = np.where(np.isnan(cells), 0, matches).sum(axis=2)
        # Where columns rise together, a row of data is their median, and its repeat is no summary.
        is_repeat = [((data == row) | np.isnan(row)).all(axis=1).any() for row in cells]
        evidence = np.where(is_repeat, np.minimum(evidence, 0), evidence).max(axis=0)
        evidence = np.where(evidence < 0, -np.inf, np.maximum(evidence - math.log(len(matches)), 0))
        return evidence + self.hints[block]

    def subtotals(self) -> Iterator[Finding]:
        """Rows that each summarise the run of rows since the last, from the top or the bottom."""
        for order in (slice(None), slice(None, None, -1)):
            rows, powers = self.rows[order], self.powers[:, order]
            start, size, ends, odds = 0, 0, [], [0.0]
            while odds[-1] > max(odds) - 2 * SURE and (
                link := self._link(rows, powers, start, size)
            ):
                end, size, gain = link
                start = end + 1
                ends.append(int(rows[end]))
                odds.append(odds[-1] + gain)
            # Weak links count only in a chain that runs to the end, or to the grand totals there.
            count = len(ends) if start >= len(rows) - 2 else int(np.argmax(odds))
            if count:
                yield Finding(odds[count] - math.log(len(rows) / count), ends[:count])

    def _link(
        self, rows: Rows, powers: Array, start: int, last: int
    ) -> tuple[int, int, float] | None:
        """The next subtotal's place, the size of its group, and its log odds."""
        best, is_repeat = None, False
        for window in WINDOWS:
            for skipped in range(3):  # totals of a higher tier may come between
                first = start + skipped
                ends = np.arange(first + 1, min(first + window, len(rows)))
                if not len(ends):
                    break
                sizes, groups = ends - first, powers[:, first : ends[-1]].cumsum(axis=1)
                odds = self._evidence(rows[ends], groups) - skipped * DOUBTFUL
                odds -= np.log(np.where(sizes == last, 2, 2 * sizes))
                if skipped == 0:
                    is_repeat = odds[0] > -np.inf
                if not last:  # a repeated row is a subtotal only among other subtotals
                    odds[0] = -np.inf
                j = int(odds.argmax())
                if odds[j] > (best[2] if best else -np.inf):
                    best = int(ends[j]), int(sizes[j]), float(odds[j])
                    if skipped == 2 and is_repeat and odds[j] > 0:  # they are a group of one
                        return start + 1, max(last, 1), 0.0
                if best and best[2] > SURE:
                    return best
            if (best and (best[2] > 0 or 0 < last < window)) or start + window >= len(rows):
                break
        return best
