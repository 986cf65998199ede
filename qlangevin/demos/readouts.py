"""Demonstrations of one grid circuit, whose estimate comes from the whole histogram."""

from typing import Any

import numpy as np

from qcircuits import Readout, RunError, jordan_circuit, mean_circuit
from qcircuits.arrays import Array
from qcircuits.callbacks import checked_values
from qcircuits.circuits.grid import Grid
from qcircuits.execution.ledger import Ledger
from qcircuits.frames import issue_warnings
from qcircuits.readouts.readout import show_value
from qlangevin.demos.demo import Bench, Demo
from qlangevin.demos.inputs import Table, bounds_near, load_function, numbers

# The gradient there is (2, -1), which lies on a cell of the default grid.
HESSIAN, POINT = np.array([[2.0, 1.0], [1.0, 3.0]]), np.array([1.4, -0.8])
BOUNDS = {"gradient_bound": 3.0, "smoothness": 4.0}  # the true ones are 2.24 and 3.62


def bowl(points: Array) -> Array:
    values: Array = ((points @ HESSIAN) * points).sum(axis=1) / 2
    return values


def jordan(
    bench: Bench,
    function: str | None,
    point: str | None,
    bits: int,
    window: str | None,
    side: float | None,
    declared: dict[str, float],
) -> Demo:
    """Every coordinate of a gradient from one phase. `declared` holds the user's bounds."""
    if function and point is None:
        raise ValueError("give the point of the gradient too, such as --point 1,2")
    f = load_function(function) if function else bowl
    x = POINT if point is None else numbers("--point", point)
    if not function and len(x) != 2:
        raise ValueError("the built-in f takes two coordinates; for others give --function")

    def evaluate(points: Array) -> Array:
        return checked_values("the result of f(points)", f, points, shape=(len(points),))

    found = BOUNDS if point is None or len(declared) == len(BOUNDS) else bounds_near(evaluate, x)
    bounds: dict[str, Any] = found | declared
    # The built-in gradient lies on a cell, where the textbook's window is exact.
    window = window or ("uniform" if point is None and bits == 3 and not declared else "sine")
    readout = jordan_circuit(f, x, bits=bits, window=window, side=side, **bounds)
    about = f"Jordan's algorithm on {function or 'f = x² + xy + 1.5y²'} at {show_value(x)}."
    assumed = {name: found[name] for name in found if name not in declared and point is not None}
    return _measure(bench, readout, about, {**assumed})


def mean(bench: Bench, table: Table, steps: int, bits: int, centre: float | None) -> Demo:
    """One circuit of the reflection estimator."""
    assumed = dict(table.assumed)
    if centre is None:
        median = np.quantile(table.values, 0.5, weights=table.weights, method="inverted_cdf")
        assumed["centre"] = centre = float(median)
    size: dict[str, Any] = {"steps": steps, "bits": bits, "centre": centre}
    readout = mean_circuit(table.values, weights=table.weights, sigma=table.sigma, **size)
    about = f"The mean of {len(table.values):,} values, from one circuit of {steps:,} steps."
    return _measure(bench, readout, about, assumed)


def _measure(bench: Bench, readout: Readout, about: str, assumed: dict[str, Array | float]) -> Demo:
    ledger = Ledger()
    (shots,) = bench.measure([readout.circuit], ledger)
    counts = {int(outcome): shots[outcome] for outcome in np.flatnonzero(shots)}
    try:
        estimate = readout.decode(counts)
    except RunError as error:  # the histogram is paid for, and shows what went wrong
        issue_warnings([str(error)])
        estimate = readout.truth * np.nan
    cells, seen, lost = seen_cells(readout.dial.grid, shots)
    labels = [show_value(value.squeeze(), readout.cell) for value in readout.dial.value(cells)]
    return Demo(
        about=f"{about} Readings lie {readout.cell:.3g} apart.",
        circuit=readout.circuit,
        outcome=f"{readout.quantity} read",
        histogram=dict(zip(labels, seen, strict=True)) | lost,
        quantity=readout.quantity,
        estimate=estimate,
        truth=readout.truth,
        ledger=ledger,
        draw=lambda _: readout.plot(counts),
        resolution=readout.cell / 10,
        assumed=assumed,
    )


def seen_cells(grid: Grid, shots: Array) -> tuple[Array, list[int], dict[str, int]]:
    """The signed cells that were read, in order; their shots; and a row for failed heralds."""
    outcomes = np.flatnonzero(shots[: 2**grid.num_qubits])
    cells = grid.signed(grid.cells(outcomes))
    order = np.lexsort(cells.T[::-1])
    lost = int(shots[2**grid.num_qubits :].sum())
    seen = shots[outcomes[order]].astype(int).tolist()
    return cells[order], seen, {"no herald": lost} if lost else {}
