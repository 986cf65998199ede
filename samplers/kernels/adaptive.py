"""The underdamped kernel for a target that declares nothing: it measures its units and its step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from qcircuits.arrays import Array, empty
from qcircuits.estimators.estimator import Reading
from samplers.gradients.gradient import Units
from samplers.kernels.kernel import Kernel, Queries, Stepping
from samplers.kernels.ulmc import Motion, Underdamped

FRICTION = 0.7  # over the width: a third of critical damping, so that a chain keeps its momentum
SPAN = 0.7  # times width³, is the time between draws: odd shapes mix slowly
WORK, FEWEST_STEPS = 24, 5  # unless that takes more steps than WORK/dim, and than FEWEST_STEPS
PATIENCE = 8  # times as many steps end a draw early
MAX_WIDTH = 4  # a wider one is a heavy tail's, and would leave almost no friction
MAX_SHRINKING, MAX_GROWTH = 12, 1.3  # of the step: in all, and from one step to the next
FORGETTING = 0.1  # a step that followed each reading would shake the chain, and heat it
MOST_STIFFNESS = 25  # of step²·curvature, that one pair of readings may show
MAX_SPEEDING = 3  # thermal speeds that a kick may add before it counts as a collision
JOLT, JOLT_STIFFNESS = 3, 2  # a change of kick, and the step²·curvature of it, as at a steep edge
NOISE_SHARE = 0.2  # of the heat; noisier gradients would hide the curvature
MAX_OVERRUNS, MAX_JOLTS = 0.0025, 0.007  # a draw; lower would warn of sound targets too
FEWEST_DRAWS = 2000  # a shorter run may have as many as one of this length
PRIOR_DRAWS = 3  # the weight of the old metric, which keeps a short window from deciding much
WINDOW_ENDS = (0.05, 0.15, 0.4, 1.0)  # shares of the warm-up


@dataclass
class Adaptation(Motion):
    step: float = 0.0
    draws: int = 0
    clock: float = 0.0
    """The time that is left over from the last draw."""
    metric: Array = field(default_factory=empty)
    inverse: Array = field(default_factory=empty)
    width: float = 1.0
    span: float = 0.0
    secants: Array = field(default_factory=lambda: np.zeros(3))
    """Running means of |Δg|², |Δg·Δz| and |Δz|²."""
    secant_end: Array | None = None
    window: Array | float = 0.0
    pace: Array = field(default_factory=lambda: np.zeros(2))
    """The time and the steps in this window of the warm-up."""
    overruns: int = 0
    jolts: int = 0
    """With `overruns`, steps that were somewhat and far too long, since the units last changed."""


@dataclass(frozen=True)
class Adaptive(Kernel[Adaptation]):
    """Steps of `Underdamped`, each `step_size` over the root of the curvature that was last met.

    Draws are evenly spaced in time, so a stiff region takes more steps and gets no more draws.
    The chain moves in units of its own, x = metric·z. Warm-up fits them so that z and ∂f/∂z have
    one covariance. The `width` is its greatest sd, which is 1 for a Gaussian.
    """

    step_size: float
    warmup: int
    pays_for_noise = has_own_units = True
    queries_draws = False

    def init(self, x: Array, rng: np.random.Generator) -> Adaptation:
        state = Adaptation(rng.standard_normal(len(x)), np.zeros(len(x)), step=self.step_size / 2)
        self._set_units(state, np.eye(len(x)), 1, self.step_size)
        return state

    def step(
        self, state: Adaptation, x: Array, f: Queries, rng: np.random.Generator
    ) -> Stepping[Adaptation]:
        clock, steps = state.clock + state.span, 0
        while steps < PATIENCE * _usual_steps(len(x)):
            rmse = affordable_rmse(_inner(state), len(x))
            units = Units(state.metric, state.inverse, rmse, (self.step_size / state.step) ** 2)
            reading = yield from f.gradient(x, state.overdraft, units)
            x = x + state.metric @ self._move(state, state.inverse @ x, reading, rng)
            clock, steps = clock - state.step, steps + 1
            if clock <= state.step / 2:
                break
        else:
            clock, state.overruns = 0.0, state.overruns + 1
        state.clock, state.draws = clock, state.draws + 1
        if ends_window(state.draws, self.warmup):
            change, variance = fit_metric(np.asarray(state.window))
            time, count = state.pace.tolist()
            self._set_units(state, state.metric @ change, math.sqrt(variance), time / count)
        return state, x, {"n_steps": steps, "step_size": state.step}

    def trouble(self, states: Sequence[Adaptation]) -> int:
        draws = max(FEWEST_DRAWS, sum(state.draws - self.warmup for state in states))
        overruns, jolts = sum(each.overruns for each in states), sum(each.jolts for each in states)
        is_many = overruns >= MAX_OVERRUNS * draws or jolts >= MAX_JOLTS * draws
        return int(max(overruns, jolts) * is_many)

    def _set_units(self, state: Adaptation, metric: Array, width: float, mean_step: float) -> None:
        state.metric, state.inverse = metric, np.linalg.inv(metric).astype(float)
        state.width = width = float(min(width, MAX_WIDTH))
        span = min(SPAN * width**3, _usual_steps(len(metric)) * mean_step)
        state.span, state.secant_end = max(span, self.step_size / width), None
        state.window, state.pace, state.overruns, state.jolts = 0.0, np.zeros(2), 0, 0

    def _move(
        self, state: Adaptation, z: Array, reading: Reading, rng: np.random.Generator
    ) -> Array:
        last, step = state.step, self._next_step(state, z, reading)
        state.step = step
        duration, velocity = (last + step) / 2, state.velocity  # a kick closes one step too
        kicked = velocity - duration * reading.value
        before, after = math.sqrt(velocity @ velocity), math.sqrt(kicked @ kicked)
        if after > before + MAX_SPEEDING:  # it ran into a wall between readings, so it bounces
            reading = Reading((velocity - kicked * before / after) / duration)
            state.overruns += 1
        if state.draws < self.warmup:
            state.window = state.window + window_terms(z, reading) * duration / state.width
            state.pace = state.pace + np.array([step, 1])
        share, rows = duration / step, reading.deviations
        value, variance = reading.value * duration / step, reading.variance * share**2
        kick = Reading(value, variance, None if rows is None else rows * share)
        return _inner(state).move(state, kick, rng)

    def _next_step(self, state: Adaptation, z: Array, reading: Reading) -> float:
        last, longest = state.step, self.step_size / state.width
        if state.secant_end is not None:
            move, change = np.array([z, reading.value]) - state.secant_end
            squared, length = change @ change, move @ move
            share = min(1, (MOST_STIFFNESS / last**2) ** 2 * length / max(squared, 1e-300))
            signal = squared - 2 * reading.total_variance
            if last**2 * signal > max(JOLT**2, JOLT_STIFFNESS**2 * length / last**2):
                state.jolts += 1
            secant = np.array([share * signal, share**0.5 * abs(change @ move), length])
            state.secants = state.secants + FORGETTING * (secant - state.secants)
        state.secant_end = np.array([z, reading.value])
        signal, overlap, length = state.secants.tolist()
        if signal <= 0:
            return min(longest, MAX_GROWTH * last)
        # Both are near the greatest curvature. The first fails at a saddle; the second is loose.
        curvature = min(signal / max(overlap, 1e-300), math.sqrt(len(z) * signal / length))
        wanted, shortest = self.step_size / math.sqrt(curvature), longest / MAX_SHRINKING
        if wanted < shortest / 2:
            state.overruns += 1
        return min(max(wanted, shortest), longest, MAX_GROWTH * last)


def _usual_steps(dim: int) -> int:
    return max(FEWEST_STEPS, WORK // dim)


def _inner(state: Adaptation) -> Underdamped:
    """The kernel of the chain's last step."""
    return Underdamped(state.step, FRICTION / state.width, state.width**2)


