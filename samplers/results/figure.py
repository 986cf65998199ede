"""Traces, marginals, error against queries, and power laws."""

import textwrap
import warnings
from collections.abc import Sequence
from typing import cast

import numpy as np
from matplotlib import font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcircuits.arrays import Array, IntArray
from qcircuits.readouts.figures import new_figure
from samplers.results.files import PathName, check_output, replacing
from samplers.results.truth import Marginal

PLOT_SUFFIXES = (".png", ".pdf", ".svg")
MAX_PARAMETERS = 12  # a row each, so the figure is then over two feet tall
MAX_CHAINS = 8  # more traces would hide each other, and soon repeat a colour
MAX_TRACE_POINTS = 2500  # a few to a pixel; more would only swell a PDF or SVG
FIRST_ERROR_AT = 4  # draws; the fewest that give a standard error
STEEPEST = 50  # of a line; the slope through errors that do not change could overflow
DEFAULT_FONT = "DejaVu Sans"

Measured = tuple[Array, Array | None]
"""Values, and any standard errors."""


def draw_run(
    draws: Array, queries: IntArray, names: Sequence[str], truth: list[Marginal] | None, title: str
) -> Figure:
    shown = names[:MAX_PARAMETERS]
    figure = new_figure(10, 1.9 * len(shown) + 3.4)
    grid = figure.add_gridspec(
        len(shown) + 1, 2, width_ratios=[3, 2], height_ratios=[1] * len(shown) + [1.7]
    )
    fonts = _fonts_for("".join(shown))
    for j, name in enumerate(shown):
        trace, marginal = figure.add_subplot(grid[j, 0]), figure.add_subplot(grid[j, 1])
        label = "".join(char if char.isprintable() else " " for char in name)
        label = textwrap.fill(label, 70, max_lines=2)
        trace.set_title(label, loc="left", parse_math=False, usetex=False, fontfamily=fonts)
        _draw_trace(trace, draws[..., j])
        _draw_marginal(marginal, draws[..., j], truth[j] if truth else None)
        if j == 0:
            marginal.legend(fontsize="small", ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
    trace.set_xlabel("draw")
    _draw_error(figure.add_subplot(grid[-1, :]), draws, queries, truth)
    if len(shown) < len(names):
        title += f"\nthe first {len(shown)} of {len(names)} parameters; the error covers all"
    figure.suptitle(title, parse_math=False, usetex=False)
    return figure


def draw_power_law(
    axes: Axes | None, x: Measured, queries: Measured, exponent: float, label: str
) -> Figure:
    """Points with their standard errors, and the line of that exponent through their middle."""
    axes = axes or new_figure(6.4, 4.4).add_subplot()
    points, *_ = axes.errorbar(x[0], *queries, x[1], fmt="o", markersize=4, label=f" {label}")
    ends, middle = np.array([x[0].min(), x[0].max()]), np.exp(np.log([x[0], queries[0]]).mean(1))
    axes.set(xscale="log", yscale="log", ylabel="queries")
    axes.autoscale_view()
    line = middle[1] * (ends / middle[0]) ** np.clip(exponent, -STEEPEST, STEEPEST)
    axes.plot(ends, line, linewidth=1, color=points.get_color(), scaley=False)
    axes.grid(True, alpha=0.3)
    for text in axes.legend(fontsize="small").get_texts():
        text.set(parse_math=False, usetex=False)
    return cast(Figure, axes.get_figure(root=True))


def save_figure(figure: Figure, name: PathName, overwrite: bool) -> None:
    path = check_output(name, PLOT_SUFFIXES, overwrite)
    with replacing(path) as draft, rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # reported once, by _fonts_for
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=130)


def _draw_trace(axes: Axes, draws: Array) -> None:
    kept = np.arange(0, draws.shape[1], 1 + (draws.shape[1] - 1) // MAX_TRACE_POINTS)
    axes.plot(kept, draws[:MAX_CHAINS, kept].T, linewidth=0.5, alpha=0.7)
    axes.margins(x=0)


def _draw_marginal(axes: Axes, draws: Array, truth: Marginal | None) -> None:
    bins = int(np.clip(2 * draws.size ** (1 / 3), 5, 60))
    axes.stairs(*np.histogram(draws, bins, density=True), fill=True, alpha=0.5, label="draws")
    if truth:
        visible = np.flatnonzero(truth.density > 3e-4 * truth.density.max())
        span = slice(visible[0], visible[-1] + 1)
        axes.plot(truth.grid[span], truth.density[span], color="black", label="true density")
    axes.set_yticks([])
    axes.locator_params("x", nbins=5)
    axes.ticklabel_format(axis="x", scilimits=(-3, 5))


def _draw_error(axes: Axes, draws: Array, queries: IntArray, truth: list[Marginal] | None) -> None:
    """The error of the estimates from the draws so far, as a root mean square over parameters."""
    axes.set_xlabel("queries of all chains, warm-up included")
    if draws.shape[1] <= FIRST_ERROR_AT:
        axes.text(0.5, 0.5, "too few draws to follow the error", ha="center")
        return
    counts = np.unique(np.geomspace(FIRST_ERROR_AT, draws.shape[1], 40 if truth else 15).round())
    prefixes = [draws[:, : int(count)] for count in counts]
    if truth:
        means, sds = np.array([(marginal.mean, marginal.sd) for marginal in truth]).T
        errors = {
            "means, against the truth": [(p.mean(axis=(0, 1)) - means) / sds for p in prefixes],
            "sds, against the truth": [p.std(axis=(0, 1), ddof=1) / sds - 1 for p in prefixes],
        }
    else:
        from arviz_stats.base.array import array_stats

        ess = [array_stats.ess(p, chain_axis=0, draw_axis=1, method="mean") for p in prefixes]
        errors = {"standard error of the means (the truth is unknown)": [e**-0.5 for e in ess]}
    spent = queries[:, counts.astype(int) - 1].sum(axis=0)
    for label, error in errors.items():
        axes.loglog(spent, np.sqrt(np.mean(np.square(error), axis=1)), marker=".", label=label)
    axes.set_ylabel("error, in sds")
    axes.grid(alpha=0.3, which="both")
    axes.legend(fontsize="small")


def _fonts_for(text: str) -> list[str]:
    """The default font, then whichever installed ones hold the characters that it lacks."""
    fonts, lacking = [], {ord(char) for char in text if char.isprintable()}
    entries = sorted(font_manager.fontManager.ttflist, key=lambda entry: entry.name != DEFAULT_FONT)
    for entry in entries:
        # The Last Resort font answers for every character, with a box.
        if lacking and entry.style == "normal" and not entry.name.startswith("Last Resort"):
            held = lacking & font_manager.get_font(entry.fname).get_charmap().keys()
            fonts += [entry.name] if held else []
            lacking -= held
    if lacking:
        warnings.warn(
            f"no installed font has {''.join(map(chr, sorted(lacking)))!r}; "
            "install one, or save the plot as .svg, which keeps names as text",
            stacklevel=2,
        )
    return fonts or [DEFAULT_FONT]
