"""Underdamped Langevin Monte Carlo by the BAOAB splitting of Leimkuhler and Matthews."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcircuits.arrays import Array
from qcircuits.estimators.estimator import Reading
from samplers.kernels.kernel import Kernel, Queries, Stepping

MAX_STIFFNESS = 0.5  # of h²·curvature/4, which reaches 1 where the step turns unstable


@dataclass
class Motion:
    velocity: Array
    owed: Array
    """The gradients' variance beyond what steps could take out, as a matrix or its diagonal."""
    overdraft: float = 0.0
    """The greatest part of it."""


@dataclass(frozen=True)
class Underdamped(Kernel[Motion]):
    """Kick, half a drift, friction and heat, half a drift. There is no Metropolis correction.

    A step takes one gradient, since its closing half kick joins the next opening one. With exact
    gradients, a Gaussian's positions have the right law at any stable step. A noisy gradient heats
    the chain, so its variance is taken out of the heat that is added. What one step cannot pay is
    carried over.

    >>> round(Underdamped(step_size=1, friction=1, curvature=1).capacity, 2)
    1.39
    """

    step_size: float
    friction: float
    curvature: float
    """A typical one. The stiffer a direction, the more a noisy kick heats it."""
    pays_for_noise = True

    @cached_property
    def decay(self) -> float:
        return math.exp(-self.friction * self.step_size)

    @cached_property
    def capacity(self) -> float:
        """The variance of one coordinate of the gradient that would supply all of the heat."""
        stiffness = min(self.step_size**2 * self.curvature / 4, MAX_STIFFNESS)
        kick = self.step_size * (1 + self.decay) / 2
        return (1 - self.decay**2) * (1 - stiffness) / kick**2

    def init(self, x: Array, rng: np.random.Generator) -> Motion:
        return Motion(rng.standard_normal(len(x)), np.zeros(len(x)))

    def step(
        self, state: Motion, x: Array, f: Queries, rng: np.random.Generator
    ) -> Stepping[Motion]:
        reading = yield from f.gradient(x, state.overdraft)
        return state, x + self.move(state, reading, rng), {}

    def move(self, state: Motion, reading: Reading, rng: np.random.Generator) -> Array:
        kicked = state.velocity - self.step_size * reading.value
        heat = self._heat(reading, rng, state)
        state.velocity = self.decay * kicked + heat
        return self.step_size / 2 * (kicked + state.velocity)

    def step_bias(self, curvature: float) -> float:
        return math.inf if self.step_size**2 * curvature / 4 >= 1 else 0.0

    def thermal_move(self, dim: int) -> float:
        return self.step_size * math.sqrt(dim)

    def _heat(self, reading: Reading, rng: np.random.Generator, state: Motion) -> Array:
        """The step's normal noise, less the share of it that gradients have already supplied."""
        dim, full = len(reading.value), 1 - self.decay**2
        owed, share = state.owed, reading.variance / self.capacity
        normal = rng.standard_normal(dim)
        if reading.deviations is None and owed.ndim == 1:
            if isinstance(share, float) and share <= 1 and not state.overdraft:  # most steps
                return math.sqrt(full * (1 - share)) * normal
            due = owed + share
            paid = np.minimum(due, 1.0)
            state.owed, noise = due - paid, np.sqrt(1.0 - paid) * normal
        else:
            matrix = (owed if owed.ndim == 2 else np.diag(owed)) + share * np.eye(dim)
            if reading.deviations is not None:
                matrix += reading.deviations.T @ reading.deviations / self.capacity
            due, axes = np.linalg.eigh(matrix)
            state.owed = axes * np.maximum(due - 1, 0) @ axes.T
            noise = axes * np.sqrt(np.maximum(1 - due, 0)) @ (axes.T @ normal)
        state.overdraft = max(max(due.tolist()) - 1, 0.0)
        return math.sqrt(full) * noise
