"""The cells of a sheet as a person reads them, whichever kind of file held them."""

from __future__ import annotations

import operator
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from sysml2ram.readers import files
from sysml2ram.readers.decoding import composed

MOST_MERGED = 100_000  # cells; each becomes an object
_INVISIBLE = re.compile("[\u200b\u200e\u200f\ufeff\x1a]")
_BLANKS = {"", "-", "\N{EN DASH}", "\N{EM DASH}", "n/a"}
_SECTION = re.compile(r'(?:"[^"]*"|\\.|[^;])+')
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?\d+\.?\d*(?:[eE][-+]?\d+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">": operator.gt,
    ">=": operator.ge,
    "<>": operator.ne,
}
_FORMAT_PIECE = re.compile(
    r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|\[\$(?P<currency>[^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].'
    r"|(?P<digits>(?i:general)|[#0?]+ [#0?]+/[#?\d]+|[#0?.][#0?.,]*(?:[eE][-+][0#]+)?)|@"
    r"|(?P<percent>%)|(?P<plain>.)"
)


@dataclass(frozen=True, slots=True)
class Cell:
    text: str = ""
    typed: bool = True  # as text, so that a number in it follows its writer's conventions
    label: str = ""  # what its number format shows beside the number, such as a unit
    fault: str = ""  # why it cannot be taken for a value
    doubt: str = ""  # why it may not be meant, as in "is hidden"
    covered: bool = False  # by a merged cell to its left, whose text it has

    @staticmethod
    def of_text(text: str) -> Cell:
        return Cell(" ".join(_INVISIBLE.sub("", composed(text)).split()))

    @staticmethod
    def of_number(value: float, number_format: str = "") -> Cell:
        """The number with all its digits, in the scale and with the label that its format shows."""
        pieces = list(_FORMAT_PIECE.finditer(_section(number_format, value)))
        shown = ("quoted", "escaped", "currency", "plain")
        label = " ".join("".join(p[kind] or "" for p in pieces for kind in shown).split())
        digits = "".join(piece["digits"] or "" for piece in pieces)
        thousands = len(digits) - len(digits.rstrip(","))  # each last comma divides by 1000
        if any(piece["percent"] for piece in pieces):
            return Cell(f"{value * 100:.15g}%", typed=False, label=label)
        if label == "%":
            return Cell(f"{value!r}%", typed=False)
        if thousands and label:
            return Cell(f"{value / 1000**thousands:.15g}", typed=False, label=label)
        doubt = f"holds {value!r}, which its format shows scaled down" if thousands else ""
        return Cell(repr(value), typed=False, label=label, doubt=doubt)

    @property
    def filled(self) -> bool:
        return not self.covered and bool(self.fault or self.text.lower() not in _BLANKS)


@dataclass(frozen=True, slots=True)
class Line:
    """A row of a sheet, or a record of a CSV file."""

    number: int
    cells: tuple[Cell, ...]

    def __getitem__(self, position: int) -> Cell:
        return self.cells[position] if position < len(self.cells) else Cell()

    @property
    def texts(self) -> list[str]:
        """The texts of the cells that are filled in."""
        return [cell.text for cell in self.cells if cell.filled]


def _section(number_format: str, value: float) -> str:
    """The part of a number format that applies to a value of zero or more."""
    for section in _SECTION.findall(number_format):
        condition = _CONDITION.search(section)
        if not condition or _COMPARISONS[condition[1]](value, float(condition[2])):
            return str(section)
    return ""


def check_merged(count: int, file: str) -> None:
    if count > MOST_MERGED:
        raise files.refusal(file, f"Over {MOST_MERGED:,} cells are merged.", "Unmerge them.")


def lines_of(
    cells: Mapping[tuple[int, int], Cell], merged: Iterable[tuple[range, range]]
) -> list[Line]:
    """The rows that are not empty. Cells and merged blocks are by row and column, from 1."""
    grid = dict(cells)
    for rows, columns in merged:  # one unit or source may stand for several rows
        first = grid.get((rows[0], columns[0]), Cell())
        for row in rows:
            for column in columns:
                grid[row, column] = replace(first, covered=column != columns[0])
    found: dict[int, list[Cell]] = {}
    for (row, column), cell in sorted(grid.items(), key=lambda item: item[0]):
        if cell.text or cell.fault:
            line = found.setdefault(row, [])
            line += [*[Cell()] * (column - 1 - len(line)), cell]
    return [Line(row, tuple(line)) for row, line in found.items()]
