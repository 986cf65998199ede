"""The gradient of an exact potential, by Jordan's circuit on a grid that a device can hold."""

import math
from dataclasses import dataclass

import numpy as np

from qcircuits.arrays import Array
from qcircuits.circuits.grid import Grid
from qcircuits.errors import RunError
from qcircuits.estimators.cost import Cost
from qcircuits.estimators.jordan import (
    CURVATURE_TURNS,
    MAX_GRID_QUBITS,
    ROUNDING_TURNS,
    JordanPlan,
    JordanStage,
    OracleOnGrid,
)
from qcircuits.estimators.settings import NO_BUDGET
from qcircuits.execution.driver import Context, Plan
from qcircuits.oracles.lookup import Lookup
from samplers.gradients.aimed import curvature_range
from samplers.gradients.gradient import Memory, Reading, StrayedError
from samplers.gradients.jordan_checks import Anchor, Inspector
from samplers.gradients.jordan_shots import READING_RMS, SHOTS, judge_noise, read_gradient
from samplers.targets.target import Target

MISS = 4  # sds of a reading; it takes two misses of this size in a row to wrap one
NARROWING = (
    4  # a reading averages the gradient over its grid, so that is narrow if f's digits allow
)
PROBE_CELLS = 1 / 6  # how far the declared smoothness can move the gradient over a check's step
DOUBT, ATTEMPTS = 4, 16  # a refuted reading is taken again, over this many times the range
USUAL_MOVE = 0.7  # standard deviations, in each coordinate, in one step of a practical schedule
STRAY_FACTOR = 100
FEWEST_NOISY_SHOTS = 16


