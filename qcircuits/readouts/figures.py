"""What every figure shares: its colours, its title, and a circuit drawn beside it."""

import io
import textwrap
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit

from qcircuits.circuits.queries import gate_queries

Panel = Figure | SubFigure

SHOTS, LAW, TRUTH, ESTIMATE, RIVAL = "#7fb2e0", "#1c1c1c", "#c2410c", "#14508c", "#777777"
ORACLE, PALE = "#fbd5b5", "#dcebf8"
CHARACTERS_AN_INCH = 12


class Picture(Figure):
    """A figure that a notebook shows even though pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def new_figure(width: float, height: float) -> Figure:
    return Picture(figsize=(width, height), layout="constrained")


def set_title(panel: Panel, title: str, doubts: Sequence[str] = ()) -> None:
    """A title above, and any warnings below."""
    width = round(CHARACTERS_AN_INCH * panel.bbox.width / panel.dpi)
    lines = (textwrap.fill(line, width) for line in title.splitlines())
    panel.suptitle("\n".join(lines), fontsize=11, parse_math=False, usetex=False)
    if doubts:
        text = "\n".join(textwrap.fill(f"Warning: {doubt}", width) for doubt in doubts)
        panel.supxlabel(text, color=TRUTH, fontsize=9, parse_math=False, usetex=False)


def draw_bars(
    axes: Axes, places: ArrayLike, shots: ArrayLike, law: ArrayLike, width: float
) -> None:
    """Shots as bars, under the number that the exact law expects."""
    axes.bar(places, shots, 0.85 * width, color=SHOTS, label="shots")
    axes.plot(places, law, "o", color=LAW, markersize=4, label="exact law")
    axes.set_ylabel("shots")
    axes.spines[["top", "right"]].set_visible(False)


def draw_circuit(circuit: QuantumCircuit, axes: Axes | None = None) -> Figure:
    """Qiskit's drawing, with the boxes that call the oracle in a colour of their own."""
    boxes = (step.operation for step in circuit.data if not step.is_standard_gate())
    colours = {
        key: (ORACLE if gate_queries(box) else PALE, LAW)
        for box in boxes
        for key in (box.name, box.label or box.name)
        if box.name != "measure"
    }
    style, idle = {"displaycolor": colours}, circuit.layout is None
    drawn: Figure = circuit.draw("mpl", style=style, ax=axes, fold=40, scale=0.7, idle_wires=idle)
    for text in (axes or drawn.axes[0]).texts:  # wire numbers run into a box's name
        text.set_visible(not (text.get_text().isdigit() and text.get_color() == LAW))
        if axes:  # there Qiskit shrinks the names further than it need
            text.set_fontsize(1.25 * float(text.get_fontsize()))
    return drawn


def beside_circuit(figure: Figure, circuit: QuantumCircuit) -> SubFigure:
    """Widen the figure, draw the circuit on the left, and return the room on the right."""
    width, height = figure.get_size_inches()
    figure.set_size_inches(2.2 * width, height)
    halves = figure.add_gridspec(1, 2, width_ratios=[1.2, 1])
    draw_circuit(circuit, figure.add_subfigure(halves[0]).add_subplot())
    return figure.add_subfigure(halves[1])
