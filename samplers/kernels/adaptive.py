"""The underdamped kernel for a target that declares nothing: it measures its units and its step."""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from qcircuits.arrays import Array
from samplers.gradients.gradient import Memory, Reading
from samplers.kernels.kernel import GradientAt, Pending
from samplers.kernels.metric import ends_window, fit_metric, window_terms
from samplers.kernels.ulmc import Underdamped

FRICTION = 0.7  # over the width
SPAN = 0.7  # times width³, is the time between draws: odd shapes mix slowly
WORK, FEWEST_STEPS = 24, 5  # unless that takes more steps than WORK/dim, and than FEWEST_STEPS
PATIENCE = 8  # times as many steps end a draw early
MAX_WIDTH = 4
MAX_SHRINKING, MAX_GROWTH = 12, 1.3  # of the step: in all, and from one step to the next
FORGETTING = 0.1  # a step that followed each reading would shake the chain, and heat it
MOST_STIFFNESS = 25  # of step²·curvature, that one pair of readings may show
MAX_SPEEDING = 3  # thermal speeds that a kick may add before it counts as a collision
JOLT, JOLT_STIFFNESS = 3, 2  # a change of kick, and the step²·curvature of it, as at a steep edge


@dataclass(frozen=True)
class Adaptive:
    """Steps of `Underdamped`, each `step_size` over the root of the curvature that was last met.

    Draws are evenly spaced in time, so a stiff region takes more steps and gets no more draws.
    The chain moves in units of its own, x = metric·z, and `gradient` must give ∂f/∂z. Warm-up fits
    them so that z and ∂f/∂z have one covariance. The `width` is its greatest sd, 1 for a Gaussian.
    """

    step_size: float
    warmup: int

    def __call__(
        self, x: Array, gradient: GradientAt, rng: np.random.Generator, memory: Memory
    ) -> Pending:
        if "metric" not in memory:
            memory.update(velocity=rng.standard_normal(len(x)), step=np.array(self.step_size / 2))
            memory.update(secants=np.zeros(3), clock=np.array(0.0), draws=np.array(0))
            self._set_units(np.eye(len(x)), 1, self.step_size, memory)
        clock = float(memory["clock"] + memory["span"])
        for _ in range(PATIENCE * _usual_steps(len(x))):
            reading = yield from gradient(x)
            move = yield from self._move(memory["inverse"] @ x, reading, rng, memory)
            x, clock = x + memory["metric"] @ move, clock - float(memory["step"])
            if clock <= memory["step"] / 2:
                break
        else:
            clock, memory["overruns"] = 0, np.array(memory["overruns"] + 1)
        memory.update(clock=np.array(clock, dtype=float), draws=np.array(memory["draws"] + 1))
        if ends_window(int(memory["draws"]), self.warmup):
            change, variance = fit_metric(memory.pop("window"))
            time, steps = memory.pop("pace")
            self._set_units(memory["metric"] @ change, math.sqrt(variance), time / steps, memory)
        return x

    def kernel(self, memory: Memory) -> Underdamped:
        """That of the chain's last step."""
        width = float(memory["width"])
        return Underdamped(float(memory["step"]), FRICTION / width, width**2)

    def _set_units(self, metric: Array, width: float, mean_step: float, memory: Memory) -> None:
        width = min(width, MAX_WIDTH)
        span = min(SPAN * width**3, _usual_steps(len(metric)) * mean_step)
        memory.update(metric=metric, inverse=np.linalg.inv(metric).astype(float))
        memory.update(
            width=np.array(float(width)), span=np.array(max(span, self.step_size / width))
        )
        # Steps that were far too long, and somewhat too long, since the units last changed.
        memory.update(overruns=np.array(0), jolts=np.array(0))
        memory.pop("secant_end", None)

    def _move(
        self, z: Array, reading: Reading, rng: np.random.Generator, memory: Memory
    ) -> Pending:
        last = float(memory["step"])
        step = self._next_step(z, reading, memory)
        memory["step"] = np.array(step)
        duration, velocity = (last + step) / 2, memory["velocity"]  # a kick closes one step too
        kicked = velocity - duration * reading.value
        before, after = math.sqrt(velocity @ velocity), math.sqrt(kicked @ kicked)
        if after > before + MAX_SPEEDING:  # it ran into a wall between readings, so it bounces
            reading = Reading((velocity - kicked * before / after) / duration)
            memory["overruns"] = np.array(memory["overruns"] + 1)
        if memory["draws"] < self.warmup:
            terms = window_terms(z, reading) * duration / memory["width"]
            memory["window"] = memory.get("window", 0) + terms
            memory["pace"] = memory.get("pace", 0) + np.array([step, 1])

        def kick(_: Array) -> Generator[None, None, Reading]:
            yield from ()
            share, rows = duration / step, reading.deviations
            value, variance = reading.value * duration / step, reading.variance * share**2
            return Reading(value, variance, None if rows is None else rows * share)

        return self.kernel(memory)(np.zeros(len(z)), kick, rng, memory)

    def _next_step(self, z: Array, reading: Reading, memory: Memory) -> float:
        last, longest = float(memory["step"]), self.step_size / float(memory["width"])
        if "secant_end" in memory:
            move, change = np.array([z, reading.value]) - memory["secant_end"]
            squared, length = change @ change, move @ move
            share = min(1, (MOST_STIFFNESS / last**2) ** 2 * length / max(squared, 1e-300))
            signal = squared - 2 * reading.total_variance
            if last**2 * signal > max(JOLT**2, JOLT_STIFFNESS**2 * length / last**2):
                memory["jolts"] = np.array(memory["jolts"] + 1)
            secant = np.array([share * signal, share**0.5 * abs(change @ move), length])
            memory["secants"] = memory["secants"] + FORGETTING * (secant - memory["secants"])
        memory["secant_end"] = np.array([z, reading.value])
        signal, overlap, length = memory["secants"].tolist()
        if signal <= 0:
            return min(longest, MAX_GROWTH * last)
        # Both are near the greatest curvature. The first fails at a saddle; the second is loose.
        curvature = min(signal / max(overlap, 1e-300), math.sqrt(len(z) * signal / length))
        wanted, shortest = self.step_size / math.sqrt(curvature), longest / MAX_SHRINKING
        if wanted < shortest / 2:
            memory["overruns"] = np.array(memory["overruns"] + 1)
        return min(max(wanted, shortest), longest, MAX_GROWTH * last)


def _usual_steps(dim: int) -> int:
    return max(FEWEST_STEPS, WORK // dim)
