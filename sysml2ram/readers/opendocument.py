"""The cells of an OpenDocument spreadsheet (.ods, or flat .fods)."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from sysml2ram.errors import Diagnostics
from sysml2ram.language.spelling import superscript
from sysml2ram.readers import files, markup
from sysml2ram.readers.cells import Cell, Line, check_merged, lines_of
from sysml2ram.readers.markup import Node, inner_text, local_name

KIND = "OpenDocument spreadsheet"
_MOST_CELLS = 2_000_000  # a few bytes can repeat a cell any number of times
_MOST_COLUMNS = 16_384
_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+\.?\d*)S)?")
_SHOWN_NUMBER = re.compile(r"-?\d[\d.,'\s]*(?:[eE][-+]?\d+)?")


def sheets(parts: Iterable[bytes], file: str) -> Iterator[tuple[str, list[Line]]]:
    """The visible sheets, by name, from the XML parts that hold the styles and the content."""
    roots = [markup.parse(part, file, Diagnostics()) for part in parts]
    bodies = [body for root in roots for body in root.iter("{*}spreadsheet")]
    if not bodies:
        message = "The file is an OpenDocument file, but is encrypted or no spreadsheet."
        raise files.refusal(file, message, "Save the table as .ods, .xlsx or CSV.")
    styles = _Styles(roots)
    for table in bodies[0].iterchildren("{*}table"):
        if styles.setting(_get(table, "style-name"), "display") != "false":
            try:
                yield _get(table, "name"), _lines(table, styles, file)
            except (ValueError, OverflowError) as error:
                message = f"The OpenDocument spreadsheet is damaged: {error}."
                raise files.refusal(file, message, "Save it again.") from None


def _get(node: Node, attribute: str) -> str:
    return next((str(v) for k, v in node.items() if str(k).endswith(f"}}{attribute}")), "")


def _count(node: Node, attribute: str) -> int:
    return max(1, int(_get(node, f"number-{attribute}") or 1))


class _Styles:
    def __init__(self, roots: Iterable[Node]) -> None:
        kinds = ("{*}style", "{*}number-style", "{*}currency-style", "{*}percentage-style")
        self._named = {_get(node, "name"): node for root in roots for node in root.iter(*kinds)}
        self._settings: dict[tuple[str, str], str] = {}

    def setting(self, style: str, attribute: str) -> str:
        """An attribute of a style, of its properties or of the styles that it inherits from."""
        key = style, attribute
        if key not in self._settings:
            found, seen = "", set()
            while not found and style in self._named and style not in seen:
                seen.add(style)
                node = self._named[style]
                found = next(
                    filter(None, (_get(n, attribute) for n in (node, *node.iterchildren("*")))), ""
                )
                style = _get(node, "parent-style-name")
            self._settings[key] = found
        return self._settings[key]

    def number_format(self, style: str) -> str:
        """A cell style's number format, as xlsx would spell it."""
        node = self._named.get(self.setting(style, "data-style-name"))
        if node is None:
            return ""
        sections = [
            f"[{_get(rule, 'condition').removeprefix('value()').replace('!=', '<>')}]{_code(other)}"
            for rule in node.iterchildren("{*}map")
            if (other := self._named.get(_get(rule, "apply-style-name"))) is not None
        ]
        return ";".join([*sections, _code(node)])


def _code(number_style: Node) -> str:
    code = ""
    for piece in number_style.iterchildren("*"):
        if local_name(piece) in ("text", "currency-symbol"):
            code += "".join(f"\\{letter}" for letter in inner_text(piece))
        elif local_name(piece) in ("number", "scientific-number", "fraction"):
            code += "0" + "," * round(math.log(float(_get(piece, "display-factor") or 1), 1000))
    return code.replace("\\%", "%") if local_name(number_style) == "percentage-style" else code


