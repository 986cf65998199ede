"""All that a chain needs to go on, so that it can stop anywhere."""

import secrets
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qcircuits.arrays import Array, IntArray
from qcircuits.execution.driver import Context, Seed
from qcircuits.validation import check_count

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
    steps: int = 0
    kernel: Any = None
    gradient: Any = None
    monitors: dict[str, Any] = field(default_factory=dict)
    """The state of each, by its name. All states are made at the first step."""
    noise: np.random.Generator | None = None
    """For the kernel in place of the context's, so that two chains can be coupled."""


@dataclass(frozen=True, eq=False)
class Segment:
    """A stretch of one chain, and its state at the end."""

    chain: Chain
    positions: Array
    queries: IntArray
    """The chain's total after each step."""
    stats: dict[str, Array]
    """What the kernel measured at each, or NaN where it did not say."""
