"""The one reader of tables, CSV or xlsx, as people and spreadsheets save them."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from sysml2ram.errors import Diagnostics, Location, listing
from sysml2ram.readers import files
from sysml2ram.readers.decoding import decode
from sysml2ram.readers.spreadsheet import Cells, Typed, sheets

MAX_TABLE_SIZE = 2**26
_DELIMITERS = ",;\t|"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_UNIT_IN_HEADER = re.compile(r"(.*?)\s*(?:\[(.*)\]|\((.*)\)|\sin\s(.*)|\s((?:per\s|1?/).*))")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\ufeff\x1a]")
_BLANKS = {"", "-", "\N{EN DASH}", "\N{EM DASH}", "n/a"}
_DECIMALS = re.compile(r"\d+(?:[eE][-+]?\d+)?\s*(?:%|/?\s*[A-Za-z]+)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}\.\d{3}(?![\d.eE]).*")
_FULL_WIDTH_NUMBER = re.compile("[\uff0b\uff0d\uff0e\uff10-\uff19\uff05\uff25\uff45.]+")


@dataclass(frozen=True, slots=True)
class Column:
    header: str  # as written
    key: str  # what the caller calls it, or empty if it is not one of the caller's
    unit: str
    position: int


@dataclass(frozen=True, slots=True)
class Row:
    location: Location
    cells: Mapping[Column, str]  # those that are filled in


@dataclass(frozen=True, slots=True)
class Table:
    location: Location  # of the header
    columns: tuple[Column, ...]
    rows: tuple[Row, ...]


@dataclass(frozen=True)
class Layout:
    """What a caller expects. The header is the first row that has the key `first`."""

    keys: Mapping[str, str]  # by header, in lower case
    first: str
    numeric: frozenset[str]
    fewest: int = 2  # columns

    def key(self, header: str) -> str:
        return self.keys.get(
            " ".join(header.casefold().replace("_", " ").strip("#*: ").split()), ""
        )

    def column(self, position: int, header: str) -> Column:
        parts = _UNIT_IN_HEADER.fullmatch(header)
        if self.key(header) or not parts or not self.key(parts[1]):
            return Column(header, self.key(header), "", position)
        unit = next(part for part in parts.groups()[1:] if part is not None).strip()
        return Column(header, self.key(parts[1]), "" if unit in _BLANKS else unit, position)


def read_tables(
    file: str, layout: Layout, diagnostics: Diagnostics, names: Iterable[str] = ()
) -> list[Table]:
    """The file's tables: one for CSV, and one for each sheet of a workbook that has the header.

    `names` are words that the table may hold, by which a code page is recognised.
    """
    data = files.read_bytes(file, MAX_TABLE_SIZE)
    if data.startswith(_OLD_EXCEL):
        message = "The file is an old or an encrypted Excel workbook."
        raise files.refusal(file, message, "Save it as plain .xlsx or as CSV.")
    if files.is_archive(data):
        found = list(sheets(data, file))
        places = [f"{file} [{name}]" if len(found) > 1 else file for name, _ in found]
        read = (_table(s[1], at, layout, diagnostics) for s, at in zip(found, places, strict=True))
        tables = list(filter(None, read))
    else:
        tables = _csv_table(decode(data, names=names).text, file, layout, diagnostics)
    if not tables:
        raise files.refusal(
            file,
            f"The table has no header row with the column '{layout.first}'"
            + (" and another." if layout.fewest > 1 else "."),
            f"Its columns can be {listing(layout.keys.values())}.",
        )
    return tables


def _csv_table(text: str, file: str, layout: Layout, diagnostics: Diagnostics) -> list[Table]:
    for delimiter in _DELIMITERS:
        rows = _csv_rows(text, delimiter, file)
        if table := _table(rows, file, layout, diagnostics):
            if delimiter == ",":
                _check_commas(table, {n: len(cells) for n, cells in rows}, layout, diagnostics)
            else:
                _check_points(table, layout, delimiter, diagnostics)
            return [table]
    return []


def _csv_rows(text: str, delimiter: str, file: str) -> list[Cells]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    rows: list[Cells] = []
    start = 1
    try:
        for cells in reader:
            rows.append((start, [*cells]))
            start = reader.line_num + 1
    except csv.Error as error:
        message = f"The table cannot be read: {error}."
        raise files.refusal(file, message, "Look for a quote that is not closed.", start) from None
    if rows and text.count('"') % 2 and "\n" in str(rows[-1][1][-1:] and rows[-1][1][-1]).strip():
        raise files.refusal(file, "A quote is never closed.", "Close it.", rows[-1][0])
    return rows


def _table(
    rows: Sequence[Cells], file: str, layout: Layout, diagnostics: Diagnostics
) -> Table | None:
    for position, (line, cells) in enumerate(rows):
        columns = tuple(layout.column(*each) for each in enumerate(map(_trimmed, cells)))
        if len(cells) >= layout.fewest and any(column.key == layout.first for column in columns):
            body = _body(rows[position + 1 :], columns, file, layout, diagnostics)
            return Table(Location(file, line), columns, tuple(body))
    return None


def _body(
    rows: Sequence[Cells],
    columns: Sequence[Column],
    file: str,
    layout: Layout,
    diagnostics: Diagnostics,
) -> Iterator[Row]:
    headers = [column.header for column in columns]
    for line, raw in rows:
        location, cells = Location(file, line), list(map(_trimmed, raw))
        if not any(cells) or cells == headers or (cells[0].startswith("# ") and not any(cells[1:])):
            continue
        numeric = [
            column.position for column in columns[: len(raw)] if column.key in layout.numeric
        ]
        for position in numeric:
            if _FULL_WIDTH_NUMBER.fullmatch(cells[position]):
                cells[position] = unicodedata.normalize("NFKC", cells[position])
        if fault := next(filter(None, (_fault(raw[position]) for position in numeric)), ""):
            diagnostics.error(location, fault, "Enter the number, and save the file again.")
        elif any(cell for n, cell in enumerate(cells) if n >= len(columns) or not headers[n]):
            diagnostics.error(
                location,
                "The row has a cell under no header.",
                "Put quotes round a value that has a comma in it, or name the column.",
            )
        else:
            filled = zip(columns, cells, strict=False)
            yield Row(location, {c: cell for c, cell in filled if cell.lower() not in _BLANKS})


def _fault(cell: str | ValueError) -> str:
    """Why a workbook's cell cannot be taken for a value, if so."""
    if isinstance(cell, Typed) and _GROUPED.fullmatch(text := _trimmed(cell)):
        return f"'{text}' is stored as text, and its point may mark thousands."
    return str(cell) if isinstance(cell, ValueError) else ""


