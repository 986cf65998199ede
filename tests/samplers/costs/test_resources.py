import json
from dataclasses import replace

import numpy as np
import pytest

from qcircuits import Limits, estimate_gradient, estimate_mean
from samplers import OracleCost, estimate_resources, gaussian, run_resources, sample, simulator
from samplers.chains.algorithms import Algorithm
from tests.circuits import wavy

TABLE = np.random.default_rng(0).random((6, 2))


@pytest.mark.parametrize("method", ["reflection", "truncated-quantile", "amplitude"])
def test_the_queries_of_a_mean_are_predicted(method):
    settings = {"sigma": 0.5, "rmse": 0.1, "method": method, "bounds": (0, 1)}
    predicted = estimate_resources(size=6, dim=2, **settings)
    real = [estimate_mean(TABLE, backend="blocks", seed=seed, **settings) for seed in range(6)]
    assert predicted.queries == pytest.approx(np.mean([each.queries for each in real]), rel=0.15)
    assert predicted.qubits == real[0].ledger.qubits
    assert predicted.extrapolated == ()


def test_the_queries_of_a_noisy_gradient_are_predicted():
    predicted = estimate_resources(size=4, dim=2, sigma=1, rmse=0.05, gradient=True)
    settings = {"num_seeds": 4, "sigma": 1, "gradient_bound": 2, "smoothness": 1, "rmse": 0.05}
    real = [estimate_gradient(wavy, [0, 1], seed=seed, **settings).queries for seed in range(10)]
    assert predicted.queries == pytest.approx(np.mean(real), rel=0.15)


@pytest.mark.parametrize("name", ["qsvrg-hmc", "qz-lmc", "jordan-lmc"])
def test_a_run_is_predicted_beside_its_rivals(name):
    target, settings = gaussian([0.0]), {"draws": 100, "chains": 2}
    predicted = run_resources(target, name, **settings)
    run = sample(target, name, backend="blocks", seed=0, **settings)
    assert predicted.queries == pytest.approx(run.queries, rel=0.15)
    assert predicted.two_qubit_gates > 0
    assert predicted.cheapest_classical == run.cheapest_classical
    # Jordan's is priced for both chains, and any other sampler for one, with one warm-up.
    price = predicted.classical_queries.get(str(Algorithm.named(name).classical))
    if price is None:
        assert predicted.classical_queries == {"finite differences": run.classical_queries}
    else:
        assert run.classical_queries / 2 < price < run.classical_queries


@pytest.mark.parametrize("settings", [{}, {"step_size": 0.1}, {"estimator": "shallow"}])
@pytest.mark.parametrize("target", [gaussian([0.0], size=4), simulator()])
def test_the_default_sampler_is_that_of_sample(target, settings):
    run = sample(target, draws=1, chains=1, backend="blocks", seed=0, **settings)
    assert run_resources(target, **settings) == run_resources(target, run.algorithm, **settings)


def test_the_parts_add_up_to_the_totals():
    found = estimate_resources(size=100, dim=2, sigma=1, rmse=0.02)
    for name in "toffolis", "rotations", "t_gates", "two_qubit_gates":
        assert getattr(found, name) == sum(getattr(part, name) for part in found.parts.values())
    assert found.gate_depth == sum(part.depth for part in found.deepest.parts.values())


@pytest.mark.parametrize("oracle", [None, OracleCost(toffolis=1000)])
@pytest.mark.parametrize("dim", [1, 3])
def test_nothing_jumps_where_simulation_ends(dim, oracle):
    """A row more may add an index qubit, and with it a little arithmetic."""
    sizes = [2**qubits + more for qubits in range(12, 26, 2) for more in (0, 1)]
    found = [estimate_resources(size=n, dim=dim, sigma=1, rmse=0.1, oracle=oracle) for n in sizes]
    assert not found[0].extrapolated
    assert found[-1].extrapolated
    assert len({each.queries for each in found}) == 1
    for below, above in zip(found[::2], found[1::2], strict=True):
        assert below.toffolis < above.toffolis < 1.1 * below.toffolis
    arithmetic = np.array([each.parts["arithmetic"].toffolis for each in found])
    assert np.all(np.abs(arithmetic[1:] / arithmetic[:-1] - 1.04) < 0.05)


