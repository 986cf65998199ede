import json
import shlex

import pytest

QUICK = "--algorithm", "exact-lmc", "--draws", 5, "--workers", 1, "--seed", 0, "--json"
HEADER = 'id,dose,"it\'s, $big",twice,sparse,soil,state'


@pytest.fixture(autouse=True)
def in_a_folder_with_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [
        f"{k},{k % 7},{'l2' if k == 4 else k % 5},{2 * (k % 7)},{'' if k % 8 else k},"
        f"{'NA' if k == 9 else 'ab'[k % 2]},{'well' if k % 3 else 'not well'}"
        for k in range(40)
    ]
    (tmp_path / "my data.csv").write_text("\n".join([HEADER, *rows]))


@pytest.mark.parametrize(
    "more",
    [[], ["--exclude=id"], ["--features", "dose,twice,sparse,soil", "--features", "column 3"]],
)
def test_a_refusal_lists_every_problem_and_a_command_that_works(cli, more):
    code, out, err = cli("sample", "my data.csv", "--response", "state", *more, *QUICK)
    assert (code, out) == (2, "")
    for cause in "5 problems", "'l2'", "'sparse'", "'NA'", "holds text", "collinear", "would work":
        assert cause in err
    program, *arguments = shlex.split(err.splitlines()[-1])
    code, out, _ = cli(*arguments)
    assert (program, code) == ("qlangevin", 0)
    assert [row["name"] for row in json.loads(out)["parameters"]] == ["intercept", "dose", "soil=b"]


def test_no_command_is_promised_where_the_file_must_change(cli, tmp_path):
    (tmp_path / "t.csv").write_text("x,y\n1,2\n,3\n3,4x\n4\n5,1\n6\n7,7\n")
    err = cli("sample", "t.csv", "--response", "y")[2]
    assert all(text in err for text in ["3 problems", "so too line 7", "'4x'", "is missing"])
    assert "would work" not in err


def test_every_line_of_a_refusal_names_flags(cli):
    err = cli("sample", "my data.csv", "--response", "state", *QUICK)[2]
    assert all(flag in err for flag in ["with --drop-missing", "--response state=", "--prior-sd"])
    assert "`" not in err


def test_a_row_of_sums_is_left_out_once_unless_it_is_kept(cli, tmp_path):
    rows = [(k % 7 + 1, 2 * (k % 7) + k % 3 + 0.25) for k in range(30)]
    rows.append(tuple(map(sum, zip(*rows, strict=True))))
    (tmp_path / "t.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in rows))
    arguments = "sample", "t.csv", "--response", "y", *QUICK
    (notice,) = [each for each in json.loads(cli(*arguments)[1])["warnings"] if "sums" in each]
    assert all(text in notice for text in ["line 32", "--keep-summaries"])
    assert "sums" not in cli(*arguments, "--keep-summaries")[2]


def test_the_noise_is_printed_or_sampled(cli):
    arguments = "sample", "my data.csv", "--response", "id", "--features", "dose", *QUICK
    assert "fixed at the residual sd, 11.8" in cli(*arguments)[2]
    _, out, err = cli(*arguments, "--noise", "unknown")
    assert (json.loads(out)["parameters"][-1]["name"], "fixed" in err) == ("noise_sd", False)
    code, _, err = cli(*arguments, "--noise", "some")
    assert (code, "neither a number nor 'unknown'" in err) == (2, True)


def test_a_failure_in_a_users_function_is_one_line_with_its_place(cli, tmp_path):
    source = "import samplers\ndef f(p):\n    return {}['rate']\n"
    (tmp_path / "m.py").write_text(source + "t = samplers.Target(dim=1, smoothness=1, potential=f)")
    code, out, err = cli("optimize", "--target", "m.py:t")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert all(text in err for text in ["KeyError", "m.py, line 3"])
