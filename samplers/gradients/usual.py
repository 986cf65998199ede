"""What a chain's gradients usually meet, were its target a Gaussian. Entries are equally likely."""

import math

import numpy as np
from scipy.special import gammaincinv

from qcircuits.arrays import Array
from samplers.schedules.schedule import Schedule
from samplers.targets.target import Target

QUANTILES = (np.arange(8) + 0.5) / 8  # enough for a mean cost to a few per cent


def usual_distances(target: Target) -> list[float]:
    """Quantiles of |x - start|, with the declared curvatures."""
    return _lengths(target.dim, float(np.mean(1 / _curvatures(target))))


def _curvatures(target: Target) -> Array:
    return np.geomspace(*target.typical_curvature, min(target.dim, 100))


def from_snapshot(target: Target, schedule: Schedule) -> float:
    """The distance from an SVRG snapshot, over that from the start.

    The snapshot is an earlier position, which each direction forgets as a damped oscillator does.
    """
    times = schedule.step_size * np.linspace(1, max(1.0, schedule.epoch - 1.0), 16)[:, None]
    curvatures, damping = _curvatures(target), schedule.friction / 2
    rate = np.sqrt(damping**2 - curvatures * (1 + 1e-9j))  # never 0
    slow, fast = np.exp((rate - damping) * times), np.exp(-(rate + damping) * times)
    recall = ((slow + fast + damping / rate * (slow - fast)) / 2).real.mean(axis=0)
    return math.sqrt(2 * np.average((1 - recall).clip(min=0), weights=1 / curvatures))


def usual_moves(target: Target, schedule: Schedule) -> list[float]:
    """Quantiles of the length of an underdamped step."""
    step, friction = schedule.step_size, schedule.friction
    return _lengths(target.dim, step**2 * (1 + math.exp(-friction * step)) / 2)


def _lengths(dim: int, variance: float) -> list[float]:
    return [float(far) for far in np.sqrt(2 * variance * gammaincinv(dim / 2, QUANTILES))]
