import datetime
from zipfile import ZipFile

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

import sysml2ram
from tests.support.cli import pump
from tests.support.outcomes import close, warnings


@pytest.fixture
def analyze(tmp_path):
    def analyzed(rows, change=lambda sheet: None):
        book = openpyxl.Workbook()
        book.active.append(["A cover sheet"])
        sheet = book.create_sheet("Rates")
        for row in rows:
            sheet.append(row)
        change(sheet)
        book.save(tmp_path / "rates.xlsx")
        model = sysml2ram.load(pump().write(tmp_path), rates=tmp_path / "rates.xlsx")
        return model.analyze().measures

    return analyzed


def test_a_title_units_in_the_header_and_a_percent_cell(analyze):
    def as_percent(sheet):
        sheet["D4"].number_format = "0.0%"
        sheet["D900000"].number_format = "0.0%"

    rows = [
        ["Failure data"],
        [],
        [None, " Element ", "MTBF [d]", "Probability (%)"],
        [None, "Ok -> Failed", 10, 0.25],
        [None, "Failed -> Ok", "0,5", "-"],
    ]
    measures = analyze(rows, as_percent)
    assert (measures["mttf"], measures["mttr"]) == close((960, 12))


def test_a_merged_unit_holds_for_all_its_rows_and_a_duration_cell_has_its_own(analyze):
    rows = [["element", "mean", "unit"], ["Ok -> Failed", 3, "d"], ["Failed -> Ok", 2]]
    assert analyze(rows, lambda sheet: sheet.merge_cells("C2:C3"))["mttr"] == close(48)
    assert analyze([rows[0], ["Failed -> Ok", datetime.time(1, 30)]])["mttr"] == close(1.5)


@pytest.mark.parametrize(
    ("value", "words"), [("=1/3", "result was not saved"), (datetime.date(2024, 11, 12), "a date")]
)
def test_a_cell_that_is_no_number(analyze, value, words):
    with pytest.raises(sysml2ram.InputError, match=rf"rates.xlsx \[Rates\]:2: Cell B2 .*{words}"):
        analyze([["element", "mean"], ["Ok -> Failed", value]])


def test_a_point_that_may_mark_thousands(tmp_path):
    (tmp_path / "rates.csv").write_text("element;mean\nOk -> Failed;8.760\nFailed -> Ok;2,5\n")
    with pytest.raises(sysml2ram.InputError, match="may mark thousands"):
        sysml2ram.load(pump().write(tmp_path), rates=tmp_path / "rates.csv").analyze()


def test_such_a_point_in_a_workbook_is_in_doubt_only_in_text(analyze):
    header = ["element", "mean", "source"]
    assert analyze([header, ["Ok -> Failed", 8.765, "1.234"]])["mttf"] == close(8.765)
    with pytest.raises(sysml2ram.InputError, match="may mark thousands"):
        analyze([header, ["Ok -> Failed", "8.765"]])


def test_full_width_digits(analyze):
    assert analyze([["element", "mean"], ["Ok -> Failed", "\uff12\uff0e\uff15"]])["mttf"] == close(
        2.5
    )


@pytest.mark.parametrize(
    ("header", "value", "number_format"),
    [
        ("rate", 2000, '0" FIT"'),
        ("rate", 2000, r"#,##0\ \F\I\T;[Red]\-0"),
        ("rate", 2000, "0 [$FIT-409]"),
        ("rate", "2000", '0" FIT"'),
        ("rate (FIT)", 2000, '0_)"FIT"'),
        ("rate", 2, '0.00" per million hours"'),
        ("rate", 0.01752, '0.0%" per year"'),
        ("rate (1/y)", 0.01752, "0.0%"),
        ("rate (x10^-6)", 2, '0" /h"'),
        ("mean", 5e5, '0.0,," million h"'),
        ("mean", 5e5, '[<1000]0" h";0," kh"'),
        ("mean", 5e5, "#,##0.00_);(#,##0.00)"),
        ("mean", 5e5, '_-* #,##0_-;\\-* #,##0_-;_-* "-"_-;_-@_-'),
        ("mean", 5e5 / 24, "[h]:mm"),
    ],
)
def test_a_unit_in_a_number_format(analyze, header, value, number_format):
    def formatted(sheet):
        sheet["B2"].number_format = number_format

    rows = [["element", header], ["Ok -> Failed", value]]
    assert analyze(rows, formatted)["mttf"] == close(5e5)


@pytest.mark.parametrize(
    ("number_format", "unit", "words"),
    [('0" cycles"', None, "not a unit"), ('0" d"', "h", "given two units")],
)
def test_a_format_whose_unit_cannot_hold(analyze, number_format, unit, words):
    def formatted(sheet):
        sheet["B2"].number_format = number_format

    with pytest.raises(sysml2ram.InputError, match=words):
        analyze([["element", "mean", "unit"], ["Ok -> Failed", 3, unit]], formatted)


def test_merged_headers(analyze):
    def merged(sheet):
        for block in ("A1:E1", "A2:A3", "B2:C2", "D2:E2"):
            sheet.merge_cells(block)

    rows = [
        ["Failure data"],
        ["Element", "Failure rate", None, "MTTR"],
        [None, "FIT", "1/y", "value", "unit"],
        ["Ok -> Failed", None, 2],
        ["Failed -> Ok", None, None, 3, "d"],
    ]
    measures = analyze(rows, merged)
    assert (measures["mttf"], measures["mttr"]) == close((4380, 72))


def test_a_superscript_is_an_exponent(analyze):
    raised = TextBlock(InlineFont(vertAlign="superscript"), "6")
    rows = [["element", CellRichText("Failures per 10", raised, " h")], ["Ok -> Failed", 2]]
    assert analyze(rows)["mttf"] == close(5e5)


def test_what_a_reader_of_the_sheet_would_not_expect_is_warned_of(tmp_path):
    book = openpyxl.Workbook()
    for row in (["element", "mean (h)"], ["Ok -> Failed", 3], ["Failed -> Ok", 2]):
        book.active.append(row)
    book.active.row_dimensions[2].hidden = True
    book.active["B3"].number_format = '0" d"'
    book.create_sheet("Parts").append(["Component", "FIT"])
    book.save(tmp_path / "rates.xlsx")
    report = sysml2ram.load(pump().write(tmp_path), rates=tmp_path / "rates.xlsx").analyze()
    assert (report.measures["mttf"], report.measures["mttr"]) == close((3, 48))
    for words in (":2: A cell of this row is hidden", "unit 'd' is used", "sheet is left out"):
        assert words in warnings(report)


def test_a_strict_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["element", "rate"], ["Ok -> Failed", 2000]):
        book.active.append(row)
    book.active["B2"].number_format = '0" FIT"'
    book.save(tmp_path / "plain.xlsx")
    with ZipFile(tmp_path / "plain.xlsx") as plain, ZipFile(tmp_path / "r.xlsx", "w") as strict:
        for name in plain.namelist():
            part = plain.read(name).replace(b"<workbook ", b'<workbook conformance="strict" ')
            for space in (b"spreadsheetml", b"officeDocument", b"drawingml"):
                old = b"schemas.openxmlformats.org/%b/2006/" % space
                part = part.replace(old, b"purl.oclc.org/ooxml/%b/" % space)
            strict.writestr(name, part)
    report = sysml2ram.load(pump().write(tmp_path), rates=tmp_path / "r.xlsx").analyze()
    assert report.measures["mttf"] == close(5e5)
