"""Finding and changing elements in a tree of XMI."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import count

from lxml import etree

from sysml2ram.readers.markup import LINE, Node, line_of, local_name
from sysml2ram.readers.xmi.elements import Keys, metaclass_of

MACHINES = ("StateMachine", "ProtocolStateMachine")
VERTICES = ("State", "FinalState", "Pseudostate")
WITHOUT_TAGS = ("up", "down", "block")  # stereotypes
Tags = Iterable[tuple[str, str]]

_TAGGED_VALUES = "urn:tagged-values"


class Tree:
    def __init__(self, root: Node) -> None:
        self.root, self.keys = root, Keys.of(root)
        self._numbers = count(1)

    @cached_property
    def index(self) -> dict[str, Node]:
        """The first element of each id, leaving out what lies in extensions."""
        return {key: node for node in reversed(list(self.walk())) if (key := self.id(node))}

    def walk(self) -> Iterator[Node]:
        waiting = [self.root]
        while waiting:
            yield (node := waiting.pop())
            waiting += [n for n in node.iterchildren("*", reversed=True) if not _is_extension(n)]

    def all(self, *kinds: str) -> list[Node]:
        return [n for n in self.walk() if self.kind(n) in kinds and not self.is_reference(n)]

    def tagged(self, *tags: str) -> Iterator[Node]:
        """The elements with these XML tags. In a large file it is much quicker than `all`."""
        return (node for node in list(self.root.iter(*tags)) if not self.is_reference(node))

    def id(self, node: Node) -> str:
        return node.get(self.keys.id, "")

    def kind(self, node: Node) -> str:
        return metaclass_of(node, self.keys)

    def is_reference(self, node: Node) -> bool:
        return "href" in node.attrib or self.keys.idref in node.attrib

    def resolved(self, node: Node) -> Node | None:
        return self.index.get(node.get(self.keys.idref, "")) if self.is_reference(node) else node

    def one(self, node: Node, name: str) -> Node | None:
        """The element of a property, whether owned or referred to."""
        child = node.find(name)
        return self.index.get(node.get(name, "")) if child is None else self.resolved(child)

    def machine_of(self, node: Node | None) -> Node | None:
        above = () if node is None else node.iterancestors()
        return next((each for each in above if self.kind(each) in MACHINES), None)

    def add(self, owner: Node, tag: str, kind: str, origin: Node, **values: str) -> Node:
        """A new element, which messages place on the line of `origin`."""
        key = f"added-{next(self._numbers)}"
        own = {self.keys.id: key, self.keys.type: f"uml:{kind}", LINE: str(line_of(origin) or "")}
        self.index[key] = etree.SubElement(owner, tag, values | own)
        return self.index[key]

    def retype(self, node: Node, kind: str) -> None:
        node.set(self.keys.type, f"uml:{kind}")

    def add_guard(self, transition: Node, origin: Node, text: str) -> None:
        guard = self.add(transition, "guard", "Constraint", origin)
        self.add(guard, "specification", "OpaqueExpression", origin, body=text)

    def comment(self, owner: Node, origin: Node, text: str) -> None:
        said = (each.get("body", "").strip() for each in owner.iterchildren("ownedComment"))
        if text.strip() and text.strip() not in said:
            self.add(owner, "ownedComment", "Comment", origin, body=text.strip())

    def apply(self, base: Node, origin: Node, stereotypes: Iterable[str], tags: Tags) -> None:
        """Writes ordinary applications. The first stereotype that can have tags gets them."""
        unqualified = (xml_name(each.rpartition(":")[2]) for each in stereotypes)
        names = list(dict.fromkeys(filter(None, unqualified)))
        bearer = next((n for n in names if n.lower() not in WITHOUT_TAGS), "TaggedValues")
        applications = [(name, dict[str, str]()) for name in names if name != bearer]
        applications += [(bearer, group) for group in _groups(tags) if group or bearer in names]
        own = {"base_Element": self.id(base), LINE: str(line_of(origin) or "")}
        for name, values in applications:
            etree.SubElement(self.root, f"{{{_TAGGED_VALUES}}}{name}", values | own)


def name_of(node: Node | None) -> str:
    return "" if node is None else node.get("name", "").strip()


def value_at(node: Node, path: str, attribute: str) -> str:
    found = node.find(path)
    return "" if found is None else found.get(attribute, "").strip()


def move(node: Node, owner: Node, tag: str) -> None:
    node.set(LINE, str(line_of(node) or ""))
    node.tag = tag
    owner.append(node)


def remove(node: Node) -> None:
    if (parent := node.getparent()) is not None:
        parent.remove(node)


def xml_name(text: str) -> str:
    """The text as an XML name: without its profile's name, and with `_` for what XML forbids."""
    name = re.sub(r"[^A-Za-z0-9À-ÖØ-öø-˿Ͱ-ͽͿ-῿、-퟿]+", "_", text.rpartition("::")[2]).strip("_")
    return f"_{name}" if name[:1].isdigit() else name


def _groups(tags: Tags) -> list[dict[str, str]]:
    """The tags in groups. A tag with two values starts a second, so that the conflict is seen."""
    groups: list[dict[str, str]] = [{}]
    for written, text in tags:
        name, value = _with_unit(written.strip(), text.strip())
        if name and value and not any(group.get(name) == value for group in groups):
            if name in groups[-1]:
                groups.append({})
            groups[-1][name] = value
    return groups


def _with_unit(name: str, value: str) -> tuple[str, str]:
    """The name and value with the unit moved: `MTBF [h]` = `500` becomes `MTBF` = `500 h`."""
    found = re.fullmatch(r"(.+?)\s*[\[(](.+)[\])]", name)
    if found and value[-1:].isdigit():
        return xml_name(found[1]), f"{value} {found[2].removeprefix('1')}"
    return xml_name(found[1] if found else name), value


def _is_extension(node: Node) -> bool:
    return local_name(node) == "Extension"
