"""What the reading of a file turns up beside the machines: annotations, defects and warnings."""

from __future__ import annotations

from dataclasses import fields, replace

from sysml2ram.errors import Diagnostics, Location, Problem
from sysml2ram.model.annotations import Annotations, Down, Text, Timing, Up
from sysml2ram.readers.markup import line_of
from sysml2ram.readers.xmi.elements import Element


class Findings:
    def __init__(self, diagnostics: Diagnostics) -> None:
        self.warn = diagnostics.warn
        self.annotations: dict[str, Annotations] = {}
        self.defects: dict[str, tuple[Problem, ...]] = {}
        self.names: dict[str, str] = {}  # for messages, where better than the qualified name

    def name_of(self, element: Element) -> str:
        return self.names.get(element.id) or element.qualified_name

    def defect(self, key: str, location: Location, message: str, remedy: str) -> None:
        """Records a defect.

        It stops any analysis that uses the element with this id; with "", every analysis.
        """
        self.defects[key] = (*self.defects.get(key, ()), Problem(message, remedy, location))

    def unresolved(self, user: Element, location: Location, owner: Element, name: str) -> bool:
        """Notes a defect of `user` if that property of `owner` leads nowhere."""
        if reason := owner.missing(name):
            self.defect(
                user.id,
                location,
                f"Its {name} cannot be found: {reason}.",
                "Export the whole model, and keep the files that it refers to in their places.",
            )
        return reason is not None

    def check_id(self, element: Element, location: Location, user: Element | None = None) -> None:
        resource = element.resource
        key = element.id.removeprefix(resource.prefix)
        if (twin := resource.twins.get(key)) is not None:
            lines = f"{line_of(resource.index[key])} and {line_of(twin)}"
            self.defect(
                (user or element).id,
                location,
                f"The elements on lines {lines} both have the id '{key}'.",
                "Give each an id of its own, or export the model again.",
            )

    def annotate(self, key: str, new: Annotations, location: Location) -> None:
        """Adds annotations to an element. Rewards add up. Anything else may be said only once."""
        old = self.annotations.get(key, Annotations())
        for field in fields(new):
            before, now = getattr(old, field.name), getattr(new, field.name)
            if field.name != "rewards" and before and now and before != now:
                what = {"timing": "rate, mean or delay", "mark": "«Up» or «Down» mark"}
                self.defect(
                    key,
                    location,
                    f"The element has more than one {what.get(field.name, field.name)}.",
                    "Keep one.",
                )
        self.annotations[key] = replace(old.overridden_by(new), rewards=old.rewards + new.rewards)

    def suggest(self, key: str, new: Annotations, location: Location) -> None:
        """Fills in what has not been said yet, or was left empty."""
        old = self.annotations.get(key, Annotations())
        for field in fields(new):
            before, now = getattr(old, field.name), getattr(new, field.name)
            if now and (not before or not _worded(before)):
                self.annotations[key] = old = replace(old, **{field.name: now})
            else:
                self.warn_if_different(field.name, before, now, location)

    def warn_if_different(
        self, what: str, kept: object, other: object, location: Location | None = None
    ) -> None:
        first, second = _worded(kept), _worded(other)
        if first and second and _squeezed(first) != _squeezed(second):
            mine, theirs = _place(kept), _place(other)
            line = f" on line {mine.line}" if mine and mine.line else ""
            self.warn(
                theirs or location or Location(),
                f"The {what.replace('_', ' ')} is given twice: '{first}'{line} is used, and "
                f"'{second}' is not.",
                "Keep one.",
            )


def _worded(said: object) -> str:
    match said:
        case Timing():
            return said.value.text and f"{said.form} {_worded(said.value)}"
        case Text():
            return said.text and f"{said.text} {said.unit}".strip()
        case Down():
            return f"down by {said.cause}"
        case Up():
            return f"up {_worded(said.level)}".strip()
    return ""


def _squeezed(text: str) -> str:
    return "".join(text.split())


def _place(said: object) -> Location | None:
    text = said.value if isinstance(said, Timing) else said
    return text.location if isinstance(text, Text) else None
