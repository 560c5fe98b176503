"""Results as rows of cells, and rows as an Excel workbook."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from sysml2ram.results.queries import Answers, Sweep
from sysml2ram.writers.columns import columns_of, unit_of, with_unit
from sysml2ram.writers.data import Cell, document_rows
from sysml2ram.writers.outline import Outline, one_line

if TYPE_CHECKING:
    from openpyxl.cell.cell import Cell as SheetCell
    from openpyxl.worksheet.worksheet import Worksheet

__all__ = ["answers_rows", "document_rows", "outline_sheets", "sweep_rows", "xlsx_bytes"]

_EPOCH = datetime(1980, 1, 1)  # the earliest date in a zip file
_NARROWEST, _WIDEST = 10, 60
_NOT_XML = {0xFFFE: r"\ufffe", 0xFFFF: r"\uffff"}


def sweep_rows(sweep: Sweep) -> list[list[Cell]]:
    columns = columns_of(sweep)
    rows: list[list[Cell]] = [
        [
            *(with_unit(axis.name, unit_of(axis, sweep)) for axis in sweep.axes),
            *(with_unit(column.key, column.unit) for column in columns),
        ]
    ]
    rows += [
        [
            *(point.parameters[axis.name] for axis in sweep.axes),
            *(point.values.get(column.key) for column in columns),
        ]
        for point in sweep.points
    ]
    errors = [point.error for point in sweep.points]
    if any(error is not None for error in errors):
        for row, error in zip(rows, ["error", *errors], strict=True):
            row.append(error)
    return rows


def answers_rows(answers: Answers) -> list[list[Cell]]:
    rows: list[list[Cell]] = [["name", "query", "value", "method", "relative_error"]]
    return rows + [
        [each.name, each.query, each.value, each.method, each.relative_error]
        for each in answers.results
    ]


def outline_sheets(outline: Outline) -> dict[str, list[list[Cell]]]:
    """A sheet for each section, as a reader sees it. Excel allows names of 31 characters."""
    sheets: dict[str, list[list[Cell]]] = {
        "Summary": [[line] for line in (outline.title, *outline.opening)]
    }
    for place, section in enumerate(outline.whole, 1):
        sheets["Summary"].append([f"Sheet {place}: {section.title}"])
        rows = [section.headings or [section.title], *section.rows]
        rows += [[text] for text in (*section.notes, *section.items)]
        sheets[f"{place} {section.title}"] = [list(map(_as_number, row)) for row in rows]
    return sheets


def _as_number(text: str) -> Cell:
    return float(text) if re.fullmatch(r"[-+]?(0|[1-9]\d*)(\.\d*[1-9])?(e-?\d\d?)?", text) else text


def xlsx_bytes(sheets: Mapping[str, Sequence[Sequence[Cell]]]) -> bytes:
    """The sheets as an Excel workbook.

    The first row of each sheet is its header. The same rows give the same bytes.
    """
    from openpyxl import Workbook
    from openpyxl.writer.excel import ExcelWriter

    book = Workbook()
    book.remove(book.worksheets[0])
    book.properties.creator = None
    book.properties.created = book.properties.modified = _EPOCH
    for title, rows in sheets.items():
        _fill(book.create_sheet(re.sub(r"[\\*?:/\[\]']", " ", _text(title))[:31]), rows)
    draft = io.BytesIO()
    ExcelWriter(book, ZipFile(draft, "w")).save()  # `Workbook.save` would stamp the time
    return _undated(draft)


def _fill(sheet: Worksheet, rows: Sequence[Sequence[Cell]]) -> None:
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    widths: dict[str, int] = {}
    for line, row in enumerate(rows, 1):
        for place, value in enumerate(row, 1):
            if value is None or value == "":
                continue
            letter = get_column_letter(place)
            cell = sheet[f"{letter}{line}"]
            _put(cell, value)
            if line == 1:
                cell.font = Font(name="Calibri", size=11, bold=True)
            widths[letter] = max(widths.get(letter, _NARROWEST), len(str(value)) + 2)
    for letter, width in widths.items():
        sheet.column_dimensions[letter].width = min(width, _WIDEST)
    sheet.freeze_panes = "A2"


def _put(cell: SheetCell, value: str | float | bool) -> None:
    if isinstance(value, bool):
        cell.value = value
    elif isinstance(value, str) or not math.isfinite(value):
        cell.value = _text(str(value))
        cell.data_type = "s"  # else "=..." is a formula and "#N/A" an error
        cell.quotePrefix = str(value).startswith(("=", "+", "-", "@"))  # and stays so if edited
    else:
        # openpyxl writes a float with 16 digits, and a double needs 17.
        cell.value = str(value)
        cell.data_type = "n"
        if 0 < 1 - value < 1e-6:  # which the general format may show as 1
            cell.number_format = "0." + "0" * 15


def _text(words: str) -> str:
    return one_line(words).translate(_NOT_XML)


def _undated(archive: io.BytesIO) -> bytes:
    result = io.BytesIO()
    with ZipFile(archive) as source, ZipFile(result, "w") as target:
        for name in source.namelist():
            target.writestr(ZipInfo(name), source.read(name), ZIP_DEFLATED)
    return result.getvalue()
