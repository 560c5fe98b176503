"""Packages and classes, with their attributes, parts and generalisations."""

from __future__ import annotations

from sysml2ram.readers.converters.builder import Builder, key_of
from sysml2ram.readers.converters.uml1.source import Source, key, kind, parent, text
from sysml2ram.readers.converters.uml1.tags import Tags
from sysml2ram.readers.markup import Node

_METACLASSES = {
    **{name: name for name in ("Class", "Component", "Node", "Actor", "UseCase")},
    **{name: name for name in ("Package", "AssociationClass", "DataType", "Enumeration", "Signal")},
    "Primitive": "DataType",
    "Subsystem": "Component",
}


class Classes:
    def __init__(self, source: Source, tags: Tags, builder: Builder) -> None:
        self._source, self._tags, self._builder = source, tags, builder

    def convert(self) -> None:
        source, builder = self._source, self._builder
        for origin in source.all(*_METACLASSES):
            if key(origin):
                metaclass, name = _METACLASSES[kind(origin)], text(origin, "name")
                builder.declare(origin, metaclass, key(origin), name, parent(origin))
        for origin in source.all("Attribute"):
            owner = source.one(origin, "owner")
            node = self._property(origin, parent(origin) if owner is None else owner)
            default = source.expression(origin, "initialValue")
            builder.expression(node, "defaultValue", origin, default)
            if default and any(kind(each) == "Class" for each in source.many(origin, "type")):
                node.attrib.pop("type", "")  # a value, though Java's Integer is a class
        for origin in source.all("Generalization"):
            child = source.one(origin, "child", "subtype")
            for general in source.many(origin, "parent", "supertype"):
                builder.declare(origin, "Generalization", "", "", child, general=key(general))
        for origin in source.all("Association", "AssociationClass"):
            if len(ends := source.many(origin, "connection")) == 2:
                self._end(ends[0], ends[1])
                self._end(ends[1], ends[0])

    def _end(self, end: Node, opposite: Node) -> None:
        """Turns an association's end into a property.

        UML 1 marks the whole's end as composite, where UML 2 marks the part's.
        """
        owner = self._source.one(opposite, "participant", "type")
        if text(opposite, "aggregation") == "composite":
            node = self._property(end, owner)
            node.set("aggregation", "composite")
            node.set("name", text(end, "name") or self._source.name(end, "participant", "type"))
        elif text(end, "name") and text(end, "isNavigable") != "false":
            self._property(end, owner)

    def _property(self, origin: Node, owner: Node | None) -> Node:
        builder = self._builder
        node = builder.declare(origin, "Property", key(origin), text(origin, "name"), owner)
        for each in self._source.values(origin, "participant", "type"):
            if isinstance(each, str):
                builder.lost(node, "type", each)
            elif each in builder.made:
                node.set("type", key_of(builder.made[each]))
        lower, upper = self._multiplicity(origin)
        builder.expression(node, "lowerValue", origin, lower)
        builder.expression(node, "upperValue", origin, "*" if upper in ("-1", "n") else upper)
        return node

    def _multiplicity(self, origin: Node) -> tuple[str, str]:
        source = self._source
        ranges = [r for m in source.many(origin, "multiplicity") for r in source.many(m, "range")]
        if ranges:
            return text(ranges[0], "lower"), text(ranges[-1], "upper")
        if written := source.expression(origin, "multiplicity"):
            bounds = written.replace(",", "..").split("..")
            return bounds[0].strip(), bounds[-1].strip() or bounds[0].strip()
        return self._tags.value(origin, "lowerBound"), self._tags.value(origin, "upperBound")
