"""A study file and a rate table, ready to fill in."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sysml2ram.errors import listing
from sysml2ram.model.template import Blank, Template
from sysml2ram.writers.data import csv_text
from sysml2ram.writers.outline import one_line

_COLUMNS = ("element", "rate", "mean", "probability", "unit", "source", "note")
_FROM_FAILURE_DATA = "By default, while no component has failed."


def rate_table(template: Template) -> str:
    return csv_text([_COLUMNS, *((row.key, *[""] * 5, row.note) for row in template.rates)])


def study_text(template: Template, model: str, rates: str) -> str:
    """The text of a new study. `model` and `rates` are paths from its folder."""
    return "\n".join(_lines(template, model, rates)) + "\n"


def _lines(template: Template, model: str, rates: str) -> Iterator[str]:
    yield "# A sysml2ram study. Fill in what applies; an empty text changes nothing."
    yield from ("version = 1", f"model = {_quoted(model)}", f"rates = {_quoted(rates)}")
    if template.machine or len(template.machines) > 1:
        yield from ("", _comment(f"Choose {listing(template.machines, 'or', most=200)}."))
        yield f"machine = {_quoted(template.machine)}"
    yield from ("", '# The mission time, such as "15 y".', 'time = ""', "")
    otherwise = "Or mark the states below." if template.states else _FROM_FAILURE_DATA
    yield f'# When the system is up, such as "A.Ok | B.Ok". {otherwise}'
    if template.condition:
        yield _comment(f"The model says: {template.condition}")
    yield 'up = ""'
    if template.starts:
        yield from ("", "# These regions do not say where they start. Name a state of each.")
        yield "initial = ["
        yield from (
            f'  "",  {_comment(listing(names, "or", most=50))}' for names in template.starts
        )
        yield "]"
    yield from _table(
        "states", template.states, '"up", "failure", "maintenance" or "interruption".'
    )
    yield from _table(
        "parameters", template.parameters, "Values and numbers of parts that the model leaves open."
    )
    yield from _table(
        "guards",
        template.guards,
        "These cannot be read, or never change. Give each true, false, a probability such as 0.3, "
        "or a condition.",
    )
    yield from _table(
        "behaviours",
        template.behaviours,
        'These cannot be analysed, and may matter. Give each a text such as "n = n - 1", or false.',
    )
    for blank in template.variables:
        yield from ("", f"[variables.{_quoted(blank.key)}]")
        yield _comment(f"{blank.note} Widen that, or bound it under [behaviours].")
        yield from ('min = ""', 'max = ""')
    faulty = {"states": template.faulty_vertices, "transitions": template.faulty_transitions}
    for table, blanks in faulty.items():
        for blank in blanks:
            yield from ("", f"[{table}.{_quoted(blank.key)}]")
            yield _comment(f"{blank.note} Set this to false to leave it out.")
            yield "enabled = true"
    yield from ("", "# To switch a transition off:", '# [transitions."Source -> Target"]')
    yield from ("# enabled = false", "", "# For a design review:", "# [requirements]")
    yield from ('# R-1 = "reliability at 10 y >= 0.9"', "# [assumptions]", '# use = "design"')


def _table(name: str, blanks: Sequence[Blank], advice: str) -> Iterator[str]:
    if blanks:
        yield from ("", f"[{name}]", _comment(advice))
    for blank in blanks:
        note = f"  {_comment(blank.note)}" if blank.note else ""
        yield f"{_quoted(blank.key)} = {_quoted(blank.value)}{note}"


def _comment(text: str) -> str:
    return f"# {one_line(text)}"


def _quoted(text: str) -> str:
    escaped = (
        f"\\{each}" if each in '\\"' else each if each.isprintable() else f"\\U{ord(each):08x}"
        for each in text
    )
    return f'"{"".join(escaped)}"'
