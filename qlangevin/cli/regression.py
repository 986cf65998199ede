"""From a table and its options to a target, or else to the options that would work."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qlangevin.cli.output import note, worded
from qlangevin.cli.remedy import RefusalError
from samplers.tables.conversion import MAX_FEATURES
from samplers.tables.dataset import TableFile
from samplers.tables.names import find, find_all, handle
from samplers.tables.refusal import Flaw, TableError

if TYPE_CHECKING:
    from qlangevin.cli.problem import Problem
    from samplers.targets.finite_sum import FiniteSum


def load_regression(problem: "Problem") -> "FiniteSum":
    assert problem.data is not None
    file = TableFile.read(problem.data, problem.response or "", problem.encoding)
    try:
        target = _build(file, problem)
    except TableError as error:
        raise _refusal(file, problem, error.flaws) from None
    if (sd := getattr(target, "noise_sd", None)) and problem.noise is None:
        note(f"The noise sd is fixed at the residual sd, {sd:.4g}; --noise unknown samples it too.")
    return target


def _build(file: TableFile, problem: "Problem") -> "FiniteSum":
    data = file.dataset(
        problem.response or "",
        features=problem.features,
        exclude=problem.exclude or (),
        drop_missing=problem.drop_missing,
        keep_constant=problem.prior_sd is not None,
        decimal=problem.decimal,
        keep_summaries=problem.keep_summaries,
        max_features=MAX_FEATURES,
    )
    # Only now, so that a table's refusal need not wait for SciPy and Qiskit to load.
    from samplers.targets.regression import linear_regression, logistic_regression

    x: Any = data  # whole, so that it is not read a second time
    y, prior_sd = data.response, problem.prior_sd
    try:
        if problem.model == "logistic":
            return logistic_regression(x, y, prior_sd=prior_sd)
        if problem.model is None and set(y) == {0, 1}:
            message = "the response has two levels but the model is linear; see --model logistic"
            warnings.warn(message, stacklevel=1)
        return linear_regression(x, y, noise=problem.noise, prior_sd=prior_sd)
    except TableError as error:
        columns = dict(zip(data.names, data.columns, strict=True))
        flaws = [replace(flaw, exclude=columns.get(flaw.exclude or "")) for flaw in error.flaws]
        raise TableError(flaws) from None


def _refusal(file: TableFile, problem: "Problem", flaws: list[Flaw]) -> RefusalError:
    """Try each remedy, to find the flaws that hide behind these and to be sure that it works."""
    found = {flaw.cause: flaw for flaw in flaws}
    changes: dict[str, Any] = {}
    while more := _changes(file, problem, flaws):
        changes |= more
        problem, flaws = replace(problem, **more), []
        try:
            with warnings.catch_warnings(action="ignore"):
                _build(file, problem)
        except ValueError as error:
            flaws = error.flaws if isinstance(error, TableError) else [Flaw(str(error))]
        found |= {flaw.cause: flaw for flaw in flaws}
    lines = TableError(list(found.values()), file.path).lines
    return RefusalError([lines[0], *map(worded, lines[1:])], changes, not flaws)


def _changes(file: TableFile, problem: "Problem", flaws: list[Flaw]) -> dict[str, Any]:
    changes: dict[str, Any] = {key: new for flaw in flaws for key, new in flaw.options.items()}
    if unwanted := list(dict.fromkeys(flaw.exclude for flaw in flaws if flaw.exclude)):
        if problem.features is None:
            changes["exclude"] = list(dict.fromkeys([*(problem.exclude or ()), *unwanted]))
        else:
            table, gone = file.table, [find(file.table, name) for name in unwanted]
            kept = [c for c in find_all(table, problem.features, []) if c not in gone]
            changes["features"] = [handle(table, column) for column in kept] or [""]
    return {key: new for key, new in changes.items() if new != getattr(problem, key)}
