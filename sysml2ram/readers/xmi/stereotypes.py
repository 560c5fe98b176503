"""Stereotype applications, of any profile."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from sysml2ram.readers.decoding import composed
from sysml2ram.readers.markup import LINE, namespace
from sysml2ram.readers.xmi.elements import Element, Resource
from sysml2ram.readers.xmi.texts import value_text

_VALUES = ("Literal", "Opaque", "Expression", "Duration", "TimeExpression", "Instance", "Property")


@dataclass(frozen=True)
class Application:
    element: Element
    base_property: str

    @property
    def name(self) -> str:
        return self.element.tag

    @property
    def profile(self) -> str:
        """The profile's prefix and namespace."""
        return f"{self.element.node.prefix or ''} {namespace(self.element.node)}"

    @cached_property
    def base(self) -> Element | None:
        return self.element.one(self.base_property)

    @cached_property
    def tags(self) -> dict[str, str]:
        """The text of each tag, by its name as written. A tag may refer to its value."""
        element = self.element
        names = [*map(str, element.node.attrib), *(str(n.tag) for n in element.node.iter("*"))]
        own = (n for n in dict.fromkeys(names) if not n.startswith(("{", "base_")) and n != LINE)
        return {name: text for name in own if (text := self._tag(name)) is not None}

    def _tag(self, name: str) -> str | None:
        element = self.element
        written = element.node.get(name)
        child = element.node.find(name)
        if written is None and child is None:
            return None
        # Only an id is looked up, and a short one may be a number or a word by chance.
        plain = written is not None and written.strip() not in element.resource.index
        target = None if plain or name.lower() in ("name", "up", "cause") else element.one(name)
        number = (written or "").replace(".", "").isdigit()
        if target and not number and (target.type.startswith(_VALUES) or written is None):
            return value_text(target) or target.name or element.text(name).strip()
        reference = child.get("name", "").rpartition("::")[2] if child is not None else ""
        return composed(element.text(name)).strip() or reference


def applications(resource: Resource) -> Iterator[Application]:
    """The stereotype applications of a file.

    They follow the model, or, from Enterprise Architect, lie just inside it.
    """
    for root in resource.roots:
        for top in (root, *root.iterchildren("{*}Model")):
            for node in top.iterchildren("*"):
                if str(node.tag).startswith("{"):
                    names = [*map(str, node.attrib), *(str(n.tag) for n in node.iterchildren("*"))]
                    element = Element(resource, node)
                    bases = [name for name in names if name.lower().startswith("base_")]
                    if bases:
                        found = next((b for b in bases if _names_something(element, b)), bases[0])
                        yield Application(element, found)


def _names_something(element: Element, base: str) -> bool:
    return bool(element.node.get(base, "x").strip())
