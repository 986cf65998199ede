"""Collects the commands, and turns errors into one line and an exit code."""

import importlib
import pkgutil
import sys
from collections.abc import Sequence
from typing import NoReturn

import typer

from samplers.cli import commands
from samplers.cli.output import report_error

FAILED, BAD_INPUT = 1, 2


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

    @app.callback()
    def qlangevin() -> None:
        """Langevin and Hamiltonian Monte Carlo with gradients from measured quantum circuits."""

    for module in pkgutil.iter_modules(commands.__path__):
        command = importlib.import_module(f"{commands.__name__}.{module.name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=module.name)
        else:
            app.command(module.name)(command)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    try:
        build_app()(arguments, prog_name="qlangevin")
    except (ValueError, OSError) as error:
        _exit(error, BAD_INPUT)
    except RuntimeError as error:
        from qcircuits import RunError

        if not isinstance(error, RunError):
            raise
        _exit(error, FAILED)


def _exit(error: Exception, code: int) -> NoReturn:
    report_error(str(error))
    sys.exit(code)
