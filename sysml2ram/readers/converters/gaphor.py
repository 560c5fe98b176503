"""Gaphor's own files, formats 3 and 4: a flat list of elements that refer to each other."""

from __future__ import annotations

from sysml2ram.readers.converters.builder import Builder, key_of, listed_triggers
from sysml2ram.readers.converters.siblings import Siblings
from sysml2ram.readers.markup import Node, local_name

_VERTICES = ("State", "FinalState", "Pseudostate")
_METACLASSES = {
    **{name: name for name in (*_VERTICES, "Region", "StateMachine", "Transition", "Package")},
    **{name: name for name in ("Class", "Component", "Node", "Device", "Actor", "UseCase")},
    **{name: name for name in ("Property", "Generalization", "DataType", "Enumeration", "Signal")},
    "Block": "Class",
    "ProtocolStateMachine": "StateMachine",
    "ValueType": "DataType",
    "PrimitiveType": "DataType",
}
# Both ends of a link are usually written, but either is enough.
_TO_OWNER = (
    *("container", "state", "stateMachine", "class_", "structuredClassifier", "specific"),
    *("behavioredClassifier", "nestingClass", "owningPackage", "package"),
)
_TO_OWNED = (
    *("subvertex", "region", "connectionPoint", "ownedAttribute", "generalization"),
    *("ownedBehavior", "classifierBehavior", "nestedClassifier"),
)
_BEHAVIOURS = {
    **{role: role for role in ("entry", "exit", "doActivity", "effect")},
    "action": "effect",
}


def recognises(root: Node) -> bool:
    return local_name(root) == "gaphor"


def convert(root: Node, siblings: Siblings) -> Node:
    return _Converter(root, siblings.file).run()


class _Converter:
    def __init__(self, root: Node, file: str) -> None:
        self._builder = Builder(file, f"Gaphor {root.get('gaphor-version', '')}".strip())
        self._elements = [node for node in root.iter("*") if "id" in node.attrib]
        self._index = {node.get("id"): node for node in reversed(self._elements)}
        self._owners = {
            owned: owner
            for owner in self._elements
            for owned in self._many(owner, *_TO_OWNED)
            if local_name(owner) in _METACLASSES
        }

    def run(self) -> Node:
        for origin in self._elements:
            if metaclass := _METACLASSES.get(local_name(origin)):
                self._element(origin, metaclass)
        for origin in self._elements:
            if local_name(origin) == "Comment":
                for subject in self._many(origin, "annotatedElement"):
                    self._comment(subject, origin, _value(origin, "body"))
            for subject in (origin, *self._many(origin, "subject")):
                self._comment(subject, origin, _value(origin, "note"))
        return self._builder.finish()

    def _element(self, origin: Node, metaclass: str) -> None:
        values = {name: _value(origin, name) for name in ("kind", "aggregation")}
        for name in ("source", "target", "type", "general", "submachine", "classifierBehavior"):
            values[name] = " ".join(_keys(origin, name))
        key, name = origin.get("id", ""), _value(origin, "name")
        node = self._builder.declare(origin, metaclass, key, name, self._owner(origin), **values)
        if metaclass == "Property":
            self._property(origin, node)
        elif metaclass == "Transition":
            for guard in self._needed(origin, "guard", node, "guard"):
                self._needed(guard, "specification", node, "guard")
                self._builder.guard(node, guard, self._text(guard, "specification"))
            for trigger in self._needed(origin, "trigger", node, "trigger"):
                for text in listed_triggers(_value(trigger, "name")):
                    self._builder.trigger(node, trigger, text)
        for written, role in _BEHAVIOURS.items():
            for behaviour in self._needed(origin, written, node, role):
                text = _value(behaviour, "body") or _value(behaviour, "name")
                self._builder.behaviour(node, role, behaviour, [text])
        for instance in self._many(origin, "appliedStereotype"):
            self._stereotype(instance, node)

    def _owner(self, origin: Node) -> Node | None:
        if origin in self._owners:
            return self._owners[origin]
        owner = next(iter(self._many(origin, *_TO_OWNER)), None)
        return self._diagram(origin) if owner is None and local_name(origin) in _VERTICES else owner

    def _diagram(self, vertex: Node) -> Node | None:
        """The vertex's diagram, which stands for the machine where states are drawn without one."""
        for item in self._many(vertex, "presentation"):
            for diagram in (*self._many(item, "diagram"), *item.iterancestors("{*}Diagram")):
                if diagram not in self._builder.made:
                    key, name = diagram.get("id", ""), _value(diagram, "name")
                    owner = next(iter(self._many(diagram, "element", "package")), None)
                    self._builder.declare(diagram, "StateMachine", key, name, owner)
                return diagram
        return None

    def _property(self, origin: Node, node: Node) -> None:
        for role in ("defaultValue", "lowerValue", "upperValue"):
            text = self._text(origin, role)
            unlimited = role == "upperValue" and text == "inf"
            self._builder.expression(node, role, origin, "*" if unlimited else text)
        if (written := _value(origin, "typeValue")) and not node.get("type"):
            for holder in origin.iterchildren("{*}typeValue"):
                kind = self._builder.declare(holder, "DataType", "", written, None)
                node.set("type", key_of(kind))

    def _stereotype(self, instance: Node, node: Node) -> None:
        tags = [
            (_value(feature, "name"), self._text(slot, "value"))
            for slot in self._many(instance, "slot")
            for feature in self._many(slot, "definingFeature")
        ]
        names = (_value(stereotype, "name") for stereotype in self._many(instance, "classifier"))
        self._builder.apply(node, instance, next(names, ""), tags)

    def _comment(self, subject: Node, origin: Node, text: str) -> None:
        if subject in self._builder.made:
            self._builder.comment(self._builder.made[subject], origin, text)

    def _text(self, origin: Node, name: str) -> str:
        """A property's text. Newer versions keep it in a literal of its own."""
        literals = self._many(origin, name)
        texts = (_value(each, part) for each in literals for part in ("value", "body", "name"))
        return _value(origin, name) or next(filter(None, texts), "")

    def _many(self, origin: Node, *names: str) -> list[Node]:
        keys = (key for name in names for key in _keys(origin, name))
        return [self._index[key] for key in keys if key in self._index]

    def _needed(self, origin: Node, name: str, node: Node, role: str) -> list[Node]:
        for key in _keys(origin, name):
            if key not in self._index:
                self._builder.lost(node, role, key)
        return self._many(origin, name)


def _value(origin: Node, name: str) -> str:
    return (origin.findtext(f"{{*}}{name}/{{*}}val") or "").strip()


def _keys(origin: Node, name: str) -> list[str]:
    holders = origin.iterchildren(f"{{*}}{name}")
    return [ref.get("refid", "") for holder in holders for ref in holder.iter("{*}ref")]
