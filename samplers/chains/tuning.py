"""What a caller says of how a sampler should run."""

from dataclasses import dataclass
from typing import Any

from qcircuits.estimators.registry import DEVICE_ESTIMATOR
from qcircuits.execution.limits import Limits
from samplers.schedules.schedule import Schedule

CHAIN_LIMITS = Limits(block_qubits=12)  # a chain runs thousands of circuits, so they stay narrow


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The tuning keywords of `sample`. What is None follows from the target."""

    estimator: str | object = None
    kernel: str | object = None
    schedule: str | Schedule | None = None
    accuracy: float | None = None
    gradient_rmse: float | None = None
    step_size: float | None = None
    leapfrog_steps: int | None = None
    epoch: int | None = None
    gain: float | None = None
    warmup: int | None = None
    limits: Limits | None = None
    form: str = "fused"

    @property
    def schedule_fields(self) -> dict[str, Any]:
        """The numbers of the schedule that were given."""
        names = "gradient_rmse", "step_size", "leapfrog_steps", "epoch", "gain", "warmup"
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    @property
    def default_kernel(self) -> str:
        """ULMC, unless a setting has a meaning of its own under one of the paper's kernels."""
        if isinstance(self.schedule, Schedule):
            return self.schedule.kernel
        if self.leapfrog_steps is not None:
            return "hmc"
        papers = self.accuracy, self.step_size, self.gain, self.gradient_rmse
        is_plain = all(setting is None for setting in papers)
        return "ulmc" if is_plain or self.estimator == DEVICE_ESTIMATOR else "lmc"
