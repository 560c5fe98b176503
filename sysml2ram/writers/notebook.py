"""An outline as a fragment of HTML, for a notebook."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from html import escape

from sysml2ram.writers.outline import Outline, Section, one_line

# Keeps the notebook's MathJax from reading dollar signs in names as formulas.
_NO_MATHS = "tex2jax_ignore mathjax_ignore"
_LEFT = ' style="text-align: left"'


def to_html(outline: Outline) -> str:
    parts = [_element("h3", outline.title), *(_element("p", line) for line in outline.opening)]
    for section in outline.whole:
        parts += _parts(section)
    return "\n".join([f'<div class="{_NO_MATHS}">', *parts, "</div>"])


def listing_to_html(text: str, warnings: Sequence[str]) -> str:
    notes = "".join(_element("p", warning) for warning in warnings)
    return f'<div class="{_NO_MATHS}">{notes}<pre>{escape(text)}</pre></div>'


def _parts(section: Section) -> Iterator[str]:
    yield _element("h4", section.title)
    if section.rows:
        yield "<table>"
        if section.headings:
            yield _row("th", section.headings)
        yield from (_row("td", row) for row in section.rows)
        yield "</table>"
    yield from (_element("p", note) for note in section.notes)
    if section.items:
        yield f"<ul>{''.join(_element('li', item) for item in section.items)}</ul>"


def _row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(_element(tag, cell, _LEFT) for cell in cells)}</tr>"


def _element(tag: str, text: str, attributes: str = "") -> str:
    return f"<{tag}{attributes}>{escape(one_line(text))}</{tag}>"