def _lines(table: Node, styles: _Styles, file: str) -> list[Line]:
    columns: list[Node] = []
    for node in table.iter("{*}table-column"):
        columns += [node] * min(_count(node, "columns-repeated"), _MOST_COLUMNS - len(columns))
    cells: dict[tuple[int, int], Cell] = {}
    merged: list[tuple[range, range]] = []
    top = 1
    for row in table.iter("{*}table-row"):
        height, left = _count(row, "rows-repeated"), 1
        for node in row.iterchildren("{*}table-cell", "{*}covered-table-cell"):
            width, around = _count(node, "columns-repeated"), [row, *columns[left - 1 : left]]
            if (len(node) or node.keys()) and local_name(node) == "table-cell":
                cell = _placed(node, around, styles)
                if cell.text or cell.fault:
                    if (
                        len(cells) + height * width > _MOST_CELLS
                        or left + width > _MOST_COLUMNS + 1
                    ):
                        message = f"The sheet has over {_MOST_CELLS:,} cells, or too many columns."
                        raise files.refusal(file, message, "Keep only the table.")
                    for column in range(left, left + width):  # each column has its own style
                        if column > left:
                            cell = _placed(node, [row, *columns[column - 1 : column]], styles)
                        cells |= {(number, column): cell for number in range(top, top + height)}
                    down, across = _count(node, "rows-spanned"), _count(node, "columns-spanned")
                    if down * across > 1:
                        merged.append((range(top, top + down), range(left, left + across)))
            left += width
        top += height
    check_merged(sum(len(rows) * len(across) for rows, across in merged), file)
    return lines_of(cells, merged)


def _placed(node: Node, around: list[Node], styles: _Styles) -> Cell:
    """The cell, with the style and the visibility that its row and its column give it."""
    defaults = (_get(each, "default-cell-style-name") for each in around)
    style = _get(node, "style-name") or next(filter(None, defaults), "")
    cell = _cell(node, styles.number_format(style), styles)
    if any(_get(each, "visibility") in ("collapse", "filter") for each in around):
        return replace(cell, doubt="is hidden")
    if styles.setting(style, "text-line-through-style") not in ("", "none"):
        return replace(cell, doubt="is struck out")
    return cell


def _cell(node: Node, number_format: str, styles: _Styles) -> Cell:
    kind = _get(node, "value-type")
    shown = " ".join(_text(paragraph, styles) for paragraph in node.iterchildren("{*}p"))
    if kind == "percentage" and "%" not in number_format:
        number_format = "0%"
    if kind in ("float", "currency", "percentage"):
        value = float(_get(node, "value"))
        whole = value.is_integer() and abs(value) < 1e15
        cell = Cell.of_number(int(value) if whole else value, number_format)
        if number_format:
            return cell
        return replace(cell, label=_SHOWN_NUMBER.sub("", shown, count=1).strip())
    if kind == "date":
        return Cell(_get(node, "date-value")[:10], fault=f"The cell '{shown}' holds a date.")
    if kind == "time" and (span := _DURATION.fullmatch(_get(node, "time-value"))):
        sizes = zip(span.groups("0"), (86400, 3600, 60, 1), strict=True)
        return Cell(f"{sum(float(count) * size for count, size in sizes)!r} s", typed=False)
    if _get(node, "formula") and not (kind or shown):
        return Cell(fault="A cell has a formula whose result was not saved.")
    cell = Cell.of_text(shown or _get(node, "string-value"))
    if _SHOWN_NUMBER.fullmatch(cell.text):
        return replace(cell, label=Cell.of_number(1, number_format).label)
    return cell


def _text(node: Node, styles: _Styles) -> str:
    if local_name(node) in ("s", "tab", "line-break"):
        return " "
    inner = (_text(child, styles) + (child.tail or "") for child in node.iterchildren("*"))
    text = (node.text or "") + "".join(inner)
    raised = re.match(r"super|[1-9]", styles.setting(_get(node, "style-name"), "text-position"))
    return superscript(text) if raised else text
