"""Chains from chosen starts, through the loop that `sample` runs, with all that they saw."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qcircuits.arrays import Array
from qcircuits.execution.driver import Context
from qcircuits.execution.ledger import Ledger
from samplers.chains.sampler import Sampler
from samplers.chains.state import Chain
from samplers.monitors.monitor import Event, Monitor, sightings
from samplers.verify.lab import Lab
from samplers.verify.problems import Bowl

FINE_STEPS = 8  # in a proposal of an exact chain; being of fourth order, they err by under 1e-7


class Readings(Monitor[list[Array]]):
    """Each point, its gradient and the variance that this states, as one row."""

    name = "readings"

    def init(self) -> list[Array]:
        return []

    def observe(self, state: list[Array], events: Sequence[Event], context: Context) -> None:
        if seen := [(each.x, each.reading) for each in sightings(events)]:
            state.append(np.array([[*x, *one.value, one.total_variance] for x, one in seen]))


@dataclass(frozen=True, eq=False)
class Trajectories:
    positions: Array
    """(chain, step, dim), from the start on."""
    chains: Sequence[Chain]

    @property
    def ledgers(self) -> list[Ledger]:
        return [chain.context.ledger for chain in self.chains]

    @property
    def queried(self) -> Array:
        """Where gradients were asked for, (chain, call, dim)."""
        return self._readings[..., : self.positions.shape[-1]]

    @property
    def estimates(self) -> Array:
        return self._readings[..., self.positions.shape[-1] : -1]

    @property
    def variances(self) -> Array:
        """Of each estimate over all its coordinates, as it was stated to the kernel."""
        return self._readings[..., -1]

    @cached_property
    def _readings(self) -> Array:
        return np.array([np.vstack(chain.monitors[Readings.name]) for chain in self.chains])


def follow(lab: Lab, sampler: Sampler, starts: Array, steps: int, noise: int = 0) -> Trajectories:
    """From `starts` (chain, dim). A seed as `noise` fixes the kernel's own random numbers."""
    sampler = replace(sampler, estimator=lab.tested(sampler.estimator), observers=(Readings(),))
    parts: dict[str, Any] = vars(sampler)  # where it keeps them, once built
    parts |= {"kernel": lab.tested(sampler.kernel), "gradient": lab.tested(sampler.gradient)}
    rngs = np.random.default_rng(noise or lab.rng).spawn(len(starts))
    chains = [
        Chain(start, sampler.context(lab.rng.spawn(1)[0]), noise=rng)
        for start, rng in zip(starts, rngs, strict=True)
    ]
    segments = sampler.advance(chains, steps, lab.executor)
    positions = np.concatenate([starts[:, None], [each.positions for each in segments]], axis=1)
    return Trajectories(positions, [each.chain for each in segments])


def gaps_from_exact(
    lab: Lab, bowl: Bowl, sampler: Sampler, starts: Array, proposals: int
) -> tuple[Array, Trajectories]:
    """The squared distance of HMC from exact chains that share its momenta, (chain, proposal).

    Those start at the target and follow Hamilton's equations, so they stay at it, and the root mean
    square bounds W2. They share no code with the kernel.
    """
    noise, schedule = int(lab.rng.integers(1, 2**62)), sampler.schedule
    ours = follow(lab, sampler, starts, proposals, noise)
    rngs, exact = np.random.default_rng(noise).spawn(len(starts)), [bowl.draw(len(starts), lab.rng)]
    h = schedule.step_size * schedule.leapfrog_steps / FINE_STEPS
    for _ in range(proposals):
        # The kernel draws its jitter first, though the theorems have none.
        x, p = exact[-1], np.array([(rng.uniform(), rng.normal(size=bowl.dim))[1] for rng in rngs])
        for _ in range(FINE_STEPS):  # Nyström's method
            first = bowl.gradient(x)
            middle = bowl.gradient(x + h / 2 * p - h**2 / 8 * first)
            last = bowl.gradient(x + h * p - h**2 / 2 * middle)
            x, p = (
                x + h * p - h**2 / 6 * (first + 2 * middle),
                p - h / 6 * (first + 4 * middle + last),
            )
        exact.append(x)
    return np.sum((ours.positions - np.stack(exact, axis=1)) ** 2, axis=-1), ours
