"""An outline as Markdown, with GitHub's tables."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from sysml2ram.writers.outline import Outline, Section, one_line

_MARKUP = re.compile(
    r"""
      [\\`*\[\]|~$\#@]
    | (?<![^\W_])_ | _(?![^\W_])      # within a word, an underscore is only itself
    | :(?=//|\w+:) | (?<=www)\.       # bare addresses and emoji
    """,
    re.VERBOSE,
)
_BLOCK_START = re.compile(r"^(\d*)([-+>]|(?<=\d)[.)](?=\s|$))")


def to_markdown(outline: Outline) -> str:
    blocks = [f"# {_inline(outline.title)}", *map(_paragraph, outline.opening)]
    for section in outline.whole:
        blocks += _blocks(section)
    return "\n\n".join(blocks) + "\n"


def _blocks(section: Section) -> Iterator[str]:
    yield f"## {_inline(section.title)}"
    if section.rows:
        width = len(section.rows[0])
        head = [_row(section.headings or [""] * width), "|---" * width + "|"]
        yield "\n".join([*head, *map(_row, section.rows)])
    yield from map(_paragraph, section.notes)
    if section.items:
        yield "\n".join(f"- {_paragraph(item)}" for item in section.items)


def _row(cells: Sequence[str]) -> str:
    return f"| {' | '.join(map(_inline, cells))} |"


def _paragraph(text: str) -> str:
    return _BLOCK_START.sub(r"\1\\\2", _inline(text).lstrip())


def _inline(text: str) -> str:
    escaped = _MARKUP.sub(r"\\\g<0>", one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;")
