"""Annotations in braces, such as `{rate = 1e-4/h}`, in comments, constraints, names and labels."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from functools import cached_property
from typing import cast

from sysml2ram.errors import did_you_mean, listing
from sysml2ram.language.units import find_unit
from sysml2ram.model.annotations import Text
from sysml2ram.readers.markup import Node, inner_text
from sysml2ram.readers.profiles.tagged import KEYS
from sysml2ram.readers.profiles.tags import KINDS, STATES, Tag, Tags, folded, kind_of
from sysml2ram.readers.xmi.elements import Element, Resource
from sysml2ram.readers.xmi.findings import Findings
from sysml2ram.readers.xmi.texts import value_text

_BRACES = re.compile(r"\{([^{}]*)\}")
_KEY = r"[^\W\d]\w*(?: (?i:rate|time|unit))?"
_ITEM = re.compile(rf"(?s)\s*({_KEY})\s*(?:[=:](?![=:])(.*))?")
_PIECE = re.compile(rf"""'[^']*'|"[^"]*"|[()]|[,;\n](?=\s*(?:{_KEY}[ \t]*(?:[=:,;\n]|$)|$))""")
_CODE = re.compile(r"(?s)(\b(if|while|for|switch)\s*\(.*\)|\belse)\s*$")
_MARKUP = re.compile(r"(?is)<(style|head)\b.*?</\1>|</?[a-z][^<>]*>")
_KNOWN = set(map(folded, KEYS))
_COMPANIONS = ("unit", "source", "cause", "level")
# Words that people put in braces for other reasons, and that are a letter away from ours.
_OTHER_WORDS = {"date", "state", "gate", "late", "ratio", "create", "main", "man", "prop", "done"}
_OTHER_WORDS |= {"time", "failure", "repair", "problem", "own", "owns", "sup", "priority"}
_TEXTS = ("name", "body", "value", "symbol")
_LABELS = ("trigger", "guard", "effect")
_SPENT = "eAnnotations"  # the tag for an element that held only a note, and so says no more
_SUBJECTS = (*KINDS.values(), "terminate", "pseudostate")


class Notes:
    """Takes the braces out of a file's XML, so that they are read as no name, guard or effect."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._seen: set[Resource] = set()
        self.found: list[Tags] = []

    def lift(self, resource: Resource) -> None:
        if resource not in self._seen:
            self._seen.add(resource)
            self.found += _Lifting(resource, self._findings).lift()
            resource.prefixes.clear()


class _Lifting:
    def __init__(self, resource: Resource, findings: Findings) -> None:
        self._resource, self._findings = resource, findings
        self._found: dict[Element | None, Tags] = {}
        self._relabelled: list[Element] = []

    def lift(self) -> list[Tags]:
        said = [(holder, items) for holder, items in self._groups() if items]
        for holder, items in said:
            for subject in self._subjects(holder):
                self._add(subject, holder, items)
        for transition in self._relabelled:
            _drop_empty_labels(transition, {holder for holder, _ in said})
        for holder, _ in said:
            rule = holder if holder.tag == "ownedRule" else holder.owner
            if rule and rule.tag == "ownedRule" and self._is_only_a_note(rule):
                rule.node.tag = _SPENT
        return list(self._found.values())

    def _is_only_a_note(self, rule: Element) -> bool:
        return rule not in self._users and bool(not value_text(rule) or self._unbraced(rule))

    def _groups(self) -> Iterator[tuple[Element, list[tuple[str, str]]]]:
        for root in self._resource.roots:
            for node in root.iter("*"):
                if node.tag not in _TEXTS and "{" not in "".join(cast("list[str]", node.values())):
                    continue
                for name in _TEXTS:
                    if "{" in node.get(name, ""):
                        holder = Element(self._resource, node)
                        rest, items = _taken_out(node.get(name, ""), holder)
                        node.set(name, rest)
                        yield holder, items
                if node.tag in _TEXTS and "{" in (text := inner_text(node)) and not len(node):
                    holder = Element(self._resource, _parent(node))
                    node.text, items = _taken_out(text, holder)
                    yield holder, items
        rules = (n for root in self._resource.roots for n in root.iter("ownedRule"))
        owned = (Element(self._resource, node) for node in rules)
        for constraint in dict.fromkeys((*self._resource.all("Constraint"), *owned)):
            yield constraint, self._unbraced(constraint)

    def _unbraced(self, constraint: Element) -> list[tuple[str, str]]:
        """A modeller draws a constraint's braces itself. Guards and equations are no notes."""
        items, owner = _items(value_text(constraint)), constraint.owner
        if not items or any(folded(key) not in (*_KNOWN, *_COMPANIONS) for key, _ in items):
            return []
        if constraint in self._users or (owner and constraint == owner.one("stateInvariant")):
            return []
        on_block = any(each and kind_of(each) == "block" for each in self._subjects(constraint))
        return [] if on_block and not all(_is_quantity(value) for _, value in items) else items

    @cached_property
    def _users(self) -> dict[Element, list[Element]]:
        """The transitions whose label each trigger, event, guard and effect is a part of."""
        users: dict[Element, list[Element]] = {}
        for root in self._resource.roots:
            for transition in (Element(self._resource, n) for n in root.iter("transition")):
                parts = [part for name in _LABELS for part in transition.many(name)]
                for part in (*parts, *(event for p in parts for event in p.many("event"))):
                    users.setdefault(part, []).append(transition)
        return users

    def _subjects(self, holder: Element) -> list[Element | None]:
        element: Element | None = holder
        while element:
            if element in self._users and element.type != "Signal":
                self._relabelled += self._users[element]
                return [*self._users[element]]
            if about := element.many("annotatedElement") or element.many("constrainedElement"):
                return [each for one in about for each in self._annotated(one)]
            if kind_of(element) in (*_SUBJECTS, "event"):
                return [element]
            element = element.owner
        return [None]

    def _annotated(self, element: Element) -> list[Element]:
        return [element] if kind_of(element) == "event" else self._users.get(element, [element])

    def _add(self, subject: Element | None, holder: Element, items: list[tuple[str, str]]) -> None:
        place = holder.located(subject.qualified_name if subject else "")
        tags = self._found.setdefault(subject, Tags("", subject, place, understood=True))
        for key, value in items:
            if folded(key) in (*_KNOWN, *_COMPANIONS) or not (hint := _near_miss(key)):
                tags.items.append(Tag(key, Text(value, place)))
                continue
            message = f"'{key}' in braces means nothing."
            remedy = f"{hint}The keys are {listing(KEYS, most=len(KEYS))}."
            if subject and (_is_quantity(value) or tags.kind in (*STATES, "transition")):
                self._findings.defect(subject.id, place, message, remedy)
            else:  # perhaps only prose
                self._findings.warn(place, message, remedy)