def affordable_rmse(kernel: Underdamped, dim: int) -> float:
    return math.sqrt(NOISE_SHARE * kernel.capacity * dim)


def ends_window(draw: int, warmup: int) -> bool:
    return any(draw == round(share * warmup) for share in WINDOW_ENDS)


def window_terms(z: Array, reading: Reading) -> Array:
    """The products of (1, z, gradient) with themselves, less the gradient's noise."""
    row = np.concatenate([[1.0], z, reading.value])
    terms = np.outer(row, row)
    noisy = np.arange(len(z) + 1, len(row))
    terms[noisy, noisy] -= reading.variance
    if reading.deviations is not None:
        terms[np.ix_(noisy, noisy)] -= reading.deviations.T @ reading.deviations
    return terms


def fit_metric(window: Array) -> tuple[Array, float]:
    """The change of units that gives positions and gradients one covariance, and its greatest axis.

    The gradients' covariance is the mean Hessian, so this whitens a Gaussian from few draws.
    """
    count, dim = window[0, 0], len(window) // 2
    scatter = window[1:, 1:] - np.outer(window[0, 1:], window[0, 1:]) / count
    spread, stiffness = (
        (_power(part, 1) + PRIOR_DRAWS * np.eye(dim)) / (count + PRIOR_DRAWS)
        for part in (scatter[:dim, :dim], scatter[dim:, dim:])
    )
    root = _power(spread, 0.5)
    change = _power(root @ _power(root @ stiffness @ root, -0.5) @ root, 0.5)
    shared = change @ stiffness @ change
    # A sample's greatest eigenvalue is too high by this factor (Marchenko and Pastur).
    excess = (1 + math.sqrt(dim / count)) ** 2
    return change, max(1.0, shared.diagonal().max(), np.linalg.eigvalsh(shared)[-1] / excess)


def _power(matrix: Array, exponent: float) -> Array:
    values, axes = np.linalg.eigh(matrix)
    powered: Array = axes * np.maximum(values, 1e-12) ** exponent @ axes.T
    return powered
