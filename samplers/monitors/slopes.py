"""Successive gradients, which bound the true smoothness from below."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from qcircuits.arrays import Array
from qcircuits.checks.smoothness import SMOOTHNESS_TOLERANCE
from qcircuits.execution.driver import Context
from samplers.monitors.monitor import Event, Monitor, sightings
from samplers.targets.target import Target

ROUNDING = 1e-9  # of a gradient's size, so that exact gradients have an error too
# Under a true bound, an excess squared is at most the two errors' variance, on average.
MOST_SURPRISE, USUAL_SURPRISE = 16, 2
SUSPICION, ALARM = 10, 50  # one surprising pair can reach the first, and the second takes four
NOISE_SDS = 4  # taken off a change, so that the slope that is reported is sure


@dataclass
class Steepness:
    watched: Array | None = None
    """The last point less the start, its gradient, and that one's variance."""
    slopes: Array = field(default_factory=lambda: np.zeros(2))
    """As `watch_slopes` gives them."""
    falling: int = 0
    """The latest gradients in a row that lead away from the start."""


@dataclass(frozen=True, eq=False)
class Slopes(Monitor[Steepness]):
    target: Target
    least_variance: float
    name = "slopes"

    def init(self) -> Steepness:
        return Steepness()

    def observe(self, state: Steepness, events: Sequence[Event], context: Context) -> None:
        if not (seen := sightings(events)):
            return
        points = np.array([each.x for each in seen]) - self.target.origin
        gradients = np.array([each.reading.value for each in seen])
        inward = np.flatnonzero(np.sum(points * gradients, axis=1) >= 0).tolist()
        state.falling = len(seen) - 1 - inward[-1] if inward else len(seen) + state.falling
        variances = np.maximum([each.reading.total_variance for each in seen], self.least_variance)
        rows = np.column_stack([points, gradients, variances])
        rows = rows if state.watched is None else np.vstack([state.watched, rows])
        (points, gradients), state.watched = np.hsplit(rows[:, :-1], 2), rows[-1].copy()
        smoothness = self.target.smoothness
        state.slopes = watch_slopes(state.slopes, points, gradients, rows[:, -1], smoothness)


def watch_slopes(
    state: Array, points: Array, gradients: Array, variances: Array, smoothness: float
) -> Array:
    """A cumulative sum of the surprise that gradients change so fast, and the steepest slope seen.

    The sum stays at ALARM once it gets there. One stray reading cannot bring it there.
    """
    score, steepest = state.tolist()
    moves = np.linalg.norm(np.diff(points, axis=0), axis=1)
    changes = np.linalg.norm(np.diff(gradients, axis=0), axis=1)
    floor = ROUNDING * np.linalg.norm(gradients[1:], axis=1) + 1e-150
    errors = np.sqrt(variances[1:] + variances[:-1]) + floor
    allowed = SMOOTHNESS_TOLERANCE * smoothness * moves
    excesses = ((changes - allowed) / errors).clip(0, MOST_SURPRISE**0.5)
    for pair, excess in enumerate(excesses.tolist()):
        if score < ALARM and (score or excess):
            change, error, move = changes[pair], errors[pair], moves[pair]
            score = min(ALARM, max(0, score + excess**2 - USUAL_SURPRISE))
            steepest = max(steepest, (change - NOISE_SDS * error) / max(move, 1e-150)) * (score > 0)
    return np.array([score, steepest])
