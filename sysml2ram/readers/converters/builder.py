"""Builds the UML 2 XMI that every converter hands to the reader."""

from __future__ import annotations

import re
from collections.abc import Iterable

from lxml import etree

from sysml2ram.readers.files import refusal
from sysml2ram.readers.markup import LINE, MAX_DEPTH, Node, line_of

_SPACES = {
    "xmi": "http://www.omg.org/spec/XMI/20131001",
    "uml": "http://www.omg.org/spec/UML/20131001",
    "tagged": "urn:tagged-values",
}
_ID, _TYPE = (f"{{{_SPACES['xmi']}}}{name}" for name in ("id", "type"))
_TAGS = {
    "Generalization": "generalization",
    "Property": "ownedAttribute",
    "Region": "region",
    "Transition": "transition",
    **dict.fromkeys(("State", "FinalState", "Pseudostate"), "subvertex"),
}
_LABEL = re.compile(
    r"(?P<name>[^\[{/]*+)(?:\[(?P<guard>[^{]*)\]\s*+)?"
    r"(?:/\s*+(?P<effect>(?:send\s|[\w.]++\s*+(?:[:+-]?=|\+\+|--))[^{]*+|(?(guard)[^{]*+|(?!))))?"
    r"(?P<tags>\{.*)?",
    re.DOTALL,
)
_TAG_WITH_UNIT = re.compile(r"([^\[(]+)[\[(]([^\])]+)[\])]")
_NAME_PART = re.compile(r"[^\W\u00aa-\u00be\u2460-\u27ff]+")  # XML bans these letters and digits
_NUMBER = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")


class Builder:
    """Collects declared elements into a tree of UML 2 XMI.

    Elements are declared in any order, each by its *origin*: the node that it is made from.
    """

    def __init__(self, file: str, tool: str) -> None:
        self._file = file
        self._root = etree.Element(f"{{{_SPACES['xmi']}}}XMI", nsmap=_SPACES)
        etree.SubElement(self._root, f"{{{_SPACES['xmi']}}}Documentation", exporter=tool)
        self._model = etree.SubElement(self._root, f"{{{_SPACES['uml']}}}Model")
        self._owners: dict[Node, Node | None] = {}
        self._transitions: dict[Node, Node | None] = {}
        self.made: dict[Node, Node] = {}  # by origin

    def declare(
        self, origin: Node, metaclass: str, key: str, name: str, owner: Node | None, **values: str
    ) -> Node:
        """Adds an element and returns it.

        `owner` is the origin of the owner. Vertices need no region between.
        """
        tag = _TAGS.get(metaclass, "packagedElement")
        node = self.made[origin] = _add(self._model, tag, metaclass, origin, name=name, **values)
        node.set(_ID, key or f"{metaclass} {len(self._owners) + len(self._transitions)}")
        (self._transitions if metaclass == "Transition" else self._owners)[node] = owner
        return node

    def wrap(self, origin: Node) -> None:
        """Gives a declared state a region of its own."""
        state, region = self.made[origin], stand_in(origin)
        self.declare(region, "Region", "", "", self._owners[state])
        self._owners[state] = region

    def alias(self, origin: Node, other: Node | None) -> None:
        """Makes `origin` stand for the declared `other`, which then gets what `origin` owns."""
        self.made[origin] = self._made_from(other)

    def trigger(self, owner: Node, origin: Node, name: str, role: str = "trigger") -> None:
        """Adds a trigger that is only a text, such as `fail` or `after(2 h)`."""
        if name.strip():
            _add(owner, role, "Trigger", origin, name=name.strip())

    def event(self, owner: Node, origin: Node, event: Node, role: str = "trigger") -> None:
        _add(owner, role, "Trigger", origin, event=key_of(event))

    def lost(self, owner: Node, role: str, reference: str) -> None:
        """Adds a reference that leads nowhere, so that the reader reports it."""
        how = "href" if "#" in reference else f"{{{_SPACES['xmi']}}}idref"
        etree.SubElement(owner, role, {how: reference or "?"})

    def expression(self, owner: Node, role: str, origin: Node, text: str) -> None:
        if text.strip():
            _add(owner, role, "OpaqueExpression", origin, body=text)

    def guard(self, transition: Node, origin: Node, text: str) -> None:
        if text.strip():
            constraint = _add(transition, "guard", "Constraint", origin)
            self.expression(constraint, "specification", origin, text)

    def behaviour(self, owner: Node, role: str, origin: Node, statements: Iterable[str]) -> None:
        if text := "; ".join(filter(None, (each.strip().rstrip(";") for each in statements))):
            _add(owner, role, "OpaqueBehavior", origin, body=text)

    def comment(self, owner: Node, origin: Node, text: str) -> None:
        said = (each.get("body") for each in owner.iterchildren("ownedComment"))
        if text.strip() and text.strip() not in said:
            _add(owner, "ownedComment", "Comment", origin, body=text.strip())

    def apply(
        self, base: Node, origin: Node, stereotype: str, tags: Iterable[tuple[str, str]]
    ) -> None:
        """Applies a stereotype with its tags.

        Tags that have no stereotype come under `TaggedValues`.
        """
        groups: list[dict[str, str]] = [{}]
        for written, text in tags:
            name, value = _tag(written.strip(), text.strip())
            if name and value:
                if groups[-1].get(name, value) != value:  # said twice, and the reader must see both
                    groups.append({})
                groups[-1][name] = value
        tag = f"{{{_SPACES['tagged']}}}{_xml_name(stereotype) or 'TaggedValues'}"
        for group in groups:
            if group or stereotype:
                own = {"base_Element": key_of(base), LINE: str(line_of(origin) or "")}
                etree.SubElement(self._root, tag, group | own)

    def finish(self) -> Node:
        owners = {node: self._made_from(origin) for node, origin in self._owners.items()}
        depths = {node: self._depth(node, owners) for node in owners}
        # Stated regions come first, so that none is implied beside them.
        for node in sorted(owners, key=lambda node: (depths[node], node.tag != "region")):
            self._place(node, owners[node])
        for region in [node for node in owners if node.tag == "region"]:
            # Capella gives a simple state an empty region.
            if region.find("subvertex") is None and (state := region.getparent()) is not None:
                state.remove(region)
        machines = {key_of(node): _machine_of(node) for node in owners}
        for node, origin in self._transitions.items():
            _split_label(self, node)
            ends = (machines.get(node.get(end, "")) for end in ("source", "target"))
            homes = (*ends, _machine_of(self._made_from(origin)))
            if (machine := next((each for each in homes if each is not None), None)) is not None:
                next(machine.iterchildren("region"), machine).append(node)
        return self._root

    def _made_from(self, origin: Node | None) -> Node:
        """The element made from `origin`, as an owner, or else the model.

        Whatever a damaged file says, a transition owns nothing.
        """
        node = self._model if origin is None else self.made.get(origin, self._model)
        return self._model if node.tag == "transition" else node

    def _depth(self, node: Node, owners: dict[Node, Node]) -> int:
        above = node
        for depth in range(MAX_DEPTH):
            if (above := owners.get(above, self._model)) is self._model:
                return depth
        raise refusal(
            self._file,
            f"'{node.get('name') or key_of(node)}' lies inside an element that contains itself, "
            f"or more than {MAX_DEPTH} levels deep.",
            "Repair the nesting, and save the model again.",
            line_of(node),
        )

    def _place(self, node: Node, owner: Node) -> None:
        if node.tag == "subvertex" and metaclass_of(owner) in ("State", "StateMachine"):
            if node.get("kind") in ("entryPoint", "exitPoint"):
                node.tag = "connectionPoint"
            elif (region := owner.find("region")) is not None:
                owner = region
            else:
                key = f"{key_of(owner)} region"
                owner = _add(owner, "region", "Region", owner, **{_ID: key})
        elif metaclass_of(node) == "StateMachine" and metaclass_of(owner) not in ("", "Package"):
            node.tag = "ownedBehavior"
        owner.append(node)


