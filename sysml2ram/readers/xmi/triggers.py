"""What a transition waits for."""

from __future__ import annotations

import re

from sysml2ram.errors import Location
from sysml2ram.model.annotations import Text
from sysml2ram.model.statechart import EventKind, Trigger
from sysml2ram.readers.xmi.elements import Element
from sysml2ram.readers.xmi.paths import port_paths
from sysml2ram.readers.xmi.texts import absent_name, value_text

_SPELT_OUT = re.compile(r"(after|at|when|tm)\s*\((.*)\)", re.DOTALL | re.IGNORECASE)
_KINDS = {"TimeEvent": EventKind.TIME, "ChangeEvent": EventKind.CHANGE}


def event_of(trigger: Element) -> Element | None:
    """The trigger's event. Some modellers give the event in place of a trigger."""
    return trigger if trigger.type.endswith("Event") else trigger.one("event")


def read_trigger(trigger: Element, location: Location) -> Trigger:
    event = event_of(trigger)
    subject = event and (event.one("signal") or event.one("operation"))
    carriers = [element for element in (subject, event) if element]
    names = list(dict.fromkeys(element.name for element in (*carriers, trigger) if element.name))
    absent = event and (absent_name(event, "signal") or absent_name(event, "operation"))
    if outside := absent or absent_name(trigger, "event"):
        names = list(dict.fromkeys((*names, outside)))
    kind = _KINDS.get(event.type, EventKind.NAMED) if event else EventKind.NAMED
    expression = value_text(event and (event.one("when") or event.one("changeExpression")))
    relative = (
        {"true": True, "false": False}.get(event.text("isRelative").lower()) if event else None
    )
    if names and not subject and (spelt := _SPELT_OUT.fullmatch(names[0])):
        relative = spelt[1].lower() != "at"
        kind = EventKind.CHANGE if spelt[1].lower() == "when" else EventKind.TIME
        expression = expression or spelt[2].strip()
    any_event = bool(event and event.type == "AnyReceiveEvent")
    if not names:
        unnamed = {EventKind.TIME: f"after({expression})", EventKind.CHANGE: f"when({expression})"}
        names = [unnamed.get(kind) or ("all" if any_event else (event or trigger).id)]
    keys = tuple(element.id for element in carriers) or (f"trigger {names[0]}",)
    if absent:  # the events of one signal are one occurrence, wherever the signal is
        keys = (f"signal {absent}", *keys)
    text = Text(expression, location) if expression and kind is not EventKind.NAMED else None
    ports = port_paths(trigger, "port", "TriggerOnNestedPort")
    aliases = tuple(names[1:])
    return Trigger(kind, keys[0], names[0], aliases, keys, text, relative, ports, any_event)
