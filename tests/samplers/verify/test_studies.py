"""`verify --scaling`."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from qcircuits.hardware.backends import resolve_backend
from samplers.verify import bounds, suite, verify
from samplers.verify.faults import COARSE, ONE_SAMPLE, SAMPLED
from samplers.verify.lab import Lab
from samplers.verify.studies import report
from samplers.verify.studies.study import slope
from samplers.verify.studies.table import PLANS

PLAN = {plan.name: plan for plan in PLANS}


def study(name, fault=None, **changes):
    plan = PLAN[name]._replace(measure=replace(PLAN[name].measure, **changes))
    return plan(Lab(resolve_backend("blocks"), np.random.default_rng(0), 0.25, fault))


def test_a_mean_has_the_exponents_1_and_2():
    found = study("mean")
    assert found.passed
    for series, exponent in zip(found.series, (-1, -2), strict=True):
        assert series.is_run_in_regime
        _, low, high = series.measured_exponent(1 - 1e-4)
        assert low < exponent < high
        assert not low < -3 - exponent < high, "it cannot be told from the other"


@pytest.mark.parametrize(
    ("fault", "cause"), [(SAMPLED, "exponent is not"), (SAMPLED, "planned"), (COARSE, "error")]
)
def test_a_faulty_estimator_fails_its_study(fault, cause):
    found = study("mean", fault, places=[0.1, 0.03, 0.01, 0.003, 0.001])
    quantum, classical = found.series
    assert (found.passed, classical.failures) == (False, ())
    assert any(cause in failure for failure in quantum.failures)


def test_a_whole_chain_meets_its_theorem_and_one_sample_does_not():
    sound, faulty = (study("cv-hmc", fault, measured=3, runs=4) for fault in (None, ONE_SAMPLE))
    assert (sound.passed, faulty.passed) == (True, False)
    quantum, classical = (series.measured_exponent().value for series in sound.series)
    assert quantum - classical == pytest.approx(0.5, abs=0.25)


@pytest.mark.parametrize("name", [plan.name for plan in PLANS if hasattr(plan.measure, "measured")])
def test_each_chains_plan_reaches_its_theorems_exponent(name):
    assert study(name, measured=0).passed


@pytest.mark.parametrize("name", ["svrg-lmc-terms-fine", "svrg-hmc-terms", "cv-hmc"])
def test_a_classical_plan_does_not_pass_for_the_quantum_theorem(name):
    found = study(name, measured=0)
    quantum, classical = found.series
    pairs = zip(quantum.rows, classical.rows, strict=True)
    rows = tuple(ours._replace(predicted=theirs.predicted) for ours, theirs in pairs)
    assert not replace(found, series=(replace(quantum, rows=rows), classical)).passed


def test_a_gradients_gain_in_d_is_there_at_a_fine_accuracy_and_short_at_a_coarse_one():
    unmeasured = tuple(m._replace(runs=[]) for m in PLAN["gradient-dimension"].measure.methods)
    coarse = study("gradient-dimension", methods=unmeasured)
    assert (coarse.verdict, study("gradient-dimension-fine").verdict) == ("short", "pass")
    assert replace(coarse, is_known_short=False).verdict == "fail"


def test_the_exponent_in_n_is_the_theorems_only_at_a_fine_accuracy():
    fine, coarse = (study(f"svrg-lmc-terms{end}", measured=0) for end in ("-fine", ""))
    assert [round(slope(each.rows, "predicted"), 1) for each in fine.series] == [0.3, 0.5]
    assert [round(slope(each.rows[-4:], "predicted"), 1) for each in coarse.series] == [1, 1]
    assert "nowhere" in next(report.notes(coarse))


@pytest.mark.parametrize(
    ("count", "known", "variable", "exponents"),
    [
        (bounds.mean_queries, {}, "rmse", (-1, -2)),
        (bounds.mean_queries, {"rmse": 1}, "dim", (0.5, 0)),
        (bounds.gradient_queries, {"rmse": 1}, "dim", (1, 1)),
        (bounds.gradient_queries, {"rmse": 1, "smooth_seeds": True}, "dim", (0.5, 1)),
        (bounds.svrg_lmc_queries, {"accuracy": 1e-12}, "size", (1 / 3, 1 / 2)),
        (bounds.svrg_hmc_queries, {"size": 10**24}, "accuracy", (-3 / 4, -2 / 3)),
        (bounds.svrg_hmc_queries, {"accuracy": 1e-3}, "size", (1 / 2, 2 / 3)),
        (bounds.cv_hmc_queries, {}, "accuracy", (-3 / 2, -2)),
    ],
)
def test_the_theorems_counts_have_the_papers_powers(count, known, variable, exponents):
    x = 10**12 if variable == "size" and count is bounds.svrg_hmc_queries else 1
    for quantum, exponent in zip((True, False), exponents, strict=True):
        low, high = (count(**known, **{variable: at}, quantum=quantum) for at in (x, 2 * x))
        assert np.log2(high / low) == pytest.approx(exponent, abs=1e-3)


def test_the_command_marks_each_point_and_draws_each_study(cli, tmp_path):
    page = tmp_path / "page.html"
    arguments = (
        "verify",
        "--scaling",
        "--only",
        "mean-dim,terms-fine",
        "--backend",
        "blocks",
        "--seed",
        0,
    )
    code, out, _ = cli(*arguments, "--json", "--report", page)
    measured, planned = (each["series"][0] for each in json.loads(out)["studies"])
    assert code == 0
    assert [point["measured"] is None for point in measured["points"][2:4]] == [False, True]
    assert (planned["measured_exponent"], planned["regime"]) == (None, [8, 10**9])
    assert re.findall(r'src="(\w+)', page.read_text(encoding="utf-8")) == ["data"] * 2
    assert "qsvrg-lmc: not run" in cli(*arguments)[1]


def test_a_failed_study_exits_1(cli, monkeypatch):
    sound = suite._lab
    monkeypatch.setattr(suite, "_lab", lambda *given: replace(sound(*given), fault=ONE_SAMPLE))
    code, out, _ = cli("verify", "--scaling", "--only", "mean-dim")
    assert (code, out[:4], "FAILED" in out) == (1, "fail", True)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"controls": True}, "no `controls`"),
        ({"backend": "noisy:0.01"}, "use aer or blocks"),
        ({"only": ["grover"]}, "choose from mean"),
    ],
)
def test_what_the_studies_cannot_do_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        verify(scaling=True, **given)
