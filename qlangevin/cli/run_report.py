"""A run, printed."""

from dataclasses import asdict

from qlangevin.cli.output import print_json, print_table, warn, warnings_so_far
from samplers.chains.algorithms import Algorithm
from samplers.costs.baselines import describe_cheapest
from samplers.results.display import COLUMNS
from samplers.results.run import Run


def report_run(run: Run, as_json: bool, fixed_noise: float | None) -> None:
    summary = run.summary()
    for warning in run.warnings:  # those of an interrupted run were not issued
        warn(warning)
    if as_json:
        print_json(
            {
                "parameters": [asdict(row) for row in summary],
                "queries": run.queries,
                "circuits": run.circuits,
                "ledger": asdict(run.ledger),
                "setup_queries": run.setup_queries,
                "classical_queries": run.classical_queries,
                "cheapest_classical": run.cheapest_classical,
                "algorithm": run.algorithm,
                "schedule": asdict(run.schedule),
                "backend": run.backend,
                "seed": run.seed,
                "chains": run.draws.shape[0],
                "draws": run.draws.shape[1],
                "complete": run.complete,
                "noise_sd": fixed_noise,
                "sd_bias": run.sd_bias,
                "sd_bias_error": run.sd_bias_error,
                "step_bias": run.step_bias,
                "warnings": warnings_so_far(),
            }
        )
    else:
        print(
            f"{run.title}, {run.schedule.name} schedule, "
            f"step size {run.schedule.step_size:.3g}, seed {run.seed}\n"
        )
        print_table(COLUMNS, summary.cells())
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
