import datetime

import openpyxl
import pytest

import sysml2ram
from tests.support.cli import pump
from tests.support.outcomes import close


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
