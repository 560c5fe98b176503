"""Finds what a block or a machine holds that is neither used nor known to change no number."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

from sysml2ram.errors import Location
from sysml2ram.readers.markup import LINE, REFERENT_TYPE, local_name
from sysml2ram.readers.xmi.blocks import BLOCK_TYPES
from sysml2ram.readers.xmi.elements import Element, lineage_of
from sysml2ram.readers.xmi.features import BLOCK, INERT, KIND_STEREOTYPES, TEXTS, USED
from sysml2ram.readers.xmi.machines import MACHINE_TYPES

Unread: TypeAlias = tuple[str, Location]  # what it is, and where

_IMPLIED = {
    "end": "ConnectorEnd",
    "generalization": "Generalization",
    "ownedConnector": "Connector",
    "ownedEnd": "Property",
    "ownedPort": "Port",
}
_REFERRED_TO = ("event", "signal", "trigger", "deferrableTrigger")
_NOTHING = frozenset[str]()


def kind_of(element: Element) -> str:
    """The key of the element's metaclass in the lists of features."""
    return BLOCK if element.type in BLOCK_TYPES else _IMPLIED.get(element.type, element.type)


def features_of(element: Element) -> list[str]:
    """The names of its attributes and children, without XMI's own."""
    names = [*map(str, element.node.attrib), *map(local_name, element.node.iterchildren("*"))]
    own = (name for name in names if name not in (LINE, REFERENT_TYPE) and name[0] != "{")
    return list(dict.fromkeys(own))


def elements_of(owner: Element) -> list[Element]:
    """A block or a machine, with what it inherits, holds and waits for, but for other machines."""
    found = lineage_of(owner)
    seen = set(found)
    for element in found:
        for name in USED.get(kind_of(element), _NOTHING).intersection(features_of(element)):
            if name not in TEXTS:
                held = element.many(name) if name in _REFERRED_TO else element.children(name)
                new = [each for each in held if each not in seen and _is_element(each)]
                seen.update(new)
                found += new
    return found


def unread_in(owner: Element, marks: Mapping[Element, Sequence[Unread]]) -> tuple[Unread, ...]:
    """What is left of a block or a machine. `marks` are the stereotypes and tags not used."""
    found: list[Unread] = []
    for element in elements_of(owner):
        found += _left_of(element)
        own = marks.get(element, ())
        found += (each for each in own if each[0].strip("«»").lower() not in KIND_STEREOTYPES)
    return tuple(found)


def _is_element(child: Element) -> bool:
    """Whether it is more than the value of an attribute, which canonical XMI writes as a child."""
    return bool(len(child.node) or child.node.attrib)


def _left_of(element: Element) -> Iterator[Unread]:
    kind = kind_of(element)
    if kind not in USED:
        yield f"the {element.type}", element.location
        return
    known = USED[kind] | INERT[""] | INERT.get(kind, _NOTHING)
    for name in (each for each in features_of(element) if each not in known):
        held = [each for each in element.children(name) if _is_element(each)]
        if not held and (element.text(name).strip() or element.one(name) or element.missing(name)):
            yield f"'{name}'", element.location
        yield from _named(
            each for each in held if not (_is_declaration(each) or _is_used_by(element, each))
        )
    if kind == BLOCK:
        yield from _behaviours_that_do_not_run(element)


def _named(elements: Iterable[Element]) -> Iterator[Unread]:
    for each in elements:
        yield f"'{each.tag}'" if each.type == each.tag else f"the {each.type}", each.location


def _is_declaration(held: Element) -> bool:
    """Whether it is only declared here, and counts where something refers to it."""
    kinds = (*MACHINE_TYPES, *BLOCK_TYPES, "Signal", "Trigger")
    return held.tag == "ownedMember" and (held.type in kinds or held.type.endswith("Event"))


def _is_used_by(owner: Element, held: Element) -> bool:
    """Whether the owner also refers to it by a feature that is used, as to its guard."""
    return any(held in owner.many(name) for name in USED[kind_of(owner)] if name != held.tag)


def _behaviours_that_do_not_run(block: Element) -> Iterator[Unread]:
    own = block.one("classifierBehavior")
    if own and own.type not in MACHINE_TYPES:
        yield f"the {own.type} that is a block's behaviour", own.location
    for reception in block.children("ownedReception"):
        if reception.one("method"):
            yield "the method of a reception", reception.location
