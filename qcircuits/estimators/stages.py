"""The plan of a reflection estimate, from declared bounds alone."""

import math
from dataclasses import dataclass
from functools import lru_cache

from qcircuits.execution.limits import Size

WINDOW_RMS = 0.181
REFINEMENT = 4


@dataclass(frozen=True)
class Stage:
    cell: float
    """The resolution, in units of sigma."""
    steps: int
    shots: int


@dataclass(frozen=True)
class ReflectionPlan:
    block: int
    """Coordinates estimated together."""
    blocks: int
    bits: int
    qubits: int
    samples: int
    """Classical samples for the first centre."""
    stages: tuple[Stage, ...]

    def size(self, step_queries: int) -> Size:
        """The width and depth of the largest circuit."""
        return self.qubits, step_queries * max((stage.steps for stage in self.stages), default=0)

    def queries(self, step_queries: int, sample_queries: int) -> float:
        """The expected total."""
        steps = sum(stage.steps * stage.shots for stage in self.stages) / 0.9
        return self.samples * sample_queries + self.blocks * steps * step_queries


def plan_reflection(
    dim: int, index_qubits: int, sigma: float, rmse: float, budget: int
) -> ReflectionPlan:
    """Plan an estimate on at most `budget` qubits, or on one coordinate at a time past that."""
    return _plan(dim, index_qubits, float(f"{sigma / rmse:.9g}"), budget)


@lru_cache(maxsize=64)
def _plan(dim: int, index_qubits: int, gain: float, budget: int) -> ReflectionPlan:
    if gain == 0:
        return ReflectionPlan(dim, 1, 0, 0, 1, ())
    bits = 3 if gain < 9 else 4
    block = max(1, min(dim, (budget - index_qubits) // bits))
    cells = [2 / (1.45 * math.sqrt(dim) * max(gain, 1))]
    while cells[0] * 2**bits < 2:
        cells.insert(0, cells[0] * REFINEMENT * 2**bits / 16)
    stages = tuple(
        Stage(cell, math.ceil(2 * math.pi / cell * WINDOW_RMS / 0.45), 2 * left + 1)
        for left, cell in zip(reversed(range(len(cells))), cells, strict=True)
    )
    return ReflectionPlan(block, -(-dim // block), bits, index_qubits + block * bits, 15, stages)
