"""UML elements over the XML, whichever way a property is written and whichever file it is in.

A property may be an attribute, a child with text, a child with `xmi:idref` or a child with `href`.
"""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path
from urllib.parse import unquote

from lxml import etree

from sysml2ram.errors import Error, Location
from sysml2ram.readers.decoding import composed
from sysml2ram.readers.markup import (
    REFERENT_TYPE,
    XSI,
    Node,
    inner_text,
    line_of,
    local_name,
    namespace,
)

MAX_FILES = 500
_WIRING_STEREOTYPES = (
    *("{*}BindingConnector", "{*}NestedConnectorEnd"),
    *("{*}TriggerOnNestedPort", "{*}InvocationOnNestedPortAction"),
)
_IMPLIED_TYPES = {
    "connection": "ConnectionPointReference",
    "connectionPoint": "Pseudostate",
    "ownedAttribute": "Property",
    "ownedRule": "Constraint",
    "region": "Region",
    "transition": "Transition",
    "trigger": "Trigger",
}


@dataclass(frozen=True, slots=True)
class Keys:
    """The names of XMI's own attributes, whose namespace differs from file to file."""

    id: str
    type: str
    idref: str
    extension: str

    @staticmethod
    def of(root: Node) -> Keys:
        spaces = root.nsmap
        uri = spaces.get("xmi") or next((u for u in spaces.values() if "/xmi" in u.lower()), "")
        return Keys(*(f"{{{uri}}}{name}" for name in ("id", "type", "idref", "Extension")))


class Resource:
    """One file. A Cameo archive has two trees, which share their ids."""

    def __init__(self, library: Library, file: str, roots: list[Node], prefix: str) -> None:
        self.library, self.file, self.roots = library, file, roots
        self.prefix = prefix  # keeps its ids apart from those of other files
        self.keys = keys = Keys.of(roots[0])
        self.prefixes: dict[Node, str] = {}  # to be cleared when a name changes
        self.index: dict[str, Node] = {}
        self.twins: dict[str, Node] = {}  # later elements with an id that is taken
        self.by_type: dict[str, list[Node]] = defaultdict(list)
        id_key, type_key, xsi_key = (each.encode() for each in (keys.id, keys.type, _XSI_TYPE))
        for root in roots:
            etree.strip_elements(root, "{*}Extension")
            for node in root.iter("*"):
                key = node.get(id_key)
                if key and self.index.setdefault(key, node) is not node:
                    self.twins.setdefault(key, node)
                if kind := node.get(type_key) or node.get(xsi_key):
                    self.by_type[kind].append(node)

    def all(self, *types: str) -> list[Element]:
        """The elements of these metaclasses, without mere references to them."""
        nodes = [n for kind, some in self.by_type.items() if _bare(kind) in types for n in some]
        nodes += [n for root in self.roots for n in (root, *root) if _typed_by_tag(n) in types]
        found = (Element(self, node) for node in dict.fromkeys(nodes))
        return [element for element in found if not element.is_reference]

    @cached_property
    def applied(self) -> dict[tuple[str, Node], Element]:
        """SysML's stereotypes for connectors and nested ports, by their name and their base."""
        found = {}
        for node in (n for root in self.roots for n in root.iter(*_WIRING_STEREOTYPES)):
            application = Element(self, node)
            names = (*map(str, node.attrib), *(str(child.tag) for child in node))
            for name in (each for each in names if each.startswith("base_")):
                if base := application.one(name):
                    found[application.tag, base.node] = application
        return found

    def prefix_of(self, owner: Node | None) -> str:
        """What the qualified names of its members start with."""
        if owner is None:
            return ""
        if owner not in self.prefixes:
            name = "" if local_name(owner) == "Model" else Element(self, owner).name
            self.prefixes[owner] = self.prefix_of(owner.getparent()) + (name and f"{name}::")
        return self.prefixes[owner]

    def find(self, key: str) -> Element | None:
        node = self.index.get(key)
        return None if node is None else Element(self, node)


class Library:
    """The file that the user named, and the sibling files that it leads to."""

    def __init__(self, file: str, roots: list[Node], trees: Callable[[str], list[Node]]) -> None:
        self._trees = trees
        self.main = Resource(self, file, roots, prefix="")
        self._opened: dict[str, Resource | str] = {os.path.realpath(file): self.main}
        self._sibling = cache(self._open)  # thousands of references share a few addresses

    @property
    def resources(self) -> list[Resource]:
        return [each for each in self._opened.values() if isinstance(each, Resource)]

    def follow(self, href: str, origin: Resource) -> Element | str:
        """The element, or a clause that says why it cannot be had."""
        address, _, key = href.rpartition("#")
        sibling = self._sibling(address, origin) if address else origin
        if isinstance(sibling, str):
            # Cameo refers like this between the entries of one archive.
            return (origin.find(key) if address.startswith("local:") else None) or sibling
        return (
            sibling.find(key) or sibling.find(unquote(key)) or f"'{sibling.file}' does not have it"
        )

    def _open(self, address: str, origin: Resource) -> Resource | str:
        address, folder = unquote(address.partition("?")[0]), Path(origin.file).parent
        if address.startswith("platform:/resource/"):  # from the root of an Eclipse workspace
            relative = address.removeprefix("platform:/resource/")
            places = [(up / relative) for up in (folder, *folder.resolve().parents)]
        elif ":" in address or address.startswith(("//", "\\\\")):
            return f"it is at '{address}', and only files beside the model are read"
        else:
            places = [folder / address.replace("\\", "/")]
        path = next(filter(os.path.isfile, places), None)
        if path is None:
            return f"the file '{address}' is missing"
        real = os.path.realpath(path)
        if real not in self._opened:
            if len(self._opened) >= MAX_FILES:
                return f"the model spans more than {MAX_FILES} files"
            file = os.path.normpath(path)
            try:
                name = os.path.relpath(file, Path(self.main.file).parent)
                self._opened[real] = Resource(self, file, self._trees(file), f"{name}#")
            except Error as error:
                self._opened[real] = f"its file cannot be read ({error})"
        return self._opened[real]


