"""The default schedule, sized so that each source of error widens the sds by a few per cent."""

import math

from qcircuits.errors import check_count, check_positive
from samplers.schedules.schedule import Schedule
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.target import Target

LANGEVIN_STEP = 0.18  # over the curvature; a Gaussian's sd grows by 4.8%
LEAPFROG_STEP = 0.4  # over the root of the curvature; by 2.1%
TRAJECTORY = 1.2  # radians of the slowest oscillation
NOISE_VARIANCE = 0.05  # the share of the variance that gradient noise may add
WARMUP_RELAXATIONS = 10
DRAWS = {"lmc": 2500, "hmc": 500}  # four such chains give a Gaussian an ESS near 900


def practical_schedule(
    target: Target,
    gradient: str,
    kernel: str,
    *,
    step_size: float | None = None,
    leapfrog_steps: int | None = None,
    epoch: int | None = None,
) -> Schedule:
    """Settings from the target's constants. Those that are given are kept, and the rest follow."""
    low, high = target.typical_curvature
    if step_size is not None:
        check_positive("step_size", step_size)
    if kernel == "lmc":
        step, steps = step_size or LANGEVIN_STEP / high, 1
        diffusion = step
        noise_per_gradient = step / 2
    else:
        step = step_size or LEAPFROG_STEP / math.sqrt(high)
        steps = max(1, round(TRAJECTORY / math.sqrt(low) / step))
        steps = steps if leapfrog_steps is None else check_count("leapfrog_steps", leapfrog_steps)
        diffusion = step**2 * steps / 2
        noise_per_gradient = step**2 * (steps - 0.75 if steps > 1 else 0.5) / 2
    gradient_rmse = math.sqrt(NOISE_VARIANCE * target.dim / noise_per_gradient)
    gain = 1.0
    if isinstance(target, FiniteSum):
        epoch = max(2, round(target.size ** (2 / 3))) if epoch is None else epoch
        spread = _typical_spread(target, gradient, diffusion, check_count("epoch", epoch))
        gain = max(1.0, spread / gradient_rmse)
    return Schedule(
        "practical",
        step,
        warmup=math.ceil(WARMUP_RELAXATIONS / min(1, low * diffusion * steps)),
        leapfrog_steps=steps,
        gain=gain,
        epoch=epoch or 1,
        gradient_rmse=gradient_rmse,
        jitter=0.2 if kernel == "hmc" else 0.0,
    )


def _typical_spread(target: FiniteSum, gradient: str, diffusion: float, epoch: int) -> float:
    """The root mean square, along a chain, of the sigma declared for the gradient's terms."""
    variance = 1 / target.typical_curvature[0]
    squared_distance = min(2 * variance, diffusion * epoch) if gradient == "svrg" else variance
    spread = target.mean_square_smoothness * math.sqrt(target.dim * squared_distance)
    return spread + (target.spread or 0) * (gradient == "sg")
