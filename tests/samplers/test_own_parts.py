"""A user's own estimator, kernel or gradient, through public names alone."""

import runpy
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import qlangevin as ql
from qcircuits.estimators.registry import ESTIMATORS, Entry
from tests.support import assert_moments, assert_rmse_within

pytestmark = pytest.mark.filterwarnings("ignore::qcircuits.AccuracyWarning")

EXAMPLES = Path(__file__).parents[2] / "examples"
Iterative = runpy.run_path(str(EXAMPLES / "own_estimator.py"))["IterativeAmplitude"]
Mala, BOWL = map(runpy.run_path(str(EXAMPLES / "own_kernel.py")).get, ["Mala", "target"])
QUICK = {"backend": "blocks", "seed": 0}
SHORT = QUICK | {"draws": 12, "warmup": 3, "chains": 2}


class Sampling:
    def estimate(self, problem):
        count = int((problem.sigma / problem.rmse) ** 2) + 2
        samples = yield from problem.sample(count)
        return ql.Reading(samples.mean(axis=0), samples.var(axis=0, ddof=1) / count)


class Loopless:
    def estimate(self, state, x, problem):
        if state is None or problem.rng.random() < 0.1:
            full = problem.gradients(x, range(problem.size)).mean(axis=0)
            return (x, full), full
        difference = yield from problem.measure(x, state[0])
        return state, ql.Reading(state[1] + difference.value, difference.variance)


@pytest.mark.parametrize("name", ["own_estimator.py", "own_kernel.py"])
def test_an_example_is_short_and_uses_public_names_alone(name):
    text = (EXAMPLES / name).read_text(encoding="utf-8")
    assert len(text.splitlines()) < 80
    assert not any(inner in text for inner in ("qcircuits", "samplers", "from qlangevin", "._"))


def test_an_own_estimator_meets_its_rmse_and_is_charged_for_the_circuits_that_ran():
    table, known = np.array([[0.1, 0.9], [0.4, 0.2], [0.8, 0.3]]), {"bounds": (0, 1), "rmse": 0.03}
    found = [
        ql.estimate_mean(
            table, method=Iterative(), keep_circuits=True, **known, **QUICK | {"seed": s}
        )
        for s in range(12)
    ]
    assert_rmse_within([each.value - table.mean(axis=0) for each in found], 0.03)
    ran = found[0].executions
    assert found[0].queries == sum(ql.count_queries(e.circuit) * len(e.outcomes) for e in ran) > 0
    assert (found[0].method, found[0].circuits) == ("iterative", len(ran))


@pytest.mark.parametrize("backend", ["aer", "noisy:0.0001"])
def test_an_own_estimator_runs_on_other_backends(backend):
    known = {"bounds": (0, 1), "rmse": 0.05, "backend": backend, "seed": 0}
    assert abs(ql.estimate_mean([0.1, 0.5], method=Iterative(), **known).value - 0.3) < 4 * 0.05


def given_problem(values, weights=None):
    given = []
    keeper = SimpleNamespace(
        estimate=lambda problem: given.append(problem) or np.zeros(problem.dim)
    )
    ql.estimate_mean(values, weights=weights, sigma=9, rmse=9, method=keeper, **QUICK)
    return given[0]


@pytest.mark.parametrize("coordinate", [0, 1])
def test_a_problems_circuits_are_what_they_are_said_to_be(coordinate):
    table, weights = np.array([[1.0, -2], [2, 0.5], [6, 3]]), np.array([0.5, 0.3, 0.2])
    problem, column = given_problem(table, weights), table[:, coordinate]
    marked, phase = problem.amplitude(coordinate, -1, 5), problem.phase(coordinate, np.sin)
    flagged = Statevector(marked).probabilities([problem.index_qubits])[1]
    assert flagged == pytest.approx((weights @ column.clip(-1, 5) + 1) / 6)
    state = Statevector(problem.prepare().compose(phase)).data
    np.testing.assert_allclose(state[:3], np.sqrt(weights) * np.exp(1j * np.sin(column)))
    assert ql.count_queries(marked) == ql.count_queries(phase) == problem.circuit_queries


@pytest.mark.parametrize("angle", [lambda x: x - x.mean(), lambda x: x / x.max(), np.cumsum])
def test_an_angle_that_reads_other_rows_is_refused(angle):
    with pytest.raises(ValueError, match="each value alone"):
        Statevector(given_problem([6, 2, 1, 3]).phase(0, angle))


def test_the_checks_catch_an_own_estimator_that_is_wrong():
    wrong = SimpleNamespace(estimate=lambda problem: 9.0)
    known = {"sigma": 2.2, "rmse": 0.1, "method": wrong} | QUICK
    assert "off by 6" in ql.estimate_mean([1, 2, 6], **known).warnings[0]
    assert [check.verdict for check in ql.check_mean([1, 2, 6], trials=9, **known)] == ["fail"] * 2


