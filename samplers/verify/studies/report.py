"""A study of an exponent as text cells, as sentences, as JSON and as a figure."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from samplers.verify.studies.study import SHORT, Row, Series, Study, slope

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLUMNS = "method", "theorem", "measured", "theorem's", "predicted", "theorem's", "run/plan"
POINT_COLUMNS = "method", "at", "measured queries", "predicted", "error/asked"
KEY = (
    "Each exponent is followed by the theorem's over the same range. A measured one comes from "
    "runs, with its 95% interval: for a lone estimate in ε against the measured error, and else "
    "against the setting. A predicted one comes from the planner, over the whole range. run/plan "
    "is measured over predicted queries. Each classical method is the same one with sampling in "
    "place of circuits; others can beat both. A pass is no claim that the circuits are cheaper."
)
COLOURS, CLASSICAL = ("#1f5fa8", "#c2410c", "#146c2e"), "#555555"


def cells(study: Study) -> list[list[str]]:
    def row(series: Series) -> list[str]:
        planned = [_signed(slope(series.rows, column)) for column in ("predicted", "theorem")]
        if not ((found := series.measured_exponent()) and series.agreement):
            return [series.label, series.law, "-", "-", *planned, "-"]
        measured = f"{_signed(found.value)} ± {found.high - found.value:.2f}"
        ratios = "{:.2f} to {:.2f}".format(*series.agreement)
        claimed = _signed(slope(series.run, "theorem"))
        return [series.label, series.law, measured, claimed, *planned, ratios]

    return [row(series) for series in study.series]


def points(study: Study) -> list[list[str]]:
    return [
        [each.label, f"{row.x:g}", *map(_shown, (row.measured, row.predicted, row.error))]
        for each in study.series
        for row in each.rows
    ]


def notes(study: Study) -> Iterator[str]:
    """For each method: what was run, where the theorem's exponent holds, and who wins."""

    def span(rows: Sequence[Row]) -> str:
        return f"from {study.variable} = {rows[0].x:g} to {rows[-1].x:g}"

    for series in study.series:
        parts = [f"run {span(series.run)}" if series.run else "not run"]
        if series.regime:
            end = "" if series.regime[-1] == series.rows[-1] else ", and not beyond"
            parts.append(f"its plan has the theorem's exponent {span(series.regime)}{end}")
        if series.run and not series.is_run_in_regime:
            parts.append("some runs lie outside that, so their exponent is not judged")
        if series.is_quantum:
            wins, other = study.cheaper(series), study.series[-1].label
            where = span(wins) if wins else "nowhere in this range"
            parts.append(f"predicted to be cheaper than {other} {where}")
            if gap := study.gap(series):
                planned, claimed = map(_signed, gap)
                parts.append(f"their exponents differ by {planned}, and the theorem's by {claimed}")
        parts += [SHORT] * (study.is_known_short and study.falls_short(series))
        parts += [f"FAILED, since {cause}" for cause in study.failures(series)]
        yield f"{series.label}: {'; '.join(parts)}."


def record(study: Study) -> dict[str, Any]:
    def of(series: Series) -> dict[str, Any]:
        found, regime = series.measured_exponent(), series.regime
        return {
            "label": series.label,
            "quantum": series.is_quantum,
            "theorem": series.law,
            "measured_exponent": found
            and found._asdict() | {"theorem": slope(series.run, "theorem")},
            "predicted_exponent": {
                "value": slope(series.rows, "predicted"),
                "theorem": slope(series.rows, "theorem"),
            },
            "regime": [regime[0].x, regime[-1].x] if regime else None,
            "failures": study.failures(series),
            "points": [row._asdict() for row in series.rows],
        }

    about = {
        name: getattr(study, name) for name in ("name", "place", "title", "variable", "method")
    }
    return about | {"verdict": study.verdict, "series": [of(series) for series in study.series]}


def figure(study: Study) -> "Figure":
    from matplotlib.figure import Figure

    drawn = Figure(figsize=(6, 4.2), layout="constrained")
    axes = drawn.subplots()
    for at, series in enumerate(study.series):
        colour = COLOURS[at] if series.is_quantum else CLASSICAL
        x, predicted, theorem, measured, _ = np.array(series.rows, dtype=np.float64).T
        # The theorem hides its constant, so its line goes through the middle of its regime.
        constant = np.median([row.predicted / row.theorem for row in series.regime or series.rows])
        axes.loglog(x, constant * theorem, color=colour, label=f"{series.label}: {series.law}")
        axes.plot(x, predicted, "o", color=colour, markerfacecolor="white", markersize=7)
        axes.plot(x, measured, "o", color=colour, markersize=4.5)
    axes.plot([], "o", color="black", markersize=4.5, label="measured")
    axes.plot([], "o", color="black", markerfacecolor="white", markersize=7, label="predicted")
    axes.set(xlabel=study.variable, ylabel="queries", xlim=_padded(x[0], x[-1]))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(
        frameon=False, fontsize="small", title="lines: the theorem, scaled", alignment="left"
    )
    return drawn


def _padded(first: float, last: float) -> tuple[float, float]:
    """In this order, so that problems grow harder towards the right."""
    margin = (last / first) ** 0.04
    return first / margin, last * margin


def _signed(exponent: float) -> str:
    return f"{round(exponent, 2) + 0.0:.2f}"


def _shown(number: float | None) -> str:
    return "-" if number is None else f"{number:.3g}"
