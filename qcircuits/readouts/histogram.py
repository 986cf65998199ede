"""A grid's shots under their exact law, in the user's units."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm

from qcircuits.arrays import Array
from qcircuits.readouts.dial import Dial, marginal
from qcircuits.readouts.figures import ESTIMATE, LAW, SHOTS, TRUTH, Panel, draw_bars

VIEW_CELLS = 8  # on each side of the peak: enough for its tails, with bars still easy to tell apart
STRAY_SHARE = 0.02  # of the shots may lie out of view, so that a few strays do not shrink the peak


def draw_histogram(
    panel: Panel,
    dial: Dial,
    names: Sequence[str],
    shots: Array,
    law: Array,
    truth: Array | float,
    estimate: Array | float | None,
) -> None:
    """Bars for each coordinate, or a heat map for two. `shots` and `law` run over outcomes."""
    kept, expected = dial.heralded(shots), dial.heralded(law) * shots.sum()
    dim, truths = kept.ndim, np.ravel(truth)
    estimates = np.full(dim, np.nan) if estimate is None else np.ravel(estimate)
    if dim == 2:
        layout = [["top", "key"], ["plane", "side"]]
        named = panel.subplot_mosaic(layout, width_ratios=[3, 1], height_ratios=[1, 3])  # type: ignore[arg-type]
        plane, rows = named["plane"], [named["top"], named["side"]]
        _draw_plane(plane, dial, kept, truths)
        plane.set(xlabel=names[0], ylabel=names[1])
        rows[0].sharex(plane)
        rows[1].sharey(plane)
        rows[0].tick_params(labelbottom=False)
        rows[1].tick_params(labelleft=False)
    else:
        rows = list(panel.subplots(dim, squeeze=False)[:, 0])
    for j, axes in enumerate(rows):
        ticks, seen, exact = dial.ticks(j), marginal(kept, j), marginal(expected, j)
        limits = _view(dial, j, seen + exact, truths[j])
        if dim == 2 and j == 1:
            _draw_sideways(axes, ticks, seen, exact, dial.cell)
            axes.set_ylim(limits)
        else:
            draw_bars(axes, ticks, seen, exact, dial.cell)
            axes.set(xlim=limits, xlabel="" if dim == 2 else names[j])
        line: Callable[..., object] = axes.axhline if (dim, j) == (2, 1) else axes.axvline
        if estimate is not None:
            line(estimates[j], color=ESTIMATE, linewidth=1.2, label="estimate")
        line(truths[j], color=TRUTH, linestyle="--", label="truth")
    handles, labels = rows[0].get_legend_handles_labels()
    lost = shots.sum() - kept.sum()
    count = f"{shots.sum():,.0f} shots" + f"\n{lost:,.0f} failed the herald" * bool(lost >= 0.5)
    key = named["key"] if dim == 2 else rows[0]
    key.legend(handles, labels, title=count, frameon=False, fontsize=9, title_fontsize=9)
    if dim == 2:
        key.set_axis_off()


def axis_names(quantity: str, dim: int) -> list[str]:
    if dim == 1:
        return [quantity]
    if quantity == "gradient":
        return [rf"$\partial f/\partial x_{{{j}}}$" for j in range(dim)]
    return [f"{quantity} of column {j}" for j in range(dim)]


def _edges(dial: Dial, coordinate: int) -> Array:
    return np.append(dial.ticks(coordinate, -0.5), dial.ticks(coordinate, 0.5)[-1])


def _view(dial: Dial, coordinate: int, shots: Array, truth: float) -> tuple[float, float]:
    """The cells round the peak if they hold nearly every shot, or else all; and the truth."""
    top = int(shots.argmax())
    first, last = max(0, top - VIEW_CELLS), min(len(shots), top + VIEW_CELLS + 1)
    if len(shots) <= 2 * VIEW_CELLS or shots[first:last].sum() < (1 - STRAY_SHARE) * shots.sum():
        first, last = 0, len(shots)
    low, high = _edges(dial, coordinate)[[first, last]]
    return min(low, truth - dial.cell / 2), max(high, truth + dial.cell / 2)


def _draw_plane(axes: Axes, dial: Dial, shots: Array, truth: Array) -> None:
    across, up = _edges(dial, 0), _edges(dial, 1)
    norm = PowerNorm(0.5, 0, 1.3 * max(1, shots.max()))  # so that a few shots still show
    mesh = axes.pcolormesh(across, up, shots.T, cmap="Blues", norm=norm, rasterized=True)
    axes.plot(*truth, "+", color=TRUTH, markersize=13, markeredgewidth=2.5)
    bar = axes.figure.colorbar(mesh, ax=axes, location="bottom", shrink=0.6, aspect=40, pad=0.01)
    bar.set_ticks(sorted({0, round(shots.max() / 4), round(shots.max())}))
    bar.set_label("shots in a cell", fontsize=9, labelpad=1)
    bar.ax.tick_params(labelsize=8)


def _draw_sideways(axes: Axes, places: Array, shots: Array, law: Array, width: float) -> None:
    axes.barh(places, shots, 0.85 * width, color=SHOTS)
    axes.plot(law, places, "o", color=LAW, markersize=4)
    axes.set_xlabel("shots")
    axes.spines[["top", "right"]].set_visible(False)
