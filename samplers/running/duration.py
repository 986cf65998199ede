"""Saying, before it starts, that a run will take long, and why."""

import warnings
from dataclasses import replace

from qcircuits.errors import UnpricedError
from qcircuits.estimators.estimator import Cost
from qcircuits.estimators.sources import MERGE_ABOVE
from qcircuits.oracles.lookup import qubits_for
from samplers.costs.baselines import predict
from samplers.running.job import Job

LONG_SECONDS = 1200  # the estimate is rough, so only a wait that would surprise is named
# Rough figures for one core; docs/speed.md has the measurements.
GRADIENT_SECONDS, NUMBER_SECONDS, CIRCUIT_SECONDS = 1e-4, 1e-8, 1e-3
AMPLITUDE_SECONDS = {"aer": 1e-8, "blocks": 5e-10}  # for each oracle call
TABLE_SECONDS = 5e-8  # for each amplitude of a circuit, to work out its phases
USUAL_GRADIENTS, USUAL_DEPTH, USUAL_QUBITS = 10**4, 50, 12  # of a default run of a few seconds


def warn_if_long(job: Job, steps: int) -> None:
    """A device has its preflight, so this is for simulators."""
    if job.shares_jobs or not steps:
        return
    sampler, target = job.sampler, job.sampler.target
    try:
        cost = predict(sampler, steps, job.chains)
    except UnpricedError:
        return
    gradients = max(1, round(job.chains * steps * sampler.kernel.cost()[0]))
    qubits, depth = cost.size
    size = getattr(target, "size", 1)
    estimator = sampler.gradient.estimator
    if estimator and estimator.merges_rows and size > MERGE_ABOVE and sampler.form == "fused":
        qubits -= qubits_for(size) - qubits_for(MERGE_ABOVE)
        cost = replace(cost, size=(qubits, depth))
    each = TABLE_SECONDS + depth * AMPLITUDE_SECONDS.get(job.executor.name, 0)
    rows = size * gradients if cost.circuits else cost.queries
    seconds = gradients * GRADIENT_SECONDS + rows * target.dim * NUMBER_SECONDS
    seconds += cost.circuits * (CIRCUIT_SECONDS + 2.0 ** min(qubits, 100) * each)
    if seconds > LONG_SECONDS:
        work = f"{cost.circuits:,.0f} circuits" if cost.circuits else f"{cost.queries:,.0f} queries"
        time = f"{seconds / 3600:,.0f} hours" if seconds > 7200 else f"{seconds / 60:.0f} minutes"
        warnings.warn(
            f"this run plans {work}, which may take about {time} on one core, mostly because "
            + _cause(job, cost, gradients),
            stacklevel=4,
        )


def _cause(job: Job, cost: Cost, gradients: int) -> str:
    """Whichever factor is furthest above its usual size, with its remedy."""
    schedule, target, (qubits, depth) = job.sampler.schedule, job.sampler.target, cost.size
    classical = job.sampler.algorithm.classical
    causes = {
        f"each gradient of {target.dim:,} coordinates takes {cost.circuits / gradients:,.0f} "
        f"circuits; use fewer dimensions, or {classical}": cost.circuits / gradients,
        f"a circuit has {qubits} qubits; use fewer terms or seeds, or {classical}": (
            2.0 ** min(qubits - USUAL_QUBITS, 100)
        ),
        f"a circuit makes {depth:,} oracle calls; declare a tighter sigma or smoothness, ask for "
        "coarser gradients, or use the blocks backend": depth / USUAL_DEPTH,
        f"each gradient evaluates {cost.queries / gradients:,.0f} terms; ask for coarser ones": (
            0 if cost.circuits else cost.queries / gradients * target.dim / USUAL_GRADIENTS
        ),
    }
    if schedule.warmup > job.draws or schedule.leapfrog_steps > USUAL_DEPTH:
        remedy = "ask for a larger accuracy" if schedule.name == "theory" else "rescale the target"
        length = f"steps of {schedule.step_size:.2g} need a long warm-up; {remedy}"
    else:
        length = f"it takes {gradients:,} gradients; ask for fewer draws or chains"
    causes[length] = gradients / USUAL_GRADIENTS
    return max(causes, key=causes.__getitem__)
