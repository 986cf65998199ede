"""The public way to draw samples."""

import warnings
from collections.abc import Mapping
from contextlib import nullcontext

from qcircuits.execution.driver import Seed
from qcircuits.execution.executor import begin_run
from qcircuits.execution.limits import Limits
from qcircuits.frames import issue_warnings
from qcircuits.hardware.backends import Backend, resolve_backend
from samplers.chains.configure import Tuning, configure, unused_settings
from samplers.chains.planning import plan_job
from samplers.chains.state import choose_seed
from samplers.results.files import PathName
from samplers.results.run import Run
from samplers.running.job import Job
from samplers.running.output import checkpoint_path, open_output, stored_settings
from samplers.running.runner import Progress, choose_progress, run_job
from samplers.running.workers import open_workers
from samplers.schedules.schedule import Schedule
from samplers.targets.nonsmooth import Nonsmooth
from samplers.targets.target import Target


def sample(
    target: Target | Nonsmooth,
    algorithm: str | object = None,
    *,
    draws: int | None = None,
    chains: int | None = None,
    backend: Backend = "aer",
    seed: Seed = None,
    estimator: str | object = None,
    kernel: str | object = None,
    schedule: str | Schedule | None = None,
    accuracy: float | None = None,
    warmup: int | None = None,
    step_size: float | None = None,
    leapfrog_steps: int | None = None,
    gain: float | None = None,
    epoch: int | None = None,
    gradient_rmse: float | None = None,
    limits: Limits | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    out: PathName | None = None,
    resume: bool = False,
    overwrite: bool = False,
    metadata: Mapping[str, str] | None = None,
    progress: Progress | bool | None = None,
    form: str = "fused",
) -> Run:
    """Draw from exp(-f). One seed gives one result, wherever the chains run.

    `algorithm` defaults to qsvrg-ulmc for a finite sum, qz-ulmc for noisy evaluations and
    jordan-ulmc for exact ones. The paper's parameters `step_size`, `gain`, `gradient_rmse` and
    `accuracy` make that its -lmc, `leapfrog_steps` its -hmc, and a `Schedule` brings its kernel.
    Each chain keeps `draws` positions: by default enough for
    an ESS near 1,000 from four. `estimator` names the mean estimator behind quantum gradients,
    and `kernel` takes the place of the one in `algorithm`. Each of the three may be an object of
    your own, as docs/extending.md shows.
    On a device, quantum -ulmc samplers use the "shallow" one, and with neither `chains` nor `draws`
    they run many short chains, sized to the budget.
    `schedule="theory"` follows the paper's theorem for the error `accuracy`. The keywords from
    `warmup` to `gradient_rmse` replace fields of the `Schedule`. `form` is as in `estimate_mean`.

    The run checks its target's declared constants and its own draws. What it finds is issued as an
    `AccuracyWarning`, and kept in its `warnings`.

    Chains run in `workers` processes (None: one a core), or on the Dask cluster at `scheduler`.
    With `out`, the run is checkpointed as it goes and saved at the end, along with `metadata`, and
    the same call with `resume=True` goes on from where it stopped. Ctrl-C raises `Interrupted`,
    which holds the draws so far. A device's budget ends a run with the draws so far and a warning.
    `progress` is True for a bar, or a function of (done, total).

    >>> from samplers import gaussian
    >>> run = sample(gaussian([5.0]), "qsvrg-lmc", draws=200, chains=1, seed=0)
    >>> run.draws.shape, round(run.draws.mean()), run.circuits > 0
    ((1, 200, 1), 5, True)
    """
    if resume and out is None:
        raise ValueError("`resume=True` needs the `out` of the run that it goes on with")
    tuning = Tuning(
        estimator=estimator,
        kernel=kernel,
        schedule=schedule,
        accuracy=accuracy,
        gradient_rmse=gradient_rmse,
        step_size=step_size,
        leapfrog_steps=leapfrog_steps,
        epoch=epoch,
        gain=gain,
        warmup=warmup,
        limits=limits,
        form=form,
    )
    stored = stored_settings(out) if resume and out is not None else {}
    sampler = configure(target, stored.get("algorithm") if algorithm is None else algorithm, tuning)
    seed = choose_seed(stored.get("seed") if seed is None else seed)
    begin_run(executor := resolve_backend(backend), seed)
    is_bound = out is not None and (not overwrite or checkpoint_path(out).exists())
    sampler, chains = plan_job(sampler, tuning, executor, draws, chains, stored, is_bound)
    for message in unused_settings(sampler, tuning):
        warnings.warn(message, stacklevel=2)
    job = Job(sampler, executor, chains, metadata or {})
    workplace = open_workers(job, workers, scheduler)
    with nullcontext() if out is None else open_output(job, out, resume, overwrite) as output:
        run = run_job(job, workplace, seed, output, choose_progress(progress))
    issue_warnings(run.warnings)
    return run
