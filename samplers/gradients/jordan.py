"""The gradient of an exact potential, by Jordan's circuit on a grid that a device can hold."""

import math
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from qcircuits.arrays import Array, largest
from qcircuits.checks.step import CURVATURE_TURNS, ROUNDING_TURNS
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.jordan import jordan_circuit
from qcircuits.errors import RunError
from qcircuits.estimators.declared import DITHER, DeclaredTable, OracleCost, Sketch, sketch_grids
from qcircuits.estimators.estimator import NO_BUDGET, Cost, Landscape, Reading
from qcircuits.estimators.jordan import (
    MAX_GRID_QUBITS,
    JordanPlan,
    JordanStage,
    stage_cells,
)
from qcircuits.execution.driver import Context, Plan
from qcircuits.execution.executor import Capabilities
from qcircuits.oracles.lookup import Lookup
from samplers.gradients import jordan_shots
from samplers.gradients.gradient import (
    Gradient,
    Query,
    StrayedError,
    UnservedError,
    check_matrices,
    landscape,
    with_shots,
)
from samplers.gradients.jordan_checks import Anchor, Inspector
from samplers.schedules.schedule import Schedule
from samplers.targets.density import Density
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.seed_sum import SeedSum
from samplers.targets.target import Target

MISS = 4  # sds of a reading; it takes two misses of this size in a row to wrap one
NARROWING = 4  # a reading averages the gradient over its grid, so that is kept narrow
PROBE_CELLS = 1 / 6  # how far the declared smoothness can move the gradient over a check's step
DOUBT, ATTEMPTS = 4, 16  # a refuted reading is taken again, over this many times the range
USUAL_MOVE = 0.7  # standard deviations, in each coordinate, in one step of a practical schedule
STRAY_FACTOR = 100  # times f at the start; rounding that needs more is that of a diverging chain
FEWEST_NOISY_SHOTS = 16  # fewer would not show their own scatter
PAID_SHOT_SHARE = 0.25  # of a noisy backend's shots, where the kernel pays for the noise
EXACTING_DOUBT = 16  # a gradient past this many ranges is a collision, and need not be read finely


