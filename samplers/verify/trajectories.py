"""Chains from given points, with every gradient estimate kept."""

from dataclasses import dataclass, replace

import numpy as np

from qcircuits.arrays import Array
from samplers.chains.sampler import Sampler
from samplers.chains.state import Chain
from samplers.monitors.monitor import Recorder
from samplers.verify.lab import Lab


@dataclass(frozen=True, eq=False)
class Trajectories:
    """One-dimensional chains, as (chain, step) and (chain, gradient call)."""

    positions: Array
    queried: Array
    estimates: Array


def follow(lab: Lab, sampler: Sampler, starts: Array, steps: int, noise: int = 0) -> Trajectories:
    """Chains with the same `noise` share their kernels' random numbers, so they are coupled."""
    sampler = replace(sampler, estimator=lab.tested(sampler.estimator), observers=(Recorder(),))
    rngs = np.random.default_rng(noise or lab.rng).spawn(len(starts))
    chains = [
        Chain(np.array([start]), lab.context(), noise=rng)
        for start, rng in zip(starts, rngs, strict=True)
    ]
    segments = sampler.advance(chains, steps, lab.executor)
    positions = np.column_stack([starts, [segment.positions[:, 0] for segment in segments]])
    records = np.array([segment.chain.monitors[Recorder.name] for segment in segments])
    return Trajectories(positions, records[..., 0], records[..., 1])
