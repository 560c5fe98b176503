"""Capella's own files, with the fragments that they are split into."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator

from sysml2ram.readers.converters.builder import Builder, stand_in, with_unit
from sysml2ram.readers.converters.siblings import Siblings
from sysml2ram.readers.files import refusal
from sysml2ram.readers.markup import LINE, XSI, Node, inner_text, line_of, local_name, namespace
from sysml2ram.readers.xmi.texts import quoted

_XSI_TYPE = f"{{{XSI}}}type"
_METACLASSES = {
    **{name: name for name in ("StateMachine", "Region", "State", "FinalState", "Class")},
    **dict.fromkeys(("Part", "Property"), "Property"),
    **dict.fromkeys(("Entity", "System", "ConfigurationItem"), "Component"),
    **dict.fromkeys(("BooleanType", "NumericType", "PhysicalQuantity"), "DataType"),
    "Generalization": "Generalization",
    "Mode": "State",
    "StateTransition": "Transition",
}
_ENDINGS = {
    "PseudoState": "Pseudostate",
    "Component": "Component",
    "Actor": "Component",
    **dict.fromkeys(("Analysis", "Architecture"), "Package"),
}
_IN_A_MACHINE = ("ownedRegions", "ownedStates", "ownedTransitions", "ownedConnectionPoints")
_CALLED = ("Function", "Activity")
_OMITTED = {"Integer": "0", "Float": "0", "Boolean": "false", "LiteralBooleanValue": "false"}
_VALUES = {
    "ownedDefaultValue": "defaultValue",
    "ownedMinCard": "lowerValue",
    "ownedMaxCard": "upperValue",
}
_LINK = re.compile(r'<a href="(?:hlink://)?([^"]*?)/?"\s*(?:/>|>[^<]*</a>)')


def recognises(root: Node) -> bool:
    return "/capella/" in namespace(root) or _is_diagram_file(root)


def convert(root: Node, siblings: Siblings) -> Node:
    if _is_diagram_file(root):
        named = (inner_text(node) for node in root.iter("semanticResources"))
        model = next((name for name in named if name.endswith((".capella", "modeller"))), "")
        raise refusal(
            siblings.file,
            "This is a Capella or Sirius diagram file, which holds only the drawings.",
            f"Give '{model.replace('%20', ' ')}'."
            if model
            else "Give the .capella or .melodymodeller file beside it.",
        )
    return _Converter(root, siblings).run()


def _is_diagram_file(root: Node) -> bool:
    return any(local_name(node) == "DAnalysis" for node in (root, *root.iterchildren("*")))


class _Converter:
    def __init__(self, root: Node, siblings: Siblings) -> None:
        comments = " ".join(node.text or "" for node in root.itersiblings(preceding=True))
        version = re.search(r"Capella_Version_([\d.]+)", comments)
        self._builder = Builder(siblings.file, f"Capella {version[1] if version else ''}".strip())
        self._root, self._siblings = root, siblings
        self._files: dict[Node, str] = {}  # by root
        self._index: dict[str, Node] = {}
        self._add_file(root, siblings.file)

    def run(self) -> Node:
        waiting: list[tuple[Node, Node | None]] = [(self._root, None)]
        declared, seen = [], set()
        while waiting:
            origin, owner = waiting.pop()
            if "href" in origin.attrib:
                origin = self._fragment(origin, owner)
            if origin not in seen:
                seen.add(origin)
                if metaclass := _metaclass(origin):
                    self._declare(origin, metaclass, owner)
                    declared.append((origin, metaclass))
                    owner = origin
                waiting += [(child, owner) for child in origin.iterchildren("*", reversed=True)]
        for origin, metaclass in declared:
            self._describe(origin, metaclass)
        return self._builder.finish()

    def _add_file(self, root: Node, file: str) -> None:
        self._files[root] = file
        for node in root.iter("*"):
            self._index.setdefault(node.get("id", ""), node)
        self._index.pop("", None)

    def _fragment(self, stub: Node, owner: Node | None) -> Node:
        """What a stub stands for. A machine that lacks a piece gets a vertex that says so."""
        found = self._find(stub, stub.get("href", ""))
        if isinstance(found, str) and stub.tag in _IN_A_MACHINE:
            self._builder.declare(stub, "Pseudostate", "", "", owner, kind=f"missing: {found}")
        return stub if isinstance(found, str) else found

    def _find(self, origin: Node, reference: str) -> Node | str:
        """The element, or else the reference as seen from the main file."""
        address, _, key = reference.rpartition("#")
        if key in self._index or not address:
            return self._index.get(key, key)
        path = self._siblings.locate(address, self._files[origin.getroottree().getroot()])
        root = self._siblings.open(path, origin, "all that it holds is left out")
        if root is not None:
            for node in root.iter("*"):  # messages name the main file, so point at the way in
                node.set(LINE, str(line_of(origin) or ""))
            self._add_file(root, path)
        return self._index.get(key, f"{self._siblings.relative(path)}#{key}")

    def _references(self, origin: Node, name: str) -> list[Node | str]:
        """The elements that an attribute refers to. One in another file is `Type path#id`."""
        words = origin.get(name, "").split()
        return [self._find(origin, word) for word in words if "#" in word or ":" not in word]

    def _many(self, origin: Node, name: str) -> list[Node]:
        return [each for each in self._references(origin, name) if not isinstance(each, str)]

    def _needed(self, origin: Node, name: str, node: Node, role: str) -> list[Node]:
        for each in self._references(origin, name):
            if isinstance(each, str):
                self._builder.lost(node, role, each)
        return self._many(origin, name)

    def _declare(self, origin: Node, metaclass: str, owner: Node | None) -> None:
        kind, name = _type(origin), origin.get("name", "")
        node = self._builder.declare(origin, metaclass, origin.get("id", ""), name, owner)
        if metaclass == "Pseudostate":
            node.set("kind", kind[0].lower() + kind[1:].removesuffix("PseudoState"))
        elif kind == "Part" or origin.get("aggregationKind") == "COMPOSITION":
            node.set("aggregation", "composite")
        elif kind == "BooleanType":
            node.set("name", "Boolean")

    def _describe(self, origin: Node, metaclass: str) -> None:
        builder, node = self._builder, self._builder.made[origin]
        links = {"abstractType": "type", "super": "general", "source": "source", "target": "target"}
        for name, role in links.items():
            for target in self._needed(origin, name, node, role):
                if target in builder.made:
                    node.set(role, target.get("id", ""))
                elif _metaclass(target):  # in a library, which the reader opens on its own
                    file = self._siblings.relative(self._files[target.getroottree().getroot()])
                    builder.lost(node, role, f"{file}#{target.get('id')}")
        for role in ("entry", "exit", "doActivity", "effect"):
            statements = map(_statement, self._needed(origin, role, node, role))
            builder.behaviour(node, role, origin, statements)
        for value in origin.iterchildren(*_VALUES):
            builder.expression(node, _VALUES[str(value.tag)], value, self._value(value))
        if metaclass == "Transition":
            self._transition(origin, node)
        for text in (origin.get("summary", ""), self._plain(origin.get("description", ""))):
            builder.comment(node, origin, text)
        self._property_values(origin, node)

    def _transition(self, origin: Node, node: Node) -> None:
        builder = self._builder
        node.set("kind", origin.get("kind", "external"))
        for guard in self._needed(origin, "guard", node, "guard"):
            builder.guard(node, guard, self._constraint(guard))
        for event in self._needed(origin, "triggers", node, "trigger"):
            builder.event(node, origin, self._event(event))
        if not origin.get("triggers"):
            builder.trigger(node, origin, origin.get("triggerDescription", ""))

    def _event(self, origin: Node) -> Node:
        if origin in self._builder.made:
            return self._builder.made[origin]
        role = {"TimeEvent": "when", "ChangeEvent": "changeExpression"}.get(_type(origin))
        metaclass = _type(origin) if role else "SignalEvent"
        key, name = origin.get("id", ""), origin.get("name", "")
        event = self._builder.declare(origin, metaclass, key, name, None)
        if role:
            event.set("isRelative", str(origin.get("kind") == "AFTER").lower())
            for name in ("expression", "time", "condition"):
                for constraint in self._many(origin, name):
                    self._builder.expression(event, role, constraint, self._constraint(constraint))
        self._property_values(origin, event)
        return event

    def _constraint(self, constraint: Node) -> str:
        for specification in constraint.iterchildren("ownedSpecification"):
            languages = [inner_text(each) for each in specification.iterchildren("languages")]
            for place, body in enumerate(map(inner_text, specification.iterchildren("bodies"))):
                linked = languages[place : place + 1] == ["capella:linkedText"]
                if body.strip():
                    return html.unescape(self._unlinked(body)) if linked else body
            if text := self._value(specification):
                return text
        return constraint.get("name", "")

    def _unlinked(self, text: str) -> str:
        def name(link: re.Match[str]) -> str:
            target = self._index.get(link[1])
            return html.escape(quoted(link[1] if target is None else target.get("name", "")))

        return _LINK.sub(name, text)

    def _plain(self, description: str) -> str:
        lines = re.sub(r"(?i)</p>|<br\s*/?>|</li>", "\n", self._unlinked(description))
        return html.unescape(re.sub(r"<[^<>]*>", "", lines)).replace("\xa0", " ")

    def _value(self, origin: Node) -> str:
        kind = _type(origin).removesuffix("PropertyValue")
        literal = "value" if kind == "Enumeration" else "referencedValue"
        for target in (*self._many(origin, literal), *self._many(origin, "referencedProperty")):
            return target.get("name") or target.get("value", "")
        if kind.endswith("aryExpression"):
            return f"{{{origin.get('name') or kind}}}"  # unreadable, rather than absent
        units = [unit.get("name", "") for unit in self._many(origin, "unit")]
        for holder in (origin, *self._many(origin, "appliedPropertyValues")):
            notes = holder.iterchildren("ownedPropertyValues")
            units += [note.get("value", "") for note in notes if note.get("name") == "__UNIT__"]
        return with_unit(origin.get("value", _OMITTED.get(kind, "")), units[0] if units else "")

    def _property_values(self, origin: Node, node: Node) -> None:
        """Turns property values into tags.

        A group is a stereotype. On the owner of a machine, a number is a property too.
        """
        for group in (origin, *self._owned_or_applied(origin, "PropertyValueGroups")):
            values = list(self._owned_or_applied(group, "PropertyValues"))
            stereotype = "" if group is origin else group.get("name", "").rpartition(".")[2]
            tags = [(value.get("name", ""), self._value(value)) for value in values]
            self._builder.apply(node, group, stereotype, tags)
            if origin.find("ownedStateMachines") is not None or _type(origin) == "StateMachine":
                for value, (name, text) in zip(values, tags, strict=True):
                    if _type(value).removesuffix("PropertyValue") in _OMITTED:
                        attribute = self._builder.declare(
                            stand_in(value), "Property", "", name, origin
                        )
                        self._builder.expression(attribute, "defaultValue", value, text)

    def _owned_or_applied(self, origin: Node, what: str) -> Iterator[Node]:
        owned = origin.iterchildren(f"owned{what}")
        return iter(dict.fromkeys((*owned, *self._many(origin, f"applied{what}"))))


def _type(origin: Node) -> str:
    return origin.get(_XSI_TYPE, "").rpartition(":")[2] or local_name(origin)


def _metaclass(origin: Node) -> str:
    kind = _type(origin)
    if "id" not in origin.attrib or origin.tag == "ownedParts":  # a package's part is in no block
        return ""
    by_ending = (metaclass for ending, metaclass in _ENDINGS.items() if kind.endswith(ending))
    return _METACLASSES.get(kind) or next(by_ending, "")


def _statement(origin: Node) -> str:
    """An action's text: a function's name, or the sending of an exchange or an item."""
    name = origin.get("name", "")
    return name if _type(origin).endswith(_CALLED) else f"send {quoted(name)}"
