"""What a run will spend, from the planners that real runs use."""

import math

from samplers.chains import Sampler
from samplers.gradients.means import batch_size
from samplers.targets.finite_sum import FiniteSum


def classical_queries(sampler: Sampler, steps: int) -> int:
    """What one chain of the classical counterpart spends in `steps` kernel steps."""
    target, schedule = sampler.target, sampler.schedule
    assert isinstance(target, FiniteSum)
    calls, batch = steps * schedule.leapfrog_steps, batch_size(target.size, schedule.gain)
    match sampler.algorithm.classical.gradient:
        case "sg":
            return calls * batch
        case "svrg":
            full = math.ceil(calls / schedule.epoch)
            return full * target.size + (calls - full) * 2 * batch
        case "cv":
            return target.size + calls * 2 * batch
    return calls * target.size
