import io
import sys
import warnings

import pytest
from typer.main import get_command

import qlangevin
from qlangevin.cli.app import build_app
from qlangevin.cli.output import begin_output, printed_warnings, warn, warnings_so_far
from samplers.chains.registry import GRADIENTS, KERNELS
from tests.components import NOISY_METHODS


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["sample", "--draws", "many"], "--draws"),
        (["sample", "--drawz"], "--drawz"),
        (["x"], "'x'"),
    ],
)
def test_a_mistyped_command_gets_one_line(cli, arguments, named):
    code, out, err = cli(*arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert named in err


@pytest.mark.parametrize(("arguments", "code"), [([], 2), (["--help"], 0)])
def test_the_help_lists_every_command(cli, arguments, code):
    found, out, err = cli(*arguments)
    assert (found, err) == (code, "")
    assert all(
        name in out
        for name in ["sample", "optimize", "demo", "device", "verify", "resources", "jobs"]
    )


def every_command(command, path=()):
    yield path
    for name, member in getattr(command, "commands", {}).items():
        yield from every_command(member, (*path, name))


@pytest.mark.parametrize("path", list(every_command(get_command(build_app()))), ids=" ".join)
def test_every_command_has_a_short_help_and_a_version(cli, path):
    code, out, _ = cli(*path, "-h")
    assert code == 0
    assert "--version" in out
    assert "<bool>" not in out
    assert cli(*path, "--version") == (0, f"qlangevin {qlangevin.__version__}\n", "")


def test_choices_are_listed_in_the_help_and_in_the_error(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    words = cli("sample", "-h")[1].replace(",", " ").replace(".", " ").split()
    assert {*NOISY_METHODS, *GRADIENTS, *KERNELS, "logistic", "theory"} <= set(words)
    code, _, err = cli("sample", "--model", "probit")
    assert (code, err.count("\n")) == (2, 1)
    assert "logistic" in err


def test_a_warning_is_printed_once_and_kept_for_json(capsys):
    begin_output({})
    with printed_warnings():
        for _ in range(2):
            warnings.warn("from the library", stacklevel=1)
            warn("from the library")
        warn("from the command")
    assert warnings_so_far() == ["from the library", "from the command"]
    assert capsys.readouterr().err == "warning: from the library\nwarning: from the command\n"
    begin_output({})
    assert warnings_so_far() == []


def test_a_drawing_keeps_its_shape_where_output_is_cp1252(cli, monkeypatch):
    whole = cli("demo", "jordan", "--seed", 0)[1].splitlines()
    redirected = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", redirected)
    assert cli("demo", "jordan", "--seed", 0)[0] == 0
    text = redirected.buffer.getvalue().decode("cp1252")
    assert ("\\u" in text, "|1 inverse QFT |" in text) == (False, True)
    drawing = slice(2, 17)
    assert [*map(len, text.splitlines()[drawing])] == [*map(len, whole[drawing])]


@pytest.mark.parametrize(
    "line",
    [
        f"demo amplify --iterations {10**30}",
        "demo jordan --gradient-bound 1.7e308",
        f"optimize --chains {10**9}",
        "sample --step-size 1e-320",
        "sample --algorithm qz-hmc --target simulator --gradient-rmse 1e-320",
        f"sample --warmup {10**400}",
    ],
    ids=lambda line: line[:40],
)
def test_an_extreme_number_gets_one_line(cli, line):
    code, out, err = cli(*line.split())
    assert (code, out, err.splitlines()[-1][:7]) == (2, "", "error: ")
