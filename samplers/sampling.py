"""The public way to draw samples."""

from qcircuits.execution.backends import Backend, resolve_backend
from qcircuits.execution.limits import Limits
from samplers.configure import configure
from samplers.results import Run
from samplers.runner import Progress, run_sampler
from samplers.schedules.practical import DRAWS
from samplers.targets.target import Target


def sample(
    target: Target,
    algorithm: str = "qsvrg-lmc",
    *,
    draws: int | None = None,
    chains: int = 4,
    backend: Backend = "aer",
    seed: int | None = None,
    estimator: str = "reflection",
    schedule: str = "practical",
    accuracy: float | None = None,
    warmup: int | None = None,
    step_size: float | None = None,
    leapfrog_steps: int | None = None,
    gain: float | None = None,
    epoch: int | None = None,
    gradient_rmse: float | None = None,
    limits: Limits | None = None,
    workers: int = 1,
    progress: Progress | None = None,
) -> Run:
    """Draw from exp(-f). One seed gives one result, whatever the number of `workers`.

    Each chain keeps `draws` positions: by default 2,500 for LMC and 500 for HMC. `estimator` is the
    circuit behind `qz-` gradients. `schedule="theory"` follows the paper's theorem for the error
    `accuracy`. The keywords from `warmup` to `gradient_rmse` replace fields of the `Schedule`.

    >>> from samplers import gaussian
    >>> run = sample(gaussian([5.0]), "qsvrg-lmc", draws=200, chains=1, seed=0)
    >>> run.draws.shape, round(run.draws.mean()), run.circuits > 0
    ((1, 200, 1), 5, True)
    """
    sampler = configure(
        target,
        algorithm,
        estimator=estimator,
        schedule=schedule,
        accuracy=accuracy,
        gradient_rmse=gradient_rmse,
        step_size=step_size,
        leapfrog_steps=leapfrog_steps,
        epoch=epoch,
        gain=gain,
        warmup=warmup,
        limits=limits,
    )
    return run_sampler(
        sampler,
        resolve_backend(backend),
        draws=DRAWS[sampler.algorithm.kernel] if draws is None else draws,
        chains=chains,
        seed=seed,
        workers=workers,
        progress=progress,
    )
