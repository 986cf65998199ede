"""Hamiltonian Monte Carlo (the paper's SG-HMC)."""

import math
from dataclasses import dataclass

import numpy as np

from qcircuits.arrays import Array
from samplers.kernels.kernel import Kernel, Queries, Stepping, widening


@dataclass(frozen=True)
class Hamiltonian(Kernel[None]):
    """Leapfrog steps from a fresh momentum, with no Metropolis correction.

    Each takes one gradient: neighbouring half kicks share theirs, and the last half kick would
    change only the momentum, which is dropped. `jitter` varies the step size by that fraction, so
    that no direction comes back to where it began in every proposal.
    """

    step_size: float
    leapfrog_steps: int
    jitter: float = 0.0
    virial_range = 0.9, 1.25

    def step(self, state: None, x: Array, f: Queries, rng: np.random.Generator) -> Stepping[None]:
        step_size = self.step_size * (1 + self.jitter * rng.uniform(-1, 1))
        momentum = rng.standard_normal(len(x))
        for step in range(self.leapfrog_steps):
            kick = step_size if step else step_size / 2
            momentum = momentum - kick * (yield from f.gradient(x)).value
            x = x + step_size * momentum
        return None, x, {"step_size": step_size}

    def cost(self) -> tuple[float, float]:
        return self.leapfrog_steps, 0

    def step_bias(self, curvature: float) -> float:
        return widening(self.step_size**2 * curvature / 4)

    def thermal_move(self, dim: int) -> float:
        return self.step_size * math.sqrt(dim)
