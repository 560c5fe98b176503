"""Users' text stays text in every format."""

import csv
import io

import pytest
from lxml import html
from markdown_it import MarkdownIt

from sysml2ram.writers.data import to_csv
from sysml2ram.writers.markdown import to_markdown
from sysml2ram.writers.notebook import to_html
from sysml2ram.writers.outline import Outline, Section
from sysml2ram.writers.terminal import to_terminal

NAMES = [
    "[bold]Pump[/bold] :smile:",
    "<img src=x> &amp; <b>",
    "a|b *c* _d_ `e` ~~f~~ g_h \\",
    "![x](y.png) [x]: y",
    "# One",
    "1. One",
    "- One",
    "> One",
    "---",
    "Défaillance 故障",
]


def everywhere(text):
    section = Section(text, [(text, text)], (text, text), notes=[text], items=[text])
    return Outline(text, [text], [section], warnings=[])


def on_terminal(outline, encoding="utf-8"):
    return to_terminal(outline, io.TextIOWrapper(io.BytesIO(), encoding))


def texts(markup):
    return [text.strip() for text in html.fromstring(markup).itertext() if text.strip()]


@pytest.fixture(autouse=True)
def plain_console(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)


@pytest.mark.parametrize("name", NAMES)
def test_markdown_renders_a_name_as_itself(name):
    renderer = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    assert texts(renderer.render(to_markdown(everywhere(name)))) == [name] * 9


@pytest.mark.parametrize("name", NAMES)
def test_html_shows_a_name_as_itself(name):
    assert texts(to_html(everywhere(name))) == [name] * 9


@pytest.mark.parametrize("name", NAMES)
def test_the_terminal_shows_a_name_as_itself(name):
    assert on_terminal(everywhere(name)).count(name) == 9


@pytest.mark.parametrize("write", [on_terminal, to_markdown, to_html])
def test_control_characters_are_spelt_out(write):
    written = write(everywhere("a\x1b[2J\x9b\u202eb\rc"))
    assert not set(written) & set("\x1b\x9b\u202e\r")
    assert "x1b" in written


def test_an_ascii_terminal_gets_escapes_in_aligned_columns():
    table = Section("T", [("é", "1"), ("e", "2")])
    lines = on_terminal(Outline("T", [], [table], []), "ascii").splitlines()
    assert lines[-2:] == ["  \\xe9  1", "  e     2"]


def test_only_the_terminal_cuts_a_long_table():
    rows = [(f"row{n}", "1") for n in range(20)]
    outline = Outline("T", [], [Section("Long", rows, preview=5)], [])
    assert on_terminal(outline).count("row") == 5
    assert "15 more; -o" in on_terminal(outline)
    assert to_markdown(outline).count("row") == to_html(outline).count("row") == 20


def test_the_terminal_folds_cells_but_never_a_message():
    long = "word " * 40 + "end"
    shown = on_terminal(Outline("T", [], [Section("S", [("x" * 200, "1e-9")], items=[long])], []))
    assert shown.count("x") == 200
    assert [line.strip() for line in shown.splitlines() if len(line) > 80] == [long]


def test_csv_has_a_row_for_each_value():
    document = {
        "states": 2,
        "measures": {"mttf": "inf", "mttr": None},
        "rewards": [{"name": "cost", "mission": -0.1234567890123456}],
        "warnings": ["Mind."],
    }
    assert to_csv(document).splitlines() == [
        "section,item,field,value",
        "summary,,states,2",
        "measures,,mttf,inf",
        "measures,,mttr,",
        "rewards,cost,mission,-0.1234567890123456",
        "warnings,,warnings,Mind.",
    ]


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1+1"])
def test_csv_text_is_never_a_formula(name):
    [row] = csv.DictReader(io.StringIO(to_csv({"inputs": [{"name": name, "text": name}]})))
    assert row["item"] == row["value"] == f"'{name.strip()}"


def test_csv_with_accents_tells_a_spreadsheet_its_encoding():
    assert to_csv({"name": "Défaillance"}).startswith("\ufeffsection")
