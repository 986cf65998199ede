"""The practical schedule of LMC and HMC: each source of error widens sds by a few per cent."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from qcircuits.validation import check_count, check_positive
from samplers.gradients.gradient import Gradient, Wander
from samplers.schedules.schedule import Schedule
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.target import Target

LANGEVIN_STEP = 0.18  # over the curvature; a Gaussian's sd grows by 4.8%
LEAPFROG_STEP = 0.4  # over the root of the curvature; by 2.1%
TRAJECTORY = 1.2  # radians of the slowest oscillation; successive draws then correlate by 0.36
NOISE_VARIANCE = 0.05  # the share of the variance that gradient noise may add
FAR_SDS = 1.0  # past the usual distance from the start, where a local smoothness is read
WARMUP_RELAXATIONS = 10  # which leave e^-10 of the start's offset
LANGEVIN_DRAWS, HAMILTONIAN_DRAWS = 2500, 500  # four such chains give a Gaussian an ESS near 900
MAX_SLOWNESS = 4  # LMC keeps more draws where the curvature varies, up to this many times
JITTER = 0.2  # of a leapfrog step; enough that no direction has one period in every proposal

Given = Mapping[str, Any]
"""The fields of a schedule that a caller gave. They are kept, and the rest follow from them."""
Kind = type[Gradient[Any, Any]]
Rule = Callable[[Target, Kind, Given, bool], Schedule]


def langevin_schedule(target: Target, gradient: Kind, given: Given, _: bool) -> Schedule:
    low, high = target.typical_curvature
    step = check_positive("step_size", given.get("step_size", LANGEVIN_STEP / high))
    draws = LANGEVIN_DRAWS * max(1, round(min(high / low, MAX_SLOWNESS)))
    schedule = Schedule("practical", step, 0, draws=draws)
    return _completed(schedule, target, gradient, given, diffusion=step, noise=step / 2)


def hamiltonian_schedule(target: Target, gradient: Kind, given: Given, _: bool) -> Schedule:
    low, high = target.typical_curvature
    step = check_positive("step_size", given.get("step_size", LEAPFROG_STEP / math.sqrt(high)))
    steps = given.get("leapfrog_steps", max(1, round(TRAJECTORY / math.sqrt(low) / step)))
    steps = check_count("leapfrog_steps", steps)
    schedule = Schedule("practical", step, 0, steps, jitter=JITTER, draws=HAMILTONIAN_DRAWS)
    noise = step**2 * (steps - 0.75 if steps > 1 else 0.5) / 2
    return _completed(schedule, target, gradient, given, step**2 * steps / 2, noise)


def _completed(
    schedule: Schedule, target: Target, gradient: Kind, given: Given, diffusion: float, noise: float
) -> Schedule:
    """`noise` is the variance that a unit of the gradients' own adds to the target's."""
    rmse, gain, epoch = math.sqrt(NOISE_VARIANCE * target.dim / noise), 1.0, 1
    rmse = lasting_rmse(target) if gradient.has_lasting_errors else rmse
    if isinstance(target, FiniteSum):
        epoch = check_count("epoch", given.get("epoch", gradient.usual_epoch(target.size)))
        gain = max(1.0, gain_for(target, gradient, diffusion, epoch, rmse))
    rate = target.typical_curvature[0] * diffusion * schedule.leapfrog_steps
    warmup = math.ceil(WARMUP_RELAXATIONS / min(1, rate))
    return replace(schedule, warmup=warmup, gain=gain, epoch=epoch, gradient_rmse=rmse)


def lasting_rmse(target: Target) -> float:
    """The unit of errors that are kept, which no shorter step averages out."""
    return math.sqrt(target.typical_curvature[0] * target.dim)


def gain_for(target: FiniteSum, gradient: Kind, diffusion: float, epoch: int, rmse: float) -> float:
    """The gain at which the gradient's error has a root mean square of `rmse` along a chain."""
    variance = 1 / target.typical_curvature[0]
    far = target.origin + math.sqrt(variance) * (1 + FAR_SDS / math.sqrt(target.dim))
    # The gain for terms whose two points differ by 1 in each coordinate.
    unit = target.smoothness_between(target.origin, far) * math.sqrt(target.dim) / rmse
    return gradient.gain_for(target, Wander(unit, variance, diffusion, epoch, rmse))
