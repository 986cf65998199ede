"""From a user's arguments to a sampler."""

from dataclasses import replace

from qcircuits.execution.limits import Limits
from samplers.algorithms import Algorithm
from samplers.chains import Sampler
from samplers.schedules.practical import practical_schedule
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.target import Target

CHAIN_LIMITS = Limits(block_qubits=12)  # a chain runs thousands of circuits, so they stay narrow


def configure(
    target: Target,
    algorithm: str,
    *,
    estimator: str = "reflection",
    schedule: str = "practical",
    accuracy: float | None = None,
    gradient_rmse: float | None = None,
    step_size: float | None = None,
    leapfrog_steps: int | None = None,
    epoch: int | None = None,
    gain: float | None = None,
    warmup: int | None = None,
    limits: Limits | None = None,
) -> Sampler:
    chosen = Algorithm.named(algorithm)
    if not isinstance(target, FiniteSum):
        raise ValueError(f"target must be a FiniteSum, not {type(target).__name__}")
    target = target.set_up()
    settings = practical_schedule(
        target,
        chosen.classical.gradient,
        chosen.kernel,
        step_size=step_size,
        leapfrog_steps=leapfrog_steps,
        epoch=epoch,
    )
    if gain is not None:
        settings = replace(settings, gain=gain)
    if warmup is not None:
        settings = replace(settings, warmup=warmup)
    return Sampler(target, chosen, settings, limits or CHAIN_LIMITS)
