"""qlangevin sample"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from typer import Exit, Option

from qlangevin.cli import options
from qlangevin.cli.options import given, panel
from qlangevin.cli.output import printing_aside, progress_bar
from qlangevin.cli.problem import Problem

INTERRUPTED = 130  # what a shell reports for Ctrl-C
OWN = "problem", "plot", "max_qubits", "max_depth", "as_json"  # `sample` takes the rest by name

_tuning = panel("Tuning (with ε, η, b or σ̂, the kernel is lmc)")
_files, _resources = panel("Files"), panel("Resources")


def command(
    problem: Problem,
    algorithm: options.AlgorithmOption = None,
    estimator: Annotated[
        options.FunctionEstimator | None,
        _tuning("The mean estimator. Default: reflection; shallow on a device."),
    ] = None,
    schedule: Annotated[
        Literal["practical", "theory"] | None, _tuning("theory follows the paper's theorem.")
    ] = None,
    accuracy: Annotated[float | None, _tuning("The theory schedule's error ε.")] = None,
    draws: Annotated[
        int | None, Option(help="For each chain. Default: enough for an ESS near 1,000.")
    ] = None,
    chains: Annotated[int | None, Option(help="Default: 4; many short ones on a device.")] = None,
    out: Annotated[Path | None, _files("A .nc file for ArviZ; checkpoints go beside it.")] = None,
    plot: Annotated[Path | None, _files("A .png, .pdf or .svg file for the figure.")] = None,
    resume: Annotated[bool, _files("Go on with the run at --out.", "--resume")] = False,
    overwrite: Annotated[bool, _files("Replace existing files.", "--overwrite")] = False,
    warmup: Annotated[int | None, _tuning("Steps before the first draw.")] = None,
    step_size: Annotated[float | None, _tuning("η, in whitened units for a regression.")] = None,
    leapfrog_steps: Annotated[int | None, _tuning("S, the gradients in an HMC step.")] = None,
    gain: Annotated[float | None, _tuning("b: a mean errs by 1/b of its terms' spread.")] = None,
    epoch: Annotated[int | None, _tuning("m, the gradients between two full ones.")] = None,
    gradient_rmse: Annotated[float | None, _tuning("σ̂, the error of a gradient.")] = None,
    workers: Annotated[int | None, _resources("Processes. Default: one a core.")] = None,
    scheduler: Annotated[
        str | None, _resources("Run chains on a Dask cluster.", metavar="ADDRESS")
    ] = None,
    max_qubits: Annotated[int | None, _resources("The widest circuit. Default: 26.")] = None,
    max_depth: Annotated[int | None, _resources("The most oracle calls in one shot.")] = None,
    form: Annotated[
        Literal["fused", "arithmetic"], _resources("arithmetic runs plain gates on blocks.")
    ] = "fused",
    backend: options.BackendOption = "aer",
    seed: options.SeedOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Draw from a posterior, and count the queries."""
    settings = {name: value for name, value in locals().items() if name not in OWN}
    table = problem.load() if problem.data else None  # a refusal need not wait for Qiskit to load

    from qcircuits import RunError
    from qlangevin.cli.run_report import check_files, report_files, report_run
    from samplers import Interrupted, sample
    from samplers.chains.configure import CHAIN_LIMITS
    from samplers.results.run import UnsavedError

    plot = check_files(out, plot, resume, overwrite)
    target = table or problem.load()
    fixed_noise = getattr(target, "noise_sd", None)
    is_interrupted = False
    try:
        limits = replace(CHAIN_LIMITS, **given({"max_qubits": max_qubits, "max_depth": max_depth}))
        with printing_aside(), progress_bar("sampling") as bar:
            run = sample(target, **settings, limits=limits, metadata=problem.metadata, progress=bar)
    except Interrupted as stop:
        run, is_interrupted = stop.run, True
    except UnsavedError as failure:
        report_run(failure.run, as_json, fixed_noise)
        raise RunError(str(failure)) from failure
    report_run(run, as_json, fixed_noise)
    if not run.complete and (out or not run.draws.size):
        plot = None  # the resumed run draws it
    if plot:
        with printing_aside():
            run.plot(plot, target=target, overwrite=overwrite)
    report_files(run, out, plot, is_interrupted)
    if is_interrupted and not run.complete:
        raise Exit(INTERRUPTED)
