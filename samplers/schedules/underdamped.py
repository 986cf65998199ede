"""The practical schedule of the underdamped kernel, sized for sds within 2%."""

import math
from dataclasses import replace

from qcircuits.validation import check_count, check_positive
from samplers.kernels.adaptive import FRICTION, affordable_rmse
from samplers.kernels.ulmc import Underdamped
from samplers.schedules.practical import Given, Kind, gain_for, lasting_rmse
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
# For a target that declares nothing. A step of 2 is unstable, and the curvature is only a guess.
ADAPTIVE_STEP, MAX_ADAPTIVE_STEP = 0.6, 1.0
ADAPTIVE_WARMUP, ADAPTIVE_DRAWS = 200, 1000  # four windows for the metric; then an ESS near 1,000
CHEAP_DIM = 2  # up to here a gradient is one circuit, and twice as many draws are kept


def underdamped_schedule(
    target: Target, gradient: Kind, given: Given, is_measured: bool
) -> Schedule:
    """`is_measured` says that the gradient's estimator will measure its own variance."""
    gain, epoch = given.get("gain"), 1
    low, high = target.typical_curvature
    # Where f can be stiffer than is typical, a long step would be thrown off that wall.
    usual = min(1, max(MIN_STEP, (high / target.smoothness) ** (1 / 3))) / math.sqrt(high)
    slowness = MAX_SLOWNESS
    # Crossing a kink or a stiff core in one step adds energy, which a low friction is slow to take.
    if isinstance(getattr(target, "seeded", target), Smoothed):
        usual, slowness = MIN_STEP / math.sqrt(target.smoothness), 2 * MAX_SLOWNESS
    elif high > ILL_CONDITIONED * low:
        usual *= ILL_CONDITIONED_STEP
    step = check_positive("step_size", given.get("step_size", usual))
    kernel = Underdamped(step, math.sqrt(low), math.sqrt(low * high))
    share = MEASURED_SHARE if is_measured else ASSUMED_SHARE
    most = math.sqrt(kernel.capacity * target.dim)
    rmse = most * math.sqrt(share if gradient.reports_variance else UNPAID_SHARE)
    if gradient.has_lasting_errors:
        rmse = min(rmse, lasting_rmse(target))
    rmse = check_positive("gradient_rmse", given.get("gradient_rmse", rmse))
    if isinstance(target, FiniteSum):
        epoch = check_count("epoch", given.get("epoch", gradient.usual_epoch(target.size)))
        diffusion = min(step / kernel.friction, step**2 * epoch / 2)
        spread = gain_for(target, gradient, diffusion, epoch, rmse) * rmse
        if gain is not None and "gradient_rmse" not in given:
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
        warmup=math.ceil(WARMUP_RELAXATIONS * relaxation),
        gain=gain or 1.0,
        epoch=epoch,
        gradient_rmse=rmse,
        draws=round(DRAWS * min((kernel.friction * usual) ** -1.5, slowness) / 100) * 100,
        friction=kernel.friction,
        curvature=kernel.curvature,
    )


def adaptive_schedule(target: Target, gradient: Kind, given: Given, is_measured: bool) -> Schedule:
    """A step of this schedule is one draw, which may take many gradients."""
    step = check_positive("step_size", given.get("step_size", ADAPTIVE_STEP))
    if step > MAX_ADAPTIVE_STEP:
        raise ValueError(
            f"`step_size` is in units of the narrowest local sd; give {MAX_ADAPTIVE_STEP:g} or less"
        )
    rmse = affordable_rmse(Underdamped(step, FRICTION, 1), target.dim)
    draws = ADAPTIVE_DRAWS * (2 if target.dim <= CHEAP_DIM else 1)
    schedule = Schedule("adaptive", step, ADAPTIVE_WARMUP, draws=draws)
    return replace(schedule, gradient_rmse=rmse, friction=FRICTION)
