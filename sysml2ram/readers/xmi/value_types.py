"""The unit of time or of rate that a property's type states."""

from __future__ import annotations

import re
from urllib.parse import unquote

from sysml2ram.language.units import find_unit
from sysml2ram.readers.xmi.elements import Element, Resource, lineage_of
from sysml2ram.readers.xmi.stereotypes import Application, applications

_QUANTITY = re.compile(r"(?i)(?:.*(?:time|duration|period|rate|frequency).*)\[(.+)\]")
_TIMED = re.compile(r"(?i)time|duration|frequency|failure")
_RECIPROCAL = re.compile(r"(?i)(?:(?:failures?|1)?[\s_]*(?:per|/)|reciprocal)[\s_]*(\w+)")


def type_names(attribute: Element) -> list[str]:
    """The names by which the attribute's type may be known.

    Of a type in a library that is not at hand, the reference may still tell the name.
    """
    if kind := attribute.one("type"):
        return [kind.name]
    references = attribute.node.iterchildren("type")
    return [re.split("#|::", unquote(n.get("name") or n.get("href", "")))[-1] for n in references]


class ValueTypes:
    def __init__(self) -> None:
        self._by_file: dict[Resource, dict[Element | None, Application]] = {}

    def unit(self, attribute: Element) -> str:
        """A unit that is named but not known is passed on, for the calculus to refuse."""
        kind = attribute.one("type")
        if kind is None:
            return next(filter(None, map(_named_unit, type_names(attribute))), "")
        return next(filter(None, map(self._own_unit, lineage_of(kind))), "")

    def _own_unit(self, kind: Element) -> str:
        stated, quantity = self._tag(kind, "unit"), self._tag(kind, "quantityKind")
        if unit := _named_unit(stated):
            return unit
        if stated and (_TIMED.match(quantity) or _TIMED.match(kind.name)):
            return stated
        return _named_unit(kind.name)

    def _tag(self, kind: Element, name: str) -> str:
        if kind.resource not in self._by_file:
            found = (a for a in applications(kind.resource) if a.name.lower() == "valuetype")
            self._by_file[kind.resource] = {application.base: application for application in found}
        application = self._by_file[kind.resource].get(kind)
        return application.tags.get(name, "").strip("'\"") if application else ""


def _named_unit(name: str) -> str:
    quantity = _QUANTITY.fullmatch(name)
    if quantity is None:
        return _unit(name)
    return _unit(quantity[1]) or (quantity[1] if _TIMED.match(name) else "")


def _unit(name: str) -> str:
    reciprocal = _RECIPROCAL.fullmatch(name.strip())
    word = reciprocal[1] if reciprocal else name.strip()
    unit = find_unit({"hertz": "Hz", "percent": "%"}.get(word.lower(), word))
    # A type called D or S is more likely a block than a day or a second.
    if unit is None or not unit.symbol or (len(word) == 1 and word.isupper()):
        return ""
    return f"/{unit.symbol}" if reciprocal else unit.symbol
