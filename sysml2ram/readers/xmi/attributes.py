"""The properties that a classifier has in UML: owned, inherited, or held by an association."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cache

from sysml2ram.readers.xmi.elements import Element, Resource, lineage_of
from sysml2ram.readers.xmi.stereotypes import applications
from sysml2ram.readers.xmi.texts import value_text


@dataclass(frozen=True)
class Feature:
    """A property or a port. What it leaves unsaid is as in those that it redefines."""

    element: Element
    redefined: tuple[Element, ...]  # nearest first

    @property
    def versions(self) -> tuple[Element, ...]:
        return self.element, *self.redefined

    @property
    def is_port(self) -> bool:
        return self.element.type == "Port" or self.element.tag == "ownedPort"

    @property
    def is_composite(self) -> bool:
        return any(map(_is_composite, self.versions))

    @property
    def former_names(self) -> tuple[str, ...]:
        names = dict.fromkeys(each.name for each in self.redefined)
        return tuple(name for name in names if name not in ("", self.element.name))

    @property
    def typed(self) -> Element:
        """The version that states the type."""
        stating = (each for each in self.versions if each.one("type") or each.missing("type"))
        return next(stating, self.element)

    @property
    def valued(self) -> Element:
        """The version that states the default value."""
        stating = (v for v in self.versions if v.one("defaultValue") or v.text("default").strip())
        return next(stating, self.element)

    @property
    def multiplicity(self) -> tuple[str, str]:
        """The lower and the upper bound. None stated is 1, unless what it redefines needs more."""
        for each in self.versions:
            upper = value_text(each.one("upperValue")) or each.text("upper")
            lower = value_text(each.one("lowerValue")) or each.text("lower")
            if upper or lower:
                lower, upper = lower or upper, upper or "1"
                return (lower, upper) if each == self.element or lower not in "01" else ("1", "1")
        return "1", "1"

    def flag(self, name: str) -> bool:
        return self.element.text(name).strip() == "true"


class Features:
    def __init__(self) -> None:
        self._ends = cache(_ends_by_owner)
        self._stereotypes = cache(_stereotypes)

    def of(self, classifier: Element) -> list[Feature]:
        """A feature hides an inherited one that it redefines or shares its name with."""
        declared = [self._declared(each) for each in specific_first(classifier)]
        hidden = {old for own in declared for each in own for old in _redefined(each)}
        found: dict[Element, list[Element]] = {}
        by_name: dict[str, Element] = {}
        for own in declared:
            for each in own:
                if heir := by_name.get(each.name):
                    found[heir].append(each)
                elif each not in hidden:
                    found[each] = _redefined(each)
            by_name = {each.name: each for each in own if each.name and each in found} | by_name
        return [Feature(each, tuple(dict.fromkeys(old))) for each, old in found.items()]

    def has(self, element: Element, stereotype: str) -> bool:
        return (stereotype.lower(), element) in self._stereotypes(element.resource)

    def _declared(self, classifier: Element) -> list[Element]:
        own = [
            each
            for each in classifier.children("ownedAttribute", "ownedPort")
            if each.type in ("Property", "Port", "ownedPort")
        ]
        files = dict.fromkeys((classifier.resource, classifier.resource.library.main))
        ends = [end for file in files for end in self._ends(file).get(classifier, ())]
        # Drawing tools list a part as a plain attribute too; only its composition says what it is.
        composed = {end.name for end in ends if end.name and _is_composite(end)}
        own = [a for a in own if a.name not in composed or a.type != "Property" or _is_composite(a)]
        return own + [end for end in ends if not any(_is_same(end, each) for each in own)]


def specific_first(classifier: Element) -> list[Element]:
    """Its lineage, with every classifier before all that it specialises."""
    lineage = lineage_of(classifier)
    if len(lineage) < 3:
        return lineage
    above = [general for each in lineage for general in lineage_of(each)[1:]]
    return [classifier, *sorted(lineage[1:], key=above.count)]


def _redefined(feature: Element) -> list[Element]:
    found = [feature]
    for each in found:
        older = (*each.many("redefinedProperty"), *each.many("redefinedPort"))
        found += [old for old in dict.fromkeys(older) if old not in found]
    return found[1:]


def _is_composite(feature: Element) -> bool:
    return feature.text("aggregation").strip() == "composite"


def _is_same(end: Element, attribute: Element) -> bool:
    """Whether an association's end only draws again what the block has as an attribute."""
    if end.name:
        return end.name == attribute.name
    alike = _is_composite(attribute) and attribute.one("type") == end.one("type")
    return alike and not attribute.text("association")


def _ends_by_owner(resource: Resource) -> dict[Element, list[Element]]:
    """The ends that associations own, by the classifier at the other end (UML 2.5.1, 11.5.3)."""
    found = defaultdict(list)
    for association in resource.all("Association", "AssociationClass"):
        owned = association.many("ownedEnd")
        navigable = association.many("navigableOwnedEnd")
        ends = list(dict.fromkeys((*association.many("memberEnd"), *owned, *navigable)))
        for end, opposite in (ends, ends[::-1]) if len(ends) == 2 else ():
            is_held = end.text("aggregation").strip() in ("composite", "shared")
            if end.owner != association or not (is_held or (end in navigable and end.name)):
                continue
            # The way back from a part to its whole makes nothing a part.
            whole = None if _is_composite(opposite) else opposite.one("type")
            if whole and not _contains(end.one("type"), whole):
                found[whole].append(end)
    return found


def _contains(whole: Element | None, kind: Element) -> bool:
    """Whether its own attributes make the other a part of it, at any depth."""
    found, seen = [whole] if whole else [], set[Element]()
    for each in found:
        parts = (a.one("type") for a in each.children("ownedAttribute") if _is_composite(a))
        fresh = set(filter(None, parts)) - seen
        seen |= fresh
        found += fresh
    return kind in seen


def _stereotypes(resource: Resource) -> set[tuple[str, Element | None]]:
    wanted = ("fullport", "proxyport", "constraintblock")
    named = ((each.name.lower(), each) for each in applications(resource))
    return {(name, each.base) for name, each in named if name in wanted}
