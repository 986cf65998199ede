import json
from xml.etree import ElementTree

import numpy as np
import pytest

from samplers import load
from tests.runs import AWKWARD_NAMES

QUICK = "--algorithm", "svrg-lmc", "--draws", 20, "--workers", 1, "--seed", 0


@pytest.fixture(autouse=True)
def in_a_folder_with_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = "a;1;0,5;yes", "b;2;2,5;no", "c;3;1,5;yes", "d;4;4,5;no", "e;5;3,5;yes", "f;6;1;no"
    (tmp_path / "data.csv").write_text("\n".join(["A trial", "id;Dose;Size;Cured", *rows]))


def test_the_default_runs_circuits_and_prints_one_object(cli):
    code, out, _ = cli("sample", "--draws", 5, "--warmup", 0, "--workers", 1, "--json")
    result = json.loads(out)
    assert (code, result["algorithm"], result["backend"]) == (0, "qsvrg-ulmc", "aer")
    assert [row["name"] for row in result["parameters"]] == ["intercept", "slope"]
    assert result["parameters"][0].keys() == {
        "name",
        "mean",
        "sd",
        "ess",
        "r_hat",
        "lower",
        "upper",
    }
    assert result["queries"] > result["ledger"]["quantum"] > result["circuits"] > 0


def test_the_report_gives_estimates_queries_and_warnings(cli):
    code, out, err = cli("sample", "--draws", 5, "--warmup", 0, "--workers", 1)
    assert code == 0
    for text in "R-hat", "in circuits", "set-up", "svrg-ulmc would have spent", "qubits", "seed":
        assert text in out
    assert "warning: ESS is below 400" in err


def test_one_draw_gives_nulls(cli):
    _, out, _ = cli("sample", *QUICK, "--draws", 1, "--chains", 1, "--json")
    assert json.loads(out)["parameters"][0]["sd"] is None


@pytest.mark.parametrize(
    ("target", "algorithm"), [("simulator", "qz-ulmc"), ("rippled-bowl", "qz-ulmc")]
)
def test_the_algorithm_follows_from_the_target(cli, target, algorithm):
    _, out, _ = cli("sample", "--target", target, "--draws", 1, "--warmup", 0, "--json")
    assert json.loads(out)["algorithm"] == algorithm


def test_a_table_is_regressed_in_its_own_units(cli):
    arguments = "data.csv", "--response", "size", "--features", "dose", "--json"
    _, out, err = cli("sample", *arguments, *QUICK, "--draws", 1000)
    intercept, slope = json.loads(out)["parameters"]
    fit = np.polyfit(np.arange(1, 7), [0.5, 2.5, 1.5, 4.5, 3.5, 1], 1)
    for row, expected in zip([slope, intercept], fit, strict=True):
        assert abs(row["mean"] - expected) < 4 * row["sd"] / np.sqrt(row["ess"])
    assert slope["name"] == "Dose"
    assert "warning: data.csv: the header is on line 2" in err


def test_a_yes_no_response_points_to_the_logistic_model(cli):
    arguments = "sample", "data.csv", "--response", "cured", "--features", "dose", *QUICK
    assert "--model logistic" in cli(*arguments)[2]
    code, _, err = cli(*arguments, "--model", "logistic")
    assert (code, "--model logistic" in err) == (0, False)


def test_options_reach_the_run(cli):
    options = "--leapfrog-steps 2 --gain 3 --epoch 5 --step-size 0.3 --gradient-rmse 0.7 --warmup 1"
    limits = "--max-qubits", 20, "--max-depth", 999
    cli("sample", *QUICK, "--algorithm", "svrg-hmc", *options.split(), *limits, "--out", "run.nc")
    run = load("run.nc")
    names = "leapfrog_steps", "gain", "epoch", "step_size", "gradient_rmse", "warmup"
    assert [getattr(run.schedule, name) for name in names] == [2, 3, 5, 0.3, 0.7, 1]
    assert (run.limits.max_qubits, run.limits.max_depth) == (20, 999)
    assert run.metadata == {"target": "line"}


