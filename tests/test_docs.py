"""The manual's code runs and prints what it shows, and its links lead somewhere."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

import qcircuits
import samplers
import samplers.verify

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def fenced(kind):
    return rf"^```{kind}\n((?:(?!```).*\n)*)```\n"


def blocks(page):
    """Each block of Python, and the block of text right under it, which is what it prints."""
    pattern = rf"{fenced('python')}(?:\n{fenced('text')})?"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.M)


def transcripts(page):
    return re.findall(fenced("console"), page.read_text(encoding="utf-8"), re.M)


def lines(text):
    return [line.rstrip() for line in text.strip().splitlines()]


@pytest.mark.parametrize("page", [*filter(blocks, PAGES)], ids=lambda page: page.name)
def test_a_pages_code_prints_what_the_page_says(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for code, shown in blocks(page):
        exec(compile(code, page.name, "exec"), namespace)
        printed = capsys.readouterr().out
        assert not shown or lines(printed) == lines(shown)
    assert len(namespace) > 1


@pytest.mark.parametrize("page", [*filter(transcripts, PAGES)], ids=lambda page: page.name)
def test_a_pages_commands_print_what_the_page_says(page, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    for transcript in transcripts(page):
        command, *shown = lines(transcript)
        code, out, _ = cli(*shlex.split(command.removeprefix("$ qlangevin")))
        assert (code, lines(out)[: len(shown)]) == (0, shown)


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda s: s.name)
def test_an_example_runs(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert "queries" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


@pytest.mark.parametrize("package", [qcircuits, samplers, samplers.verify])
def test_the_api_page_lists_every_public_name(package):
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in package.__all__ if not re.search(f"`{name}[`(]", page)] == []
