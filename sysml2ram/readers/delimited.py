"""The records of a CSV file, with whichever delimiter."""

from __future__ import annotations

import csv
import io

from sysml2ram.readers import files
from sysml2ram.readers.cells import Cell, Line

DELIMITERS = ",;\t|"


def records(text: str, delimiter: str, file: str) -> list[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    lines, start, last = [], 1, ""
    try:
        for cells in reader:
            lines.append(Line(start, tuple(map(Cell.of_text, cells))))
            start, last = reader.line_num + 1, cells[-1] if cells else ""
    except csv.Error as error:
        message = f"The table cannot be read: {error}."
        raise files.refusal(file, message, "Look for a quote that is not closed.", start) from None
    if text.count('"') % 2 and "\n" in last.strip():
        raise files.refusal(file, "A quote is never closed.", "Close it.", lines[-1].number)
    return lines
