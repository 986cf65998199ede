"""qlangevin sample"""

from typing import Annotated

from typer import Option

from samplers.cli.options import (
    AlgorithmOption,
    BackendOption,
    EstimatorOption,
    JsonOption,
    ScheduleOption,
    SeedOption,
)
from samplers.cli.output import progress_bar
from samplers.cli.problem import (
    DataArgument,
    ModelOption,
    NoiseOption,
    PriorOption,
    ResponseOption,
    TargetOption,
    load_target,
)


def command(
    data: DataArgument = None,
    response: ResponseOption = None,
    model: ModelOption = None,
    noise: NoiseOption = None,
    prior_sd: PriorOption = None,
    named: TargetOption = None,
    algorithm: AlgorithmOption = None,
    estimator: EstimatorOption = "reflection",
    schedule: ScheduleOption = "practical",
    accuracy: Annotated[float | None, Option(help="The theory schedule's error ε.")] = None,
    draws: Annotated[int | None, Option(help="A chain. Default: 2,500 (LMC), 500 (HMC).")] = None,
    chains: int = 4,
    warmup: Annotated[int | None, Option(help="Steps before the first draw.")] = None,
    step_size: Annotated[float | None, Option(help="Default: from the target.")] = None,
    workers: Annotated[int | None, Option(help="Processes. Default: one a core.")] = None,
    backend: BackendOption = "aer",
    seed: SeedOption = None,
    as_json: JsonOption = False,
) -> None:
    """Draw from a posterior, and count the queries."""
    from loky import cpu_count

    from samplers import sample
    from samplers.algorithms import default_algorithm
    from samplers.cli.run_report import report_run

    target = load_target(data, response, model, noise, prior_sd, named)
    with progress_bar("sampling") as progress:
        run = sample(
            target,
            algorithm or default_algorithm(target),
            estimator=estimator,
            schedule=schedule,
            accuracy=accuracy,
            draws=draws,
            chains=chains,
            backend=backend,
            seed=seed,
            warmup=warmup,
            step_size=step_size,
            workers=cpu_count() if workers is None else workers,
            progress=progress,
        )
    report_run(run, as_json)
