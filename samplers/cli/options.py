"""Options that several commands share."""

from typing import Annotated

from typer import Option

JsonOption = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
SeedOption = Annotated[int | None, Option(help="Makes the result repeatable.")]
BackendOption = Annotated[
    str, Option(help="aer, blocks, noisy:P, fake:NAME, ibm:NAME or ibm:least-busy.")
]
