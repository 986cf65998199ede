"""The formulas that turn counts into errors and evidence, held against simulated counts."""

import math

import numpy as np
import pytest

from qcircuits import estimate_mean
from qcircuits.checks.variance import ALARM_WEALTH, SIGMA_TOLERANCE, SigmaTest
from qcircuits.estimators.shallow import likelihood
from qcircuits.estimators.shallow import mean as shallow
from qcircuits.estimators.shallow.design import CIRCUITS, HERALD_SHARE, Design, Noise
from qcircuits.estimators.shallow.tally import ANGLES, Tally
from qcircuits.execution.executor import Calibration
from qcircuits.hardware.backends import SIMULATORS
from tests.support import Z, assert_unbiased


def tally_of(turn, signal, shots, rng):
    zeros = rng.binomial(shots, (1 + signal * np.cos(turn - ANGLES)) / 2)
    return Tally(zeros, shots - zeros, 2 * shots)


@pytest.mark.parametrize(("turn", "signal"), [(0.3, 0.95), (1.1, 0.4), (-2.0, 0.6)])
def test_a_tally_states_the_variance_of_its_turn(turn, signal):
    rng = np.random.default_rng(0)
    phases = [tally_of(turn, signal, 1000, rng).phase() for _ in range(1000)]
    turns, variances, signals = np.transpose(phases)
    assert_unbiased(turns - turn)
    assert_unbiased((turns - turn) ** 2 / variances - 1)
    assert_unbiased(signals - signal**2)


def test_the_posterior_on_its_own_grid_is_that_on_a_fine_one():
    rng, scale, mean = np.random.default_rng(0), 1.0, 0.2
    posterior = likelihood.Posterior(scale, samples=16, width=1)
    points = np.linspace(-2, 2, 40_001)
    slopes = scale / 4 / (1 + (scale / 4) ** 2 * likelihood.VARIANCES[:, None])
    weights = likelihood.VARIANCE_ODDS[:, None] * (1 + points**2) ** -8
    for steps, shots in [(2, 10), (6, 10), (15, 3000), (200, 200)]:
        centre, signal = posterior.mean, likelihood.BEST_SIGNAL
        tally = tally_of(4 * steps * math.atan(slopes[2, 0] * (mean - centre)), signal, shots, rng)
        posterior.rounds.append((centre, steps, tally))
        posterior.update(Noise())
        turns = 4 * steps * np.arctan(slopes * (points - centre))
        zero = (1 + signal * np.cos(turns[..., None] - ANGLES)) / 2
        logs = np.log(zero) @ tally.zeros + np.log(1 - zero) @ tally.ones
        weights = weights * np.exp(logs - logs.max())
        expected = np.average(points, weights=weights.sum(axis=0))
        error = np.average((points - expected) ** 2, weights=weights.sum(axis=0)) ** 0.5
        assert abs(posterior.mean - expected) < error / 20
        assert posterior.error == pytest.approx(error, rel=0.05)


@pytest.mark.parametrize("times", [1, 1.5**3, 1.5**6])
def test_failed_heralds_show_how_much_worse_a_device_is_than_its_calibration(times):
    rng, noise, rounds = np.random.default_rng(0), Noise(0.02, 0.01), []
    for steps in (2, 8, 20):
        intact = math.exp(-HERALD_SHARE * times * (0.01 + 0.02 * steps))
        held = rng.binomial(2000, likelihood.BEST_HERALD * (intact + (1 - intact) / 8), 2)
        rounds.append((0.0, steps, Tally(held // 2, held - held // 2, 4000)))
    assert likelihood.harshness(rounds, noise, rows=4) == pytest.approx(times)


@pytest.mark.parametrize("goals", [1.05, 1.5, 2.5])
def test_a_last_round_buys_the_information_that_is_missing_and_no_more(goals):
    design = Design(scale=1, noise=Noise(0.02, 0.01), goal=1e-3, rarest=0.25)
    steps, shots = design.next_round(error := goals * design.goal)
    reached = (error**-2 + CIRCUITS * shots * design.information(steps)) ** -0.5
    assert 0.9 * design.goal < reached <= design.goal


def test_the_stakes_against_sigma_sum_to_one():
    """The bound on false alarms rests on this. Pairs this far apart neither win nor lose."""
    test, gap = SigmaTest(), math.sqrt(2) * SIGMA_TOLERANCE * 3
    for pairs in range(5, 100, 5):
        assert test.weigh(np.repeat([[0], [gap]], 5, axis=0), 3) is None
        assert (test.pairs, test.wealth) == (pairs, pytest.approx(1 - 1 / (pairs + 1)))


@pytest.mark.parametrize("times", [1, 4])
def test_a_false_sigma_is_refuted_and_measured_and_a_true_one_stands(times):
    rng = np.random.default_rng(0)
    found = [SigmaTest().weigh(rng.normal(5, 3 * times, (200, 1)), 3) or 0 for _ in range(50)]
    if times == 1:
        assert np.count_nonzero(found) <= 50 / ALARM_WEALTH + Z * math.sqrt(50 / ALARM_WEALTH)
    else:
        assert_unbiased(np.square(found) - times**2)


class Lossy:
    """A device that scrambles shots 1.5⁵ times as fast as its calibration says."""

    name, draws_spares, min_shots = "lossy", False, 2
    calibration = Calibration((0.002,) * 5, (0.0,) * 5)

    def run(self, tasks):
        noise = Noise.of(2, self.calibration, True).times(1.5**5)
        for task, drawn in zip(tasks, SIMULATORS["blocks"].run(tasks), strict=True):
            rng = np.random.default_rng(task.seed + 1)
            intact = np.exp(-HERALD_SHARE * noise.loss(task.circuit.metadata["steps"]))
            scrambled = rng.integers(16, size=task.shots)  # half never pass the herald
            yield np.where(rng.random(task.shots) < intact, drawn[: task.shots], scrambled)


def test_the_shallow_estimator_learns_the_loss_of_the_device(monkeypatch, recwarn):
    found = []
    monkeypatch.setattr(
        shallow, "harshness", lambda *seen: found.append(likelihood.harshness(*seen)) or found[-1]
    )
    estimate_mean([0, 1, 2, 5], sigma=2, rmse=0.003, method="shallow", backend=Lossy(), seed=0)
    assert found[-1] == pytest.approx(
        1.5**5
    )  # 5,000 shots, and the next rung is half as high again
