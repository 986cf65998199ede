"""A run, printed, and what the command checks and says about its files."""

from pathlib import Path

from qlangevin.cli.output import attributes, note, print_json, print_table, warn, warnings_so_far
from samplers.chains.algorithms import Algorithm
from samplers.costs.baselines import describe_cheapest
from samplers.results.files import check_output
from samplers.results.run import Run
from samplers.running.output import check_result_path, checkpoint_path


def report_run(run: Run, as_json: bool, fixed_noise: float | None) -> None:
    summary = run.summary()
    for warning in run.warnings:  # those of an interrupted run were not issued
        warn(warning)
    if as_json:
        spent = "queries circuits ledger setup_queries classical_queries cheapest_classical"
        chains, draws, *_ = run.draws.shape
        print_json(
            {"parameters": list(summary)}
            | attributes(run, f"{spent} algorithm schedule backend seed")
            | {"chains": chains, "draws": draws, "complete": run.complete, "noise_sd": fixed_noise}
            | attributes(run, "sd_bias sd_bias_error step_bias")
            | {"warnings": warnings_so_far()}
        )
        return
    plan = run.schedule
    print(f"{run.title}, {plan.name} schedule, step size {plan.step_size:.3g}, seed {run.seed}\n")
    print_table(summary.columns, summary.cells())
    print_table(["queries", ""], _query_rows(run))
    if run.circuits:
        print(f"{run.circuits:,} circuits ran, of up to {run.ledger.qubits} qubits.")
        if run.cheapest_classical:
            print(describe_cheapest(run.cheapest_classical))
    if run.bias_note:
        print(run.bias_note)


def _query_rows(run: Run) -> list[list[str]]:
    counts = {
        "in circuits": run.ledger.quantum,
        "classical samples": run.ledger.classical,
        "full gradients": run.ledger.full_gradient,
        "total": run.queries,
        "set-up, counted apart": run.setup_queries,
        "checks, counted apart": run.ledger.checks,
    }
    algorithm = Algorithm.named(run.algorithm)
    if algorithm.is_quantum and run.classical_queries is not None:
        counts[f"{algorithm.classical} would have spent"] = run.classical_queries
    return [[kind, f"{count:,}"] for kind, count in counts.items()]


def check_files(out: Path | None, plot: Path | None, resume: bool, overwrite: bool) -> Path | None:
    """Refuse, before anything runs, what could not be written after. Returns the plot to draw."""
    resuming = False
    if out:
        path = check_result_path(out, resume, overwrite)
        resuming = resume and (path.exists() or checkpoint_path(path).exists())
        if resume and not resuming:
            note(f"There is nothing to resume at {out}, so the run starts from the beginning.")
    if plot:
        from samplers.results.figure import PLOT_SUFFIXES

        # A run that was stopped at its very end has drawn its plot, and must still resume.
        if check_output(plot, PLOT_SUFFIXES, overwrite or resuming).exists() and not overwrite:
            note(f"{plot} exists and is left as it is; draw it again with --overwrite")
            return None
    return plot


def report_files(run: Run, out: Path | None, plot: Path | None, is_interrupted: bool) -> None:
    if plot:
        note(f"The plot is in {plot}.")
    if run.complete or not is_interrupted:
        if out:
            note(f"The draws are in {out}.")
        return
    kept = run.draws.shape[1]
    when = f"after {kept:,} of {run.schedule.draws:,} draws a chain" if kept else "in the warm-up"
    if out is None:
        warn(f"interrupted {when}; a run with --out FILE.nc can be resumed")
    else:
        saved = f", which are in {out}" if kept else ""
        warn(f"interrupted {when}{saved}; go on with the same command and --resume")