@dataclass(frozen=True, slots=True)
class Element:
    resource: Resource
    node: Node

    @property
    def id(self) -> str:
        own = self.node.get(self.resource.keys.id)
        return self.resource.prefix + (own or self.node.getroottree().getpath(self.node))

    @property
    def type(self) -> str:
        return metaclass_of(self.node, self.resource.keys)

    @property
    def tag(self) -> str:
        return local_name(self.node)

    @property
    def name(self) -> str:
        return self.text("name").strip()

    @property
    def line(self) -> int | None:
        return line_of(self.node)

    @property
    def owner(self) -> Element | None:
        parent = self.node.getparent()
        return None if parent is None else Element(self.resource, parent)

    @property
    def is_reference(self) -> bool:
        names = self.node.keys()
        return "href" in names or self.resource.keys.idref in names

    @property
    def qualified_name(self) -> str:
        """The names from the outside in, less the model's own, which every element shares."""
        return self.resource.prefix_of(self.node.getparent()) + (self.name or self.type)

    @property
    def location(self) -> Location:
        return self.located(self.qualified_name)

    def located(self, element: str) -> Location:
        return Location(self.resource.file, self.line, element)

    def text(self, name: str) -> str:
        value = self.node.get(name)
        return next(iter(self.texts(name)), "") if value is None else composed(value)

    def texts(self, name: str) -> list[str]:
        if (value := self.node.get(name)) is not None:
            return [composed(value)]
        if not len(self.node):
            return []
        return [composed(inner_text(n)) for n in self.node.iterchildren(name) if n.text]

    def children(self, *tags: str) -> Iterator[Element]:
        """The elements that it owns under these tags, or under any."""
        for node in self.node.iterchildren(*tags or "*") if len(self.node) else ():
            if not (child := Element(self.resource, node)).is_reference:
                yield child

    def one(self, name: str) -> Element | None:
        return next(iter(self.many(name)), None)

    def many(self, name: str) -> list[Element]:
        """The elements of a property, whether owned or referred to."""
        return [each for each in self._values(name) if isinstance(each, Element)]

    def missing(self, name: str) -> str | None:
        """Why a reference of this property leads nowhere, if one does."""
        return next((each for each in self._values(name) if isinstance(each, str)), None)

    def stated_type(self, name: str) -> str:
        """The metaclass that a reference into another file claims for its target, if any."""
        for node in self.node.iterchildren(name):
            keys = (self.resource.keys.type, _XSI_TYPE, REFERENT_TYPE)
            return _bare(next(filter(None, map(node.get, keys)), ""))
        return ""

    def _values(self, name: str) -> list[Element | str]:
        resource, values = self.resource, []
        value = self.node.get(name, "")
        if not value and not len(self.node):
            return []
        for key in [value] if value in resource.index else value.split():
            values.append(self._by_id(key))
        for node in self.node.iterchildren(name):
            if key := node.get(resource.keys.idref, ""):
                values.append(self._by_id(key))
            elif href := node.get("href"):
                values.append(resource.library.follow(href, resource))
            elif len(node) or node.attrib:
                values.append(Element(resource, node))
            elif key := (node.text or "").strip():
                values.append(self._by_id(key))
        return list(dict.fromkeys(values))

    def _by_id(self, key: str) -> Element | str:
        if found := self.resource.find(key):
            return found
        if "#" in key:
            return self.resource.library.follow(key, self.resource)
        return f"no element has the id '{key}'"


def lineage_of(classifier: Element) -> list[Element]:
    """Itself and all that it specialises, nearest first."""
    lineage = [classifier]
    for each in lineage:
        generals = (link.one("general") for link in each.children("generalization"))
        lineage += [general for general in generals if general and general not in lineage]
    return lineage


_XSI_TYPE = f"{{{XSI}}}type"
_SPELLINGS = {
    name.lower(): name
    for name in ("StateMachine", "State", "FinalState", "Pseudostate", *_IMPLIED_TYPES.values())
}


def metaclass_of(node: Node, keys: Keys) -> str:
    if stated := node.get(keys.type) or node.get(_XSI_TYPE):
        return _bare(stated)
    tag = local_name(node)
    return _IMPLIED_TYPES.get(tag, tag)


@lru_cache(maxsize=1024)
def _bare(metaclass: str) -> str:
    name = metaclass.rpartition(":")[2]
    return _SPELLINGS.get(name.lower(), name)


def _typed_by_tag(node: Node) -> str:
    """The metaclass that a top-level element has for its tag, or ""."""
    space = namespace(node).lower() if isinstance(node.tag, str) else ""
    return local_name(node) if "/uml" in space and "profile" not in space else ""
