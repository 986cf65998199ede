import numpy as np
import pytest

from benchmarks.tables import TABLES, make_table
from qcircuits import Limits, RunError, count_queries, estimate_mean
from qcircuits.circuits.encoded import EncodedTable
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.reflection import reflection_circuit
from qcircuits.estimators.readout import clipped_mean
from qcircuits.estimators.reflection.stages import SHOT_ERROR, WINDOW, plan_reflection
from qcircuits.hardware.backends import SIMULATORS
from qcircuits.oracles.random_variable import RandomVariable
from tests.circuits import RandomBits, Recorder
from tests.support import assert_rmse_within, assert_unbiased


def run_trials(table, trials, *, rmse, sigma=1, backend="blocks", **settings):
    settings |= {"weights": table.weights, "backend": backend, "seed": np.random.default_rng(0)}
    estimates = [
        estimate_mean(table.values, sigma=sigma, rmse=rmse, **settings) for _ in range(trials)
    ]
    return np.array([estimate.value - table.mean for estimate in estimates]), estimates


@pytest.mark.parametrize("name", [*TABLES, "rare-spike"])
@pytest.mark.parametrize(("dim", "gain"), [(1, 30), (2, 10), (1, 4)])
def test_error_bias_and_queries_meet_the_promise(name, dim, gain):
    table = make_table(name, dim, gain)
    errors, estimates = run_trials(table, 200, rmse=1 / gain)
    assert_rmse_within(errors, 1 / gain)
    assert_unbiased(errors, allowed=0.1 / gain)
    queries = np.mean([estimate.queries for estimate in estimates])
    assert queries <= 14 * np.sqrt(dim) * gain
    plan = plan_reflection(dim, 6, gain, 1, Limits().budget)
    assert queries == pytest.approx(plan.cost(1, 1).queries, rel=0.1)
    assert np.mean([e.ledger.shots for e in estimates]) == pytest.approx(
        plan.cost(1, 1).shots, rel=0.15
    )
    assert {estimate.circuits for estimate in estimates} == {plan.cost(1, 1).circuits}


@pytest.mark.parametrize(
    ("name", "sigma", "rmse", "trials"),
    [("rare-spike", 1, 1e-3, 40), ("log-normal", 20, 0.5, 100), ("two-point", 1, 5, 100)],
    ids=["high gain", "sigma far too large", "gain below one"],
)
def test_the_promise_holds_at_the_extremes(name, sigma, rmse, trials):
    errors, estimates = run_trials(make_table(name, 1, 1 / rmse), trials, sigma=sigma, rmse=rmse)
    assert_rmse_within(errors, rmse)
    assert min(estimate.circuits for estimate in estimates) >= 1


def test_ten_coordinates_run_in_blocks():
    limits = Limits(block_qubits=13)
    errors, (estimate, *_) = run_trials(make_table("log-normal", 10), 20, rmse=0.1, limits=limits)
    assert_rmse_within(errors, 0.1)
    assert (estimate.blocks, estimate.ledger.qubits) == (5, 13)
    assert 0 < estimate.extra_queries < estimate.queries


@pytest.mark.parametrize("values", [[7.5], [7.5] * 5])
@pytest.mark.parametrize("sigma", [0, 1e-6, 3])
def test_a_constant_table(values, sigma):
    estimate = estimate_mean(values, sigma=sigma, rmse=0.1, seed=0)
    assert estimate.value == pytest.approx(7.5, abs=4 * min(sigma, 0.1))
    assert (estimate.circuits == 0) == (sigma == 0)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_does_not_matter(unit):
    def estimate(unit):
        values = unit * np.array([1, 2, 6])
        return estimate_mean(values, sigma=2.2 * unit, rmse=0.1 * unit, seed=0).value / unit

    assert estimate(unit) == pytest.approx(estimate(1))


def test_a_vast_value_of_negligible_weight_does_not_overflow():
    estimate = estimate_mean([0, 1, 1e250], weights=[1, 1, 0], sigma=0.5, rmse=0.01, seed=0)
    assert estimate.value == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize("steps", [1, 2, 40])
def test_the_circuit_reads_the_offset_with_the_error_that_plans_assume(steps):
    table, grid, scale, offset = make_table("gaussian", 1), Grid(1, 4, WINDOW), 0.05, 1.3
    circuit = reflection_circuit(
        EncodedTable(RandomVariable(table.values)),
        grid,
        centre=table.mean - offset * 2 * np.pi / (scale * 40) * (steps == 40),
        scale=scale,
        steps=steps,
        dither=np.array([0.2]),
    )
    heralded = SIMULATORS["blocks"].probabilities(circuit)[: grid.size]
    errors = grid.signed(np.arange(grid.size) + 0.2) - offset * (steps == 40)
    assert count_queries(circuit) == 2 * (steps + 1)
    assert heralded.sum() > 0.999
    assert heralded @ errors == pytest.approx(0, abs=0.01)
    assert np.sqrt(heralded @ errors**2) == pytest.approx(SHOT_ERROR, abs=0.01)


@pytest.mark.parametrize("gain", [2, 30])
def test_random_bits_that_pass_a_one_qubit_herald_give_a_wrong_estimate(gain):
    errors, _ = run_trials(make_table("two-point", 1), 15, rmse=1 / gain, backend=RandomBits())
    with pytest.raises(AssertionError):
        assert_rmse_within(errors, 1 / gain)


def test_random_bits_fail_a_wider_herald():
    with pytest.raises(RunError, match="passed the herald"):
        run_trials(make_table("gaussian", 1), 5, rmse=0.1, backend=RandomBits())


def test_a_sigma_that_the_samples_refute_is_an_error():
    with pytest.raises(RunError, match="declare a larger sigma"):
        estimate_mean(np.arange(64), sigma=0.1, rmse=0.003, seed=0)


def test_a_noisy_backend_gets_its_shots_and_its_noise_is_voted_down():
    class Scrambler(Recorder):
        min_shots, rng = 24, np.random.default_rng(0)

        def run(self, tasks):
            return [
                np.where(
                    self.rng.random(len(shots)) < 0.4, self.rng.integers(32, size=len(shots)), shots
                )
                for shots in super().run(tasks)
            ]

    errors, estimates = run_trials(make_table("two-point", 1), 30, rmse=0.03, backend=Scrambler())
    assert_rmse_within(errors, 0.03)
    assert min(estimate.ledger.shots for estimate in estimates) >= 2 * Scrambler.min_shots


def test_the_first_centre_limits_the_pull_of_an_outlier():
    samples = np.array([[0.0, 1.0]] * 8 + [[0.0, 2.0], [1e9, 2.0]])
    np.testing.assert_allclose(clipped_mean(samples, clip=3), [0.33, 1.2])