def _trimmed(cell: str | ValueError) -> str:
    return " ".join(_INVISIBLE.sub("", cell).split()) if isinstance(cell, str) else ""


def _check_commas(
    table: Table, widths: Mapping[int, int], layout: Layout, diagnostics: Diagnostics
) -> None:
    """Reports numbers that a comma may have split.

    An unquoted 2,5 is two cells, and the second may land in a column that takes anything.
    """
    remedy = "If that is one number, write it with a decimal point and no thousands separator."
    for row in table.rows:
        too_wide = widths[row.location.line or 0] > len(table.columns)
        for (left, whole), (right, rest) in pairwise(row.cells.items()):
            adjacent = left.key in layout.numeric and right.position == left.position + 1
            if adjacent and whole.isdigit() and _DECIMALS.fullmatch(rest):
                message = f"'{whole},{rest}' falls under '{left.header}' and '{right.header}'."
                if too_wide:
                    diagnostics.error(row.location, message, remedy)
                elif right.key not in layout.numeric:
                    diagnostics.warn(row.location, message, remedy)


def _check_points(table: Table, layout: Layout, delimiter: str, diagnostics: Diagnostics) -> None:
    """Refuses a number whose point may mark thousands, as in 8.760 where commas mark decimals."""
    numbers = [(r, c) for r in table.rows for k, c in r.cells.items() if k.key in layout.numeric]
    commas = any(re.match(r"\d+,\d", cell) for _, cell in numbers)
    points = any(re.match(r"\d*\.\d", cell) and not _GROUPED.fullmatch(cell) for _, cell in numbers)
    if commas or (delimiter == ";" and not points):
        for row, cell in numbers:
            if _GROUPED.fullmatch(cell):
                diagnostics.error(
                    row.location,
                    f"'{cell}' is ambiguous: in this table its point may mark thousands.",
                    "Write it with no thousands separator, or with more or fewer decimals.",
                )