@pytest.mark.parametrize("target", [ql.gaussian([1.0]), ql.simulator()], ids=["sum", "noisy"])
def test_an_own_estimator_drives_a_chain(target):
    ours = ql.sample(target, draws=1500, estimator=Sampling(), **QUICK)
    assert (ours.circuits, ours.schedule.estimator) == (0, "Sampling")
    grid = np.linspace(-9, 9, 2001)
    mass = np.exp(-target.exact_function(grid[:, None]))
    mean = np.average(grid, weights=mass)
    assert_moments(ours.draws, mean, np.average((grid - mean) ** 2, weights=mass) ** 0.5, 0.02)


@pytest.mark.parametrize("kernel", ["lmc", "ulmc"])
def test_an_own_gradient_drives_a_built_in_kernel(kernel):
    run = ql.sample(ql.gaussian([1.0], size=4), Loopless(), kernel=kernel, draws=400, **QUICK)
    assert run.ledger.classical > 0 < run.ledger.quantum
    assert_moments(run.draws, 1, 1, sd_bias=0.1 if kernel == "lmc" else 0.02)


def test_a_metropolis_correction_is_exact_on_measured_gradients():
    """Unadjusted, this step gives sds that are 29% too wide."""
    run = ql.sample(BOWL, kernel=Mala(0.8), draws=500, warmup=20, **QUICK)
    assert_moments(run.draws, 0, 1, sd_bias=0)
    assert (run.warnings, run.ledger.classical) == ((), 4 * 521)


def test_statistics_are_those_of_each_step_and_reach_the_file_and_arviz(tmp_path):
    def step(state, x, f, rng):
        x = rng.standard_normal(1)
        return None, x, {"height": x[0]} if x[0] > 0 else {}

    run = ql.sample(BOWL, kernel=SimpleNamespace(step=step), out=tmp_path / "run.nc", **SHORT)
    heights = np.where(run.draws[..., 0] > 0, run.draws[..., 0], np.nan)
    np.testing.assert_array_equal(ql.load(tmp_path / "run.nc").stats["height"], heights)
    np.testing.assert_array_equal(run.to_arviz()["sample_stats"]["height"], heights)


def test_a_part_without_a_cost_is_unpriced():
    found = ql.estimate_resources(size=8, dim=1, sigma=1, rmse=0.1, method=Sampling())
    assert (found.queries, "unpriced" in found.notes[0]) == (None, True)
    kernel = SimpleNamespace(step=Mala(0.5).step)
    assert ql.run_resources(BOWL, kernel=kernel).queries is None
    assert ql.sample(BOWL, kernel=kernel, **SHORT).classical_queries is None
    settings = {"kernel": Mala(0.5), "draws": 100, "warmup": 0, "chains": 1}
    spent = ql.sample(BOWL, **settings, **QUICK).queries
    assert ql.run_resources(BOWL, **settings).queries == pytest.approx(spent, rel=0.15)


def test_workers_give_the_same_draws():
    here, apart = (ql.sample(BOWL, kernel=Mala(0.8), workers=n, **SHORT) for n in (1, 2))
    assert np.array_equal(here.draws, apart.draws)
    assert np.array_equal(here.stats["acceptance_rate"], apart.stats["acceptance_rate"])


KILLED = """
import os, runpy, signal, sys
import qlangevin as ql
from samplers.running import output

def kill(done, total):
    if done > 6:
        os.kill(os.getpid(), signal.SIGKILL)

output.CHECKPOINT_SECONDS, output.BYTES_A_SECOND = 0, float("inf")
example = runpy.run_path(sys.argv[1])
ql.sample(example["target"], kernel=example["Mala"](0.8), out=sys.argv[2], progress=kill, **{})
"""


@pytest.mark.skipif(sys.platform == "win32", reason="there is no SIGKILL")
def test_the_examples_kernel_resumes_after_a_kill(tmp_path):
    out, steps = tmp_path / "run.nc", []
    command = [sys.executable, "-c", KILLED.format(SHORT), EXAMPLES / "own_kernel.py", out]
    assert subprocess.run(command).returncode == -signal.SIGKILL
    again = SHORT | {"out": out, "resume": True}
    with pytest.raises(ValueError, match=r"step_size=0\.8"):
        ql.sample(BOWL, kernel=Mala(0.7), **again)
    resumed = ql.sample(
        BOWL, kernel=Mala(0.8), progress=lambda done, _: steps.append(done), **again
    )
    unbroken = ql.sample(BOWL, kernel=Mala(0.8), **SHORT)
    assert steps[0] > 6
    assert np.array_equal(resumed.draws, unbroken.draws)
    assert np.array_equal(resumed.stats["acceptance_rate"], unbroken.stats["acceptance_rate"])
    assert resumed.ledger == unbroken.ledger


class Pair(NamedTuple):
    first: np.ndarray
    rest: list


@dataclass(frozen=True)
class Box:
    pair: Pair
    labels: dict