def test_queries_keep_their_meaning_past_the_limits_of_simulation():
    job, sizes = {"dim": 36, "sigma": 1, "rmse": 0.05}, (2**22, 2**23, 2**60)
    whole = {estimate_resources(size=n, **job).queries for n in (16, *sizes)}
    split = [estimate_resources(size=n, **job, limits=Limits()) for n in sizes]
    assert len(whole) == len({each.queries for each in split}) == 1
    assert {each.unsplit.queries for each in split} == whole
    assert {each.blocks for each in split} == {36}


def test_with_limits_the_queries_are_those_of_the_blocks_that_run():
    job = {"sigma": 0.5, "rmse": 0.05, "limits": Limits(block_qubits=7)}
    real = [estimate_mean(TABLE, backend="blocks", seed=seed, **job) for seed in range(6)]
    predicted = estimate_resources(size=6, dim=2, **job)
    assert predicted.blocks == real[0].blocks == 2
    assert predicted.queries == pytest.approx(np.mean([each.queries for each in real]), rel=0.15)


def test_a_targets_run_stays_split_past_the_limits_of_simulation():
    few, many = (
        run_resources(replace(simulator(2), num_seeds=2**bits), "qz-ulmc") for bits in (20, 30)
    )
    assert (few.extrapolated, bool(many.extrapolated)) == ((), True)
    assert (few.queries, few.blocks) == (many.queries, many.blocks)


def test_a_lookup_over_a_wide_grid_gives_no_totals_until_the_oracle_is_priced():
    settings = {"size": 10**9, "dim": 1000, "sigma": 1, "rmse": 1, "gradient": True}
    bare = estimate_resources(**settings)
    assert bare.toffolis is None
    assert "Give the cost of an oracle" in bare.notes[0]
    priced = estimate_resources(**settings, oracle=OracleCost(toffolis=7))
    quantum = sum(kind.shots * kind.queries for kind in priced.circuit_costs)
    assert priced.parts["oracle"].toffolis == round(7 * quantum)
    assert priced.parts["arithmetic"] == bare.parts["arithmetic"]
    assert 0 < bare.two_qubit_gates < priced.two_qubit_gates


def test_a_circuit_too_wide_to_draw_up_still_has_two_qubit_gates():
    narrow, wide = (
        estimate_resources(size=64, dim=dim, sigma=1, rmse=0.1).unsplit for dim in (100, 10**5)
    )
    assert wide.toffolis is None
    assert wide.two_qubit_gates > narrow.two_qubit_gates
    assert "split to fit 10,000" in wide.notes[0]


def test_jordans_circuit_is_unsplit_on_a_wide_machine(cli):
    _, out, _ = cli("resources", "-n", 1, "-d", 100, "--algorithm", "jordan-ulmc", "--json")
    whole = json.loads(out)["unsplit"]
    assert (whole["blocks"], whole["qubits"]) == (1, 400)


@pytest.mark.parametrize(
    "more",
    [
        [],
        ["--rmse", 1e-3],
        ["--schedule", "theory", "--accuracy", 0.1],
        ["--algorithm", "qz-hmc", "--estimator", "truncated-quantile", "--sigma", 1e4],
        ["--algorithm", "qz-lmc", "--estimator", "coherent", "--sigma", 1e4],
    ],
)
def test_sizes_far_past_simulation_are_marked(cli, more):
    code, out, _ = cli("resources", "--size", "1e9", "--dim", 1000, *more, "--json")
    found = json.loads(out)
    assert code == 0
    assert {"queries", "two_qubit_gates"} <= set(found["extrapolated"])
    assert found["qubits"] > 3000
    assert min(found["classical_queries"].values()) > 0


def test_the_table_marks_nothing_at_a_size_that_runs(cli):
    code, out, _ = cli("resources", "--target", "simulator")
    assert code == 0
    assert "fd-ulmc" in out
    assert "extrapolated" not in out
    assert "not optimised" in out


@pytest.mark.parametrize(
    "arguments",
    [
        ["--dim", 3],
        ["--size", 0],
        ["--size", 1e300],
        ["--size", 10, "--dim", 10**9],
        ["--size", 10, "--rmse", 0.1, "--chains", 2],
        ["--size", 2.5],
        ["--size", 4, "--target", "line"],
        ["--gradient"],
        ["--size", 4, "--oracle-cnots", 5],
        ["--size", 4, "--oracle-toffolis", -1],
        ["--size", 4, "--oracle-toffolis", "nan"],
        ["--size", 4, "--error-rate", 0.005],
        ["--size", 4, "--estimator", "amplitude"],
    ],
)
def test_bad_input_exits_2(cli, arguments):
    code, out, err = cli("resources", *arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
