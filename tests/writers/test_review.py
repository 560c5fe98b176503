"""The report for a design review, as HTML, Markdown and a workbook."""

import hashlib

import openpyxl
import pytest
from lxml import html

from tests.support.browser import visit
from tests.support.cli import pump, run

HOSTILE = '<img src="x.png" onerror="throw 1"> $a^b$ | =SUM(A1)'
HEADINGS = (
    *("Requirements", "State machine", "Over time", "Sensitivity of the unreliability", "Sweep"),
    *("Uncertainty", "Alternatives", "Assumptions", "Inputs", "Methods", "Files"),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    pump(failed=HOSTILE).write(folder)
    (folder / "study.toml").write_text(
        f"""
        model = "model.xmi"
        time = "100 h"
        samples = 10
        requirements = {{R-1 = "reliability >= 0.9", R-2 = "mttr <= 1 h"}}
        uncertainty = {{lam = "gamma(2, 1e-3)"}}
        alternatives = {{'{HOSTILE}' = {{parameters = {{lam = 1e-4}}}}}}
        sweep = {{mttr = "5h..15h:5h"}}
        assumptions = {{mission_class = "B", environment = '{HOSTILE}'}}
        """
    )
    outputs = (word for kind in ("html", "md", "xlsx") for word in ("-o", folder / f"r.{kind}"))
    result = run("analyze", folder / "study.toml", *outputs)
    assert result.status == 1, result.err
    return folder


def words_of(path):
    if path.suffix == ".xlsx":
        book = openpyxl.load_workbook(path)
        cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
        assert not [cell for cell in cells if cell.data_type == "f"]
        return "\n".join(str(cell.value) for cell in cells if cell.value is not None)
    text = path.read_text(encoding="utf-8")
    return (
        html.fromstring(text).text_content() if path.suffix == ".html" else text.replace("\\", "")
    )


@pytest.mark.parametrize("kind", ["html", "md", "xlsx"])
def test_every_format_has_the_whole_review(kind, folder):
    words = words_of(folder / f"r.{kind}")
    digest = hashlib.sha256((folder / "model.xmi").read_bytes()).hexdigest()
    wanted = (*HEADINGS, digest, "R-2", "FAIL", "not stated", "All are exponential.", "0.904837")
    assert [each for each in wanted if each not in words] == []


def test_the_page_leads_with_the_verdicts_and_keeps_text_as_text(folder):
    page = html.parse(folder / "r.html").getroot()
    assert page.findtext(".//h2") == "Requirements"
    assert not page.xpath("//img | //script | //link[@href != 'data:,'] | //@onerror")
    assert len(page.xpath("//svg")) >= 4
    assert HOSTILE in page.text_content()


def test_a_browser_opens_the_page_with_no_error_and_no_request(folder, tmp_path):
    seen = visit(folder / "r.html", tmp_path)
    assert "Requirements met: 1 of 2" in seen.text
    assert (seen.errors, seen.requests) == ([], [])


def test_the_browser_would_notice(tmp_path):
    (tmp_path / "bad.html").write_text('<img src="gone.png"><script>throw Error("no")</script>')
    seen = visit(tmp_path / "bad.html", tmp_path)
    assert seen.errors
    assert seen.requests == [(tmp_path / "gone.png").as_uri()]


@pytest.mark.parametrize("line", ['mision_class = "B"', 'mission_class = "Q"', 'use = "fun"'])
def test_an_assumption_that_does_not_exist_is_refused(line, tmp_path):
    pump().write(tmp_path)
    (tmp_path / "study.toml").write_text(f'model = "model.xmi"\n[assumptions]\n{line}')
    result = run("analyze", tmp_path / "study.toml")
    assert result.status == 2
    assert "study.toml:3" in result.err
