"""The hardware options, added to every command that has a `backend`."""

import functools
import inspect
from pathlib import Path
from typing import Annotated, Any, Literal

from qlangevin.cli.options import Command, given, panel, with_parameters

_option = panel("Hardware")
JournalOption = Annotated[
    Path | None,
    _option("The record of IBM jobs. Default: $QLANGEVIN_JOURNAL, or your data directory."),
]


def _options(
    dry_run: Annotated[bool, _option("Print the preflight and stop.", "--dry-run")] = False,
    yes: Annotated[bool, _option("Submit to a real device without asking.", "--yes")] = False,
    max_qpu_seconds: Annotated[
        float | None, _option("The budget of the whole run. Default: 60 on a real device.")
    ] = None,
    force: Annotated[bool, _option("Run circuits that would return noise.", "--force")] = False,
    shots: Annotated[int | None, _option("Shots in each readout. Default: 128.")] = None,
    truncation_error: Annotated[
        float | None, _option("Radians of small phase terms to drop in a circuit. Default: 0.2.")
    ] = None,
    decoupling: Annotated[bool, _option("Dynamical decoupling.", "--decoupling")] = False,
    decoupling_sequence: Annotated[
        Literal["XX", "XpXm", "XY4"] | None, _option("Dynamical decoupling with these pulses.")
    ] = None,
    initial_layout: Annotated[str | None, _option("The device's qubits to use: 4,5,6.")] = None,
    optimization_level: Annotated[int | None, _option("The transpiler's, from 0 to 3.")] = None,
    sampler_option: Annotated[
        list[str] | None, _option("One of IBM's Sampler, such as execution.rep_delay=0.0005.")
    ] = None,
    twirling: Annotated[bool, _option("Twirl gates and measurements.", "--twirling")] = False,
    fractional: Annotated[bool, _option("Use IBM's fractional gates.", "--fractional")] = False,
    drift: Annotated[
        float | None, _option("For a model: radians of Z drift at each two-qubit gate.")
    ] = None,
    mode: Annotated[Literal["job", "batch", "session"] | None, _option("Default: job.")] = None,
    no_wait: Annotated[bool, _option("Submit and exit; repeat to go on.", "--no-wait")] = False,
    journal: JournalOption = None,
) -> None:
    """Only the signature is used."""


def with_hardware_options(name: str, command: Command) -> Command:
    """The command with the options above, which it never sees: it gets an executor as `backend`."""
    own = inspect.signature(command, eval_str=True).parameters
    if "backend" not in own or "dry_run" in own:
        return command
    added = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for parameter in inspect.signature(_options).parameters.values()
        if parameter.name not in own
    ]

    @functools.wraps(command)
    def wrapped(**arguments: Any) -> None:
        chosen = given({option.name: arguments.pop(option.name) for option in added})
        if ":" in arguments["backend"]:
            from qlangevin.cli.hardware_run import run_on_hardware

            return run_on_hardware(name, command, arguments, chosen)
        if idle := [key for key in chosen if key not in ("yes", "force")]:
            raise ValueError(
                f"--{idle[0].replace('_', '-')} needs --backend noisy:P, fake:NAME or ibm:NAME"
            )
        return command(**arguments)

    return with_parameters(wrapped, [*own.values(), *added])
