"""Errors in the paper's results on gradient estimation."""

import math

import numpy as np
from scipy import stats

from qcircuits import estimate_gradient
from qcircuits.circuits.amplification import Linear
from qcircuits.circuits.conversion import Conversion
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.jordan import jordan_circuit, tabulate
from qcircuits.estimators.jordan import paper_grid
from qcircuits.hardware.backends import SIMULATORS
from samplers.verify.paper import Finding


def second_moment() -> Finding:
    values, weights = np.array([3, -1 / 3]), np.array([0.1, 0.9])  # mean 0, variance 1
    moment = float(weights @ (values - values[0]) ** 2)
    return Finding(
        "prop:phase-oracle",
        f"E[Y²] ≤ σ²: a shift 3σ from the mean gives {moment:.3g}σ²",
        "E[Y²] ≤ 10σ²",
        1 < moment <= 10 + 1e-9,
    )


def band_cost() -> Finding:
    def uses(low: float, high: float) -> int:
        """Of V, by the proof's amplification and conversion, at tσ = 1,000."""
        gain = math.sqrt(low * high) / 2
        return Linear(gain, 1e-3).degree * Conversion(1000 * high / gain**2, 1e-3).uses

    growth = uses(8, 256) / uses(8, 16)
    return Finding(
        "prop:phase-oracle",
        "A band costs tσ·√(a/b), so a top 16 times as high would cost a quarter",
        f"It costs tσ·√(b/a): the calls grow {growth:.1f} times. No order changes, as b = 2a",
        3 < growth < 5,
    )


def phase_error_cost() -> Finding:
    def least_queries(error: float) -> float:
        """At t = σ = 1, for three spikes whose sampler turns by 0, h and 2h.

        The second difference of a circuit's state is at most (queries·h)².
        """
        turn = 8 * error
        phases = np.exp(1j * np.sin(turn * np.arange(3)) ** 2 / (2 * turn))
        return math.sqrt(abs(np.diff(phases, 2)[0]) - 4 * error) / turn

    coarse, fine = least_queries(1e-4), least_queries(1e-8)
    return Finding(
        "prop:phase-oracle",
        "It takes Õ(tσ·log(1/ε)) queries, so going from ε = 1e-4 to 1e-8 would about double them",
        f"On a rare spike any circuit needs Ω(tσ/√ε): {coarse:.0f} and {fine:,.0f} at tσ = 1. "
        "The later theorems use a constant ε, and are unharmed",
        fine > 90 * coarse,
    )


def median_failure() -> Finding:
    repeats = 51
    exact = float(stats.binom.sf(repeats // 2, repeats, 1 / 3))
    stated, corrected = 2 * math.exp(-(repeats**2) / 24), math.exp(-repeats / 18)
    return Finding(
        "thm:zeroth-order-gradient1, thm:smooth-gradient",
        f"A median of T = 51 fails with probability 2exp(-T²/24) = {stated:.1g}; it is {exact:.2g}",
        f"Hoeffding's exp(-T/18) = {corrected:.2g}",
        stated < exact <= corrected,
    )


def wrap_around() -> Finding:
    bits, stage = paper_grid(1, 1, 1, 1e-7)
    grid = Grid(1, bits, "uniform")
    oracle = tabulate(lambda points: points[:, 0], [0.0], grid, stage.side)
    circuit = jordan_circuit(oracle, grid, side=stage.side, cell=stage.cell)
    likeliest = SIMULATORS["aer"].probabilities(circuit).argmax(axis=0, keepdims=True)
    stated = stage.cell * grid.signed(likeliest)[0]
    found = estimate_gradient(
        lambda x: x[:, 0], [0], rmse=0.1, gradient_bound=1, smoothness=1, schedule="theory", seed=0
    )
    widened = float(np.ravel(found.value)[0])
    return Finding(
        "algo:grad_est, lem:jordan_whp",
        f"A quoted lemma's grid spans [-L, L): a gradient of L = 1 reads {stated:g}",
        f"A slightly wider range reads {widened:.2f}",
        bool(stated < 0 and abs(widened - 1) < 0.1),
    )


SLIPS = second_moment, band_cost, phase_error_cost, median_failure, wrap_around