def _taken_out(text: str, holder: Element) -> tuple[str, list[tuple[str, str]]]:
    """The text without those braces that are annotations, and what they hold."""
    found: list[tuple[str, str]] = []
    is_comment = holder.type == "Comment" or holder.tag == "ownedComment"
    is_behaviour = holder.type.endswith(("Behavior", "Action"))

    def lifted(group: re.Match[str]) -> str:
        if is_behaviour and (
            group[1].strip().endswith(";") or _CODE.search(text, 0, group.start())
        ):
            return group[0]
        items = _items(group[1])
        if not any(folded(key) in _KNOWN or _near_miss(key) for key, _ in items):
            return group[0]
        found.extend(items)
        return ""

    plain = html.unescape(_MARKUP.sub(" ", text)) if is_comment else text
    rest = _BRACES.sub(lifted, plain)
    return (rest.strip() if found else text), found


def _items(text: str) -> list[tuple[str, str]]:
    """Keys with their values, or nothing if the text has another form. A bare key is true."""
    pieces, depth, start = [], 0, 0
    for piece in _PIECE.finditer(text):
        depth += (piece[0] == "(") - (piece[0] == ")")
        if piece[0] in ",;\n" and depth == 0:
            pieces.append(text[start : piece.start()])
            start = piece.end()
    items = [_ITEM.fullmatch(each.strip()) for each in (*pieces, text[start:]) if each.strip()]
    if not all(items):
        return []
    return [(item[1], "true" if item[2] is None else item[2].strip()) for item in items if item]


def _is_quantity(text: str) -> bool:
    number = re.fullmatch(r"[\d.,]+(?:[eE][+-]?\d+)?\s*(?:/|per)?\s*(\w*)", text)
    return bool(number and (not number[1] or find_unit(number[1])))


def _near_miss(key: str) -> str:
    """A hint at the key that was probably meant, or "".

    Swapped letters make short words less alike than unrelated long ones are.
    """
    word = key.lower()
    alike = (
        known
        for known in KEYS
        if abs(len(known) - len(word)) < 2 or SequenceMatcher(a=word, b=known.lower()).ratio() > 0.8
    )
    return "" if word in _OTHER_WORDS else did_you_mean(key, alike)


def _drop_empty_labels(transition: Element, holders: set[Element]) -> None:
    """A trigger, guard or effect that held nothing but braces is none."""
    for name in _LABELS:
        parts = transition.many(name)
        if len(parts) == 1 and _emptied(parts[0], holders):
            transition.node.attrib.pop(name, "")
            for node in list(transition.node.iterchildren("*")):
                if node.tag == name or node is parts[0].node:
                    node.tag = _SPENT


def _emptied(part: Element, holders: set[Element]) -> bool:
    pieces = [part, *part.many("specification"), *part.many("event")]
    if holders.isdisjoint(pieces) or value_text(part).strip("[] "):
        return False
    if part.type == "Trigger" or kind_of(part) == "event":
        links = ("signal", "operation", "when", "changeExpression")
        return not any(each.name or any(map(each.one, links)) for each in pieces)
    has_body = any(
        each.node.get("body") is not None or each.node.find("body") is not None for each in pieces
    )
    return has_body or not any(each.name or len(each.node) for each in pieces[-1:])


def _parent(node: Node) -> Node:
    parent = node.getparent()
    return node if parent is None else parent
