"""Schedules that follow the paper's theorems, with its hidden constants as named parameters."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from qcircuits.validation import check_count, check_non_negative, check_positive
from samplers.schedules.practical import HAMILTONIAN_DRAWS, LANGEVIN_DRAWS
from samplers.schedules.schedule import Schedule


class Theorem(NamedTuple):
    is_in_kl: bool
    """Whether it is one of LMC, which needs only a log-Sobolev constant. HMC's are in W2."""
    has_epochs: bool = False
    has_fixed_snapshot: bool = False
    is_quantum: bool = True


THEOREMS = {
    "qsvrg-lmc": Theorem(True, has_epochs=True),
    "qsvrg-hmc": Theorem(False, has_epochs=True),
    "qcv-hmc": Theorem(False, has_fixed_snapshot=True),
    "qz-lmc": Theorem(True),
    "qz-hmc": Theorem(False),
}
CLASSICAL_TWINS = {
    name.replace(quantum, twin): theorem._replace(is_quantum=False)
    for quantum, twin in [("qsvrg", "svrg"), ("qcv", "cv"), ("qz", "fd"), ("qz", "zo")]
    for name, theorem in THEOREMS.items()
    if name.startswith(quantum)
}


def theorem_of(algorithm: str) -> Theorem:
    if not isinstance(algorithm, str) or algorithm not in THEOREMS | CLASSICAL_TWINS:
        raise ValueError(
            f"the paper has no theorem for {algorithm}; use the practical schedule, "
            f"or one of {', '.join(THEOREMS)}"
        )
    return (THEOREMS | CLASSICAL_TWINS)[algorithm]


def theory_schedule(
    algorithm: str,
    *,
    accuracy: float,
    dim: int,
    smoothness: float,
    convexity: float,
    size: int = 1,
    sigma: float | None = None,
    initial_kl: float | None = None,
    initial_distance: float | None = None,
    step_constant: float = 1.0,
    gain_constant: float = 1.0,
    noise_constant: float = 1.0,
    mixing_constant: float = 128.0,
) -> Schedule:
    """The theorem's settings for an error of `accuracy`: in KL for LMC, and in W2 for HMC.

    `warmup` is the theorem's K or T, so the first draw has its guarantee. `convexity` is μ, or for
    LMC the log-Sobolev constant α. The constants multiply η, b, σ̂² and T/κ. For LMC the proofs fix
    them, and 1 is the proof's value. For HMC the paper gives only T's 128. `initial_kl` defaults to
    (1 + log κ)·d/2, and `initial_distance`, from the start to the mode, to √(d/μ).

    >>> schedule = theory_schedule(
    ...     "qsvrg-lmc", accuracy=0.1, dim=2, size=1000, smoothness=1, convexity=1
    ... )
    >>> round(schedule.gain), schedule.epoch, f"{schedule.step_size:.2e}", schedule.warmup
    (10, 100, '2.84e-04', 10545)
    """
    theorem = theorem_of(algorithm)
    problem = _Problem(
        check_positive("accuracy", accuracy),
        check_count("dim", dim),
        check_count("size", size),
        check_positive("smoothness", smoothness),
        check_positive("convexity", convexity),
        check_positive("step_constant", step_constant),
        check_positive("gain_constant", gain_constant),
        check_positive("noise_constant", noise_constant),
    )
    if problem.kappa < 1 - 1e-9:
        raise ValueError(f"convexity {convexity} exceeds smoothness {smoothness}")
    if theorem.is_in_kl:
        kl = (1 + math.log(problem.kappa)) * dim / 2 if initial_kl is None else initial_kl
        schedule = _langevin(problem, theorem, check_non_negative("initial_kl", kl))
    else:
        distance = math.sqrt(dim / convexity) if initial_distance is None else initial_distance
        distance = check_non_negative("initial_distance", distance)
        mixing = check_positive("mixing_constant", mixing_constant)
        schedule = _hamiltonian(problem, theorem, distance, mixing)
        if sigma is not None and 0 < check_non_negative("sigma", sigma) < schedule.gradient_rmse:
            schedule = replace(schedule, gradient_rmse=sigma)
    return replace(schedule, draws=LANGEVIN_DRAWS if theorem.is_in_kl else HAMILTONIAN_DRAWS)


@dataclass(frozen=True)
class _Problem:
    accuracy: float
    dim: int
    size: int
    smoothness: float
    convexity: float
    step_constant: float
    gain_constant: float
    noise_constant: float

    @property
    def kappa(self) -> float:
        return self.smoothness / self.convexity


def _langevin(problem: _Problem, theorem: Theorem, initial_kl: float) -> Schedule:
    """Theorems 2.6 (thm:qlmc) and 4.2 (thm:qzlmc), with the proofs' step bound, α/(24L²m)."""
    accuracy, alpha = problem.accuracy, problem.convexity
    unit = alpha / problem.smoothness**2
    gain, epoch = 1.0, 1
    if theorem.has_epochs:
        # The n/m of full gradients balances b queries a step, or b² classical ones, at m = b².
        power = 1 / 3 if theorem.is_quantum else 1 / 4
        gain = max(1, problem.gain_constant * problem.size**power)
        epoch = math.floor(gain**2 + 1e-9)
        step = unit * min(accuracy / (176 * problem.dim), 1 / (24 * epoch))
    else:
        step = unit * min(accuracy / (128 * problem.dim), 1 / 8)
    step *= problem.step_constant
    steps = math.ceil(math.log(max(2 * initial_kl / accuracy, 1)) / (alpha * step))
    rmse = math.sqrt(problem.noise_constant * alpha * accuracy / 32)
    return Schedule("theory", step, steps, gain=gain, epoch=epoch, gradient_rmse=rmse)


def _hamiltonian(problem: _Problem, theorem: Theorem, distance: float, mixing: float) -> Schedule:
    """The three HMC theorems, with η and S of the proofs: the statements' have the wrong units."""
    dim, kappa, root = problem.dim, problem.kappa, math.sqrt(problem.smoothness)
    step = problem.accuracy / (math.sqrt(dim) * kappa**1.5)
    fineness = root * step  # every power of ε, d, κ and L in b is a power of this
    gain, epoch = 1.0, 1
    if theorem.has_epochs:
        gain = max(1, problem.gain_constant * fineness**0.25 * math.sqrt(problem.size))
        # Sampling pays b² a step, so it reaches the same m/b with a smaller b and m = n/b².
        gain, per_step = (gain, gain) if theorem.is_quantum else (gain ** (2 / 3), gain ** (4 / 3))
        epoch = max(1, round(problem.size / per_step))
    elif theorem.has_fixed_snapshot:
        gain = max(1, problem.gain_constant / math.sqrt(fineness))
    rmse = math.sqrt(problem.noise_constant * problem.smoothness * dim * fineness)
    step = min(problem.step_constant * step, 1 / (4 * root))
    spread = math.sqrt(2 * distance**2 + 2 * dim / problem.convexity)
    proposals = math.ceil(2 * mixing * kappa * math.log(max(spread / problem.accuracy, 1)))
    leapfrogs = max(1, round(1 / (4 * root * step)))
    return Schedule("theory", step, proposals, leapfrogs, gain, epoch, rmse)
