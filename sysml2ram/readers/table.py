"""The one reader of tables, as people and spreadsheets save them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from sysml2ram.errors import Diagnostics, Location, listing
from sysml2ram.readers import files
from sysml2ram.readers.decoding import decode

MAX_TABLE_SIZE = 2**26
_DELIMITERS = ",;\t|"
_UNIT_IN_HEADER = re.compile(r"(.*?)\s*(?:\[(.*)\]|\((.*)\)|\sin\s(.*)|\s((?:per\s|1?/).*))")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\ufeff\x1a]")
_Lines = list[tuple[int, list[str]]]


@dataclass(frozen=True, slots=True)
class Column:
    header: str  # as written
    key: str  # what the caller calls it, or empty if it is not one of the caller's
    unit: str


@dataclass(frozen=True, slots=True)
class Row:
    location: Location
    cells: Mapping[Column, str]  # those that are filled in


@dataclass(frozen=True, slots=True)
class Table:
    location: Location  # of the header
    columns: tuple[Column, ...]
    rows: tuple[Row, ...]


def read_table(
    file: str,
    keys: Mapping[str, str],
    first: str,
    diagnostics: Diagnostics,
    names: Iterable[str] = (),
) -> Table:
    """`keys` maps headers in lower case to keys. The header is the first row with the key `first`.

    `names` are words that the table may hold, by which a code page is recognised.
    """
    data = files.read_bytes(file, MAX_TABLE_SIZE)
    for lines in _readings(data, file, names):
        for position, (line, cells) in enumerate(lines):
            columns = tuple(_column(cell, keys) for cell in cells)
            if len(cells) > 1 and any(column.key == first for column in columns):
                rows = _rows(lines[position + 1 :], columns, file, diagnostics)
                return Table(Location(file, line), columns, tuple(rows))
    raise files.refusal(
        file,
        f"The table has no header row with the column '{first}' and another.",
        f"Its columns can be {listing(keys.values())}.",
    )


def _readings(data: bytes, file: str, names: Iterable[str]) -> Iterator[_Lines]:
    """The rows and their lines, under each delimiter in turn."""
    if files.is_archive(data) or data.startswith(b"\xd0\xcf\x11\xe0"):
        raise files.refusal(file, "The file is not a CSV table.", "Save it as CSV.")
    text = decode(data, names=names).text
    for delimiter in _DELIMITERS:
        reader = csv.reader(
            io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t"
        )
        lines: _Lines = []
        try:
            start = 1
            for cells in reader:
                lines.append(
                    (start, [" ".join(_INVISIBLE.sub("", cell).split()) for cell in cells])
                )
                start = reader.line_num + 1
        except csv.Error as error:
            message = f"The table cannot be read: {error}."
            raise files.refusal(
                file, message, "Look for a quote that is not closed.", start
            ) from None
        yield lines


def _column(header: str, keys: Mapping[str, str]) -> Column:
    def key(name: str) -> str:
        return keys.get(" ".join(name.casefold().replace("_", " ").strip("#*: ").split()), "")

    parts = _UNIT_IN_HEADER.fullmatch(header)
    if key(header) or not parts or not key(parts[1]):
        return Column(header, key(header), "")
    unit = next(part for part in parts.groups()[1:] if part is not None).strip()
    return Column(header, key(parts[1]), "" if unit == "-" else unit)


def _rows(
    lines: _Lines, columns: tuple[Column, ...], file: str, diagnostics: Diagnostics
) -> Iterator[Row]:
    headers = [column.header for column in columns]
    for line, cells in lines:
        location = Location(file, line)
        if not any(cells) or cells == headers or (cells[0].startswith("# ") and not any(cells[1:])):
            continue
        if any(cell for n, cell in enumerate(cells) if n >= len(columns) or not headers[n]):
            diagnostics.error(
                location,
                "The row has a cell under no header.",
                "Put quotes round a value that has a comma in it, or name the column.",
            )
        else:
            yield Row(location, {c: cell for c, cell in zip(columns, cells, strict=False) if cell})
