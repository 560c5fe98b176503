"""The tags of a stereotype or a note, with a record of which were used."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache

from sysml2ram.errors import Location
from sysml2ram.model.annotations import Text
from sysml2ram.readers.markup import LINE
from sysml2ram.readers.xmi.blocks import BLOCK_TYPES
from sysml2ram.readers.xmi.elements import Element
from sysml2ram.readers.xmi.machines import MACHINE_TYPES
from sysml2ram.readers.xmi.stereotypes import Application

STATES = ("state", "final state", "terminate")
COMPONENTS = ("block", "property", "instance")
KINDS = {
    "State": "state",
    "FinalState": "final state",
    "Transition": "transition",
    "ProtocolTransition": "transition",
    "Signal": "signal",
    "Operation": "signal",
    "Property": "property",
    "Region": "region",
    **dict.fromkeys(("InstanceSpecification", "Artifact"), "instance"),
    **dict.fromkeys(MACHINE_TYPES, "state machine"),
    **dict.fromkeys(BLOCK_TYPES, "block"),
}
_EA_NOTES = re.compile(r"#NOTES#.*|\$ea_notes=.*", re.DOTALL)


@dataclass
class Tag:
    name: str  # as written; a nested one as `failure.MTTF`
    value: Text
    used: bool = False


@dataclass(eq=False)
class Tags:
    """The tags of one stereotype on one element.

    `stereotype` is empty for tagged values and notes, which belong to none.
    """

    stereotype: str
    base: Element | None
    location: Location
    items: list[Tag] = field(default_factory=list)
    application: Application | None = None
    understood: bool = False  # the stereotype itself meant something

    @property
    def profile(self) -> str:
        return self.application.profile if self.application else ""

    @property
    def kind(self) -> str:
        return kind_of(self.base) if self.base else ""

    @property
    def are_tagged_values(self) -> bool:
        return not self.stereotype or "tagged-values" in self.profile

    def all(self, name: str) -> list[Tag]:
        return [tag for tag in self.items if folded(tag.name) == folded(name)]

    def peek(self, name: str) -> Text | None:
        return next((tag.value for tag in self.all(name) if not tag.used), None)

    def take(self, name: str) -> Text | None:
        """The tag's value, which is marked as used.

        Repeats of the value go with it. A different value is left, and so gets reported.
        """
        value = self.peek(name)
        for tag in self.all(name):
            tag.used |= value is not None and tag.value.text == value.text
        return value


def gather(applications: Iterable[Application]) -> list[Tags]:
    """One for each stereotype, and one for all the plain tagged values of an element."""
    found: list[Tags] = []
    plain: dict[Element | None, Tags] = {}
    for application in applications:
        base = application.base
        if base and base.type == "Trigger" and base.owner and kind_of(base.owner) == "transition":
            base = base.owner
        location = application.element.located(base.qualified_name if base else "")
        items = list(_items(application, location))
        if _is_plain(application):
            plain.setdefault(base, Tags("", base, location)).items += items
        else:
            found.append(Tags(application.name, base, location, items, application))
    return [*found, *plain.values()]


def kind_of(element: Element) -> str:
    if element.type == "Pseudostate":
        return "terminate" if element.text("kind") == "terminate" else "pseudostate"
    return "event" if element.type.endswith("Event") else KINDS.get(element.type, element.type)


@lru_cache(maxsize=1024)
def folded(tag: str) -> str:
    return re.sub(r"[\s_-]", "", tag.lower())


def _is_plain(application: Application) -> bool:
    """Whether the application only carries tagged values.

    Enterprise Architect writes a tagged value as a stereotype with one tag of its own name.
    """
    own = folded(application.name) in map(folded, application.tags)
    return application.name == "TaggedValues" or (own and "thecustomprofile" in application.profile)


def _items(application: Application, location: Location) -> Iterator[Tag]:
    element = application.element
    for name, text in application.tags.items():
        children = list(element.children(name))
        if len(children) > 1 or any(map(_is_record, children)):
            for child in children:
                yield from _nested(child, name, location.element)
        elif (text := _EA_NOTES.sub("", text).strip()) and not name.startswith("__"):
            place = children[0].located(location.element) if children else location
            yield Tag(name, Text(text, place))


def _is_record(element: Element) -> bool:
    """A data type of a profile, such as DaFailure, and not a UML value."""
    return element.type.startswith("Da") or element.tag in (
        "failure",
        "repair",
        "fault",
        "recovery",
    )


def _nested(element: Element, path: str, owner: str) -> Iterator[Tag]:
    place = element.located(owner)
    if text := (element.node.text or "").strip():
        yield Tag(path, Text(text, place))
    for name in map(str, element.node.attrib):
        if not name.startswith("{") and name != LINE and (text := element.text(name).strip()):
            yield Tag(f"{path}.{name}", Text(text, place))
    for child in element.children():
        yield from _nested(child, f"{path}.{child.tag}", owner)
