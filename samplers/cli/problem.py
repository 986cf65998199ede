"""The options that say which target a command works on."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from samplers.targets.target import Target

DataArgument = Annotated[
    Path | None, Argument(help="A CSV file to regress on. Without it, a built-in problem runs.")
]
TargetOption = Annotated[
    str | None,
    Option(
        "--target",
        help="line (the default), gaussian, double-well, mixture, simulator, rippled-bowl, "
        "or your own as file.py:name.",
    ),
]
ResponseOption = Annotated[str | None, Option(help="The column to predict.")]
ModelOption = Annotated[str | None, Option(help="linear (the default) or logistic.")]
NoiseOption = Annotated[float | None, Option(help="The noise sd. Default: the residual sd.")]
PriorOption = Annotated[float | None, Option(help="The sd of a Gaussian prior. Default: flat.")]


def load_target(
    data: Path | None,
    response: str | None,
    model: str | None,
    noise: float | None,
    prior_sd: float | None,
    named: str | None,
) -> "Target":
    from qcircuits.errors import check_choice
    from samplers.targets.builtin import find_target
    from samplers.targets.regression import linear_regression, logistic_regression
    from samplers.targets.tables import read_dataset

    if data is None:
        if any(option is not None for option in (response, model, noise, prior_sd)):
            raise ValueError("--response, --model, --noise and --prior-sd need a data file")
        return find_target(named or "line")
    if named is not None:
        raise ValueError("give a data file or --target, not both")
    if response is None:
        raise ValueError("name the column to predict with --response")
    check_choice("model", model or "linear", ["linear", "logistic"])
    table = read_dataset(data, response)
    if model != "logistic":
        return linear_regression(
            table.features, table.response, names=table.names, noise=noise, prior_sd=prior_sd
        )
    if noise is not None:
        raise ValueError("--noise belongs to the linear model; leave it out")
    return logistic_regression(table.features, table.response, names=table.names, prior_sd=prior_sd)