@dataclass(frozen=True)
class JordanGradient:
    """∇f(x) to within `rmse`, usually from one circuit of 3 or 4 qubits a coordinate.

    The declared curvatures say how far the gradient can have moved since the start, or since the
    last reading. Where that exceeds the grid's range, coarser circuits come first. A dither makes
    each reading unbiased. A gradient outside the range wraps, so each reading is held against one
    classical difference. If that refutes it, circuits read it again over a wider range.

    >>> from samplers import gaussian
    >>> JordanGradient(gaussian([0.0, 0.0]), rmse=1.0).cost(budget=12).size  # qubits, oracle calls
    (6, 2)
    """

    target: Target
    rmse: float
    shot_share: float = 1.0
    """Of a noisy backend's shots. A kernel that pays for the noise needs fewer."""

    def __call__(self, x: Array, memory: Memory, context: Context) -> Plan[Reading]:
        last = self._last(memory)
        anchor, centre, radius = self._aim(x, last)
        bearable = 2 * ROUNDING_TURNS * self._widest_side(context.limits.budget) * self.cell
        inspector = Inspector(self.target, context, bearable / NARROWING, bearable)
        for attempt in range(ATTEMPTS):
            doubt = DOUBT**attempt
            reader = self._doubting(doubt)
            step = PROBE_CELLS * reader.cell / (doubt * self.target.smoothness)
            probe = inspector.probe(x, step, last)
            side = reader._side(x, centre, probe.value, doubt, inspector)
            plan = reader._plan(doubt * radius, context.limits.budget, side, context.min_shots)
            context.limits.check(plan.cost.size)
            offset = yield from read_gradient(self._oracle(x, centre), plan, memory, context)
            refuted = probe.refutes(reading := offset.plus(centre))
            if refuted and not attempt:
                inspector.explain_wrap(x, step, anchor)
            judge_noise(plan, memory, context)
            if not refuted:
                value = np.array(probe.value)
                memory.update(jordan_x=x, jordan_gradient=reading.value, jordan_value=value)
                return reading
            radius = max(radius, self.reach * self.cell)
        raise RunError(
            f"no reading of Jordan's circuit at {self.target.describe(x)} agreed with a difference "
            "of f; check that f is smooth there, and always gives one point the same value"
        )

    @property
    def cell(self) -> float:
        return self.rmse / (READING_RMS[self.bits] * math.sqrt(self.target.dim))

    @property
    def bits(self) -> int:
        return 3 if self.target.dim <= 2 else 4  # a move's length, and the range, grow with √dim

    def shots(self, min_shots: int) -> int:
        """Of one circuit, on a backend that asks for `min_shots`."""
        fewest = min(min_shots, FEWEST_NOISY_SHOTS)
        return max(round(self.shot_share * min_shots), fewest, SHOTS[self.bits])

    def cost(self, budget: int) -> Cost:
        """The expected cost of one gradient along a chain with a practical schedule."""
        target = self.target
        (low, high), leeway = target.typical_curvature, curvature_range(target)[1]
        fresh = self._start.error + leeway * math.sqrt(target.dim / low)
        moved = self._miss * self.cell + leeway * USUAL_MOVE * math.sqrt(target.dim / high)
        return self._plan(min(fresh, moved), budget, self._widest_side(budget)).cost

    @property
    def reach(self) -> float:
        """In cells from the centre."""
        return float(2 ** (self.bits - 1) - self._miss)

    @property
    def _miss(self) -> float:
        return MISS * READING_RMS[self.bits]

    @property
    def _start(self) -> Anchor:
        origin = self.target.origin
        return Anchor(origin, np.zeros(len(origin)), self.target.gradient_bound(origin))

    def _last(self, memory: Memory) -> Anchor:
        if "jordan_x" not in memory:
            return self._start
        value = float(memory["jordan_value"]) if "jordan_value" in memory else None
        return Anchor(memory["jordan_x"], memory["jordan_gradient"], self._miss * self.cell, value)

    def _aim(self, x: Array, last: Anchor) -> tuple[Anchor, Array, float]:
        """The anchor that says most of the gradient at x, and the ball in which that lies."""
        middle, leeway = curvature_range(self.target)
        for anchor in (self._start, last):
            radius = anchor.error + leeway * math.dist(x, anchor.x)
            if radius <= self.reach * self.cell:
                break
        return anchor, anchor.gradient + middle * (x - anchor.x), radius

    def _doubting(self, doubt: float) -> "JordanGradient":
        """What reads a range `doubt` times as wide as the first."""
        return self

    def _block(self, budget: int) -> int:
        room = budget if budget == NO_BUDGET else min(budget, MAX_GRID_QUBITS)
        return max(1, min(self.target.dim, room // self.bits))

    def _widest_side(self, budget: int) -> float:
        return 8 * CURVATURE_TURNS * self.cell / (self._block(budget) * self.target.smoothness)

    def _side(
        self, x: Array, centre: Array, value: float, doubt: float, inspector: Inspector
    ) -> float:
        """The narrowest useful side on which the rounding of f's values does not blur the phase."""
        widest = self._widest_side(inspector.context.limits.budget)
        size = abs(value) + (np.abs(centre).max() + self.cell) * np.abs(x).max()
        spacing = max(math.ulp(size), inspector.grain)
        if (needed := spacing / (2 * ROUNDING_TURNS * self.cell)) <= widest:
            return max(needed, widest / (NARROWING * doubt))
        origin = self.target.origin
        at_start = abs(inspector.values(origin[None])[0]) + self.cell * np.abs(origin).max()
        if math.ulp(STRAY_FACTOR * at_start) < spacing and not inspector.grain:
            raise StrayedError("f has grown too large to resolve")
        raise ValueError(
            f"Jordan's circuit needs f to within {inspector.bearable:.1e}, but float64 rounds it "
            f"by {spacing:.1e} near {self.target.describe(x)}; take large constants out of f and "
            "x, or start nearer the mode if that is far from it"
        )

    def _plan(self, radius: float, budget: int, side: float, min_shots: int = 1) -> JordanPlan:
        """The circuits that find a gradient known to within `radius`."""
        cells, reach = [self.cell], self.reach
        while cells[0] * reach < radius * (1 - 1e-9):
            cells.insert(0, min(cells[0] * reach / self._miss, radius / reach))
        stages = tuple(JordanStage(cell, side) for cell in cells)
        # Many shots tame the tails of the window that takes no CNOT.
        shots = self.shots(min_shots)
        window = "uniform" if shots > SHOTS[self.bits] and self.bits > 2 else "sine"
        dim, block = self.target.dim, self._block(budget)
        return JordanPlan(dim, block, self.bits, window, True, shots, stages)

    def _oracle(self, x: Array, centre: Array) -> OracleOnGrid:
        def oracle_on(grid: Grid, side: float, block: slice) -> Lookup:
            points = grid.around(x, side, block)
            tilted = self.target.exact_values(points) - (points - x) @ centre
            return Lookup(tilted[:, None], grid.num_qubits)

        return oracle_on
