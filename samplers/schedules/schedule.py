"""The numbers that fix a sampler."""

from dataclasses import dataclass

from qcircuits.validation import check_count, check_non_negative, check_positive


@dataclass(frozen=True)
class Schedule:
    """Every result carries the schedule that it ran with.

    >>> from samplers import gaussian, sample
    >>> sample(gaussian([0.0]), "exact-lmc", draws=10, seed=0).schedule.step_size
    0.18
    """

    name: str
    """"practical" or "theory"."""
    step_size: float
    """η."""
    warmup: int
    """Kernel steps before the first draw."""
    leapfrog_steps: int = 1
    """S, the gradients in one kernel step."""
    gain: float = 1.0
    """b: a finite sum's mean is estimated to 1/b of its terms' spread."""
    epoch: int = 1
    """m, the gradient calls from one full gradient to the next."""
    gradient_rmse: float = 1.0
    """σ̂, the error asked of a gradient from function values, and of any under -ulmc."""
    jitter: float = 0.0
    estimator: str = "reflection"
    """The name of the mean estimator behind quantum gradients."""
    draws: int = 1
    """How many draws a chain keeps, unless told."""
    friction: float = 0.0
    """γ, the rate at which the underdamped kernel forgets its velocity."""
    curvature: float = 0.0
    """The curvature at which that kernel reckons the heat of a noisy gradient."""
    superchains: int = 0
    """If above 0, the chains start in this many equal groups, and nested R-hat judges them."""

    def __post_init__(self) -> None:
        for name in ("step_size", "gain", "gradient_rmse"):
            check_positive(name, getattr(self, name))
        check_count("warmup", self.warmup, least=0)
        check_count("leapfrog_steps", self.leapfrog_steps)
        check_count("superchains", self.superchains, least=0)
        check_count("epoch", self.epoch)
        check_count("draws", self.draws)
        for name in ("jitter", "friction", "curvature"):
            check_non_negative(name, getattr(self, name))

    @property
    def kernel(self) -> str:
        """The kernel that these numbers are for."""
        if self.friction:
            return "ulmc"
        return "hmc" if self.leapfrog_steps > 1 or self.jitter else "lmc"
