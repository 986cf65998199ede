"""qlangevin demo"""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option, Typer

from qlangevin.cli import options
from qlangevin.cli.options import FunctionEstimator, TableEstimator, given, panel

if TYPE_CHECKING:
    from qlangevin.demos.demo import Bench, Demo

command = Typer(no_args_is_help=True, help="Run one circuit, and show what it measured.")

_own = panel("Your own input")
FOUND = "Default: found classically."
Point = Annotated[str | None, _own("Where to take the gradient.", metavar="X,Y,...")]
GradientBound = Annotated[float | None, _own(f"A bound on the gradient. {FOUND}")]
Smoothness = Annotated[float | None, _own(f"A bound on how fast the gradient changes. {FOUND}")]
Sigma = Annotated[float | None, _own(f"A bound on the standard deviation. {FOUND}")]
Values = Annotated[str | None, _own("The values of X, or file.py:name.", metavar="A,B,...")]
Weights = Annotated[str | None, _own("Their probabilities. Default: equal.", metavar="A,B,...")]


def _shared(
    shots: Annotated[int, Option(help="Shots in the histogram.")] = 512,
    backend: options.BackendOption = "aer",
    seed: options.SeedOption = None,
    plot: Annotated[Path | None, Option(help="Save a figure: .png, .pdf or .svg.")] = None,
    circuit: Annotated[
        Path | None, Option(help="Save the circuit: .png, .pdf, .svg, .qasm (OpenQASM 3) or .qpy.")
    ] = None,
    compiled: Annotated[
        bool, Option("--compiled", help="Draw and save the circuit as the device gets it.")
    ] = False,
    chip: Annotated[
        Path | None, Option(help="Save a map of the device's qubits: .png, .pdf or .svg.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace files that exist.")] = False,
    as_json: options.JsonOption = False,
) -> None:
    """Only the signature is used."""


def _demo(run: Callable[..., "Demo"]) -> Callable[..., "Demo"]:
    """Make a command of `run`, whose first argument comes from the options of every demo."""
    own = [*inspect.signature(run).parameters.values()][1:]
    shared = inspect.signature(_shared).parameters

    @wraps(run)
    def wrapped(**arguments: Any) -> None:
        from qlangevin.cli.demo_report import DemoReport
        from qlangevin.demos.demo import Bench

        shots, backend, seed, *outputs = (arguments.pop(name) for name in shared)
        bench = Bench(shots, backend, seed)
        DemoReport(bench.executor, *outputs).show(run(bench, **arguments))

    name = run.__name__.replace("_", "-")
    command.command(name)(options.with_parameters(wrapped, [*own, *shared.values()]))
    return run


@_demo
def jordan(
    bench: "Bench",
    bits: Annotated[int, Option(help="Qubits for each coordinate.")] = 3,
    window: Annotated[
        Literal["uniform", "sine", "hann"] | None,
        Option(help="The grid's amplitudes. Default: sine; uniform for the built-in problem."),
    ] = None,
    side: Annotated[
        float | None,
        Option(help="The grid's width around the point. Widen it to see curvature blur the peak."),
    ] = None,
    function: Annotated[
        str | None, _own("f(points) -> a value for each row.", metavar="FILE.py:NAME")
    ] = None,
    point: Point = None,
    gradient_bound: GradientBound = None,
    smoothness: Smoothness = None,
) -> "Demo":
    """Jordan's algorithm: every coordinate of a gradient from one phase."""
    from qlangevin.demos import readouts

    declared = given({"gradient_bound": gradient_bound, "smoothness": smoothness})
    return readouts.jordan(bench, function, point, bits, window, side, declared)


@_demo
def amplify(
    bench: "Bench",
    iterations: Annotated[int, Option(help="Grover iterations.")] = 3,
    gain: Annotated[float | None, Option(help="Amplify linearly instead, by this factor.")] = None,
    probability: Annotated[float | None, _own("That of the rare outcome. Default: 0.04.")] = None,
    prepare: Annotated[
        str | None, _own("A QuantumCircuit whose last qubit is the flag.", metavar="FILE.py:NAME")
    ] = None,
) -> "Demo":
    """Amplitude amplification of a rare outcome."""
    from qlangevin.demos.amplify import amplify

    return amplify(bench, iterations, gain, probability, prepare)


@_demo
def phase_oracle(
    bench: "Bench",
    t: Annotated[
        float | None, Option("--time", help="The t in exp(i·t·EX). Default: 3.4/sigma.")
    ] = None,
    error: Annotated[float, Option(help="The oracle's error in norm.")] = 0.05,
    amplify: Annotated[
        Literal["auto", "always", "never"], Option(help="When to amplify a band.")
    ] = "auto",
    values: Values = None,
    weights: Weights = None,
    sigma: Sigma = None,
) -> "Demo":
    """The truncated-quantile oracle: the mean of a skewed variable as a phase."""
    from qlangevin.demos.inputs import Table
    from qlangevin.demos.phase_oracle import TABLE, phase_oracle

    return phase_oracle(bench, Table.given(values, weights, sigma, TABLE), t, error, amplify)


@_demo
def mean(
    bench: "Bench",
    method: Annotated[
        TableEstimator | None,
        Option(help="The estimator. Default: reflection; shallow on a device."),
    ] = None,
    rmse: Annotated[float | None, Option(help="The error to reach. Default: sigma/50.")] = None,
    steps: Annotated[
        int | None, Option(help="Run one reflection circuit of this many steps instead.")
    ] = None,
    bits: Annotated[int | None, Option(help="With --steps: its grid's qubits. Default: 4.")] = None,
    centre: Annotated[
        float | None, Option(help="With --steps: the middle of its range. Default: the median.")
    ] = None,
    values: Values = None,
    weights: Weights = None,
    sigma: Sigma = None,
    bounds: Annotated[
        str | None, _own(f"Ends that hold every value. {FOUND}", metavar="LOW,HIGH")
    ] = None,
) -> "Demo":
    """Quantum mean estimation of a small table."""
    from qlangevin.demos import estimators, readouts
    from qlangevin.demos.inputs import Table

    if steps is None and (bits, centre) != (None, None):
        raise ValueError("--bits and --centre size one circuit, so they need --steps")
    if steps is not None and (method or "reflection", rmse, bounds) != ("reflection", None, None):
        raise ValueError("--steps runs one circuit; leave out --method, --rmse and --bounds")
    table = Table.given(values, weights, sigma, estimators.TABLE)
    if steps is None:
        return estimators.mean(bench, table, method, rmse, bounds)
    return readouts.mean(bench, table, steps, 4 if bits is None else bits, centre)


@_demo
def noisy_gradient(
    bench: "Bench",
    method: Annotated[
        FunctionEstimator | None,
        Option(help="The estimator. Default: truncated-quantile; shallow on a device."),
    ] = None,
    rmse: Annotated[
        float | None, Option(help="The error to reach. Default: sigma/5.5; sigma/50 if shallow.")
    ] = None,
    function: Annotated[
        str | None, _own("f(points, seeds) -> a column for each seed.", metavar="FILE.py:NAME")
    ] = None,
    point: Point = None,
    seeds: Annotated[int | None, _own("How many seeds the function has.")] = None,
    sigma: Sigma = None,
    gradient_bound: GradientBound = None,
    smoothness: Smoothness = None,
) -> "Demo":
    """A gradient from noisy function values alone."""
    from qlangevin.demos import estimators

    declared = given({"gradient_bound": gradient_bound, "smoothness": smoothness, "sigma": sigma})
    return estimators.noisy_gradient(bench, method, rmse, function, point, seeds, declared)
