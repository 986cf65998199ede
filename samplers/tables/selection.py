"""Which of a file's columns are the response and the features."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import tee

from qcircuits.arrays import Array
from samplers.tables import kinds
from samplers.tables.column import Column
from samplers.tables.conversion import Conversion, Dataset
from samplers.tables.layout import Table
from samplers.tables.names import find_all, find_response, handle, repeated
from samplers.tables.refusal import Flaw


@dataclass
class Selection(Conversion):
    """One reading of a table. The options are those of `read_dataset`."""

    table: Table
    response: str
    features: Sequence[str] | None = None
    exclude: Sequence[str] = ()
    keep_constant: bool = False
    """For a model with a prior, which can tell such a column from the intercept."""

    def dataset(self) -> Dataset:
        self.separator = self.table.separator
        outcome, success, chosen = self.choose()
        kept = self.data_rows([outcome, *chosen], self.table.columns)
        if not kept.all():  # their labels and sums have disguised what the columns hold
            self.table = replace(self.table, columns=[c.where(kept) for c in self.table.columns])
            self.notes.clear()
            outcome, success, chosen = self.choose()
        return self.convert(outcome, success, chosen)

    def _handle(self, column: Column) -> str:
        return handle(self.table, column)

    def _leave_out(self, column: Column, reason: str) -> None:
        self.notes.append(f"{column} {reason}, so it is left out unless `features` names it")

    def choose(self) -> tuple[Column, str | None, list[Column]]:
        self.flaws = list(self.table.flaws)
        outcome, success = find_response(self.table, self.response)
        excluded = set(find_all(self.table, self.exclude, self.flaws))
        named = find_all(self.table, self.features or (), self.flaws)
        for option, columns in ("`features`", named), ("`exclude`", excluded):
            if outcome in columns:
                self.flaws.append(Flaw(f"{outcome} is the response; leave it out of {option}"))
        for column in named:
            if column in excluded:
                self.flaws.append(Flaw(f"{column} is in both `features` and `exclude`; pick one"))
        if self.features is None:
            others = (c for c in self.table.columns if c is not outcome and c not in excluded)
            counted, features = tee(filter(self._is_feature, others))
            self.check_levels(counted)
            named = list(features)
        else:
            self.check_levels(named)
        by_name = defaultdict(list)
        for column in named:
            by_name[column.name or str(column)].append(column)
        for group in by_name.values():
            for column in group[1:]:
                self._refuse(column, repeated([group[0], column]))
        return outcome, success, [first for first, *_ in by_name.values() if first is not outcome]

    def _is_feature(self, column: Column) -> bool:
        self._check_width(len(self.flaws))
        are_categories = kinds.holds_categories(column)
        levels = kinds.count_levels(column, are_categories)
        if reason := kinds.why_no_feature(column, are_categories, levels):
            if column.name or any(column.cells):
                self._leave_out(column, reason)
        elif kinds.NAMELESS.fullmatch(column.name):
            self._refuse(column, f"{column} has no name; name it, or leave it out")
        elif are_categories and levels > kinds.USUAL_LEVELS:
            cause = f"{column} has {levels:,} levels, and each would take a coefficient"
            remedy = "name it in `features` if that is meant, or leave it out"
            self._refuse(column, f"{cause}; {remedy}")
        else:
            return levels > 1 or self._varies(column, are_categories)
        return False

    def _varies(self, column: Column, are_categories: bool) -> bool:
        if self.features is not None or len(column.cells) < 2:
            return True
        if kinds.count_levels(column, are_categories) > 1:
            return True
        if self.keep_constant and not are_categories:
            self.notes.append(f"{column} has only one value, so it takes a share of the intercept")
            return True
        self._leave_out(column, "has only one value")
        return False

    def _doubt(self, column: Column, values: Array) -> None:
        if self.features is None and (doubt := kinds.doubt(column.name, values)):
            self.notes.append(
                f"{column} {doubt}, but it is used as a quantity; if it is none, see `exclude`"
            )
