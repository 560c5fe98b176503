"""RAAML fault trees, from XMI or from Gaphor's own files.

Events and gates are joined by dependencies that point upwards, or are parts joined by connectors.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

from sysml2ram.errors import Diagnostics, InputError, Location, Problem, listing
from sysml2ram.language.expressions import ZERO
from sysml2ram.model.annotations import TIMING_TAGS, Text
from sysml2ram.model.fault_tree import Event, Form, Gate, Kind, Role
from sysml2ram.readers.formats import open_library
from sysml2ram.readers.markup import Node, line_of, local_name
from sysml2ram.readers.trees.collecting import Collector
from sysml2ram.readers.xmi.elements import Element, lineage_of
from sysml2ram.readers.xmi.stereotypes import applications
from sysml2ram.readers.xmi.texts import quoted, value_text

_GATES = {
    "AND": Kind.AND,
    "OR": Kind.OR,
    "NOT": Kind.NOT,
    "INHIBIT": Kind.INHIBIT,
    "XOR": Kind.CARDINALITY,
    "MAJORITY_VOTE": Kind.AT_LEAST,
    "SEQ": Kind.PRIORITY_AND,
}
_LEAVES: dict[str, Role] = {
    "BasicEvent": "basic",
    "ConditionalEvent": "conditioning",
    "DormantEvent": "dormant",
    "UndevelopedEvent": "undeveloped",
    "HouseEvent": "house",
    "ZeroEvent": "house",
}
_TYPES = {*_GATES, *_LEAVES, "TopEvent", "IntermediateEvent", "TransferIn", "TransferOut"}
_FORMS: dict[str, Form] = {**TIMING_TAGS, "probability": "probability", "value": "", "mttr": ""}
_OTHER_LINKS = ("Abstraction", "Realization", "InformationFlow")
_THRESHOLD = "m"
_SAID = re.compile(r"(?m)^\s*(\w+)\s*[=:]\s*(\S.*?)\s*$")


@dataclass(eq=False)
class _Item:
    type: str
    location: Location
    values: list[tuple[str, str]]
    inputs: list[_Item] = field(default_factory=list)


def read_raaml(file: str, root: Node | None, collector: Collector) -> None:
    gaphor = root is not None and local_name(root) == "gaphor"
    items = (
        _of_gaphor(file, root, collector.diagnostics)
        if gaphor and root is not None
        else _of_xmi(file, collector.diagnostics)
    )
    for item in items:
        if item.type == "TransferIn" and not item.inputs:
            named = (each for each in items if each.location.element == item.location.element)
            item.inputs += [each for each in named if each.type == "TransferOut"]
    readers = Counter(each for item in items for each in item.inputs)
    tops = [each for each in items if each.type == "TopEvent"]
    if tops and not any(each.inputs for each in tops) and any(readers[each] for each in tops):
        remedy = "Draw each dependency from the cause to its effect."
        raise InputError(Problem("The top event only feeds others.", remedy, tops[0].location))
    # An event and the gate below it are one gate here.
    own = {
        item: item.inputs[0]
        for item in items
        if item.type not in _GATES
        and [readers[i] for i in item.inputs if i.type in _GATES] == [1] == [len(item.inputs)]
    }
    kept = [
        each
        for each in items
        if each not in own.values() and (each.inputs or readers[each] or each in tops)
    ]
    for item in (each for each in items if not (each.inputs or readers[each] or each in tops)):
        message = f"This {item.type} is joined to nothing, and is left out."
        collector.diagnostics.warn(item.location, message, "Draw a dependency to its effect.")
    names = _names(kept, collector.diagnostics)
    for item in kept:
        place = replace(item.location, element=names[item])
        with collector.diagnostics.collecting(place):
            collector.add(_element(own.get(item, item), place, names))
    if len(tops) == 1 and not readers[tops[0]]:
        collector.top = collector.top or names[tops[0]]


def _element(item: _Item, place: Location, names: Mapping[_Item, str]) -> Gate | Event:
    name, inputs = place.element, tuple(names[each] for each in item.inputs)
    if item.type in _GATES:
        least = _votes(item) if item.type == "MAJORITY_VOTE" else 1
        return Gate(name, _GATES[item.type], inputs, place, least=least, most=1)
    if inputs and item.type in _LEAVES:
        message = f"{listing(inputs)} feeds it, but a {item.type} has no cause."
        raise InputError(Problem(message, "Draw each dependency from the cause to its effect."))
    if len(inputs) > 1:
        raise InputError(Problem(f"{listing(inputs)} feed it with no gate.", "Add one."))
    if inputs:
        return Gate(name, Kind.SAME, inputs, place)
    event = Event(name, place, role=_LEAVES.get(item.type, "undeveloped"))
    forms = (
        ("state" if key == "state" else _FORMS.get(key.lower(), ""), text)
        for key, text in item.values
    )
    given = list(dict.fromkeys(pair for pair in forms if all(pair)))
    if len(given) > 1:
        raise InputError(Problem(f"It has the values {listing(t for _, t in given)}.", "Keep one."))
    if item.type == "ZeroEvent":
        return replace(event, form="probability", values=(ZERO,))
    return replace(event, form=given[0][0], values=(Text(given[0][1], place),)) if given else event


def _votes(gate: _Item) -> int:
    """The threshold of a voting gate, which RAAML calls m. By default, a majority."""
    majority = str(len(gate.inputs) // 2 + 1)
    text = next((text for key, text in gate.values if key == _THRESHOLD and text), majority)
    if not text.isdecimal():
        raise InputError(Problem(f"Its threshold is '{text}'.", "Give a whole number."))
    return int(text)


def _passed_over(cause: Location, effect: _Item, diagnostics: Diagnostics) -> None:
    if effect.type not in _LEAVES:
        message = f"It points to '{effect.location.element}', but is no event, and is left out."
        diagnostics.warn(cause, message, "If it is a cause, make it a «BasicEvent».")


def _lost(effect: _Item, diagnostics: Diagnostics) -> None:
    message = "A dependency points to it from an element that cannot be found, which is left out."
    diagnostics.warn(effect.location, message, "Export the model with all its events.")


def _names(items: Sequence[_Item], diagnostics: Diagnostics) -> dict[_Item, str]:
    names, seen = {}, Counter[str]()
    for item in items:
        name = item.location.element or item.type
        seen[name] += 1
        names[item] = name if seen[name] == 1 else f"{name} ({seen[name]})"
        if seen[name] > 1 and not item.inputs:
            message = f"Another event has this name. This is an independent one, '{names[item]}'."
            diagnostics.warn(item.location, message, "If they are one, use one element for both.")
    return names


def _of_gaphor(file: str, root: Node, diagnostics: Diagnostics) -> list[_Item]:
    nodes = {node.get("id", ""): node for node in root.iter("*") if "id" in node.attrib}

    def text(node: Node, name: str) -> str:
        inner = (text(each, "value") for each in linked(node, name))
        return (node.findtext(f"{{*}}{name}/{{*}}val") or "").strip() or next(inner, "")

    def linked(node: Node, name: str) -> list[Node]:
        keys = (ref.get("refid", "") for ref in node.iterfind(f"{{*}}{name}//{{*}}ref"))
        return [nodes[key] for key in keys if key in nodes]

    items = {
        node: _Item(
            local_name(node),
            Location(file, line_of(node), text(node, "name")),
            [(text(a, "name"), text(a, "defaultValue")) for a in linked(node, "ownedAttribute")]
            + _SAID.findall(text(node, "note")),
        )
        for node in nodes.values()
        if local_name(node) in _TYPES
    }
    for node in nodes.values():
        for subject in filter(None, map(items.get, linked(node, "annotatedElement"))):
            subject.values += _SAID.findall(text(node, "body"))
        for effect in filter(None, map(items.get, linked(node, "supplier"))):
            if not linked(node, "client"):
                _lost(effect, diagnostics)
            for cause in linked(node, "client"):
                if cause in items:
                    effect.inputs.append(items[cause])
                else:
                    place = Location(file, line_of(cause), text(cause, "name"))
                    _passed_over(place, effect, diagnostics)
    return list(items.values())


def _of_xmi(file: str, diagnostics: Diagnostics) -> list[_Item]:
    main = open_library(file, diagnostics)[0].main
    types: dict[Element, str] = {}
    tags: dict[Element, list[tuple[str, str]]] = {}
    for applied in applications(main):
        if applied.base:
            tags.setdefault(applied.base, []).extend(applied.tags.items())
            types |= {applied.base: applied.name} if applied.name in _TYPES else {}
    items: dict[Element, _Item] = {}

    def item(element: Element) -> _Item | None:
        kind = element.one("type")
        family = [element, *(lineage_of(kind) if kind else lineage_of(element)[1:])]
        named = (types.get(each) or ("" if each is element else each.name) for each in family)
        if element not in items and (found := next((n for n in named if n in _TYPES), "")):
            stated = (list(_values(each, tags)) for each in family)
            place = element.located(element.name or (kind.name if kind else ""))
            items[element] = _Item(found, place, next(filter(None, stated), []))
        return items.get(element)

    for link in main.all("Dependency", "Usage"):
        for effect in filter(None, map(item, link.many("supplier"))):
            if link.missing("client"):
                _lost(effect, diagnostics)
            for cause in link.many("client"):
                if found := item(cause):
                    effect.inputs.append(found)
                elif cause.type == "State" and effect.type not in _GATES:
                    effect.values.append(("state", _condition(cause)))
                else:
                    _passed_over(cause.location, effect, diagnostics)
    links = []
    for connector in main.all("Connector"):
        ends = [end.one("partWithPort") or end.one("role") for end in connector.children("end")]
        joined = [found for end in ends if end and (found := item(end))]
        if len(joined) == len(ends) == 2:
            links.append((joined[0], joined[1]))
        elif gate := next((each for each in joined if each.type in _GATES), None):
            message = (
                f"A connector of '{gate.location.element}' does not join it to just one event or "
                "gate, and is left out."
            )
            remedy = "Give it two ends; if the other is a cause, make it a «BasicEvent»."
            diagnostics.warn(connector.location, message, remedy)
    _orient(links)
    for link in main.all(*_OTHER_LINKS):
        causes = (each for key in ("client", "informationSource") for each in link.many(key))
        effects = (each for key in ("supplier", "informationTarget") for each in link.many(key))
        for start, end in product(filter(None, map(item, causes)), map(item, effects)):
            if end and end.type not in _LEAVES and start not in end.inputs:
                message = (
                    f"This {link.type} does not make '{start.location.element}' an input of "
                    f"'{end.location.element}'."
                )
                diagnostics.warn(link.location, message, "If it is one, draw a dependency.")
    # Where parts make the tree, a stereotyped block is only their type.
    in_use = {each for part in items for each in lineage_of(part.one("type") or part)}
    for element in (each for each in types if each not in in_use):
        item(element)
    return list(items.values())


def _values(
    element: Element, tags: Mapping[Element, list[tuple[str, str]]]
) -> Iterator[tuple[str, str]]:
    owned = [
        (a.name, value_text(a.one("defaultValue"))) for a in element.children("ownedAttribute")
    ]
    owned += [("probability", value_text(element.one("defaultValue")))]
    said = (
        pair for c in element.children("ownedComment") for pair in _SAID.findall(c.text("body"))
    )
    pairs = (*tags.get(element, ()), *owned, *said)
    return ((k, v) for k, v in pairs if v and (_FORMS.get(k.lower()) or k == _THRESHOLD))


def _condition(state: Element) -> str:
    """The state's name as a condition, with its region's where the machine has several."""
    region = state.owner
    several = region and region.owner and len(list(region.owner.children("region"))) > 1
    return ".".join(
        map(quoted, [*([region.name] if region and region.name and several else []), state.name])
    )


def _orient(links: Sequence[tuple[_Item, _Item]]) -> None:
    """Gives each gate and event its inputs.

    Connectors have no direction. A gate's output is the link that its inputs leave over.
    """
    near: dict[_Item, list[_Item]] = {}
    for first, second in links:
        near.setdefault(first, []).append(second)
        near.setdefault(second, []).append(first)

    def is_known(item: _Item) -> bool:
        if item.type in _GATES or item.type == "TopEvent":
            return len(item.inputs) == len(near[item]) - (item.type in _GATES)
        return item.type in _LEAVES or bool(item.inputs) or len(near[item]) == 1

    waiting = list(near)
    while item := next(filter(is_known, waiting), None):
        waiting.remove(item)
        for other in near[item]:
            if other in waiting:
                other.inputs.append(item)
    if waiting:
        remedy = "Give each gate one event as its output, and leave no cycle."
        raise InputError(
            Problem("Its connectors have no clear direction.", remedy, waiting[0].location)
        )
    for item, others in near.items():
        item.inputs.sort(key=lambda each: others.index(each) if each in others else -1)
