"""Chains on a target from `from_log_density`, which declares no constants."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from qcircuits.arrays import Array
from qcircuits.errors import RunError, check_positive
from qcircuits.execution.driver import Plan
from qcircuits.execution.limits import Limits
from samplers.chains.adaptive_watch import AdaptiveWatch
from samplers.chains.algorithms import Algorithm, default_algorithm
from samplers.chains.sampler import Sampler
from samplers.chains.state import Chain, Segment
from samplers.chains.tuning import Tuning
from samplers.chains.watch import Trail
from samplers.gradients.gradient import Gradient, Reading, StrayedError
from samplers.gradients.rescaled import Rescaled, UndeclaredJordan
from samplers.kernels.adaptive import FRICTION, Adaptive
from samplers.kernels.ulmc import Underdamped
from samplers.schedules.schedule import Schedule
from samplers.targets.density import Density

STEP_SIZE, MAX_STEP_SIZE = 0.6, 1.0
WARMUP, DRAWS = 200, 1000
CHEAP_DIM = 2  # up to here a gradient is one circuit, and twice as many draws are kept
NOISE_SHARE = 0.2  # of the heat; noisier gradients would hide the curvature


def configure_adaptive(target: Density, algorithm: str | None, tuning: Tuning) -> Sampler:
    target.check_unchanged()
    usual = default_algorithm(target, "ulmc")
    chosen = Algorithm.named(algorithm or usual)
    if chosen.kernel != "ulmc":
        raise ValueError(
            f"{chosen} takes its step from a declared smoothness, and from_log_density declares "
            f"none; use {usual}, which measures it, or declare one in a Target"
        )
    if chosen.gradient == "jordan" and target.potential is None:
        raise ValueError(f"{chosen} needs exact values, and a simulator's are noisy; use {usual}")
    fixed = {*tuning.schedule_fields} - {"step_size", "warmup"}
    if fixed or tuning.accuracy is not None or tuning.schedule not in (None, "practical"):
        name = min(fixed, default="schedule" if tuning.accuracy is None else "accuracy")
        raise ValueError(
            f"chains on a from_log_density target set their own `{name}`; leave it out. They take "
            "`step_size`, `warmup` and `draws`"
        )
    step = STEP_SIZE if tuning.step_size is None else check_positive("step_size", tuning.step_size)
    if step > MAX_STEP_SIZE:
        raise ValueError(
            f"`step_size` is in units of the narrowest local sd; give {MAX_STEP_SIZE:g} or less"
        )
    rmse = _affordable_rmse(Underdamped(step, FRICTION, 1), target.dim)
    draws = DRAWS * (2 if target.dim <= CHEAP_DIM else 1)
    schedule = Schedule(
        "adaptive", step, WARMUP, gradient_rmse=rmse, draws=draws, friction=FRICTION
    )
    limits = tuning.limits or Limits()
    limits = replace(limits, block_qubits=min(limits.block_qubits, target.block_qubits))
    schedule = replace(schedule, **tuning.schedule_fields)
    return AdaptiveSampler(chosen.view(target), chosen, schedule, limits, tuning.form)


def _affordable_rmse(kernel: Underdamped, dim: int) -> float:
    return math.sqrt(NOISE_SHARE * kernel.capacity * dim)


class AdaptiveSampler(Sampler):
    """A step of the schedule is one draw, which may take many gradients."""

    target: Density

    @cached_property
    def watch(self) -> AdaptiveWatch:
        return AdaptiveWatch(self.target, self.algorithm, self.schedule)

    def _walk(self, chain: Chain, steps: int) -> Plan[Segment]:
        target, watch, memory, context = self.target, self.watch, chain.memory, chain.context
        kernel = Adaptive(self.schedule.step_size, self.schedule.warmup)
        gradient, trail = Rescaled(target, self._gradient), Trail()

        def gradient_at(x: Array) -> Plan[Reading]:
            last = kernel.kernel(memory)
            rmse, curvature = (
                _affordable_rmse(last, len(x)),
                (kernel.step_size / last.step_size) ** 2,
            )
            try:
                self._check_reach(x)
                reading = yield from gradient(x, rmse, curvature, memory, context)
                if x is chain.position:  # stiff regions take more steps, so only draws are fair
                    trail.add(chain.steps, x, slope := Reading(reading.value @ memory["inverse"]))
                    if watch.spot_checks:
                        watch.spot_checks.after_gradient(chain.steps, x, slope.value, context)
            except (ValueError, ArithmeticError, RunError, StrayedError) as error:
                if cause := watch.explain(x, error):
                    raise cause from error
                raise
            return reading

        if watch.spot_checks and not chain.steps:
            watch.spot_checks.before_first_step(chain.position, context)
        positions, queries = np.empty((steps, target.dim)), np.empty(steps, dtype=np.int64)
        for step in range(steps):
            chain.position = yield from kernel(chain.position, gradient_at, context.rng, memory)
            chain.steps += 1
            positions[step], queries[step] = chain.position, context.ledger.queries
            watch.count_arrival(chain)
        watch.review(chain, trail)
        return Segment(chain, positions, queries)

    def _gradient(self, view: Density, rmse: float) -> Gradient:
        if self.algorithm.gradient == "jordan":
            return UndeclaredJordan(view, rmse)
        return self.algorithm.build_gradient(view, replace(self.schedule, gradient_rmse=rmse))
