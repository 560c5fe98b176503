"""Blocks, their parts and their properties, with inheritance merged in."""

from __future__ import annotations

import re
from functools import cache

from sysml2ram.model.annotations import Text
from sysml2ram.model.document import Block, Part, Property
from sysml2ram.readers.markup import Node
from sysml2ram.readers.xmi.elements import Element, Resource, lineage_of
from sysml2ram.readers.xmi.findings import Findings
from sysml2ram.readers.xmi.machines import MACHINE_TYPES
from sysml2ram.readers.xmi.texts import value_text
from sysml2ram.readers.xmi.value_types import ValueTypes, type_names

BLOCK_TYPES = (
    *("Class", "Component", "Node", "Device", "ExecutionEnvironment"),
    *("Actor", "UseCase", "Collaboration", "AssociationClass"),
)
# What the modellers ship, and a model refers to without including it.
_STANDARD_LIBRARY = re.compile(
    r"(?i)pathmap:|omg\.org/|eclipse\.org/|PrimitiveTypes|ISO.?80000|QUDV"
    r"|(?:UML.Standard|SysML).Profile|MD.customization"
)


class BlockReader:
    def __init__(self, findings: Findings, value_types: ValueTypes) -> None:
        self._findings, self._value_types = findings, value_types
        self.blocks: dict[str, Block] = {}
        self.properties: dict[str, tuple[Property, ...]] = {}
        self.machines: list[Element] = []
        self.elements: list[Element] = []  # of the blocks
        self._owned_machines = cache(self._machines_by_owner)

    def read(self, roots: list[Element]) -> None:
        """The blocks, and the types of their parts in whichever file those are."""
        waiting = roots[::-1]
        while waiting:
            if (element := waiting.pop()).id not in self.blocks:
                waiting += self._block(element)

    def read_properties(self, owner: Element) -> None:
        attributes = (a for a in _attributes(lineage_of(owner)) if not _block_type(a))
        if found := tuple(map(self._property, attributes)):
            self.properties[owner.id] = found

    def _block(self, element: Element) -> list[Element]:
        lineage = lineage_of(element)
        behaviour, machines = self._machines(element, lineage)
        attributes = _attributes(lineage)
        typed = [(a, kind) for a in attributes if (kind := _block_type(a))]
        self.blocks[element.id] = Block(
            element.id,
            element.name,
            element.location,
            behaviour.id if behaviour else None,
            tuple(machine.id for machine in machines),
            tuple(self._part(attribute, kind) for attribute, kind in typed),
            tuple(general.id for general in lineage[1:]),
        )
        self.machines += machines
        self.elements.append(element)
        if machines or typed:
            self.read_properties(element)
        self._check_types(element, lineage, attributes)
        return [kind for _, kind in typed]

    def _machines(
        self, block: Element, lineage: list[Element]
    ) -> tuple[Element | None, list[Element]]:
        """The classifier behaviour and all the machines, of the nearest block that has any."""
        for each in lineage:
            if each.missing("classifierBehavior"):
                self._findings.unresolved(block, block.location, each, "classifierBehavior")
            behaviour = each.one("classifierBehavior")
            if behaviour and behaviour.type not in MACHINE_TYPES:
                behaviour = None
            owned = self._owned_machines(each.resource).get(each.node, [])
            if machines := list(dict.fromkeys([behaviour, *owned] if behaviour else owned)):
                return behaviour, machines
        return None, []

    @staticmethod
    def _machines_by_owner(resource: Resource) -> dict[Node, list[Element]]:
        owners = {machine.node.getparent() for machine in resource.all(*MACHINE_TYPES)}
        return {
            node: [e for e in Element(resource, node).children() if e.type in MACHINE_TYPES]
            for node in owners
            if node is not None
        }

    def _part(self, attribute: Element, kind: Element) -> Part:
        upper = value_text(attribute.one("upperValue")) or attribute.text("upper") or "1"
        lower = value_text(attribute.one("lowerValue")) or attribute.text("lower") or upper
        default = attribute.one("defaultValue")
        instance = default and default.one("instance")
        values = {
            feature.name: Text(text, slot.located(f"{attribute.qualified_name}::{feature.name}"))
            for slot in (instance.children("slot") if instance else ())
            if (feature := slot.one("definingFeature")) and (text := value_text(slot.one("value")))
        }
        composite = attribute.text("aggregation").strip() == "composite"
        location = attribute.location
        return Part(
            attribute.id, attribute.name, kind.id, location, composite, lower, upper, values
        )

    def _property(self, attribute: Element) -> Property:
        location, default = attribute.location, attribute.one("defaultValue")
        text = value_text(default) or attribute.text("default").strip()
        return Property(
            attribute.id,
            attribute.name,
            location,
            Text(text, (default or attribute).located(location.element)) if text else None,
            boolean=any(name.lower() in ("boolean", "bool") for name in type_names(attribute)),
            unit=self._value_types.unit(attribute),
        )

    def _check_types(
        self, block: Element, lineage: list[Element], attributes: list[Element]
    ) -> None:
        """A part or a general block that is not at hand may have a machine that matters."""
        parts = [
            (attribute, "type")
            for attribute in attributes
            if attribute.text("aggregation") == "composite"
        ]
        generals = [(g, "general") for each in lineage for g in each.children("generalization")]
        for element, name in (*parts, *generals):
            reason = element.missing(name)
            if reason is None or _STANDARD_LIBRARY.search(reason):
                continue
            stated = element.stated_type(name)
            if name == "type" and stated in BLOCK_TYPES:
                self._findings.unresolved(block, element.location, element, name)
            elif name == "general" or not (stated or element.one("defaultValue")):
                self._findings.warn(
                    element.location,
                    f"Its {name} cannot be found: {reason}.",
                    "Any state machine that it has is left out.",
                )


def _attributes(lineage: list[Element]) -> list[Element]:
    """An attribute hides an inherited one that it redefines or shares its name with."""
    found: list[Element] = []
    for classifier in lineage:
        hidden = {old for attribute in found for old in attribute.many("redefinedProperty")}
        names = {attribute.name for attribute in found} - {""}
        found += [
            attribute
            for attribute in classifier.children("ownedAttribute")
            if attribute.type == "Property"
            and not (found and (attribute in hidden or attribute.name in names))
        ]
    return found


def _block_type(attribute: Element) -> Element | None:
    kind = attribute.one("type")
    return kind if kind and kind.type in BLOCK_TYPES else None
