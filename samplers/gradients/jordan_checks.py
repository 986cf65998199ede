"""Classical values of f that can refute a chain's Jordan reading, and then name the cause.

Three values a step are held against the reading and the declared constants. Only a mismatch costs
more, and a constant is blamed only where values of f contradict it. No value enters a gradient.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from qcircuits.arrays import Array
from qcircuits.checks.rounding import find_jump
from qcircuits.checks.smoothness import SMOOTHNESS_TOLERANCE, refutes_smoothness
from qcircuits.errors import RunError
from qcircuits.estimators.estimator import Reading
from qcircuits.execution.driver import Context, Plan
from samplers.gradients.jordan_shots import JordanState
from samplers.targets.target import Target

NOISE_SDS = 5  # a sound reading is then taken again once in a million
MOST_COORDINATES = 16  # in one direction; among more, one wrapped coordinate would not show
LOOSE_TOLERANCE = 4  # times a smoothness that is only a guess, where just jumps are looked for
WALL = 10  # a rise of f that the density does not survive
NEIGHBOURHOOD = 3  # standard deviations, which hold nearly all the mass
# Shares of it that are searched for more jumps. A search may end on a flat tread, so few must show.
STRETCHES, FEWEST_STEPS = np.linspace(1 / 64, 1, 7), 3


@dataclass(frozen=True, eq=False)
class Anchor:
    """A point where the gradient is known to within `error`, and f too if it has been checked."""

    x: Array
    gradient: Array
    error: float
    value: float | None = None


@dataclass(frozen=True, eq=False)
class Slope:
    """f at a point, and its slope along one direction."""

    value: float
    direction: Array
    slope: float
    error: float

    def refutes(self, reading: Reading) -> bool:
        noise = math.sqrt((self.direction**2 * reading.variance).sum())
        miss = abs(float(reading.value @ self.direction) - self.slope)
        return miss > NOISE_SDS * noise + self.error


@dataclass(frozen=True, eq=False)
class Inspector:
    target: Target
    state: JordanState
    context: Context
    harmless: float
    """A jump in f that no grid would notice."""
    bearable: float
    """One that the widest grid can bear."""

    def values(self, points: Array) -> Array:
        self.context.ledger.checks += len(points)
        return self.target.exact_values(points)

    def probe(self, x: Array, step: float, last: Anchor) -> Plan[Slope]:
        """Look at f around x, and more closely if it bends too much there or since `last`."""
        target, rng = self.target, self.context.rng
        direction = np.sign(rng.random(len(x)) - 0.5)
        if len(x) > MOST_COORDINATES:
            direction[rng.permutation(len(x))[MOST_COORDINATES:]] = 0
        direction /= math.sqrt(direction @ direction)
        line = x + np.multiply.outer((-step, 0, step), direction)
        self.context.ledger.checks += len(line)
        before, value, after = (yield from target.batched_values(line)).tolist()
        then = float(self.values(last.x[None])[0]) if last.value is None else last.value
        trusted = target.declares_potential and not self.state.is_rough
        most = (SMOOTHNESS_TOLERANCE if trusted else LOOSE_TOLERANCE) * target.smoothness
        rounding = max(self.harmless, self.context.spacing) + math.ulp(value)
        if abs(before - 2 * value + after) > most * step**2 + 2 * rounding:
            self.inspect(line[0], line[2])
        move = x - last.x
        distance = math.sqrt(move @ move)
        unexplained = abs(value - then - last.gradient @ move) - NOISE_SDS * last.error * distance
        if distance and unexplained > most * distance**2 / 2 + 2 * rounding:
            self.inspect(last.x, x)
        error = (self.context.spacing + math.ulp(value)) / step + target.smoothness * step / 2
        return Slope(value, direction, (after - before) / (2 * step), error)

    def inspect(self, first: Array, second: Array) -> None:
        """Stop if f jumps between the points, and warn if it bends by more than is declared."""
        jump, place, curvature = self._zoom(first, second)
        if jump > self.bearable:
            raise self._jump_error(jump, place, second - first)
        if jump:
            self.context.spacing = max(jump, self.context.spacing)
        self._hold_to_smoothness(curvature, place)

    def explain_wrap(self, x: Array, step: float, anchor: Anchor) -> None:
        """Warn of the constant that put the gradient at x outside a grid aimed from `anchor`."""
        target = self.target
        self.inspect(x - step, x + step)
        if not target.declares_potential:
            return
        step /= 10
        here, there = (self._differences(point, step) for point in (x, anchor.x))
        rounding = (self.context.spacing + math.ulp(float(self.values(x[None])[0]))) / step
        error = math.sqrt(len(x)) * (target.smoothness * step + 2 * rounding)
        if (distance := float(np.linalg.norm(x - anchor.x))) > 0:
            change = here - there
            self._hold_to_smoothness((float(np.linalg.norm(change)) - error) / distance, x)
            least = (float(change @ (x - anchor.x)) / distance + error) / distance
            if target.convexity is not None and least < target.convexity / SMOOTHNESS_TOLERANCE:
                finding = f"f's curvature is at most {least / target.convexity:.2g} times it"
                self._warn("convexity", f"{finding} near {target.describe(x)}", "large", "smaller")
        steepness = float(np.linalg.norm(there))
        if np.array_equal(anchor.x, target.origin) and steepness - error > anchor.error:
            finding = f"f is steeper at {target.describe(anchor.x)}, so readings wrapped"
            self._warn("start_gradient", finding)

    def _differences(self, x: Array, step: float) -> Array:
        steps = step * np.eye(len(x))
        return (self.values(x + steps) - self.values(x - steps)) / (2 * step)

    def _zoom(self, first: Array, second: Array) -> tuple[float, Array, float]:
        """A jump between the points, or 0; its place; and a curvature that f reaches there."""
        jump, place, bend = find_jump(self.values, first, second, self.harmless)
        spacing = math.dist(first, second) / 8
        return jump, place, (bend - 2 * max(jump, self.context.spacing)) / spacing**2

    def _hold_to_smoothness(self, curvature: float, x: Array) -> None:
        if self.target.declares_potential and refutes_smoothness(curvature, self.target.smoothness):
            self.state.is_rough = True
            times, where = curvature / self.target.smoothness, self.target.describe(x)
            self._warn("smoothness", f"f's curvature is at least {times:.3g} times it near {where}")

    def _warn(self, name: str, finding: str, fault: str = "small", cure: str = "larger") -> None:
        """Findings are ratios, which stay true of a tempered f."""
        self.context.warn(
            name,
            f"the declared {name} is too {fault}: {finding}; declare a {cure} one, or use "
            "from_log_density, which needs none",
        )

    def _jump_error(self, jump: float, place: Array, line: Array) -> RunError:
        flattest = self.target.typical_curvature[0]
        reach = NEIGHBOURHOOD * line / np.linalg.norm(line) / flattest**0.5
        ends = place + np.multiply.outer([STRETCHES, -STRETCHES], reach)
        others = (self._zoom(*stretch)[0] for side in ends for stretch in pairwise(side))
        where = self.target.describe(place)
        if sum(jump / 8 < other < jump * 8 for other in others) >= FEWEST_STEPS:
            return RunError(
                f"f moves in steps of about {jump:.2g} near {where}, so its values are rounded, as "
                "in float32, or random, and Jordan's circuit needs them to within "
                f"{self.bearable:.1g}; compute in float64 with no rounding, or pass the seed of a "
                "random f as an argument"
            )
        if jump > WALL:
            return RunError(
                f"f has a wall at {where}, where it jumps by {jump:.2g}, and no gradient shows a "
                "jump; take the wall out, and give it to from_log_density as bounds"
            )
        return RunError(
            f"f jumps by {jump:.2g} at {where}, and no gradient shows a jump, so the draws would "
            "ignore it; smooth it out"
        )
