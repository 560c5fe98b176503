"""Finds what a block or a machine holds that is neither used nor known to change no number."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

from sysml2ram.errors import Location
from sysml2ram.readers.markup import LINE, REFERENT_TYPE, local_name
from sysml2ram.readers.xmi.blocks import BLOCK_TYPES
from sysml2ram.readers.xmi.elements import Element, lineage_of
from sysml2ram.readers.xmi.features import (
    BEHAVIOURS,
    BLOCK,
    IN_BEHAVIOURS,
    INERT,
    KIND_STEREOTYPES,
    TEXTS,
    USED,
)
from sysml2ram.readers.xmi.machines import MACHINE_TYPES
from sysml2ram.readers.xmi.sends import has_lost_target, is_unaddressed

Unread: TypeAlias = tuple[str, Location]  # what it is, and where

_IMPLIED = {
    "end": "ConnectorEnd",
    "generalization": "Generalization",
    "ownedConnector": "Connector",
    "ownedEnd": "Property",
    "ownedPort": "Port",
}
_REFERRED_TO = ("event", "signal", "trigger", "deferrableTrigger")
_STEPS = ("edge", "executableNode", "group", "node", "ownedGroup", "ownedNode", "structuredNode")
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
    elements = elements_of(owner)
    steps = _in_behaviours(elements)
    found += (each for element in elements for each in _left_of(element))
    found += (each for step in steps for each in _left_in_behaviour(step))
    for element in (*elements, *steps):
        own = marks.get(element, ())
        found += (each for each in own if each[0].strip("«»").lower() not in KIND_STEREOTYPES)
    return tuple(found)


def _in_behaviours(elements: Iterable[Element]) -> list[Element]:
    """The behaviours of states and transitions, those that they call, and their nodes and edges."""
    running = (e for e in elements if e.type in ("State", "Transition"))
    waiting = [each for element in running for name in BEHAVIOURS for each in element.many(name)]
    found: dict[Element, None] = {}
    for each in waiting:
        if each not in found and each.type not in MACHINE_TYPES:
            found[each] = None
            waiting += (e for e in each.children(*_STEPS) if _is_element(e))
            waiting += each.many("behavior")
            waiting += (
                method for called in each.many("operation") for method in called.many("method")
            )
    return list(found)


def _left_in_behaviour(element: Element) -> Iterator[Unread]:
    yield from _unknown(element, IN_BEHAVIOURS)
    if element.type == "SendSignalAction" and is_unaddressed(element):
        yield "the type of a send's target pin, which no flow feeds", element.location
    elif element.type == "SendSignalAction" and has_lost_target(element):
        yield "the value of a send's target pin, which names no part", element.location


def _is_element(child: Element) -> bool:
    """Whether it is more than the value of an attribute, which canonical XMI writes as a child."""
    return bool(len(child.node) or child.node.attrib)


def _left_of(element: Element) -> Iterator[Unread]:
    kind = kind_of(element)
    if kind not in USED:
        yield f"the {element.type}", element.location
        return
    yield from _unknown(element, USED[kind] | INERT.get(kind, _NOTHING))
    if kind == BLOCK:
        yield from _behaviours_that_do_not_run(element)


def _unknown(element: Element, known: frozenset[str]) -> Iterator[Unread]:
    for name in (e for e in features_of(element) if e not in known and e not in INERT[""]):
        held = [each for each in element.children(name) if _is_element(each)]
        if not held and (element.text(name).strip() or element.one(name) or element.missing(name)):
            yield f"'{name}'", element.location
        yield from _named(
            each for each in held if not (_is_declaration(each) or _is_used_by(element, each))
        )


def _named(elements: Iterable[Element]) -> Iterator[Unread]:
    for each in elements:
        yield f"'{each.tag}'" if each.type == each.tag else f"the {each.type}", each.location


def _is_declaration(held: Element) -> bool:
    """Whether it is only declared here, and counts where something refers to it."""
    kinds = (*MACHINE_TYPES, *BLOCK_TYPES, "Signal", "Trigger")
    return held.tag == "ownedMember" and (held.type in kinds or held.type.endswith("Event"))


def _is_used_by(owner: Element, held: Element) -> bool:
    """Whether the owner also refers to it by a feature that is used, as to its guard."""
    used = USED.get(kind_of(owner), _NOTHING)
    return any(held in owner.many(name) for name in used if name != held.tag)


def _behaviours_that_do_not_run(block: Element) -> Iterator[Unread]:
    own = block.one("classifierBehavior")
    if own and own.type not in MACHINE_TYPES:
        yield f"the {own.type} that is a block's behaviour", own.location
    for reception in block.children("ownedReception"):
        if reception.one("method"):
            yield "the method of a reception", reception.location
