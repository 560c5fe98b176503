import io
import math
from dataclasses import replace
from zipfile import ZipFile

import pytest
from openpyxl import load_workbook

from sysml2ram.results.queries import Answer, Answers, Threshold
from sysml2ram.writers.data import document_rows
from sysml2ram.writers.markdown import to_markdown
from sysml2ram.writers.outlines.queries import outline_answers, outline_sweep, outline_threshold
from sysml2ram.writers.sheets import answers_rows, sweep_rows, xlsx_bytes
from sysml2ram.writers.terminal import to_terminal
from tests.support.sweeps import axis, pump, sweep_of

LIMIT = Threshold(
    name="Pump",
    file="pump.xmi",
    parameter="MTTR",
    value=2472.3089,
    unit="h",
    met="below",
    searched=(1, 5000),
    quantity="steady_availability",
    relation=">=",
    target=0.9999,
    achieved=0.9999,
    time_unit="h",
    warnings=(),
)


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    return lambda outline: to_terminal(outline, io.StringIO())


def answers(value):
    return Answers("Pump", "pump.sm", "dtmc", 2, "h", (Answer("q", value, "", "LU", 1e-12),), ())


def sheet(rows):
    return load_workbook(io.BytesIO(xlsx_bytes({"Results": rows})))["Results"]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.99999996, "0.99999996"),
        (1.00000004, "1.00000004"),
        (1 - 1e-13, "> 0.999999999"),
        (1.0, "1"),
        (2.5e-300, "2.5e-300"),
        (1234567.0, "1234567"),
        (-math.inf, "minus infinity"),
        (False, "false"),
        (None, "n/a"),
    ],
)
def test_an_answer_is_never_rounded_to_certainty(value, text):
    assert outline_answers(answers(value)).sections[0].rows == [("q", text)]


def test_a_terminal_has_the_telling_measures_and_a_document_all(terminal):
    outline = outline_sweep(
        sweep_of(pump, axis("repair", [0, 1, 8], "h"), axis("life", [1e4, 1e13]))
    )
    text, document = terminal(outline), to_markdown(outline)
    assert max(map(len, text.splitlines())) <= 80
    lines = [line.split() for line in text.splitlines()]
    assert ["repair", "(h)", "life", "Availability"] in [line[:4] for line in lines]
    assert ["0", "10000", "failed"] in [line[:3] for line in lines]
    assert "1 - 1e-13" in text
    assert "2 points failed" in text
    assert "Unreliability" not in text
    assert "| Unreliability |" in document
    assert "| MTBM" not in document


def test_every_query_is_shown_in_tables_that_fit(terminal):
    queries = tuple(f'P=? [F<=1000 "the pump has failed" & spares={n}]' for n in range(12))
    values = {query: (n + 1) * 1.2345e-20 for n, query in enumerate(queries)}
    outline = outline_sweep(sweep_of(lambda x: values, axis("x", [1, 2]), queries=queries))
    words = terminal(outline).split()
    assert all(words.count(f"{value:.6g}") == 2 for value in values.values())
    assert outline.sections[-1].rows[11] == ("Query 12", queries[11])


def test_mean_availability_takes_its_digits_from_the_downtime_at_each_time():
    values = {"interval_availability": 1.0, "downtime": 24e-18}
    outline = outline_sweep(sweep_of(lambda time: values, axis("time", [1, 2], "d")))
    assert [row[1] for row in outline.sections[0].rows] == ["1 - 1e-18", "1 - 5e-19"]


@pytest.mark.parametrize(
    ("changes", "sentence"),
    [
        ({}, "Availability is at least 0.9999 while MTTR is at most 2472.3 h."),
        ({"met": "above"}, "while MTTR is at least 2472.31 h."),
        ({"value": 0.3, "unit": ""}, "at most 0.3."),
        ({"value": 0.99999996, "unit": "", "met": "above"}, "at least 0.99999996."),
        ({"quantity": "downtime", "relation": "<=", "target": 5}, "downtime is at most 5 h while"),
    ],
)
def test_a_threshold_is_a_sentence_that_rounding_leaves_true(changes, sentence):
    assert sentence in outline_threshold(replace(LIMIT, **changes)).lead[0]


def test_rows_have_units_and_an_error_column_only_if_needed():
    def rows(*rates):
        return sweep_rows(sweep_of(lambda rate: {"mttf": 1 / rate}, axis("rate", rates, "/h")))

    assert rows(4) == [["rate (/h)", "mttf (h)"], [4, 0.25]]
    assert rows(0, 4) == [
        ["rate (/h)", "mttf (h)", "error"],
        [0, None, "A mean is zero."],
        [4, 0.25, None],
    ]
    assert answers_rows(answers(0.5))[1] == ["", "q", 0.5, "LU", 1e-12]


def test_a_workbook_keeps_every_digit():
    values = (0.1 + 0.2, 1 - 2**-53, 1e-300, 7, True, None, "end")
    assert list(sheet([["head"], values]).values)[1] == values
    assert sheet([[math.inf]])["A1"].value == "inf"


def test_text_in_a_workbook_is_never_a_formula():
    cells = sheet([["=1+1", "#N/A", "12", "a\x00b\uffff"]])[1]
    assert [cell.value for cell in cells] == ["=1+1", "#N/A", "12", r"a\x00b\uffff"]
    assert {cell.data_type for cell in cells} == {"s"}


def test_any_document_fits_a_sheet_with_a_frozen_header():
    found = sheet(document_rows(LIMIT.to_dict()))
    assert ("summary", None, "value", 2472.3089) in list(found.values)
    assert found.freeze_panes == "A2"
    assert found.column_dimensions["D"].width > len("steady_availability")


def test_a_workbook_has_no_author_or_time():
    data = io.BytesIO(xlsx_bytes({"a/b": [["x"]]}))
    properties = load_workbook(data).properties
    assert properties.created.year == properties.modified.year == 1980
    with ZipFile(data) as archive:
        assert b"creator" not in archive.read("docProps/core.xml")
        assert {entry.date_time[0] for entry in archive.infolist()} == {1980}
