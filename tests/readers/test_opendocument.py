from zipfile import ZipFile

import pytest

import sysml2ram
from tests.support.cli import pump
from tests.support.outcomes import close, warnings

SPACES = " ".join(
    f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for prefix, name in zip("otxsn", ("office", "table", "text", "style", "datastyle"), strict=True)
)
STYLES = """
<n:number-style s:name="N1"><n:number/><n:text> FIT</n:text></n:number-style>
<s:style s:name="fit" s:data-style-name="N1"/>
<s:style s:name="bold" s:parent-style-name="fit"/>
<s:style s:name="off"><s:table-properties t:display="false"/></s:style>
"""


def text(words, more=""):
    return f'<t:table-cell o:value-type="string" {more}><x:p>{words}</x:p></t:table-cell>'


def number(value, shown="", more=""):
    stored = f'o:value-type="float" o:value="{value}"'
    return f"<t:table-cell {stored} {more}><x:p>{shown}</x:p></t:table-cell>"


def row(*cells, more=""):
    return f"<t:table-row {more}>{''.join(cells)}</t:table-row>"


def gap(width):
    return f'<t:table-cell t:number-columns-repeated="{width}"/>'


HEADER = row(text("element"), text("rate"), text("mean"), gap(16000))
FAILS, IS_FIXED = text("Ok<x:s/>-> Failed"), text("Failed -> Ok")


@pytest.fixture
def analyze(tmp_path):
    def analyzed(*rows):
        hidden = (
            f'<t:table t:name="Old" t:style-name="off">{HEADER}{row(FAILS, number(1))}</t:table>'
        )
        sheets = f'{hidden}<t:table t:name="Rates">{"".join(rows)}</t:table>'
        with ZipFile(tmp_path / "rates.ods", "w") as archive:
            archive.writestr(
                "content.xml",
                f"<o:document-content {SPACES}><o:automatic-styles>{STYLES}</o:automatic-styles>"
                f"<o:body><o:spreadsheet>{sheets}</o:spreadsheet></o:body></o:document-content>",
            )
        return sysml2ram.load(pump().write(tmp_path), rates=tmp_path / "rates.ods").analyze()

    return analyzed


@pytest.mark.parametrize(
    "rate",
    [
        number("0.000002", "0,00"),
        number(2000, "2.000 FIT"),
        number(2000, more='t:style-name="bold"'),
        text("2000 FIT"),
    ],
)
def test_stored_values_with_the_units_that_are_shown(analyze, rate):
    span = '<t:table-cell o:value-type="time" o:time-value="PT26H30M00S"/>'
    rest = row(gap(16000), more='t:number-rows-repeated="1048000"')
    measures = analyze(HEADER, row(FAILS, rate), row(IS_FIXED, gap(1), span), rest).measures
    assert (measures["mttf"], measures["mttr"]) == close((5e5, 26.5))


def test_a_columns_style_and_a_hidden_row(analyze):
    columns = '<t:table-column/><t:table-column t:default-cell-style-name="fit"/>'
    empty = row(gap(3), more='t:number-rows-repeated="4"')
    report = analyze(columns, HEADER, empty, row(FAILS, number(2000), more='t:visibility="filter"'))
    assert report.measures["mttf"] == close(5e5)
    assert "rates.ods:6: A cell of this row is hidden" in warnings(report)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (row(FAILS, '<t:table-cell o:value-type="date" o:date-value="2024-02-01"/>'), "a date"),
        (row(FAILS, '<t:table-cell t:formula="of:=1/3"/>'), "result was not saved"),
        (row(FAILS, number("two")), "damaged"),
        (row(FAILS, more='t:number-rows-repeated="999999999"'), "over 2,000,000 cells"),
    ],
)
def test_refusals(analyze, line, words):
    with pytest.raises(sysml2ram.InputError, match=words):
        analyze(HEADER, line)
