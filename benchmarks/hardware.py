"""What fits on a model of ibm_kingston, and how estimates degrade with the two-qubit error rate."""

import contextlib
import io
import itertools
import json
import re
import warnings

import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import RESULTS, parse_arguments, sweep
from qcircuits import AccuracyWarning, Hardware, RunError, estimate_gradient, estimate_mean
from qcircuits.checks.step import flat_side
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.jordan import jordan_circuit, tabulate
from qcircuits.execution.executor import Task
from qlangevin.cli import main as qlangevin

DEVICE = "fake:kingston"
HESSIAN = np.array([[1.0, 0.3], [0.3, 0.8]])
EVERY_CELL = list(itertools.product(range(-4, 4), repeat=2))
DEMOS = [
    "jordan",
    "amplify",
    "amplify --gain 2",
    "phase-oracle",
    "phase-oracle --values=-1,0.5,2,12 --weights 0.3,0.4,0.29,0.01",
    "mean",
    "mean --method reflection",
    "mean --method reflection --rmse 0.2",
    "mean --method amplitude",
    "mean --method truncated-quantile",
    "noisy-gradient",
    "noisy-gradient --method truncated-quantile",
    "noisy-gradient --method reflection",
    "noisy-gradient --method coherent",
]
RATES = [0, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3]
TRIALS = 30
VALUES = np.array([0.2, 0.4, 0.5, 0.7, 0.9, 1.2, 1.7, 3.4])
POINT = np.array([0.7, -1.1])


def bowl(points):
    return np.sum(points @ HESSIAN * points, axis=1) / 2


def jordan_on_a_quadratic(truncation_error, fractional=False, cells=EVERY_CELL, shots=1000):
    """Jordan's circuit with 3 bits a coordinate, with the gradient on each of `cells` in turn."""
    grid, side = Grid(2, 3, "uniform"), flat_side(1.0, 2, np.linalg.eigvalsh(HESSIAN)[-1])
    tasks = []
    for seed, cell in enumerate(cells):
        oracle = tabulate(bowl, np.linalg.solve(HESSIAN, cell), grid, side)
        tasks.append(Task(jordan_circuit(oracle, grid, side=side, cell=1.0), shots, seed))
    hardware = Hardware(DEVICE, truncation_error=truncation_error, fractional=fractional)
    sizes = [hardware.preflight(lambda ideal, task=task: ideal.run([task])) for task in tasks]
    right = [
        (grid.signed(grid.cells(outcomes)) == cell).all(axis=1).mean()
        for cell, outcomes in zip(cells, hardware.run(tasks), strict=True)
    ]
    return {
        "two_qubit_gates": max(size.two_qubit_gates for size in sizes),
        "fidelity": round(min(size.fidelity for size in sizes), 3),
        "stated_error": round(max(size.truncation_error for size in sizes), 3),
        "right_cell": round(np.mean(right), 3),
        "worst_cell": min(right),
    }


def command(line):
    """The exit code of a command on the device, its JSON, and what it said besides."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            qlangevin([*line.split(), "--backend", DEVICE, "--seed", "0", "--json"])
        except SystemExit as stop:
            code = stop.code
    return code, json.loads(out.getvalue() or "{}"), err.getvalue()


def demo(name):
    _, preflight, _ = command(f"demo {name} --dry-run")
    code, result, said = command(f"demo {name}")
    outcome = "runs" if code == 0 else "fails"
    if re.search("error: .*two-qubit gates.*expected fidelity", said):
        outcome = "refused"
    size = {key: preflight[key] for key in ("qubits", "two_qubit_gates", "fidelity")}
    shown = {key: result[key] for key in ("estimate", "truth") if key in result}
    return {"outcome": outcome, "routed": preflight["depth"] is not None} | size | shown


def gradient_error(rmse, backend, seed):
    estimate = estimate_gradient(
        bowl, POINT, rmse=rmse, gradient_bound=2, smoothness=1.3, backend=backend, seed=seed
    )
    return np.linalg.norm(estimate.value - HESSIAN @ POINT) / rmse


def mean_error(rmse, backend, seed):
    estimate = estimate_mean(VALUES, sigma=1, rmse=rmse, backend=backend, seed=seed)
    return abs(estimate.value - VALUES.mean()) / rmse


ESTIMATORS = {
    "Jordan gradient, rmse 0.3": (gradient_error, 0.3),
    "reflection mean, rmse 0.2": (mean_error, 0.2),
    "reflection mean, rmse 0.02": (mean_error, 0.02),
}


def degradation(estimator, rate):
    """The root mean square error over the one asked, among the trials that did not give up."""
    (error, rmse), hardware, errors = ESTIMATORS[estimator], Hardware(f"noisy:{rate}"), []
    for seed in range(TRIALS):
        with contextlib.suppress(RunError):
            errors.append(error(rmse, hardware, seed))
    return {
        "two_qubit_gates": hardware.preflight(lambda ideal: error(rmse, ideal, 0)).two_qubit_gates,
        "relative_error": round(float(np.sqrt(np.mean(np.square(errors)))), 3) if errors else None,
        "gave_up": TRIALS - len(errors),
        "white_noise_circuits": hardware.usage.approximated_circuits,
    }


def plot(rows):
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for estimator in ESTIMATORS:
        own = [row for row in rows if row["estimator"] == estimator]
        kept = [row for row in own if row["gave_up"] <= TRIALS / 2]
        rates, errors = ([row[key] for row in kept] for key in ("rate", "relative_error"))
        label = f"{estimator} ({own[0]['two_qubit_gates']:,} CNOTs)"
        (line,) = axes.plot(rates, errors, "o-", label=label)
        if lost := [row["rate"] for row in own if row not in kept]:
            axes.axvline(lost[0], color=line.get_color(), linestyle=":")
    axes.axhline(1, color="grey", linewidth=1)
    axes.set_xscale("symlog", linthresh=1e-4, linscale=0.5)
    axes.set_xlim(-2e-5, 0.4)
    axes.set(yscale="log", xlabel="two-qubit error rate P", ylabel="error / error asked")
    axes.set_title("From a dotted line on, most estimates stop with a herald error", fontsize=10)
    axes.legend(loc="upper left", framealpha=1)
    figure.savefig(RESULTS / "hardware_noise.png", dpi=100)


def main():
    arguments = parse_arguments(__doc__)
    warnings.simplefilter("ignore", AccuracyWarning)
    errors = [
        {"truncation_error": error, "fractional": fractional}
        for fractional in (False, True)
        for error in (0, 0.1, 0.2)
    ]
    sweep("hardware_jordan", jordan_on_a_quadratic, errors, arguments)
    sweep("hardware_demos", demo, [{"name": name} for name in DEMOS], arguments)
    cells = [{"estimator": name, "rate": rate} for name in ESTIMATORS for rate in RATES]
    plot(sweep("hardware_noise", degradation, cells, arguments))


if __name__ == "__main__":
    main()
