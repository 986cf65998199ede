"""All that a chain needs to go on, so that it can stop anywhere."""

import secrets
from dataclasses import dataclass, field

import numpy as np

from qcircuits.arrays import Array, IntArray
from qcircuits.errors import check_count
from qcircuits.execution.driver import Context, Seed
from samplers.gradients.gradient import Memory

SEED_BITS = 53  # they survive JSON readers that hold numbers as doubles


def choose_seed(seed: Seed) -> int:
    """A whole number that repeats the run. A generator gives one, and moves on."""
    if isinstance(seed, np.random.RandomState):  # default_rng takes one only from NumPy 2.2
        seed = np.random.Generator(seed._bit_generator)
    if isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(seed).integers(2**SEED_BITS))
    return secrets.randbits(SEED_BITS) if seed is None else check_count("seed", seed, least=0)


@dataclass
class Chain:
    position: Array
    context: Context
    memory: Memory = field(default_factory=dict)
    steps: int = 0


@dataclass(frozen=True, eq=False)
class Segment:
    """A stretch of one chain, and its state at the end."""

    chain: Chain
    positions: Array
    queries: IntArray
    """The chain's total after each step."""
