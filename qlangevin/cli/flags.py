"""The library's messages name Python's keywords. The command shows its own flags in their place."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

OTHER_NAMES = {"num_seeds": "seeds", "confirm": "yes"}
KEYWORD = re.compile(
    r"""
    (?<!\w)'[^']*'(?!\w)                                # a user's text, which stays as it is
    | `(?P<marked>\w+)(?:=(?P<value>[^`]+))?`           # `overwrite=True`
    | ^(?P<checked>\w+)(?=\ must\ )                     # step_size must be above 0
    | (?<![^ (])(?P<given>sigma|rmse|smoothness|gradient_bound)
      =(?P<number>\d[\d.e+-]*)                          # sigma=2 is too small
    """,
    re.VERBOSE,
)


def flags_of(command: Any, arguments: Sequence[str]) -> dict[str, str]:
    """The flag of each keyword, in the subcommand that `arguments` call."""
    for word in arguments:
        command = getattr(command, "commands", {}).get(word, command)
    flags = {each.name: each.opts[0] for each in command.params if each.opts[0].startswith("--")}
    return flags | {name: flags[own] for name, own in OTHER_NAMES.items() if own in flags}


def with_flags(message: str, flags: Mapping[str, str]) -> str:
    """
    >>> with_flags("raise `max_steps`, or pass `form='fused'`", {"max_steps": "--max-steps"})
    "raise --max-steps, or pass `form='fused'`"
    """

    def reword(found: re.Match[str]) -> str:
        flag = flags.get(found["marked"] or found["checked"] or found["given"])
        if flag is None:
            return found[0]
        value = (found["value"] or found["number"] or "True").strip("\"'")
        return flag if value == "True" else f"{flag} {value}"

    return KEYWORD.sub(reword, message)
