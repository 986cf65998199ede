"""The negative controls, and further faults that a check must catch."""

import json
import math
from dataclasses import replace

import pytest

from qcircuits import estimate_mean
from qcircuits.circuits import grid, phase_oracle
from qcircuits.estimators.problem import choose_estimator
from qcircuits.estimators.reflection import stages
from samplers.gradients.finite_sum import Svrg
from samplers.kernels.lmc import Langevin
from samplers.kernels.ulmc import Underdamped
from samplers.verify import convergence, suite, verify
from samplers.verify.faults import HALF_CELL, ONE_SAMPLE
from samplers.verify.lab import Lab
from samplers.verify.suite import EXPERIMENTS


def failures(only):
    result = verify(only=[only], backend="blocks", seed=0)
    assert not result.passed
    return {check.name for check in result.checks if check.verdict == "fail"}


def wrap(monkeypatch, owner, name, change):
    """Replace a function by change(original, *its arguments)."""
    original = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args, **kwargs: change(original, *args, **kwargs))


@pytest.mark.parametrize("name", ["jordan-failure", "mean-spike-variance"])
def test_a_flipped_phase_sign_in_the_grid(monkeypatch, name):
    wrap(monkeypatch, grid.Grid, "cells", lambda cells, self, ys: -cells(self, ys) % self.size)
    assert name in failures(name)


def test_a_flipped_phase_sign_in_the_phase_oracle(monkeypatch):
    def flipped(build, loader, plan, backward):
        return build(loader, plan, backward=not backward)

    wrap(monkeypatch, phase_oracle, "band_oracle", flipped)
    assert failures("phase-oracle-error")


@pytest.mark.parametrize("dropped", [0, 1, 8])
def test_a_dropped_band(monkeypatch, dropped):
    def without(build, *args, **kwargs):
        oracle = build(*args, **kwargs)
        return replace(oracle, bands=oracle.bands[:dropped] + oracle.bands[dropped + 1 :])

    wrap(monkeypatch, phase_oracle, "band_oracle", without)
    assert failures("phase-oracle-error")


def test_halved_steps_of_the_reflection_operator(monkeypatch):
    def halved(build, encoded, grid, centre, scale, steps, dither):
        return build(encoded, grid, centre, scale, max(1, steps // 2), dither)

    wrap(monkeypatch, stages, "BoundReflection", halved)
    assert failures("mean-spike-variance")


def test_halved_langevin_steps(monkeypatch):
    wrap(monkeypatch, Langevin, "__init__", lambda init, self, step: init(self, step / 2))
    assert failures("lmc-drift")


def test_every_theorem_on_chains_is_held_against_one_classical_sample():
    faults = [claim.fault for each in convergence.EXPERIMENTS for claim in each.claims]
    assert faults == [ONE_SAMPLE] * 8


@pytest.mark.parametrize("name", ["lmc-stationary", "lmc-quadrature", "qsvrg-lmc-kl"])
def test_no_noise_in_the_langevin_step(monkeypatch, name):
    def step(self, state, x, f, rng):
        return None, x - self.step_size * (yield from f.gradient(x)).value, {}

    monkeypatch.setattr(Langevin, "step", step)
    monkeypatch.setattr(suite, "EXPERIMENTS", [e for e in EXPERIMENTS if e.claims[0].name == name])
    assert failures(name) == {name}


def test_twice_the_friction_keeps_the_variance_and_fails_by_its_correlations(monkeypatch):
    monkeypatch.setattr(
        Underdamped, "decay", property(lambda self: math.exp(-2 * self.friction * self.step_size))
    )
    (check,) = verify(only=["ulmc-stationary"], backend="blocks", seed=0).checks
    assert (check.verdict, "lag" in check.note) == ("fail", True)


def test_a_snapshot_that_is_never_renewed_exits_1(monkeypatch, cli):
    def stale(read, self, state, query, context):
        state.calls = min(state.calls, 1)
        return read(self, state, query, context)

    wrap(monkeypatch, Svrg, "read", stale)
    for seed in range(4):
        code, out, _ = cli("verify", "--only", "svrg-step", "--backend", "blocks", "--seed", seed)
        assert (code, out[:4]) == (1, "fail")


def test_a_check_that_its_control_passes_is_vacuous(monkeypatch, cli):
    monkeypatch.setattr(Lab, "tested", lambda lab, sound: sound)
    result = json.loads(cli("verify", "--only", "grover", "--controls", "--json")[1])
    (check,) = result["not_counted"]
    assert (check["verdict"], check["passed"], result["checks"]) == ("vacuous", False, [])
    assert check["control"]["verdict"] == "pass"


def test_the_command_shows_each_control_and_whose_bound_it_is(cli, tmp_path):
    arguments = "verify", "--only", "grover,ledger", "--seed", 0
    code, out, _ = cli(*arguments, "--controls", "--report", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert code == 0
    assert "control: One iteration too many; caught" in out
    assert "2 of 2 failed under their controls" in out
    order = "Bounds as stated", "One iteration too many", "Thresholds of our own", "ledger forgets"
    assert sorted(order, key=page.index) == list(order)
    checks = json.loads(cli(*arguments, "--controls", "--json")[1])["checks"]
    assert [(c["basis"], c["control"]["verdict"]) for c in checks] == [
        ("stated", "fail"),
        ("ours", "fail"),
    ]
    assert [c["control"] for c in json.loads(cli(*arguments, "--json")[1])["checks"]] == [None] * 2


def test_controls_leave_nothing_behind():
    only = ["phase-oracle-error", "oracle-amplified", "linear-amplification", "to-phase"]
    only += ["jordan-failure", "shallow-signal"]
    runs = [verify(only=only, controls=c, backend="blocks", seed=0) for c in (False, True, False)]
    before, during, after = ([check.measured for check in run.checks] for run in runs)
    assert before == during == after


def test_a_fault_is_a_component_that_leaves_the_sound_one_as_it_is():
    def estimate(method):
        known = {"sigma": 2.2, "rmse": 0.1, "backend": "blocks", "seed": 0}
        return estimate_mean([1, 2, 6], method=method, **known).value

    before = estimate(sound := choose_estimator("reflection"))
    assert estimate(HALF_CELL.spoil(sound)) != before == estimate(sound) == estimate("reflection")
