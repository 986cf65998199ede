"""A verification as text cells, and as one self-contained page."""

import base64
import io
import math
from collections.abc import Sequence
from html import escape
from importlib.metadata import version
from typing import TYPE_CHECKING

from samplers.verify.checks import CORRECTED, FAR_BEYOND, OURS, STATED, Check, Control, Curve
from samplers.verify.paper import cited
from samplers.verify.slips import Finding
from samplers.verify.statistics import TAIL
from samplers.verify.studies import report as study_report
from samplers.verify.studies.study import Study
from samplers.verify.suite import Verification

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_COLUMNS = "measured", "interval", "bound", "ratio"
PACKAGES = "qlangevin", "qiskit", "qiskit-aer"
SECTIONS = {
    STATED: ("Bounds as stated", "As the paper prints them, or the work that it cites."),
    CORRECTED: ("Bounds as corrected", "The paper's, under conditions that a slip below mends."),
    OURS: ("Thresholds of our own", "The paper gives an order, hides a constant, or is silent."),
}
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 84rem; margin: 2rem auto; padding: 0 1rem }
.scroll { overflow-x: auto } table { border-collapse: collapse; width: 100% }
th, td { padding: .3rem .55rem; border-bottom: 1px solid #ddd; text-align: left;
         vertical-align: top }
