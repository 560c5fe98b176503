"""The unit of time or of rate that a property's type states."""

from __future__ import annotations

import re
from urllib.parse import unquote

from sysml2ram.language.units import find_unit
from sysml2ram.readers.xmi.elements import Element, Resource
from sysml2ram.readers.xmi.stereotypes import Application, applications

_QUANTITY = re.compile(r"(?i)(?:.*(?:time|duration|period|rate|frequency).*)\[(.+)\]")
_RECIPROCAL = re.compile(r"(?i)(?:(?:failures?|1)?[\s_]*(?:per|/)|reciprocal)[\s_]*(\w+)")


def type_names(attribute: Element) -> list[str]:
    """Of a type in a library that is not at hand, the reference may still tell the name."""
    if kind := attribute.one("type"):
        return [kind.name]
    references = attribute.node.iterchildren("type")
    return [re.split("#|::", unquote(n.get("name") or n.get("href", "")))[-1] for n in references]


class ValueTypes:
    def __init__(self) -> None:
        self._by_file: dict[Resource, dict[Element | None, Application]] = {}

    def _stated_unit(self, kind: Element) -> str:
        if kind.resource not in self._by_file:
            found = (a for a in applications(kind.resource) if a.name.lower() == "valuetype")
            self._by_file[kind.resource] = {application.base: application for application in found}
        application = self._by_file[kind.resource].get(kind)
        return application.tags.get("unit", "").strip("'\"") if application else ""

    def unit(self, attribute: Element) -> str:
        """A unit that is named but not known is passed on, for the calculus to refuse."""
        kind = attribute.one("type")
        for name in (self._stated_unit(kind) if kind else "", *type_names(attribute)):
            quantity = _QUANTITY.fullmatch(name)
            if unit := _unit(quantity[1] if quantity else name):
                return unit
            if quantity and re.match(r"(?i)time|duration|frequency|failure", name):
                return quantity[1]
        return ""


def _unit(name: str) -> str:
    reciprocal = _RECIPROCAL.fullmatch(name.strip())
    word = reciprocal[1] if reciprocal else name.strip()
    unit = find_unit({"hertz": "Hz", "percent": "%"}.get(word.lower(), word))
    # A type called D or S is more likely a block than a day or a second.
    if unit is None or not unit.symbol or (len(word) == 1 and word.isupper()):
        return ""
    return f"/{unit.symbol}" if reciprocal else unit.symbol
