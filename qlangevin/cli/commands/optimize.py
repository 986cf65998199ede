"""qlangevin optimize"""

from dataclasses import asdict
from typing import Annotated

from typer import Option

from qlangevin.cli import options, output
from qlangevin.cli.options import FunctionEstimator
from qlangevin.cli.output import print_json, print_table, printing_aside, progress_bar
from qlangevin.cli.problem import Problem


def command(
    problem: Problem,
    accuracy: Annotated[float, Option(help="ε, the most that f may exceed its minimum.")] = 0.1,
    algorithm: options.AlgorithmOption = None,
    estimator: Annotated[FunctionEstimator, Option(help="The mean estimator.")] = "reflection",
    chains: Annotated[int | None, Option(help="Default: 4; 1 for a non-smooth f.")] = None,
    max_steps: Annotated[
        int | None, Option(help="Stop here if a chain has not converged. Default: from 20,000.")
    ] = None,
    backend: options.BackendOption = "aer",
    seed: options.SeedOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Minimise f by sampling at a low temperature."""
    # `optimize` takes the other options by name.
    settings = {name: new for name, new in locals().items() if name not in ("problem", "as_json")}
    target = problem.load()  # a refusal need not wait for Qiskit to load

    from samplers import optimize

    with printing_aside(), progress_bar("cooling") as progress:
        best = optimize(target, **settings, progress=progress)
    if as_json:
        totals = {"queries": best.queries, "circuits": best.circuits}
        print_json(asdict(best) | totals | {"warnings": output.warnings_so_far()})
        return
    print(
        f"{best.algorithm}{f' on {best.backend}' if best.circuits else ''}: "
        f"{best.schedule} schedule, cooled to β = {best.beta:.3g}, seed {best.seed}\n"
    )
    rows = [[name, f"{x:.6g}"] for name, x in zip(best.names, best.point, strict=True)]
    print_table(["parameter", "value"], rows)
    no_value = "f is unknown: the target has no values."
    print(no_value if best.value is None else f"f = {best.value:.6g}")
    print(best.outcome)
    print(f"{best.queries:,} queries in all, and {best.circuits:,} circuits.")
    print(f"Set-up, counted apart: {best.setup_queries:,} queries.")
