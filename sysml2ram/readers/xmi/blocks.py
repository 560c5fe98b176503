"""Blocks, their parts and their properties, with inheritance merged in."""

from __future__ import annotations

import re
from functools import cache

from sysml2ram.errors import Problem
from sysml2ram.model.annotations import Text
from sysml2ram.model.document import Block, Part, Property
from sysml2ram.readers.markup import Node
from sysml2ram.readers.xmi.attributes import Feature, Features, specific_first
from sysml2ram.readers.xmi.elements import Element, Resource, lineage_of
from sysml2ram.readers.xmi.findings import Findings
from sysml2ram.readers.xmi.instances import Instances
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
        self._features, self._instances = Features(), Instances(BLOCK_TYPES)

    def read(self, roots: list[Element]) -> None:
        """The blocks, and the types of their parts in whichever file those are."""
        waiting = roots[::-1]
        while waiting:
            if (element := waiting.pop()).id not in self.blocks:
                waiting += self._block(element)

    def read_properties(self, owner: Element) -> None:
        if found := self._properties(self._features.of(owner)):
            self.properties[owner.id] = found

    def _block(self, element: Element) -> list[Element]:
        lineage, features = specific_first(element), self._features.of(element)
        behaviour, machines = self._machines(element, lineage)
        is_constraint = any(self._features.has(each, "ConstraintBlock") for each in lineage)
        typed = [(f, kind) for f in features if (kind := _block_type(f))]
        current = {old: f.element.id for f, _ in typed if self._is_held(f) for old in f.versions}
        parts = [(self._is_held(f), self._part(f, kind, current)) for f, kind in typed]
        rules = (rule for each in lineage if is_constraint for rule in each.children("ownedRule"))
        block = self.blocks[element.id] = Block(
            element.id,
            element.name,
            element.location,
            behaviour.id if behaviour else None,
            tuple(machine.id for machine in machines),
            tuple(part for is_held, part in parts if is_held),
            tuple(general.id for general in lineage[1:]),
            tuple(part for is_held, part in parts if not is_held),
            self._properties(features, with_ports=is_constraint),
            is_constraint,
            tuple(Text(value_text(rule), rule.location) for rule in rules),
            (*self._lost_behaviours(element, lineage, machines), *self._instances.unused(element)),
        )
        self.machines += machines
        self.elements.append(element)
        if block.properties and (machines or block.parts):
            self.properties[element.id] = block.properties
        self._check_types(element, lineage, features)
        met, self._instances.classifiers = self._instances.classifiers, []
        return [*(kind for _, kind in typed), *met]

    def _is_held(self, feature: Feature) -> bool:
        """Whether it is a part or a reference. Of ports, only a full port is."""
        return not feature.is_port or self._is(feature, "FullPort")

    def _is(self, feature: Feature, stereotype: str) -> bool:
        return any(self._features.has(each, stereotype) for each in feature.versions)

    def _lost_behaviours(
        self, block: Element, lineage: list[Element], machines: list[Element]
    ) -> list[Problem]:
        """Warnings of inherited machines that neither run nor are plainly replaced."""
        found, replaced = [], set[Element]()
        for each in lineage if machines else ():
            behaviour = each.one("classifierBehavior")
            owned = self._owned_machines(each.resource).get(each.node, [])
            own = [behaviour] if behaviour and behaviour.type in MACHINE_TYPES else owned
            if not own or each in replaced:
                continue
            if own[0] not in machines:
                message = f"The machine '{own[0].name}' of '{each.name}' is inherited, but only "
                remedy = "Set the classifier behaviour, or make that block a part."
                found.append(
                    Problem(f"{message}'{machines[0].name}' runs.", remedy, block.location)
                )
            extends = any(
                m.many("extendedStateMachine") or m.many("redefinedBehavior") for m in own
            )
            if behaviour or extends:
                replaced.update(lineage_of(each))
        return found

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

    def _part(self, feature: Feature, kind: Element, current: dict[Element, str]) -> Part:
        """`current` has the id of the block's part that each of its versions has become."""
        attribute, default = feature.element, feature.valued.one("defaultValue")
        instance = default.one("instance") if default else None
        special = instance.one("classifier") if instance else None
        if special and special.type in BLOCK_TYPES and kind in lineage_of(special):
            kind = special
        wider = (current.get(w) for v in feature.versions for w in v.many("subsettedProperty"))
        return Part(
            attribute.id,
            attribute.name,
            kind.id,
            attribute.location,
            self._is_held(feature) and (feature.is_port or feature.is_composite),
            *feature.multiplicity,
            default=self._instances.configuration(default),
            former_names=feature.former_names,
            subsets=tuple(key for key in dict.fromkeys(wider) if key and key != attribute.id),
            is_union=feature.flag("isDerivedUnion"),
            is_static=feature.flag("isStatic"),
            is_proxy=self._is(feature, "ProxyPort") or feature.flag("isBehavior"),
        )

    def _properties(
        self, features: list[Feature], with_ports: bool = False
    ) -> tuple[Property, ...]:
        """The value properties. Cameo draws a constraint's parameters as ports."""
        values = (f for f in features if not _block_type(f) and (with_ports or not f.is_port))
        return tuple(map(self._property, values))

    def _property(self, feature: Feature) -> Property:
        attribute, valued, typed = feature.element, feature.valued, feature.typed
        location, default = attribute.location, valued.one("defaultValue")
        text = value_text(default) or valued.text("default").strip()
        return Property(
            attribute.id,
            attribute.name,
            location,
            Text(text, (default or valued).located(location.element)) if text else None,
            boolean=any(name.lower() in ("boolean", "bool") for name in type_names(typed)),
            unit=self._value_types.unit(typed),
            unit_warning=self._value_types.warning(typed),
            former_names=feature.former_names,
            redefines=tuple(each.id for each in feature.redefined),
            is_static=feature.flag("isStatic"),
            is_list=feature.multiplicity[1] not in ("0", "1"),
            read_only=feature.flag("isReadOnly"),
        )

    def _check_types(self, block: Element, lineage: list[Element], features: list[Feature]) -> None:
        """A part or a general block that is not at hand may have a machine that matters."""
        parts = [
            (each.typed, "type")
            for each in features
            if (self._is(each, "FullPort") if each.is_port else each.is_composite)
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


def _block_type(feature: Feature) -> Element | None:
    kind = feature.typed.one("type")
    return kind if kind and kind.type in BLOCK_TYPES else None
