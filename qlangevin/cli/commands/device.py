"""qlangevin device"""

from pathlib import Path
from typing import Annotated

from typer import Option

from qlangevin.cli.options import JsonOption, SeedOption
from qlangevin.cli.output import attributes, note, print_json, print_table, warnings_so_far


def command(
    backend: Annotated[
        str, Option(help="ibm:least-busy, ibm:NAME, or fake:NAME to try it with no account.")
    ] = "ibm:least-busy",
    report: Annotated[Path, Option(help="The .html file to write.")] = Path("device.html"),
    shots: Annotated[int, Option(help="For each circuit that is compared.")] = 1000,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the report.")] = False,
    seed: SeedOption = None,
    as_json: JsonOption = False,
) -> None:
    """Try a device on three small algorithms, and set its counts beside its model's."""
    from qlangevin.demos.demo import Bench
    from qlangevin.demos.device_report import COLUMNS, RESULT_COLUMNS, comparison_rows, html_report
    from qlangevin.demos.device_trial import run_trial
    from samplers.results.files import check_output, replacing

    path = check_output(report, [".html"], overwrite)
    if (trial := run_trial(Bench(shots, backend, seed))) is None:
        return
    if as_json:
        circuits = [attributes(each, "name labels shots model ideal") for each in trial.comparisons]
        results = [dict(zip(RESULT_COLUMNS, row, strict=True)) for row in trial.results]
        found = {"backend": trial.hardware.name, "results": results, "circuits": circuits}
        print_json(found | {"warnings": warnings_so_far()})
    else:
        print_table(RESULT_COLUMNS, trial.results, text_columns=3)
        print_table(COLUMNS, comparison_rows(trial))
    with replacing(path) as draft:
        draft.write_text(html_report(trial, warnings_so_far()), encoding="utf-8")
    note(f"The report is in {path}.")
