import json
import re
from pathlib import Path

import numpy as np
import pytest

from qcircuits.hardware.backends import resolve_backend
from samplers.verify import check_gradient, check_mean, check_phase_oracle, verify
from samplers.verify.jordan import jordan_failure
from samplers.verify.lab import Lab
from samplers.verify.statistics import Gap, exponent_of, largest_gap, mean_of
from samplers.verify.suite import EXPERIMENTS, run_experiment, with_controls

NAMES = [claim.name for experiment in EXPERIMENTS for claim in experiment.claims]


@pytest.mark.parametrize("experiment", EXPERIMENTS, ids=lambda each: each.claims[0].name)
def test_sound_circuits_fail_no_check_and_each_control_does(experiment):
    def lab():
        return Lab(resolve_backend("blocks"), np.random.default_rng(0), effort=0.5)

    for check in with_controls(experiment, run_experiment(experiment, lab()), lab, set(NAMES)):
        assert check.verdict in ("pass", "unresolved"), check
        assert check.control.verdict == "fail", check
        assert check.control.measured > check.control.bound, "it broke down, unmeasured"


def test_every_slip_and_remark_is_borne_out():
    result = verify(only=["slips"], seed=0)
    assert result.checks == ()
    assert (len(result.findings), len(result.remarks)) == (15, 3)
    assert [each.place for each in result.findings + result.remarks if not each.confirmed] == []


def test_jordans_bound_is_vacuous_on_a_tiny_grid():
    lab = Lab(resolve_backend("aer"), np.random.default_rng(0))
    assert jordan_failure(lab, 1, evaluation_error=5e-6).verdict == "vacuous"


def test_an_outlier_does_not_hide_a_failure():
    assert mean_of(np.r_[np.full(99, 2.0), 1e6], bound=1).verdict == "fail"
    assert mean_of(np.r_[np.full(99, 0.5), 1e6], bound=1).verdict == "fail"
    assert mean_of(np.r_[np.full(99, 0.5), 100], bound=1).verdict == "unresolved"


def test_scatter_does_not_hide_a_gap():
    wild = np.resize([-1000.0, 1002.0], 48)
    assert largest_gap([Gap("wild", wild)], most=0.5).verdict == "fail"
    assert largest_gap([Gap("centred", wild - 1)], most=0.5).verdict == "pass"
    assert largest_gap([Gap("lost", np.nan * wild)], most=0.5).verdict == "fail"


def test_every_released_check_keeps_its_name():
    released = (Path(__file__).parent / "released-checks.txt").read_text().split()
    assert len(released) == 52
    assert set(released) <= set(NAMES)


def test_a_classical_cost_fails_the_exponent():
    assert exponent_of("gain", [10, 100], [[100], [10_000]], claimed=1).verdict == "fail"


def test_selecting_a_check_keeps_its_figures():
    alone, together = (verify(only=only, seed=3) for only in (["jordan-var"], ["jordan"]))
    assert alone.checks[0].measured == together.checks[-1].measured


def test_a_users_false_sigma_fails_their_checks():
    table = np.r_[np.zeros(15), 16]  # its sd is 3.9
    assert all(check.passed for check in check_phase_oracle(table, t=0.3, sigma=4, error=0.05))
    checks = check_phase_oracle(table, t=0.3, sigma=1, error=0.05)
    assert [check.verdict for check in checks] == ["fail", "fail"]
    checks = check_mean(table, sigma=1, rmse=0.1, trials=50, backend="blocks", seed=0)
    assert "fail" in [check.verdict for check in checks]


def test_a_users_wrong_gradient_fails_their_checks():
    settings = {"rmse": 0.1, "gradient_bound": 1, "smoothness": 1, "trials": 50, "seed": 0}
    checks = check_gradient(lambda x: np.sin(x[:, 0]), [0.0], gradient=[0.8], **settings)
    assert [check.verdict for check in checks] == ["fail", "fail"]


def test_the_command_writes_json_and_a_self_contained_page(cli, tmp_path):
    page = tmp_path / "page.html"
    arguments = "verify", "--only", "grover,jordan-failure,slips", "--report", page, "--json"
    code, out, _ = cli(*arguments)
    checks, text = json.loads(out)["checks"], page.read_text(encoding="utf-8")
    assert code == 0
    assert [check["name"] for check in checks] == ["jordan-failure", "jordan-failure-2d", "grover"]
    assert all(check["passed"] and check["measured"] <= check["bound"] for check in checks)
    assert text.index("<table") < text.index("<img")
    assert re.findall(r'src="(\w+)', text) == ["data"] * 3
    assert "&lt; 1/3" in text
    assert cli(*arguments)[0] == 2  # the page exists


def test_depolarising_noise_exits_1(cli):
    code, out, _ = cli("verify", "--backend", "noisy:0.05", "--only", "grover", "--seed", 0)
    assert code == 1
    assert out.startswith("fail")


def test_an_unknown_check_lists_the_names(cli):
    code, _, err = cli("verify", "--only", "nonsense")
    assert code == 2
    assert "jordan-failure" in err


def test_a_targets_constants_are_spot_checked(cli, tmp_path):
    target = "Target(dim=1, smoothness=1, potential=lambda x: x[:, 0] ** 2)"
    (tmp_path / "own.py").write_text(f"from samplers import Target\nt = {target}")
    assert cli("verify", "--target", "simulator")[0] == 0
    code, out, _ = cli("verify", "--target", f"{tmp_path / 'own.py'}:t")
    assert code == 1
    assert "refuted" in out


def test_the_map_of_the_paper_names_every_check_and_every_statement():
    root = Path(__file__).parents[3]
    page = (root / "docs" / "paper.md").read_text(encoding="utf-8")
    assert [name for name in NAMES if f"`{name}`" not in page] == []
    paper = root.parent / "shared" / "paper.tex"
    if not paper.exists():
        pytest.skip("the paper's source is not beside this checkout")
    labels = re.findall(r"\\label\{((?:algo|lem|thm|prop):[^}]+)\}", paper.read_text("utf-8"))
    assert labels
    assert [label for label in labels if f"`{label}`" not in page] == []
