"""Collects the commands, tidies their help, and turns errors into one line and an exit code."""

import importlib
import pkgutil
import sys
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Literal, NoReturn, get_args, get_origin, get_type_hints

import typer
from typer import Option
from typer.core import TyperOption

from qlangevin.cli import commands, output
from qlangevin.cli.hardware import with_hardware_options
from qlangevin.cli.options import Command
from qlangevin.cli.output import note, worded
from qlangevin.cli.problem import with_problem_options
from qlangevin.cli.remedy import RefusalError

HELP_NAMES = ["-h", "--help"]
FAILED, BAD_INPUT = 1, 2  # 2 is the usual exit code for a wrong command line


def _version(asked: bool) -> None:
    if asked:
        import qlangevin

        print(f"qlangevin {qlangevin.__version__}")
        raise typer.Exit


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    text = "Show the version and exit."
    option = Option("--version", help=text, callback=_version, is_eager=True, expose_value=False)

    @app.callback()
    def qlangevin(version: Annotated[bool, option] = False) -> None:
        """Langevin and Hamiltonian Monte Carlo with gradients from measured quantum circuits."""

    for module in pkgutil.iter_modules(commands.__path__):
        command = importlib.import_module(f"{commands.__name__}.{module.name}").command
        if isinstance(command, typer.Typer):
            for member in command.registered_commands:
                assert member.callback is not None
                name = f"{module.name} {member.name or member.callback.__name__}"
                member.callback = _equipped(name, member.callback)
            app.add_typer(command, name=module.name)
        else:
            app.command(module.name)(_equipped(module.name, with_problem_options(command)))
    return app


def _equipped(name: str, command: Command) -> Command:
    return with_hardware_options(name, output.own_warnings()(command))


def main(arguments: Sequence[str] | None = None) -> None:
    typed = sys.argv[1:] if arguments is None else arguments
    root = typer.main.get_command(build_app())
    output.begin_output(output.flags_of(root, typed))
    _tidy_help(root, version=root.params[0])
    try:
        with output.printed_warnings():
            sys.exit(root(arguments, prog_name="qlangevin", standalone_mode=False) or 0)
    except typer.Abort:
        _exit("stopped at a prompt", FAILED)
    except typer.TyperException as error:
        message = error.format_message()  # empty where the help was shown in its place
        _exit(message and f"{message.rstrip('.')}; see --help", BAD_INPUT)
    except Exception as error:
        if (verdict := _explain(error)) is None:
            raise
        _exit(*verdict, error.details(typed) if isinstance(error, RefusalError) else ())


def _explain(error: Exception) -> tuple[str, int] | None:
    """The message and the exit code, unless the error is a fault of this program."""
    from qcircuits.errors import RunError
    from qcircuits.frames import user_failure

    if line := user_failure(error):
        return line, BAD_INPUT
    if isinstance(error, MemoryError):
        return "the memory has run out; ask for less", FAILED
    if isinstance(error, ArithmeticError):
        return "a number is too large or too small to compute with; check the sizes", BAD_INPUT
    if isinstance(error, ValueError | OSError):
        return worded(str(error)), BAD_INPUT
    return (worded(str(error)), FAILED) if isinstance(error, RunError) else None


def _exit(message: str, code: int, details: Iterable[str] = ()) -> NoReturn:
    if message:
        note(f"error: {message}")
    for line in details:
        note(line)
    sys.exit(code)


def _tidy_help(command: Any, version: object) -> None:
    """Go through a command and all below it. An option typed as a `Literal` lists its choices."""
    command.context_settings["help_option_names"] = HELP_NAMES
    if version not in command.params:
        command.params.append(version)
    types = get_type_hints(command.callback) if command.callback else {}
    for option in command.get_params(command.context_class(command, help_option_names=HELP_NAMES)):
        if not isinstance(option, TyperOption):
            continue
        if option.is_flag:
            option.metavar = ""
        elif option.metavar is None and (choices := _choices(types.get(option.name or ""))):
            # In the column of types, a long list would squeeze every other option's help.
            *others, last = choices
            option.metavar = "<choice>"
            option.help = f"{option.help or ''} Choices: {', '.join(others)} or {last}.".lstrip()
    for member in getattr(command, "commands", {}).values():
        _tidy_help(member, version)


def _choices(annotation: object) -> list[str]:
    kinds = (kind for kind in (annotation, *get_args(annotation)) if get_origin(kind) is Literal)
    return [str(choice) for kind in kinds for choice in get_args(kind)]
