"""UML 1.x elements, however XMI 1.0, 1.1 or 1.2 spells them.

A property is an attribute, or a child whose tag ends in its name, such as `UML:State.entry` or
`Behavioral_Elements.State_Machines.State.entry`. The child holds text, `xmi.value` or elements.
"""

from __future__ import annotations

from lxml import etree

from sysml2ram.readers.markup import Node, local_name

_NOT_THE_MODEL = ("XMI.extension", "XMI.extensions", "XMI.difference", "{*}Diagram")


class Source:
    def __init__(self, root: Node) -> None:
        self._index: dict[str, Node] = {}
        self.elements = self.add(root)

    def add(self, root: Node) -> list[Node]:
        """Indexes and returns a file's definitions, which share their tags with references."""
        etree.strip_elements(root, *_NOT_THE_MODEL)
        found = [n for n in root.iter("*") if kind(n)[:1].isupper() and _reference(n) is None]
        for node in found:
            for name in ("xmi.id", "xmi.uuid"):
                if name in node.attrib:
                    self._index.setdefault(node.get(name, ""), node)
        return found

    def all(self, *kinds: str) -> list[Node]:
        return [node for node in self.elements if kind(node) in kinds]

    def find(self, reference: str) -> Node | None:
        return self._index.get(reference.rpartition("#")[2].rpartition("|")[2])

    def values(self, node: Node, *names: str) -> list[Node | str]:
        """The elements of these properties. A reference that leads nowhere stays text."""
        found: list[Node | str] = []
        for name in names:
            written = node.get(name, "")
            found += map(self._resolved, [written] if written in self._index else written.split())
            for holder in properties(node, name):
                for child in list(holder.iterchildren("*")) or [holder]:
                    if (reference := _reference(child)) is not None:
                        found.append(self._resolved(reference))
                    elif child is not holder:
                        found.append(child)
        return list(dict.fromkeys(found))

    def many(self, node: Node, *names: str) -> list[Node]:
        return [each for each in self.values(node, *names) if not isinstance(each, str)]

    def one(self, node: Node, *names: str) -> Node | None:
        return next(iter(self.many(node, *names)), None)

    def name(self, node: Node, *names: str) -> str:
        """The name of the element that a property refers to."""
        return next((text(each, "name") for each in self.many(node, *names)), "")

    def expression(self, node: Node, name: str) -> str:
        bodies = (text(each, "body") or text(each, "value") for each in self.many(node, name))
        written = text(node, name)
        return next(filter(None, bodies), "" if written in self._index else written)

    def _resolved(self, reference: str) -> Node | str:
        found = self.find(reference)
        return reference if found is None else found


def kind(node: Node) -> str:
    name = local_name(node).rpartition(".")[2]
    return "Pseudostate" if name == "PseudoState" else name


def key(node: Node) -> str:
    return node.get("xmi.id") or node.get("xmi.uuid", "")


def parent(node: Node) -> Node | None:
    """The element in which the node is written."""
    return next((each for each in node.iterancestors() if kind(each)[:1].isupper()), None)


def properties(node: Node, name: str) -> list[Node]:
    return [child for child in node.iterchildren("*") if kind(child) == name]


def text(node: Node, name: str) -> str:
    written = (each.get("xmi.value") or each.text or "" for each in properties(node, name))
    return (node.get(name) or next(written, "")).strip()


def _reference(node: Node) -> str | None:
    if "xmi.id" in node.attrib:
        return None
    target = node.get("target") if local_name(node) == "XMI.reference" else None
    return node.get("xmi.idref") or node.get("xmi.uuidref") or node.get("href") or target
