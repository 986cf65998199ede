"""A trial of a device as text cells, and as one self-contained page."""

import base64
import io
from datetime import UTC, datetime
from html import escape

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcircuits.hardware.devices import Calibrated
from qcircuits.readouts.figures import LAW, SHOTS, TRUTH, new_figure
from qlangevin.demos.chip import draw_chip
from qlangevin.demos.device_trial import PROBABILITY, VALUES, Comparison, Trial
from samplers.results.run import installed_versions
from samplers.verify.report import page

RESULT_COLUMNS = "quantity", "measured", "true"
COLUMNS = "circuit", "two-qubit gates", "shots", "from ideal", "from model", "by chance", "verdict"
SHOWN_OUTCOMES = 10  # about as many labels as fit under the plot
MEANING = (
    "Each figure is a total variation distance: the share of shots that would have to move for the "
    "device's counts to match a prediction. The model's own shots stay within 'by chance' 999 "
    "times in 1,000. The model has the device's calibrated gate, readout and idle errors, and no "
    "crosstalk, leakage or drift, so expect a real device to differ from it somewhat."
)


def comparison_rows(trial: Trial) -> list[list[str]]:
    rows = []
    for each in trial.comparisons:
        distances = each.distance(each.ideal), each.distance(each.model), each.chance_distance
        verdict = "as the model" if distances[1] <= distances[2] + 1e-12 else "differs"
        sizes = f"{each.size.two_qubit_gates}", f"{each.shots.sum():,.0f}"
        rows.append([each.name, *sizes, *(f"{distance:.3f}" for distance in distances), verdict])
    return rows


def html_report(trial: Trial, warnings: list[str]) -> str:
    hardware, usage = trial.hardware, trial.hardware.usage
    assert isinstance(hardware.device, Calibrated)
    versions = ", ".join(f"{name} {version}" for name, version in installed_versions().items())
    kind = "a real device" if hardware.is_real else "a simulated model, and no real device"
    about = (
        f"The shots are from {hardware.name}, which is {kind}. They took {usage.jobs} jobs and "
        f"about {usage.qpu_seconds:.0f} QPU seconds."
    )
    figures = {
        "Jordan's circuit": (
            "Both coordinates of a gradient from two queries. These are its commonest outcomes.",
            _draw_jordan(trial.jordan),
        ),
        "Amplitude amplification": (
            f"A flag that reads 1 with probability {PROBABILITY}, after k Grover iterations.",
            _draw_amplified(trial.amplified),
        ),
        "A mean": (
            f"Of the values {VALUES}. These are the four circuits of its last round, run again "
            "with more shots. Each shot reads 0 or 1, or is dropped by post-selection. The "
            "oracle is compiled from the values, so this shows the method and no speed-up.",
            _draw_deepest(trial.deepest),
        ),
        "The chip": ("Where Jordan's circuit ran.", draw_chip(hardware.device, trial.native)),
    }
    sections = "".join(
        f"<h2>{escape(title)}<small>{escape(text)}</small></h2>{_image(figure, title)}"
        for title, (text, figure) in figures.items()
    )
    body = f"""<h1>{escape(hardware.name)} beside its model</h1>
<p>{escape(about)}
<small>Written {datetime.now(UTC):%Y-%m-%d %H:%M} UTC. {escape(versions)}.</small></p>
{"".join(f'<p class="fail">Warning: {escape(warning)}</p>' for warning in warnings)}
{_table(RESULT_COLUMNS, [list(row) for row in trial.results])}
<h2>Counts against predictions<small>{escape(MEANING)}</small></h2>
{_table(COLUMNS, comparison_rows(trial))}
{sections}"""
    return page("device", body, " body { max-width: 54rem }")


def _table(header: tuple[str, ...], rows: list[list[str]]) -> str:
    lines = (
        f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in row)}</tr>"
        for tag, row in [("th", list(header)), *(("td", row) for row in rows)]
    )
    return f'<div class="scroll"><table>{"".join(lines)}</table></div>'


def _image(figure: Figure, title: str) -> str:
    figure.savefig(image := io.BytesIO(), format="png", dpi=130)
    encoded = base64.b64encode(image.getvalue()).decode()
    return f'<img alt="{escape(title)}" src="data:image/png;base64,{encoded}">'


def _draw(axes: Axes, labels: list[str], shots: object, model: object, ideal: object) -> None:
    places = np.arange(len(labels))
    axes.bar(places, np.asarray(shots), color=SHOTS, label="device")
    axes.plot(places, np.asarray(model), "D", color=TRUTH, markersize=5, label="model")
    axes.plot(places, np.asarray(ideal), "_", color=LAW, markersize=16, mew=2, label="ideal")
    axes.set_xticks(places, labels)
    axes.set_ylabel("shots")
    axes.spines[["top", "right"]].set_visible(False)


def _draw_jordan(each: Comparison) -> Figure:
    figure, total = new_figure(8, 3.2), each.shots.sum()
    shown = np.argsort(-each.shots - total * each.ideal, kind="stable")[:SHOWN_OUTCOMES]
    axes = figure.add_subplot(xlabel="gradient read")
    labels = [each.labels[outcome] for outcome in shown]
    _draw(axes, labels, each.shots[shown], total * each.model[shown], total * each.ideal[shown])
    axes.set_yscale("symlog", linthresh=10)
    axes.set_ylim(0, 2 * total)
    axes.tick_params(axis="x", labelsize=8)
    axes.legend(frameon=False)
    return figure


def _draw_amplified(sweep: list[Comparison]) -> Figure:
    figure, total = new_figure(8, 3), sweep[0].shots.sum()
    axes = figure.add_subplot(xlabel="Grover iterations k")
    ones = [(each.shots[1], total * each.model[1], total * each.ideal[1]) for each in sweep]
    _draw(axes, [str(k) for k in range(len(sweep))], *zip(*ones, strict=True))
    axes.set_ylabel("shots that read 1")
    axes.legend(frameon=False)
    return figure


def _draw_deepest(circuits: list[Comparison]) -> Figure:
    figure = new_figure(8, 3)
    for axes, each in zip(figure.subplots(1, len(circuits), sharey=True), circuits, strict=True):
        total = each.shots.sum()
        _draw(axes, each.labels, each.shots, total * each.model, total * each.ideal)
        axes.set_title(each.name, fontsize=10)
        axes.label_outer()
    key = axes.get_legend_handles_labels()
    figure.legend(*key, loc="outside upper right", ncols=3, frameon=False)
    return figure