class JordanGradient(Gradient[Target, jordan_shots.JordanState]):
    """∇f(x) to within `rmse`, usually from one circuit of 3 or 4 qubits a coordinate.

    The declared curvatures say how far the gradient can have moved since the start, or since the
    last reading. Where that exceeds the grid's range, coarser circuits come first. A dither makes
    each reading unbiased. A gradient outside the range wraps, so each reading is held against one
    classical difference. If that refutes it, circuits read it again over a wider range.

    >>> from samplers import gaussian
    >>> JordanGradient(gaussian([0.0, 0.0]), rmse=1.0).usual_plan(12).cost.size  # qubits, calls
    (6, 2)
    """

    rests_on_spread = False

    @classmethod
    def view(cls, target: Target, is_paid: bool) -> Target:
        check_matrices(target)
        target = target.as_noisy() if isinstance(target, SeedSum) else target
        if target.potential is None and target.adaptive:
            raise UnservedError("exact values, and a simulator's are noisy")
        if target.potential is None:
            raise UnservedError(
                "an exact potential, which this target lacks", "give it potential=f(points)"
            )
        return (target.set_up() if isinstance(target, FiniteSum) else target).with_start_gradient()

    def init(self) -> jordan_shots.JordanState:
        return jordan_shots.JordanState()

    def estimate(
        self, state: jordan_shots.JordanState, query: Query, context: Context
    ) -> Plan[Reading]:
        x, last, budget = query.x, self._last(state), context.limits.budget
        anchor, centre, radius = self._aim(x, self._start if self.is_frozen else last)
        bearable = 2 * ROUNDING_TURNS * self._widest_side(budget) * self.cell
        inspector = Inspector(self.target, state, context, bearable / NARROWING, bearable)
        for attempt in range(ATTEMPTS):
            doubt = DOUBT**attempt
            reader = self._doubting(doubt)
            step = PROBE_CELLS * reader.cell / (doubt * self.target.smoothness)
            probe = yield from inspector.probe(x, step, last)
            side = reader._side(x, centre, probe.value, doubt, inspector)
            plan = reader._plan(doubt * radius, budget, side, context.backend.min_shots)
            context.limits.check(plan.cost.size)
            offset = yield from jordan_shots.read_gradient(
                self._oracle(x, centre), plan, state, context
            )
            refuted = probe.refutes(reading := offset.plus(centre))
            if refuted and not attempt:
                inspector.explain_wrap(x, step, anchor)
            jordan_shots.judge_noise(plan, state, context)
            if not refuted:
                state.jordan_x, state.jordan_gradient = x, reading.value
                state.jordan_value = probe.value
                return reading
            radius = max(radius, self.reach * self.cell)
        raise RunError(
            f"no reading of Jordan's circuit at {self.target.describe(x)} agreed with a difference "
            "of f; check that f is smooth there, and always gives one point the same value"
        )

    @cached_property
    def cell(self) -> float:
        return self.rmse / (jordan_shots.READING_RMS[self.bits] * math.sqrt(self.target.dim))

    @property
    def bits(self) -> int:
        return 3 if self.target.dim <= 2 else 4  # a move's length, and the range, grow with √dim

    def shots(self, min_shots: int) -> int:
        """Of one circuit, on a backend that asks for `min_shots`."""
        fewest = min(min_shots, FEWEST_NOISY_SHOTS)
        share = PAID_SHOT_SHARE if self.is_paid else 1
        return max(round(share * min_shots), fewest, jordan_shots.SHOTS[self.bits])

    def cost(self, schedule: Schedule, calls: int, qubits: int) -> Cost:
        return Cost.of_each([self.usual_plan(qubits).cost], calls)

    def circuits(
        self, schedule: Schedule, calls: int, qubits: int, oracle: OracleCost | None
    ) -> list[Sketch]:
        """The cell and the side change angles only."""
        plan, sketches = self.usual_plan(qubits), []
        for grid, copies in sketch_grids(plan.dim, plan.block, plan.bits, "sine"):
            f = DeclaredTable(1, 1, own=oracle).function(grid.num_qubits, 1)
            zero = np.zeros(grid.dim)
            circuit = jordan_circuit(f, grid, side=1, cell=1, centre=zero, dither=zero + DITHER)
            sketches.append(Sketch(circuit, copies))
        return with_shots(sketches, calls * plan.cost.shots)

    def device_step(self, backend: Capabilities, qubits: int) -> tuple[float, float, int]:
        circuits = self.usual_plan(qubits).cost.circuits
        return circuits, circuits, self.shots(backend.min_shots)

    def undeclared(self) -> "UndeclaredJordan":
        return UndeclaredJordan(self.target, self.rmse)

    def usual_plan(self, budget: int) -> JordanPlan:
        """That of a gradient along a chain with a practical schedule."""
        (low, high), leeway, dim = self._land.typical, self._land.leeway, self.target.dim
        fresh = self._start.error + leeway * math.sqrt(dim / low)
        moved = self._miss * self.cell + leeway * USUAL_MOVE * math.sqrt(dim / high)
        radius = fresh if self.is_frozen else min(fresh, moved)
        return self._plan(radius, budget, self._widest_side(budget))

    @cached_property
    def _land(self) -> Landscape:
        return landscape(self.target)

    @property
    def reach(self) -> float:
        """In cells from the centre."""
        return float(2 ** (self.bits - 1) - self._miss)

    @property
    def _miss(self) -> float:
        return MISS * jordan_shots.READING_RMS[self.bits]

    @property
    def _start(self) -> Anchor:
        origin = self.target.origin
        return Anchor(origin, np.zeros(len(origin)), self.target.gradient_bound(origin))

    def _last(self, state: jordan_shots.JordanState) -> Anchor:
        if state.jordan_x is None:
            return self._start
        error = self._miss * self.cell
        return Anchor(state.jordan_x, state.jordan_gradient, error, state.jordan_value)

    def _aim(self, x: Array, last: Anchor) -> tuple[Anchor, Array, float]:
        """The anchor that says most of the gradient at x, and the ball in which that lies."""
        middle, leeway = self._land.middle, self._land.leeway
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
        size = abs(value) + (largest(centre) + self.cell) * largest(x)
        spacing = max(math.ulp(size), inspector.context.spacing)
        if (needed := spacing / (2 * ROUNDING_TURNS * self.cell)) <= widest:
            return max(needed, widest / (NARROWING * doubt))
        origin = self.target.origin
        at_start = abs(inspector.values(origin[None])[0]) + self.cell * np.abs(origin).max()
        if math.ulp(STRAY_FACTOR * at_start) < spacing and not inspector.context.spacing:
            raise StrayedError("f has grown too large to resolve")
        raise ValueError(
            f"Jordan's circuit needs f to within {inspector.bearable:.1e}, but float64 rounds it "
            f"by {spacing:.1e} near {self.target.describe(x)}; take large constants out of f and "
            "x, or start nearer the mode if that is far from it"
        )

    def _plan(self, radius: float, budget: int, side: float, min_shots: int = 1) -> JordanPlan:
        """The circuits that find a gradient known to within `radius`."""
        cells = stage_cells(self.cell, self.reach, self._miss, radius)
        stages = tuple(JordanStage(cell, side) for cell in cells)
        # Many shots tame the tails of the window that takes no CNOT.
        shots = self.shots(min_shots)
        window = "uniform" if shots > jordan_shots.SHOTS[self.bits] and self.bits > 2 else "sine"
        dim, block = self.target.dim, self._block(budget)
        return JordanPlan(dim, block, self.bits, window, True, shots, stages)

    def _oracle(self, x: Array, centre: Array) -> jordan_shots.Tabulate:
        def oracle_on(grid: Grid, side: float, block: slice) -> Plan[Lookup]:
            points = grid.around(x, side, block)
            tilted = (yield from self.target.batched_values(points)) - (points - x) @ centre
            return Lookup(tilted[:, None], grid.num_qubits)

        return oracle_on


class UndeclaredJordan(JordanGradient):
    """One narrow grid around the last reading, which is widened whenever the check refutes it."""

    @property
    def bits(self) -> int:
        return cast(Density, self.target).grid_bits

    def _aim(self, x: Array, last: Anchor) -> tuple[Anchor, Array, float]:
        return last, last.gradient, self.reach * self.cell

    def _doubting(self, doubt: float) -> JordanGradient:
        is_near = doubt <= EXACTING_DOUBT
        return self if is_near else replace(self, rmse=self.rmse * (doubt / EXACTING_DOUBT))
