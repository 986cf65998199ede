"""qlangevin verify"""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from qlangevin.cli import output
from qlangevin.cli.options import BackendOption, JsonOption, SeedOption
from qlangevin.cli.output import attributes, print_json, print_table, progress_bar, worded

if TYPE_CHECKING:
    from samplers.verify import Check, Verification
    from samplers.verify.slips import Finding
    from samplers.verify.studies.study import Study


def command(
    only: Annotated[
        list[str] | None,
        Option(help="Run the checks whose names hold A or B; slips is one too.", metavar="A,B"),
    ] = None,
    full: Annotated[bool, Option("--full", help="Take ten times the runs.")] = False,
    controls: Annotated[
        bool,
        Option(
            "--controls", help="Run each check again with a planted fault, which it must catch."
        ),
    ] = False,
    scaling: Annotated[
        bool,
        Option("--scaling", help="Measure the paper's exponents instead, which takes minutes."),
    ] = False,
    named: Annotated[
        str | None,
        Option("--target", help="Spot-check the constants of this target, or file.py:name."),
    ] = None,
    report: Annotated[Path | None, Option(help="Write a page with plots to FILE.html.")] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the report.")] = False,
    backend: BackendOption = "aer",
    seed: SeedOption = None,
    as_json: JsonOption = False,
) -> None:
    """Hold every estimator and sampler against its analytic bound."""
    from samplers.results.files import check_output, replacing
    from samplers.verify import verify
    from samplers.verify.report import html_report

    if named is not None:
        if only or full or controls or scaling or report:
            raise ValueError(
                "--target checks declared constants alone; leave the other options out"
            )
        raise Exit(0 if _spot_check(named, seed, as_json) else 1)
    path = check_output(report, (".html", ".htm"), overwrite) if report else None
    texts = [text.strip() for group in only or [] for text in group.split(",") if text.strip()]
    with progress_bar("checking") as progress:
        kind = {"full": full, "controls": controls, "scaling": scaling}
        result = verify(only=texts, backend=backend, seed=seed, progress=progress, **kind)
    if as_json:
        print_json(_as_json(result))
    else:
        _print(result)
    if path:
        with replacing(path) as draft:
            draft.write_text(html_report(result), encoding="utf-8")
    raise Exit(0 if result.passed else 1)


def _as_json(result: "Verification") -> dict[str, Any]:
    from samplers.verify.paper import cited
    from samplers.verify.studies import report as study_report

    def row(check: "Check") -> dict[str, Any]:
        fields = {key: value for key, value in vars(check).items() if key != "curve"}
        return fields | attributes(check, "ratio passed") | {"citation": cited(check.place)}

    def findings(some: "Sequence[Finding]") -> list[dict[str, Any]]:
        return [asdict(each) | {"citation": cited(each.place)} for each in some]

    decided = "pass", "fail"
    return {
        "checks": [row(check) for check in result.checks if check.verdict in decided],
        "not_counted": [row(check) for check in result.checks if check.verdict not in decided],
        "findings": findings(result.findings),
        "remarks": findings(result.remarks),
        "studies": [*map(study_report.record, result.studies)],
    } | attributes(result, "passed false_alarm_rate backend seed")


def _print(result: "Verification") -> None:
    from samplers.verify.checks import BASES
    from samplers.verify.paper import cited
    from samplers.verify.report import FIGURE_COLUMNS, figures, outcome

    for check in (check for check in result.checks if check.fits):
        print(f"{check.verdict:<10} {check.name}: {cited(check.place)}, {BASES[check.basis]}")
        print(f"{'':11}{check.claim}")
        cells = [" ".join(pair) for pair in zip(FIGURE_COLUMNS, figures(check), strict=True)]
        notes = [worded(check.note)] * bool(check.note)
        print(f"{'':11}{', '.join(cells * bool(check.curve) + notes)}")
        if check.control:
            print(f"{'':11}control: {check.control.what}; {outcome(check.control)}")
    if misfits := [check for check in result.checks if not check.fits]:
        print(f"\nThese did not fit on {result.backend}:")
    for cause, group in groupby(misfits, lambda check: check.note):
        print(f"{', '.join(check.name for check in group)}\n{'':11}{worded(cause)}")
    _print_studies(result.studies)
    slips = "Slips in the paper, which are findings and not checks"
    _print_findings(slips, result.findings, "stated:", "corrected:")
    _print_findings("Remarks, which are no errors", result.remarks, "paper:", "practice:")
    print(f"\n{result.summary}")


def _print_studies(studies: "Sequence[Study]") -> None:
    from samplers.verify.paper import cited
    from samplers.verify.studies import report as study_report

    for study in studies:
        about = f"{study.title}, in {study.variable}. {cited(study.place)}"
        print(f"{study.verdict:<5} {study.name}: {about}")
        print_table(study_report.COLUMNS, study_report.cells(study), text_columns=2)
        print(*study_report.notes(study), study.method, "", sep="\n")
    if studies:
        print(study_report.KEY)


def _print_findings(title: str, findings: "Sequence[Finding]", first: str, second: str) -> None:
    from samplers.verify.paper import cited

    if findings:
        print(f"\n{title}:")
    for each in findings:
        print(f"\n{cited(each.place)}{'' if each.confirmed else ' (not confirmed)'}")
        print(f"  {first:<11}{each.stated}\n  {second:<11}{each.corrected}")


def _spot_check(named: str, seed: int | None, as_json: bool) -> bool:
    from samplers import check_constants
    from samplers.targets.builtin import find_target

    with output.printing_aside():
        checks = check_constants(find_target(named), seed=seed)
    if as_json:
        rows = [
            {"name": c.name, "measured": c.observed, "bound": c.declared, "passed": c.holds}
            for c in checks
        ]
        print_json({"checks": rows})
    else:
        cells = [
            [c.name, f"{c.declared:.4g}", f"{c.observed:.4g}", "holds" if c.holds else "refuted"]
            for c in checks
        ]
        print_table(["constant", "declared", "worst seen", "verdict"], cells)
    return all(check.holds for check in checks)
