"""An outline as one HTML file, which needs no network and runs no script."""

from __future__ import annotations

import re
from functools import cache
from importlib import resources
from typing import TYPE_CHECKING

from sysml2ram.writers.outline import Outline, Section, one_line

if TYPE_CHECKING:
    from jinja2 import Template

_FIGURE = re.compile(r"[<>]? ?[-+]?(\d|infinite|n/a).{0,27}|")


def to_page(outline: Outline) -> str:
    """The outline as an HTML page.

    The warnings follow the sections that lead, so that nobody reads far without them.
    """
    sections = [each for each in outline.sections if each and (each.pictures or not each.pictured)]
    leading = sum(each.leads for each in sections)
    sections[leading:leading] = filter(None, [Section("Warnings", items=outline.warnings)])
    return _template().render(outline=outline, sections=sections)


def _is_figures(section: Section, column: int) -> bool:
    return column > 0 and all(_FIGURE.fullmatch(row[column]) for row in section.rows)


@cache
def _template() -> Template:
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["line"] = one_line
    environment.globals["is_figures"] = _is_figures
    text = resources.files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(text)
