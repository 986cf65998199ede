"""Python's errors name keywords, and the command's name flags."""

import ast
import re
from pathlib import Path

import pytest

import qlangevin as ql
from qlangevin.cli.output import with_flags

ROOT = Path(__file__).parents[3]


def messages(path):
    tree = ast.parse(path.read_text(encoding="utf-8"))
    docstrings = [node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)]
    constants = (node for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return [str(node.value) for node in constants if node not in docstrings]


@pytest.mark.parametrize("package", ["qcircuits", "samplers"])
def test_the_library_names_no_flag(package):
    texts = [text for path in (ROOT / package).rglob("*.py") for text in messages(path)]
    assert len(texts) > 1000
    assert [text for text in texts if re.search(r"(^|\s)--[a-z]+(-[a-z]+)*(?![\w:-])", text)] == []


@pytest.mark.parametrize(
    ("keywords", "flags", "in_python", "in_a_shell"),
    [
        (
            {"resume": True},
            ["--resume"],
            "`resume=True` needs the `out`",
            "--resume needs the --out",
        ),
        ({"step_size": -1}, ["--step-size=-1"], "step_size must be", "--step-size must be"),
        ({"leapfrog_steps": 3}, ["--leapfrog-steps=3"], "`leapfrog_steps`", "--leapfrog-steps is"),
    ],
)
def test_one_error_speaks_to_both(cli, keywords, flags, in_python, in_a_shell):
    with pytest.raises(ValueError, match=in_python):
        ql.sample(ql.gaussian([0.0]), "qsvrg-lmc", **keywords)
    code, _, error = cli("sample", "--algorithm", "qsvrg-lmc", *flags)
    assert code == 2
    assert in_a_shell in error


def test_a_subcommand_has_its_own_flags(cli):
    assert "--time must be" in cli("demo", "phase-oracle", "--time", "nan")[2]


@pytest.mark.parametrize(
    "message", ["no column '`seed`' here", "ESS is below 400 for step_size and seed=2"]
)
def test_a_users_text_stays(message):
    assert with_flags(message, {"seed": "--seed", "step_size": "--step-size"}) == message