td.figure, th.figure { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums }
td a { white-space: nowrap } small { display: block; color: #555 }
.pass { color: #146c2e } .fail { color: #b3261e; font-weight: bold }
.vacuous, .unresolved, .skipped, .short { color: #7a5900 }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(19rem, 1fr)); gap: 1.5rem }
h2 { margin: 2rem 0 .4rem } h2 small { font-size: 15px; font-weight: normal }
.study { display: flex; flex-wrap: wrap; gap: 1.5rem; align-items: start }
.study > img { flex: 2 1 24rem; min-width: 0; width: 24rem } .study td { white-space: nowrap }
.study > div { flex: 3 1 48rem; min-width: 0 }
figure { margin: 0 } img { width: 100% }
"""


def figures(check: Check) -> list[str]:
    """The cells under FIGURE_COLUMNS."""
    if math.isnan(check.measured):
        return ["-"] * len(FIGURE_COLUMNS)
    low, high = check.interval
    interval = "exact" if low == high else f"{low:.3g} to {high:.3g}"
    interval = "in the bound" if check.is_test else interval
    return [f"{check.measured:.3g}", interval, f"{check.bound:.3g}", f"{check.ratio:.2g}"]


def outcome(control: Control) -> str:
    """What became of a check under its fault."""
    if math.isnan(control.measured):
        return "broke down" if control.verdict == "fail" else control.verdict
    word = "caught" if control.verdict == "fail" else "missed"
    return f"{word}: {control.measured:.3g} against {control.bound:.3g}"


def html_report(result: Verification) -> str:
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    if result.studies:
        return page("exponents", _studies(result, versions))
    tables = "".join(
        _section(*heading, _checks([check for check in result.checks if check.basis == basis]))
        for basis, heading in SECTIONS.items()
    )
    plots = "".join(_figure(check, check.curve) for check in result.checks if check.curve)
    slips = _findings(result.findings, "as stated", "as corrected")
    remarks = _findings(result.remarks, "to the letter", "in practice")
    body = f"""<h1>Measured against bound</h1>
<p>{escape(result.summary)}<small>Intervals hold with {1 - 2 * TAIL:.2%} confidence. A check fails
when its whole interval is above the bound, or its value is over {FAR_BEYOND} times the bound.
{escape(versions)}.</small></p>
{tables}
{_section("Slips in the paper", "Errors, each with a computation that shows it.", slips)}
{_section("Remarks", "The paper is right here, and dear to follow to the letter.", remarks)}
{_section("Plots", "", plots and f'<div class="plots">{plots}</div>')}"""
    return page("verify", body)


def _studies(result: Verification, versions: str) -> str:
    def section(study: Study) -> str:
        header = [f"<th>{title}</th>" for title in study_report.COLUMNS]
        rows = [[f"<td>{escape(x)}</td>" for x in row] for row in study_report.cells(study)]
        points = [[f"<td>{escape(x)}</td>" for x in row] for row in study_report.points(study)]
        header_of_points = [f"<th>{title}</th>" for title in study_report.POINT_COLUMNS]
        name, verdict = escape(study.name), study.verdict
        notes = "".join(f"<p>{escape(note)}</p>" for note in study_report.notes(study))
        body = (
            f'<div class="study" id="{name}">{_image(study_report.figure(study), name)}<div>'
            f"{_table(header, rows)}{notes}<small>{escape(study.method)}</small><details><summary>"
            f"Every point</summary>{_table(header_of_points, points)}</details></div></div>"
        )
        title = f'{escape(study.title)} <span class="{verdict}">{verdict}</span>'
        return _section(title, cited(study.place), body)

    return f"""<h1>The paper's exponents</h1>
<p>{escape(result.summary)}<small>{escape(study_report.KEY)} {escape(versions)}.</small></p>
{"".join(map(section, result.studies))}"""


def page(command: str, body: str, style: str = "") -> str:
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>qlangevin {command}</title><style>{STYLE}{style}</style></head><body>
{body}
</body></html>
"""


def _section(title: str, meaning: str, body: str) -> str:
    return body and f"<h2>{title}<small>{escape(meaning)}</small></h2>{body}"


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = "\n".join(f"<tr>{''.join(cells)}</tr>" for cells in (header, *rows))
    return f'<div class="scroll"><table>{lines}</table></div>' if rows else ""


def _findings(findings: Sequence[Finding], *columns: str) -> str:
    rows = [
        [cited(each.place), each.stated, each.corrected, "yes" if each.confirmed else "no"]
        for each in findings
    ]
    return _table(
        [f"<th>{title}</th>" for title in ("place", *columns, "confirmed")],
        [[f"<td>{escape(text)}</td>" for text in row] for row in rows],
    )


def _checks(checks: Sequence[Check]) -> str:
    header = [f"<th>{title}</th>" for title in ("check", "verdict", "claim")]
    header += [f'<th class="figure">{title}</th>' for title in FIGURE_COLUMNS]
    if not any(check.control for check in checks):
        return _table(header, [_row(check) for check in checks])
    rows = [[*_row(check), _control(check.control)] for check in checks]
    return _table([*header, "<th>negative control</th>"], rows)


def _control(control: Control | None) -> str:
    if control is None:
        return "<td>-</td>"
    colour = "pass" if control.verdict == "fail" else "vacuous"
    return f'<td>{escape(control.what)}<small class="{colour}">{outcome(control)}</small></td>'


def _row(check: Check) -> list[str]:
    name = escape(check.name)
    link = f'<a href="#{name}">{name}</a>' if check.curve else name
    return [
        f"<td>{link}<small>{escape(cited(check.place))}</small></td>",
        f'<td class="{check.verdict}">{check.verdict}</td>',
        f"<td>{escape(check.claim)}<small>{escape(check.note)}</small></td>",
        *(f'<td class="figure">{cell}</td>' for cell in figures(check)),
    ]


def _figure(check: Check, curve: Curve) -> str:
    name = escape(check.name)
    return (
        f'<figure id="{name}"><figcaption><b>{name}</b> <span class="{check.verdict}">'
        f"{check.verdict}</span><small>{escape(check.claim)}</small></figcaption>"
        f"{_image(_plot(curve), f'{name}: measured against bound')}</figure>"
    )


def _plot(curve: Curve) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(3.8, 2.5), layout="constrained")
    axes = figure.subplots()
    axes.plot(curve.x, curve.bound, "--", color="#b3261e", label="bound")
    axes.plot(curve.x, curve.measured, ".-", color="#1f5fa8", label="measured")
    axes.set(xlabel=curve.x_label, ylabel=curve.y_label)
    if curve.log:
        axes.set(xscale="log", yscale="log")
        axes.set_xticks(curve.x, [f"{x:g}" for x in curve.x])
        axes.set_xticks([], minor=True)
    else:
        top = max(*curve.bound, *curve.measured)
        axes.set_ylim(-0.04 * top, 1.15 * top)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper right", ncols=2, frameon=False, fontsize="small")
    return figure


def _image(figure: "Figure", text: str) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="svg", bbox_inches="tight", metadata={"Date": None})
    data = base64.b64encode(image.getvalue()).decode()
    return f'<img alt="{text}" src="data:image/svg+xml;base64,{data}">'
