"""What a named sampler spends to be as accurate as so many independent draws.

Every sampler has the underdamped kernel, the same step and friction, the same share of
the heat for its gradient's noise, and the warm-up that suits it best.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from benchmarks.chain_errors import cost_at
from qcircuits import Limits
from qcircuits.hardware.backends import resolve_backend
from samplers.chains.configure import Tuning, configure
from samplers.costs.baselines import predict
from samplers.gradients.cached import LASTING
from samplers.schedules.underdamped import MEASURED_SHARE

HEAT_SHARE = 0.9
WARMUPS = 1, 2, 4, 8
SHORT = 100  # ESS
TIME_A_DRAW = 2  # over the friction; about what one effective draw takes
CACHED_LENGTH, CACHED_ERROR = 3, 0.8  # its steps are free, so its nodes get most of the error
WIDE = Limits(max_qubits=256, block_qubits=256)


def build(problem, method, ess):
    """`method` is a gradient, and maybe a space and an estimator. The draws are about enough."""
    gradient, _, estimator = method.partition(" ")
    name, target = f"{gradient}-ulmc", problem.target
    step = configure(target, name).schedule.step_size * (1 if ess < SHORT else problem.step)
    usual = configure(target, name, Tuning(step_size=step)).schedule
    rmse = usual.gradient_rmse
    if gradient not in ("sarah", "cached"):  # the kernel cannot pay for errors that last
        rmse *= math.sqrt(HEAT_SHARE / MEASURED_SHARE)
    tuning = Tuning(
        step_size=step, gradient_rmse=rmse, estimator=estimator or None, warmup=0, limits=WIDE
    )
    sampler = configure(target, name, tuning)
    steps = ess * TIME_A_DRAW / (usual.friction * usual.step_size)
    if gradient == "cached":
        rmse *= CACHED_ERROR * math.sqrt(problem.reference.square_at(ess)) / LASTING
        steps *= CACHED_LENGTH
    steps = round(steps) + WARMUPS[2]
    return replace(sampler, schedule=replace(sampler.schedule, gradient_rmse=rmse, draws=steps))


def predicted(problem, method, ess):
    sampler = build(problem, method, ess)
    return predict(sampler, sampler.schedule.draws).queries


@cache
def measure_chain(problem, method, ess, runs):
    sampler = build(problem, method, ess)
    if sampler.algorithm.is_quantum and problem.classes:
        # Full passes and the paper's bands grow with the seeds, so the planner adds the rest.
        found = measure_chain(problem.classes, method, ess, runs)
        added = predicted(problem, method, ess) - predicted(problem.classes, method, ess)
        queries = found["queries"] + added
        doubt = found["doubt"] * found["queries"] / queries
        return found | {"queries": queries, "doubt": doubt, "added": added, "classes": True}
    steps, reference = sampler.schedule.draws, problem.reference
    segments = sampler.advance(sampler.start(runs, seed=ess), steps, resolve_backend("blocks"))
    spent = np.mean([segment.queries for segment in segments], axis=0)

    def kept(warmup, end):
        squares = [reference.square_of_draws(each.positions[warmup - 1 : end]) for each in segments]
        fixed = spent[-1] * is_exact(problem, ess) if method == "cached" else spent[warmup - 1]
        found = cost_at(reference.square_at(ess), squares, fixed, spent[end - 1] - fixed)
        return found | {"warmup": warmup, "steps": end}

    def after(warmup):
        """A short chain's error follows no simple law, so it is cut where it meets the goal."""
        ends = range(warmup + 1, steps, 2) if ess < SHORT and method != "cached" else []
        cuts = (kept(warmup, end) for end in ends)
        return next((cut for cut in cuts if cut["error"] <= cut["goal"]), kept(warmup, steps))

    best = min(map(after, WARMUPS), key=lambda found: (found["queries"], found["error"]))
    pooled = np.vstack([segment.positions[WARMUPS[-1] :] for segment in segments])
    sds = reference.quantiles[: problem.target.dim].std(axis=1)
    return best | {
        "pooled_error": math.sqrt(reference.square_of_draws(pooled)),
        "pooled_means": ((pooled.mean(axis=0) - reference.mean) / sds).round(4).tolist(),
        "pooled_sds": (pooled.std(axis=0) / sds - 1).round(4).tolist(),
        "alarms": sorted(sampler.watch.causes([segment.chain for segment in segments])),
    }


def is_exact(problem, ess):
    """Whether the cache takes so many of the seeds that more accuracy would cost little more."""
    return predicted(problem, "cached", 2 * ess) < 1.5 * predicted(problem, "cached", ess)
