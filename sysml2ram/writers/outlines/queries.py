"""What the answers to queries, a sweep and a threshold say."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from sysml2ram.results.measures import DURATIONS
from sysml2ram.results.queries import Answers, Sweep, Threshold
from sysml2ram.writers.columns import (
    Column,
    columns_of,
    mission_note,
    setting,
    short_title,
    telling,
    unit_of,
    with_unit,
    with_values,
)
from sysml2ram.writers.measures import MEASURE_TITLES
from sysml2ram.writers.numbers import counted, number, probability
from sysml2ram.writers.outline import Outline, Section
from sysml2ram.writers.outlines.strategy import policy_sections, rules_section

_WIDTH = 78  # of a table, in a terminal of 80 columns
_GAP = 2
_LONGEST_HEADING = 26
_PREVIEW = 200

_Strip = list[str]  # a column of a table, from its heading down


def outline_answers(answers: Answers) -> Outline:
    results = answers.results
    rows = [
        (f'"{each.name}": {each.query}' if each.name else each.query, _figure(each.value))
        for each in results
    ]
    errors: dict[str, float] = {}
    for each in results:
        if each.method:
            errors[each.method] = max(each.relative_error, errors.get(each.method, 0))
    undefined = any(each.value is None for each in results)
    notes = ["n/a: the arithmetic has no value, as with 0/0."] if undefined else []
    sections = [
        Section("Results", rows, ("Query", "Value"), notes),
        *(
            rules_section(f"Strategy for {each.name or each.query}", each.strategy)
            for each in results
            if each.strategy is not None
        ),
        *policy_sections(answers.policy, answers.time_unit),
        Section("Exact reductions", items=answers.reductions),
        Section(
            "Methods",
            [(method, number(error, 1)) for method, error in errors.items()],
            ("Method", "Largest relative error"),
        ),
    ]
    lead = f"The {answers.kind.upper()} has {counted(answers.states, 'state')}."
    if answers.kind == "ctmc" and answers.time_unit:
        lead += f" The unit of time is {answers.time_unit}."
    return _outline(answers, [lead], sections)


def outline_sweep(sweep: Sweep) -> Outline:
    """A terminal shows the telling measures, and a document all of them."""
    everything = columns_of(sweep)
    defined = with_values(everything)
    shown = with_values(telling(sweep)) or everything[:1]
    axes = [
        [
            with_unit(axis.name, unit_of(axis, sweep)),
            *(setting(point.parameters[axis.name]) for point in sweep.points),
        ]
        for axis in sweep.axes
    ]
    tables = list(_side_by_side(axes, [_strip(column, sweep) for column in shown]))
    chosen = len(defined) > len(shown)
    sections = [
        _table("Results, continued" if index else "Results", strips, _PREVIEW)
        for index, strips in enumerate(tables[:1] if chosen else tables)
    ]
    if chosen:
        sections.append(_all_measures(sweep, axes, defined))
    sections.append(_queries(sweep))
    names = " and ".join(axis.name for axis in sweep.axes)
    lead = [f"Sweep of {names}: {counted(len(sweep.points), 'point')}.", *mission_note(sweep)]
    if failed := sum(point.error is not None for point in sweep.points):
        lead.append(f"{counted(failed, 'point')} failed; the warnings say why.")
    if empty := [_name(column, sweep) for column in everything if column not in defined]:
        lead.append(f"No value at any point: {', '.join(empty)}.")
    return _outline(sweep, [" ".join(lead)], sections)


def outline_threshold(threshold: Threshold) -> Outline:
    quantity = MEASURE_TITLES.get(threshold.quantity, threshold.quantity)
    unit = threshold.time_unit if threshold.quantity in DURATIONS else ""
    goal = "at least" if threshold.relation == ">=" else "at most"
    side = "at least" if threshold.met == "above" else "at most"
    sentence = (
        f"{quantity} is {goal} {_amount(setting(threshold.target), unit)} "
        f"while {threshold.parameter} is {side} {_amount(_limit(threshold), threshold.unit)}."
    )
    low, high = map(setting, threshold.searched)
    rows = [
        (f"{threshold.parameter} searched", _amount(f"{low} to {high}", threshold.unit)),
        (f"{quantity} at the limit", _amount(_figure(threshold.achieved), unit)),
    ]
    return _outline(threshold, [sentence], [Section("Search", rows)])


def _outline(
    result: Answers | Sweep | Threshold, lead: Sequence[str], sections: Sequence[Section]
) -> Outline:
    return Outline(
        title=f"{result.name} ({result.file})",
        lead=lead,
        sections=[section for section in sections if section],
        warnings=[str(warning) for warning in result.warnings],
    )


def _figure(value: float | bool | None, complement: float | None = None) -> str:
    if value is None:
        return "n/a"
    if isinstance(value, bool):
        return setting(value)
    if math.isinf(value):
        return "infinite" if value > 0 else "minus infinity"
    if 0 < value < 1 or complement is not None:
        return probability(value, complement)
    # A count keeps all its digits, and only 1 reads as 1.
    if (value == int(value) and abs(value) < 1e12) or number(abs(value)) == "1":
        return number(value, 12)
    return number(value)


def _amount(figure: str, unit: str) -> str:
    return f"{figure}{unit}" if unit.startswith("/") else f"{figure} {unit}".rstrip()


def _limit(threshold: Threshold) -> str:
    """Rounded to the side that meets the target, so that the sentence stays true."""
    value = threshold.value
    if value == int(value):
        return setting(value)
    nines = int(-math.log10(abs(1 - value))) if abs(1 - value) < 1e-3 else 0
    rounding = ROUND_CEILING if threshold.met == "above" else ROUND_FLOOR
    rounded = Context(prec=min(6 + nines, 15), rounding=rounding).create_decimal(str(value))
    return setting(float(rounded))


def _name(column: Column, sweep: Sweep) -> str:
    if not sweep.queries:
        return short_title(column.title)
    fits = len(column.key) <= _LONGEST_HEADING
    return column.key if fits else f"Query {sweep.columns.index(column.key) + 1}"


def _queries(sweep: Sweep) -> Section:
    """What the headings stand for."""
    names = (_name(column, sweep) for column in columns_of(sweep))
    rows = [(name, text) for name, text in zip(names, sweep.queries, strict=False) if name != text]
    return Section("Queries", rows)


def _strip(column: Column, sweep: Sweep) -> _Strip:
    cells = (
        _figure(value, rest) if point.error is None else "failed"
        for point, value, rest in zip(sweep.points, column.values, column.complements, strict=True)
    )
    return [with_unit(_name(column, sweep), column.unit), *cells]


def _side_by_side(axes: list[_Strip], strips: list[_Strip]) -> Iterator[list[_Strip]]:
    """As few tables as fit a terminal, each led by the axes."""

    def width(table: list[_Strip]) -> int:
        return sum(max(map(len, strip)) + _GAP for strip in table) - _GAP

    table = list(axes)
    for strip in strips:
        if len(table) > len(axes) and width([*table, strip]) > _WIDTH:
            yield table
            table = list(axes)
        table.append(strip)
    yield table


def _table(title: str, strips: list[_Strip], preview: int) -> Section:
    headings, *rows = zip(*strips, strict=True)
    return Section(title, rows, headings, preview=preview)


def _all_measures(sweep: Sweep, axes: list[_Strip], columns: list[Column]) -> Section:
    strips = [_strip(column, sweep) for column in columns]
    if len(sweep.points) == 1:
        return Section(f"All {len(columns)} measures", strips)
    return _table(f"All {len(columns)} measures at each point", [*axes, *strips], preview=0)