def test_names_survive_in_every_output(cli, tmp_path):
    header = ",".join([*AWKWARD_NAMES, "[/b]$"])
    cells = np.random.default_rng(0).normal(size=(20, 9))
    np.savetxt("names.csv", cells, "%.4f", ",", header=header, comments="", encoding="utf-8")
    arguments = "sample", "names.csv", "--response", "[/b]$", *QUICK
    _, out, err = cli(*arguments, "--out", "[red].nc", "--plot", "run.svg")
    texts = {element.text for element in ElementTree.parse("run.svg").iter()}
    for name in AWKWARD_NAMES:
        assert (f"\n {name} " in out, name in err, name in texts) == (True, True, True)
    assert load("[red].nc").names[1:] == AWKWARD_NAMES
    assert load("[red].nc").metadata["response"] == "[/b]$"
    rows = json.loads(cli(*arguments, "--json")[1])["parameters"]
    assert tuple(row["name"] for row in rows[1:]) == AWKWARD_NAMES


def test_control_codes_in_a_name_do_not_reach_the_terminal(cli, tmp_path):
    (tmp_path / "codes.csv").write_text("a\x1b[2J,y\n1,2\n2,1\n3,5\n")
    code, out, err = cli("sample", "codes.csv", "--response", "y", *QUICK)
    assert (code, "\x1b" in out + err, "a\\x1b[2J" in out) == (0, False, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("data.csv", "--response"),
        ("absent.csv --response y", "cannot be read"),
        ("data.csv --response weight", "no column 'weight'"),
        ("data.csv --response size --model probit", "logistic"),
        ("data.csv --response size --target line", "not both"),
        ("data.csv --response cured --model logistic --noise 1", "linear model"),
        ("--features dose", "--features needs a data file"),
        ("--draws 0", "draws must be"),
        ("--chains 0", "chains must be"),
        ("--workers 0", "workers must be"),
        ("--seed -1", "seed must be"),
        ("--step-size nan", "--step-size must be"),
        ("--algorithm nuts", "unknown algorithm"),
        ("--max-qubits 2", "the limit is 2"),
        ("--resume", "--resume needs the --out"),
        ("--out data.csv --overwrite", "must end in .nc"),
        ("--out .", "is a folder"),
        ("--out absent/run.nc", "cannot write absent/run.nc"),
        ("--out data.csv/run.nc", "cannot write"),
        ("--plot absent/run.png", "cannot write"),
        ("--plot run.bmp", "must end in .png"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_file(cli, tmp_path, arguments, cause):
    code, out, err = cli("sample", *arguments.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert [path.name for path in tmp_path.iterdir()] == ["data.csv"]


def test_a_diverging_chain_is_a_failed_run(cli):
    code, out, err = cli("sample", *QUICK, "--step-size", 9, "--warmup", 50)
    assert (code, out) == (1, "")
    assert "step size 9" in err


@pytest.mark.parametrize(("option", "name"), [("--out", "run.nc"), ("--plot", "run.png")])
def test_an_existing_file_is_replaced_only_when_asked(cli, tmp_path, option, name):
    (tmp_path / name).write_text("mine")
    assert cli("sample", *QUICK, option, name)[0] == 2
    assert cli("sample", *QUICK, option, name, "--resume")[0] == 2
    assert (tmp_path / name).read_text() == "mine"
    assert cli("sample", *QUICK, option, name, "--overwrite")[0] == 0
    assert (tmp_path / name).stat().st_size > 1000


def test_resume_works_before_the_first_checkpoint_and_after_the_end(cli):
    arguments = "sample", *QUICK[:-2], "--out", "run.nc", "--plot", "run.png", "--resume", "--json"
    code, first, err = cli(*arguments)
    assert (code, "nothing to resume" in err) == (0, True)
    code, second, err = cli(*arguments)
    assert (code, second, "run.png exists and is left" in err) == (0, first, True)