def stand_in(origin: Node) -> Node:
    """An origin, on the same line, for an element that the file only implies."""
    return etree.Element("implied", {LINE: str(line_of(origin) or "")})


def key_of(node: Node) -> str:
    return node.get(_ID, "")


def metaclass_of(node: Node) -> str:
    return node.get(_TYPE, "").removeprefix("uml:")


def listed_triggers(text: str) -> list[str]:
    """The triggers in a label, which UML's notation separates by commas."""
    return re.findall(r"(?:\([^()]*\)|\{[^{}]*\}|[^,])+", text)


def _add(parent: Node, tag: str, metaclass: str, origin: Node, /, **values: str) -> Node:
    line = line_of(origin) or 0
    given = {name: value for name, value in values.items() if value}
    node = etree.SubElement(parent, tag, {_TYPE: f"uml:{metaclass}", LINE: str(line), **given})
    node.sourceline = min(line, 65535)  # type: ignore[assignment]
    return node


def _machine_of(node: Node) -> Node | None:
    above = (node, *node.iterancestors())
    return next((each for each in above if metaclass_of(each) == "StateMachine"), None)


def _split_label(builder: Builder, transition: Node) -> None:
    """Moves a guard and an effect out of the transition's name.

    Where a name is all that a tool shows, people type `name [guard] / effect` into it.
    """
    label = _LABEL.fullmatch(transition.get("name", ""))
    parts = [part for part in ("guard", "effect") if label and label[part]]
    if label and parts and all(transition.find(part) is None for part in parts):
        transition.set("name", f"{label['name'].strip()} {label['tags'] or ''}".strip())
        builder.guard(transition, transition, label["guard"] or "")
        builder.behaviour(transition, "effect", transition, [label["effect"] or ""])


def with_unit(value: str, unit: str) -> str:
    plain = unit.strip() and _NUMBER.fullmatch(value)
    return f"{value} {re.sub(r'^1 ?/', '/', unit.strip())}" if plain else value


def _tag(name: str, value: str) -> tuple[str, str]:
    """A tag's XML name and value. A name cannot hold the unit of `MTBF [h]`, so the value does."""
    if (found := _TAG_WITH_UNIT.fullmatch(name)) and _NUMBER.fullmatch(value):
        name, value = found[1], with_unit(value, found[2])
    return _xml_name(name), value


def _xml_name(text: str) -> str:
    name = "_".join(_NAME_PART.findall(text.replace("\u00b5", "\u03bc")))
    return f"_{name}" if name[:1].isdigit() or name.startswith(("base_", "xmlns")) else name
