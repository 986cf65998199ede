"""Options that several commands share."""

from collections.abc import Callable, Mapping, Sequence
from inspect import Parameter, Signature
from itertools import groupby
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from qcircuits.estimators.registry import estimator_names
from samplers.chains.registry import GRADIENTS, KERNELS

JsonOption = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
SeedOption = Annotated[int | None, Option(help="Makes the result repeatable.")]
BackendOption = Annotated[
    str, Option(help="aer, blocks, noisy:P, fake:NAME, ibm:NAME or ibm:least-busy.")
]


def _algorithms() -> str:
    kernels = ", ".join(f"{name} ({entry.title})" for name, entry in KERNELS.items())
    gradients = (
        f"Of {reads}: {', '.join(name for name, _ in group)}."
        for reads, group in groupby(GRADIENTS.items(), lambda item: item[1].reads)
    )
    return (
        f"GRADIENT-KERNEL, such as qsvrg-ulmc. Kernels: {kernels}; sample takes ulmc and optimize "
        f"lmc by default. Gradients, with the default first. {' '.join(gradients)} Those of a "
        "finite sum, but for qsg and sg, also run over the seeds of noisy evaluations."
    )


AlgorithmOption = Annotated[str | None, Option(help=_algorithms())]
if TYPE_CHECKING:
    AnyEstimator = str
    TableEstimator = str
    FunctionEstimator = str
else:  # Typer takes an option's choices from a Literal
    AnyEstimator, TableEstimator, FunctionEstimator = (
        Literal[estimator_names(*uses)] for uses in [(), ("tables",), ("functions",)]
    )
Command = Callable[..., None]


def panel(title: str) -> Callable[..., Any]:
    """A maker of options that the help shows under this title. It takes their help and names."""
    return lambda text, *names, **more: Option(*names, help=text, rich_help_panel=title, **more)


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were not left out."""
    return {key: new for key, new in options.items() if new is not None and new is not False}


def with_parameters(command: Command, parameters: Sequence[Parameter]) -> Command:
    """The command, showing Typer these parameters in place of its own."""
    command.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command
