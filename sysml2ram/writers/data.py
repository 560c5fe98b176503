"""A result's `to_dict()` as JSON or as CSV, with every digit."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from sysml2ram.writers.outline import one_line

Cell = str | float | bool | None

_FORMULA_STARTS = ("=", "+", "-", "@")


def to_json(document: Mapping[str, Any]) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def to_csv(document: Mapping[str, Any]) -> str:
    return csv_text(document_rows(document))


def document_rows(document: Mapping[str, Any]) -> list[list[Cell]]:
    """One row for each value, so that a single table holds the whole result."""
    rows: list[list[Cell]] = [["section", "item", "field", "value"]]
    for key, value in document.items():
        section = key if isinstance(value, Mapping | list) else "summary"
        for item, field, leaf in _leaves(value, (), key):
            rows.append([section, " / ".join(item), field, leaf])
    return rows


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """The rows as CSV, in which no spreadsheet takes a cell for a formula."""
    sheet = io.StringIO()
    csv.writer(sheet, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    text = sheet.getvalue()
    # Without a byte-order mark, Excel reads accents in the local code page.
    return text if text.isascii() else f"\ufeff{text}"


def _leaves(
    value: Any, item: tuple[str, ...], field: str
) -> Iterator[tuple[tuple[str, ...], str, Any]]:
    if isinstance(value, Mapping):
        for key, inner in value.items():
            nested = isinstance(inner, Mapping | list)
            yield from _leaves(inner, (*item, key) if nested else item, key)
    elif isinstance(value, list):
        for entry in value:
            if isinstance(entry, Mapping):
                # A record's first field says what it is about.
                (_, subject), *rest = entry.items()
                yield from _leaves(dict(rest), (*item, str(subject)), field)
            else:
                yield item, field, entry
    else:
        yield item, field, value


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return value
    text = one_line(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
