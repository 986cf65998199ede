"""The options that say which target a command works on."""

import functools
import inspect
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, BadParameter

from qlangevin.cli.options import Command, given, panel, with_parameters

if TYPE_CHECKING:
    from samplers.targets.nonsmooth import Nonsmooth
    from samplers.targets.target import Target

_option = panel("Problem")
DecimalOption = Annotated[str | None, _option("The decimal mark, . or , where 1,234 is unclear.")]


def _noise(text: str) -> float | str:
    try:
        return text if text == "unknown" else float(text)
    except ValueError:
        raise BadParameter(f"{text!r} is neither a number nor 'unknown'") from None


@dataclass(frozen=True)
class Problem:
    """Each field is an option of every command that takes a `problem`."""

    data: Annotated[
        Path | None,
        Argument(help="A CSV file to regress on, or - for a pipe. Without it, --target runs."),
    ] = None
    response: Annotated[
        str | None,
        _option("The column to predict. COLUMN=LEVEL says which of two is 1.", metavar="COLUMN"),
    ] = None
    features: Annotated[
        list[str] | None,
        _option(
            "The columns to predict from. Default: all others but labels, ids and dates.",
            metavar="A,B",
        ),
    ] = None
    exclude: Annotated[list[str] | None, _option("Columns to leave out.", metavar="A,B")] = None
    drop_missing: Annotated[
        bool, _option("Drop the rows that lack a value in use.", "--drop-missing")
    ] = False
    keep_summaries: Annotated[
        bool,
        _option("Use even the rows that look like sums or means of others.", "--keep-summaries"),
    ] = False
    model: Annotated[Literal["linear", "logistic"] | None, _option("Default: linear.")] = None
    noise: Annotated[
        Any,
        _option(
            "The noise sd, or unknown to sample it too. Default: fixed at the residual sd.",
            metavar="SD",
            parser=_noise,
        ),
    ] = None
    prior_sd: Annotated[
        float | None,
        _option("The sd of a prior about 0. It shrinks the intercept too. Default: flat."),
    ] = None
    encoding: Annotated[str | None, _option("The file's code page, such as cp1250.")] = None
    decimal: DecimalOption = None
    named: Annotated[
        str | None,
        _option(
            "line (the default), gaussian, double-well, mixture, simulator, rippled-bowl (the last "
            "four also with -2d), or your own as file.py:name.",
            "--target",
        ),
    ] = None

    def given(self) -> dict[str, Any]:
        return given(vars(self))

    @property
    def metadata(self) -> dict[str, Any]:
        """What a saved run records of its problem."""
        if self.data is None:
            return {"target": self.named or "line"}
        return {"model": "linear"} | self.given()

    def load(self) -> "Target | Nonsmooth":
        if self.data is None:
            from samplers.targets.builtin import find_target

            if idle := [option for option in self.given() if option != "named"]:
                raise ValueError(f"--{idle[0].replace('_', '-')} needs a data file")
            return find_target(self.named or "line")
        if self.named is not None:
            raise ValueError("give a data file or --target, not both")
        if self.response is None:
            raise ValueError("name the column to predict with --response")
        if self.model == "logistic" and self.noise is not None:
            raise ValueError("--noise belongs to the linear model; leave it out")
        from qlangevin.cli.regression import load_regression

        return load_regression(**self.given())


def with_problem_options(command: Command) -> Command:
    """The command with the fields of `Problem` in place of its `problem`."""
    own = dict(inspect.signature(command, eval_str=True).parameters)
    if own.pop("problem", None) is None:
        return command
    added = inspect.signature(Problem).parameters

    @functools.wraps(command)
    def wrapped(**arguments: Any) -> None:
        command(Problem(**{name: arguments.pop(name) for name in added}), **arguments)

    return with_parameters(wrapped, [*added.values(), *own.values()])
