"""What the help of every command shares: -h, --version, and how flags and choices are shown."""

from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

from typer import Exit, Option
from typer.core import TyperOption

HELP_NAMES = ["-h", "--help"]


def _print_version(asked: bool) -> None:
    if asked:
        import qlangevin

        print(f"qlangevin {qlangevin.__version__}")
        raise Exit


VersionOption = Annotated[
    bool,
    Option(
        "--version",
        help="Show the version and exit.",
        callback=_print_version,
        is_eager=True,
        expose_value=False,
    ),
]


def tidy_help(command: Any, version: object) -> None:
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
        tidy_help(member, version)


def _choices(annotation: object) -> list[str]:
    kinds = (kind for kind in (annotation, *get_args(annotation)) if get_origin(kind) is Literal)
    return [str(choice) for kind in kinds for choice in get_args(kind)]
