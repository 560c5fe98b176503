"""The examples in the README and the docs run, and print what they show."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer

import sysml2ram
from sysml2ram.cli.commands import app
from tests.support.cli import run

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", read(page), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, language)]


def squeezed(text):
    return " ".join(text.split())


@pytest.fixture
def checkout(tmp_path, monkeypatch, fixtures):
    shutil.copytree(fixtures, tmp_path / "fixtures")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)


@pytest.mark.parametrize("page", pages_with("console"))
def test_console_examples(page, checkout):
    """A line of `...` stands for output that is left out."""
    for block in blocks(page, "console"):
        for example in re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
            command, *shown = example.splitlines()
            program, *arguments = shlex.split(command, comments=True)
            if program == "sysml2ram":
                result = run(*arguments)
                refused = any(line.startswith("error: ") for line in shown)
                assert result.status == (2 if refused else 0), result.err
                printed = f" {squeezed(result.out + result.err)} "
                lines = {squeezed(line) for line in shown} - {"", "..."}
                assert [line for line in lines if f" {line} " not in printed] == [], command


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_examples(page, checkout, capsys):
    """The blocks of a page share their names. A comment after `print(...)` is its output."""
    code = "\n".join(blocks(page, "python"))
    exec(compile(code, page.name, "exec"), {})
    shown = re.findall(r"^\s*print\(.*\)  # (.*)$", code, re.MULTILINE)
    printed = capsys.readouterr().out.splitlines()
    assert [line for line in shown if line not in printed] == []


def test_the_first_command_of_the_readme_runs(checkout):
    command = re.search(r"^python3 -m venv .*/sysml2ram (.*)$", read("README.md"), re.MULTILINE)[1]
    result = run(*shlex.split(command))
    assert result.status == 0
    assert "Availability" in result.out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)", read(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    assert [page for page in PAGES[1:] if f"(docs/{page.name})" not in read("README.md")] == []


def test_every_flag_and_public_name_is_documented():
    group = typer.main.get_command(app)
    commands = (group, *group.commands.values())
    flags = {flag for each in commands for option in each.params for flag in option.opts}
    assert [f for f in flags if f.startswith("-") and f"`{f}" not in read("docs/cli.md")] == []
    assert [name for name in sysml2ram.__all__ if f"`{name}" not in read("docs/api.md")] == []