class Keeper:
    def step(self, state, x, f, rng):
        state = state or Box(
            Pair(x, [np.float32(1), np.inf, np.complex128(1j)]), {(1, "a"): None, 2: True}
        )
        assert repr(state.pair.rest) == "[np.float32(1.0), inf, np.complex128(1j)]"
        assert state.labels == {(1, "a"): None, 2: True}
        x = state.pair.first / 2 + rng.standard_normal(1)
        return Box(state.pair._replace(first=x), state.labels), x, {}


def test_any_plain_state_is_checkpointed_as_it_was(tmp_path):
    def stop(done, total):
        if done > 4:
            raise KeyboardInterrupt

    settings = SHORT | {"kernel": Keeper(), "out": tmp_path / "run.nc"}
    with pytest.raises(ql.Interrupted):
        ql.sample(BOWL, progress=stop, **settings)
    resumed = ql.sample(BOWL, resume=True, **settings)
    assert np.array_equal(resumed.draws, ql.sample(BOWL, kernel=Keeper(), **SHORT).draws)


def bare_yield(state, x, f, rng):
    yield f.gradient(x)


@pytest.mark.parametrize(
    ("kernel", "message"),
    [
        (Mala, "pass an object"),
        (object(), "a method `step`"),
        (SimpleNamespace(step=print, name="lmc"), "no built-in one has"),
        (SimpleNamespace(step=lambda *_: None), r"must return \(state, x"),
        (SimpleNamespace(step=lambda *_: (None, [1, 2], {})), "must have shape"),
        (SimpleNamespace(step=lambda *_: (None, [np.nan], {})), "must be finite"),
        (SimpleNamespace(step=lambda *_: (None, [0], {"a/b": 1})), "a statistic is one number"),
        (SimpleNamespace(step=lambda _, x, f, rng: (None, f.gradient(x), {})), "yield from"),
        (SimpleNamespace(step=bare_yield), "yield from"),
    ],
)
def test_a_mistake_in_a_kernel_is_named(kernel, message):
    with pytest.raises(ValueError, match=message):
        ql.sample(BOWL, kernel=kernel, **SHORT)


def cached(state, x, problem):
    state = problem.gradients([0], range(problem.size)).mean(axis=0) if state is None else state
    return state, state + x


@pytest.mark.parametrize(
    ("gradient", "has_history"),
    [("svrg", True), ("cv", False), (Loopless(), True), (SimpleNamespace(estimate=cached), False)],
)
def test_a_correction_over_a_gradient_with_a_history_is_not_called_exact(gradient, has_history):
    run = ql.sample(ql.gaussian([0.0]), gradient, kernel=Mala(0.3), **SHORT | {"draws": 40})
    assert any("depends on the chain's past" in text for text in run.warnings) == has_history


def test_values_without_indices_are_those_of_every_term():
    def estimate(state, x, problem):
        return None, (problem.values(x + 1e-4) - problem.values(x - 1e-4)).mean() / 2e-4

    target, gradient = ql.gaussian([1.0], size=4), SimpleNamespace(estimate=estimate)
    run = ql.sample(target, gradient, kernel="ulmc", warmup=20, draws=500, **QUICK)
    assert run.queries == 4 * 520 * 2 * 4
    assert_moments(run.draws, 1, 1, sd_bias=0)


class Counter:
    calls = 0

    def step(self, state, x, f, rng):
        self.calls += 1
        return None, rng.standard_normal(1), {"diverging": self.calls % 2 == 0}


@pytest.mark.parametrize("workers", [1, 2])
def test_a_state_that_is_kept_on_the_object_is_reported(workers, tmp_path):
    run = ql.sample(BOWL, kernel=Counter(), workers=workers, out=tmp_path / "run.nc", **SHORT)
    assert any("changed its own attributes" in text for text in run.warnings)
    assert ql.load(tmp_path / "run.nc").stats["diverging"].dtype == bool


@pytest.mark.parametrize(
    "slip",
    [
        lambda problem: problem.sample(9).mean(axis=0),
        lambda problem: np.mean(problem.sample(9), axis=0),
        lambda problem: (yield from problem.sample(1)) - problem.sample(1),
    ],
)
def test_a_missing_yield_from_is_named(slip):
    with pytest.raises(Exception, match="Is `yield from` missing"):
        ql.estimate_mean([1, 2], sigma=1, rmse=1, method=SimpleNamespace(estimate=slip))


def test_one_line_of_the_registry_makes_an_estimator_built_in(monkeypatch):
    monkeypatch.setitem(ESTIMATORS, "twin", Entry("reflection.mean:ReflectionMean"))
    known = {"sigma": 2.2, "rmse": 0.1}
    assert ql.estimate_mean([1, 2, 6], method="twin", **known, **QUICK).circuits
    assert ql.estimate_resources(size=3, dim=1, method="twin", **known).queries
    assert ql.sample(ql.gaussian([0.0]), estimator="twin", **SHORT).circuits
