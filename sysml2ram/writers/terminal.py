"""An outline on a terminal."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TextIO

from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from sysml2ram.writers.outline import Outline, Section, one_line

_INDENT = 2
_NARROWEST = 72  # any less, and figures would break across lines


def to_terminal(outline: Outline, stream: TextIO) -> str:
    """Text that suits the stream's width, colours and encoding. Warnings are left to the caller."""
    console = Console(file=stream, markup=False, emoji=False, highlight=False)
    console.width = max(console.width, _NARROWEST)
    with console.capture() as captured:
        console.print(_text(outline.title, console, "bold"), soft_wrap=True)
        for line in outline.opening:
            console.print(_text(line, console))
        for section in (each for each in outline.sections if each.in_terminal):
            console.print()
            console.print(_text(section.title, console, "bold"))
            for part in _parts(section, console):
                console.print(Padding.indent(part, _INDENT))
            for item in section.items:
                console.print(Text(" " * _INDENT) + _text(item, console), soft_wrap=True)
    return "".join(f"{line.rstrip()}\n" for line in captured.get().splitlines())


def _parts(section: Section, console: Console) -> Iterator[RenderableType]:
    # The pointer takes a line itself, so it never stands for a single row.
    cut = section.preview is not None and len(section.rows) > section.preview + 1
    rows = section.rows[: section.preview] if cut else section.rows
    if rows:
        table = Table(box=None, pad_edge=False, show_header=bool(section.headings))
        for heading in section.headings or [""] * len(rows[0]):
            table.add_column(_text(heading, console), header_style="dim", overflow="fold")
        for row in rows:
            table.add_row(*(_text(cell, console) for cell in row))
        yield table
    if cut:
        left_out = len(section.rows) - len(rows)
        yield Text(f"... and {left_out} more; -o report.md lists all.", "dim")
    for note in section.notes:
        yield _text(note, console)


def _text(words: str, console: Console, style: str = "") -> Text:
    encoding = console.encoding
    return Text(one_line(words).encode(encoding, "backslashreplace").decode(encoding), style)
