"""Langevin Monte Carlo (the paper's SG-LMC)."""

import math
from dataclasses import dataclass

import numpy as np

from qcircuits.arrays import Array
from samplers.kernels.kernel import Kernel, Queries, Stepping, widening


@dataclass(frozen=True)
class Langevin(Kernel[None]):
    """x - η·g(x) + √(2η)·N(0, I), with no Metropolis correction."""

    step_size: float
    virial_range = 0.9, 1.25

    def step(self, state: None, x: Array, f: Queries, rng: np.random.Generator) -> Stepping[None]:
        drift = self.step_size * (yield from f.gradient(x)).value
        return None, x - drift + math.sqrt(2 * self.step_size) * rng.standard_normal(len(x)), {}

    def step_bias(self, curvature: float) -> float:
        return widening(self.step_size * curvature / 2)

    def thermal_move(self, dim: int) -> float:
        return math.sqrt(2 * self.step_size * dim)
