"""From a table and its options to a target, or else to the options that would work."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from qlangevin.cli.output import note, worded
from qlangevin.cli.remedy import RefusalError
from samplers.tables.conversion import MAX_FEATURES
from samplers.tables.dataset import TableFile
from samplers.tables.names import find, find_all, handle
from samplers.tables.refusal import Flaw, TableError

if TYPE_CHECKING:
    from samplers.targets.finite_sum import FiniteSum


def load_regression(data: Path, encoding: str | None = None, **options: Any) -> "FiniteSum":
    """`options` holds only those that were given, and `response` is among them."""
    file = TableFile.read(data, options["response"], encoding)
    try:
        target = _build(file, **options)
    except TableError as error:
        raise _refusal(file, options, error.flaws) from None
    if (sd := getattr(target, "noise_sd", None)) and "noise" not in options:
        note(f"The noise sd is fixed at the residual sd, {sd:.4g}; --noise unknown samples it too.")
    return target


def _build(
    file: TableFile,
    model: str | None = None,
    noise: float | Literal["unknown"] | None = None,
    prior_sd: float | None = None,
    **reading: Any,
) -> "FiniteSum":
    data = file.dataset(keep_constant=prior_sd is not None, max_features=MAX_FEATURES, **reading)
    # Only now, so that a table's refusal need not wait for SciPy and Qiskit to load.
    from samplers.targets.regression import linear_regression, logistic_regression

    x: Any = data  # whole, so that it is not read a second time
    try:
        if model == "logistic":
            return logistic_regression(x, data.response, prior_sd=prior_sd)
        if model is None and set(data.response) == {0, 1}:
            message = "the response has two levels but the model is linear; see --model logistic"
            warnings.warn(message, stacklevel=1)
        return linear_regression(x, data.response, noise=noise, prior_sd=prior_sd)
    except TableError as error:
        columns = dict(zip(data.names, data.columns, strict=True))
        flaws = [replace(flaw, exclude=columns.get(flaw.exclude or "")) for flaw in error.flaws]
        raise TableError(flaws) from None


def _refusal(file: TableFile, options: dict[str, Any], flaws: list[Flaw]) -> RefusalError:
    """Try each remedy, to find the flaws that hide behind these and to be sure that it works."""
    found = {flaw.cause: flaw for flaw in flaws}
    changes: dict[str, Any] = {}
    while more := _changes(file, options, flaws):
        changes |= more
        options, flaws = options | more, []
        try:
            with warnings.catch_warnings(action="ignore"):
                _build(file, **options)
        except ValueError as error:
            flaws = error.flaws if isinstance(error, TableError) else [Flaw(str(error))]
        found |= {flaw.cause: flaw for flaw in flaws}
    lines = TableError(list(found.values()), file.path).lines
    return RefusalError([lines[0], *map(worded, lines[1:])], changes, not flaws)


def _changes(file: TableFile, options: dict[str, Any], flaws: list[Flaw]) -> dict[str, Any]:
    changes: dict[str, Any] = {key: new for flaw in flaws for key, new in flaw.options.items()}
    if unwanted := list(dict.fromkeys(flaw.exclude for flaw in flaws if flaw.exclude)):
        if "features" not in options:
            changes["exclude"] = list(dict.fromkeys([*options.get("exclude", ()), *unwanted]))
        else:
            table, gone = file.table, [find(file.table, name) for name in unwanted]
            kept = [c for c in find_all(table, options["features"], []) if c not in gone]
            changes["features"] = [handle(table, column) for column in kept] or [""]
    return {key: new for key, new in changes.items() if new != options.get(key)}
