"""The events' numbers from a rate table or a study, which beat those of the tree's own file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from sysml2ram.errors import Diagnostics, InputError, Location, Problem, did_you_mean, listing
from sysml2ram.language.expressions import ZERO, Apply
from sysml2ram.model.annotations import Text
from sysml2ram.model.fault_tree import Event, FaultTree, Form
from sysml2ram.readers.rates import KEYS, check_columns
from sysml2ram.readers.table import Layout, read_tables

if TYPE_CHECKING:
    from sysml2ram.readers.study import Study

_FORMS: tuple[Form, ...] = ("probability", "rate", "mean", "distribution", "state")
_OWN_KEYS = {"event": "element", "state": "state", "dormancy": "dormancy", "mttr": "repair"}
_LAYOUT = Layout(KEYS | _OWN_KEYS, "element", frozenset({*_FORMS[:4], "dormancy", "repair"}))


def with_data(tree: FaultTree, table: str | None, study: Study | None) -> FaultTree:
    diagnostics, events = Diagnostics(), dict(tree.events)
    rows: dict[str, Location] = {}
    for sheet in read_tables(table, _LAYOUT, diagnostics, tree.events) if table else ():
        check_columns(sheet, diagnostics, (*_FORMS, "dormancy"))
        for row in sheet.rows:
            cells = {column.key: text for column, text in row.cells.items()}
            place = replace(row.location, element=cells.get("element", ""))
            units = {column.key: column.unit for column in row.cells}
            with diagnostics.collecting(place):
                if len([c for c in row.cells if c.key in _FORMS]) > len(cells.keys() & _FORMS):
                    raise InputError(
                        Problem("The row fills in two values of one kind.", "Keep one.")
                    )
                name = _amend(tree, events, cells, units, place)
                if name and rows.setdefault(name, place) is not place:
                    raise InputError(Problem(f"Line {rows[name].line} has it too.", "Keep one."))
    for name, entry in study.content.events.items() if study else ():
        assert study is not None
        place, given = study.place("events", name), entry.model_dump()
        with diagnostics.collecting(place):
            _amend(tree, events, {key: text for key, text in given.items() if text}, {}, place)
    diagnostics.raise_errors()
    for name, event in events.items():
        lost = _is_repaired(tree.events[name]) and not _is_repaired(event)
        if lost and event.form in ("rate", "mean") and isinstance(value := event.values[0], Text):
            message = "This replaces all of the event's value, so it is no longer repaired."
            diagnostics.warn(value.location, message, "To keep that, give it an MTTR too.")
    return replace(tree, events=events, warnings=(*tree.warnings, *diagnostics.warnings))


def _is_repaired(event: Event) -> bool:
    match event.values:
        case (Apply("GLM", (_, _, repair, _)),):
            return repair != ZERO
        case (Apply("periodic-test", _),):
            return True
    return event.mttr is not None or (event.form == "rate" and len(event.values) > 1)


def _amend(
    tree: FaultTree,
    events: dict[str, Event],
    cells: Mapping[str, str],
    units: Mapping[str, str],
    place: Location,
) -> str:
    """Puts the cells' values into an event. Returns its name, if there is anything to change."""

    def text(key: str) -> Text:
        unit = cells.get("unit", "") or units.get(key, "")
        return Text(cells[key], place, "" if key == "dormancy" else unit, cells.get("source", ""))

    forms = [form for form in _FORMS if form in cells]
    if len(forms) > 1:
        raise InputError(Problem(f"It has {listing(forms)}.", "Keep one of them."))
    if not (forms or cells.keys() & {"dormancy", "repair"}):
        return ""
    event = events[name := _meant(tree, place.element)]
    if forms:
        event = replace(event, form=forms[0], values=(text(forms[0]),), mttr=None)
    if "repair" in cells:  # the row's unit may be that of a rate
        unit = units.get("repair", "") or ("" if "rate" in cells else text("repair").unit)
        event = replace(event, mttr=replace(text("repair"), unit=unit))
    events[name] = replace(event, dormancy=text("dormancy")) if "dormancy" in cells else event
    return name


def _meant(tree: FaultTree, written: str) -> str:
    alike = (
        [written]
        if written in tree.events
        else [n for n in tree.events if n.casefold() == written.casefold()]
    )
    if len(alike) != 1 or written in tree.gates:
        fault = (
            "It is a gate, not an event." if written in tree.gates else "There is no such event."
        )
        raise InputError(Problem(fault, f"{did_you_mean(written, tree.events)}Name a basic event."))
    if group := next((each for each in tree.groups if alike[0] in each.members), None):
        message = f"Its probability is that of the common-cause group '{group.name}'."
        raise InputError(Problem(message, "Change that."))
    return alike[0]
