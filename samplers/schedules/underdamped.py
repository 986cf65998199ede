"""The practical schedule of the underdamped kernel, sized for sds within 2%."""

import math

from qcircuits.errors import check_positive
from samplers.kernels.ulmc import Underdamped
from samplers.schedules.practical import choose_epoch, gain_for, lasting_rmse
from samplers.schedules.schedule import Schedule
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.nonsmooth import Smoothed
from samplers.targets.target import Target

MIN_STEP = 0.55  # over the root of the curvature; it is 1 where nothing stiffer is declared
ILL_CONDITIONED, ILL_CONDITIONED_STEP = 50, 0.7  # a ratio of curvatures; the step's share past it
WARMUP_RELAXATIONS = 20  # the far tail of a start is forgotten at half the friction
DRAWS = 600  # four such chains give a Gaussian an ESS near 1,000
MAX_SLOWNESS = 5  # more draws are kept where the curvature varies, up to this many times
# The share of the heat that a gradient's noise may supply: less where its variance is less sure.
MEASURED_SHARE, ASSUMED_SHARE, UNPAID_SHARE = 0.5, 0.1, 0.03


def underdamped_schedule(
    target: Target,
    gradient: str,
    *,
    step_size: float | None = None,
    gradient_rmse: float | None = None,
    gain: float | None = None,
    epoch: int | None = None,
    estimator: str = "reflection",
    warmup: int | None = None,
) -> Schedule:
    """Settings from the target's constants. Those that are given are kept, and the rest follow."""
    low, high = target.typical_curvature
    # Where f can be stiffer than is typical, a long step would be thrown off that wall.
    usual = min(1, max(MIN_STEP, (high / target.smoothness) ** (1 / 3))) / math.sqrt(high)
    slowness = MAX_SLOWNESS
    # Crossing a kink or a stiff core in one step adds energy, which a low friction is slow to take.
    if isinstance(getattr(target, "seeded", target), Smoothed):
        usual, slowness = MIN_STEP / math.sqrt(target.smoothness), 2 * MAX_SLOWNESS
    elif high > ILL_CONDITIONED * low:
        usual *= ILL_CONDITIONED_STEP
    step = usual if step_size is None else check_positive("step_size", step_size)
    kernel = Underdamped(step, math.sqrt(low), math.sqrt(low * high))
    share = MEASURED_SHARE if estimator in ("reflection", "shallow") else ASSUMED_SHARE
    most = math.sqrt(kernel.capacity * target.dim)
    rmse = most * math.sqrt(UNPAID_SHARE if gradient == "sarah" else share)
    if gradient == "cached":
        rmse = min(rmse, lasting_rmse(target))
    if gradient_rmse is not None:
        rmse = check_positive("gradient_rmse", gradient_rmse)
    if isinstance(target, FiniteSum):
        epoch = choose_epoch(target, gradient, epoch)
        diffusion = min(step / kernel.friction, step**2 * epoch / 2)
        spread = gain_for(target, gradient.removeprefix("q"), diffusion, epoch, rmse) * rmse
        if gain is not None and gradient_rmse is None:
            rmse = spread / check_positive("gain", gain) or rmse
        gain = gain or max(math.sqrt(2), spread / rmse)  # two terms show a variance
    if rmse > most:
        raise ValueError(
            f"a gradient that errs by {rmse:.3g} brings more heat than a step of {step:.3g} needs; "
            f"ask for a `gradient_rmse` below {most:.3g}, a larger `gain` or a smaller `step_size`"
        )
    relaxation = max(1, 1 / (kernel.friction * step))
    return Schedule(
        "practical",
        step,
        warmup=math.ceil(WARMUP_RELAXATIONS * relaxation) if warmup is None else warmup,
        gain=gain or 1.0,
        epoch=epoch or 1,
        gradient_rmse=rmse,
        estimator=estimator,
        draws=round(DRAWS * min((kernel.friction * usual) ** -1.5, slowness) / 100) * 100,
        friction=kernel.friction,
        curvature=kernel.curvature,
    )
