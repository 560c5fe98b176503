"""The unit of time or of rate that a property's type states."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache

from sysml2ram.errors import Problem
from sysml2ram.readers.xmi.elements import Element, lineage_of
from sysml2ram.readers.xmi.qudv import Definitions
from sysml2ram.readers.xmi.referents import Referent, referents
from sysml2ram.readers.xmi.unit_names import is_timeless, measure_named

_QUANTITY = re.compile(r"(?!.*[aA]ngle).*?(?:\[(.+)\]| \((.+)\))")  # as in time[day]
_TIMED = re.compile(r"(?i)time|duration|frequency|failure")
_UNITLESS = re.compile(
    r"(?i)(?:.*[-_/])?E?(?:real|integer|int|long|short|natural|unlimitednatural|float|double|number"
    r"|rational|big(?:decimal|integer)|boolean|bool|string|char|byte|u?int\d+(?:_t)?)"
)
_OF_PRIMITIVES = re.compile(r"(?i)Primitive_?Type|AnsiC|UML.Standard.Profile")
_LEAP = 0.02  # by which definitions of a year or a month differ


@dataclass(frozen=True, slots=True)
class _Stated:
    """What a type says of its unit."""

    unit: str = ""
    doubt: str = ""  # a clause about the property


def type_names(attribute: Element) -> list[str]:
    """The names by which the attribute's type may be known.

    Of a type in a library that is not at hand, the reference may still tell the name.
    """
    return [kind.name for kind in referents(attribute, "type")]


class ValueTypes:
    def __init__(self) -> None:
        self._definitions = Definitions()
        self._of_type = cache(self._read_type)

    def unit(self, attribute: Element) -> str:
        """The unit, or "". One of time that is not known is passed on, to be refused."""
        return self._of_property(attribute).unit

    def warning(self, attribute: Element) -> Problem | None:
        """What to say if a bare value of the attribute is used, and its unit is in doubt."""
        stated = self._of_property(attribute)
        if not stated.doubt:
            return None
        reading = f"in {stated.unit}" if stated.unit else "as it stands, in the model's time unit"
        return Problem(
            f"The unit of '{attribute.name}' {stated.doubt}. Its value is read {reading}.",
            "Write the unit in the value, as in 30 d or 2e-6/h, or give it in a study.",
            attribute.location,
        )

    def _of_property(self, attribute: Element) -> _Stated:
        typed = [attribute, *attribute.many("defaultValue")]
        for each in typed:  # a redefinition need not repeat the type
            if kinds := referents(each, "type"):
                return self._of_type(kinds[0])
            typed += [old for old in each.many("redefinedProperty") if old not in typed]
        return _Stated()

    def _read_type(self, kind: Referent) -> _Stated:
        if kind.element is None:
            return _of_absent(kind)
        lineage = lineage_of(kind.element)
        links = (link for each in lineage for link in each.children("generalization"))
        generals = (general for link in links for general in referents(link, "general"))
        found = [
            *filter(None, map(self._of_own, lineage)),
            *(_of_absent(general) for general in generals if general.element is None),
        ]
        quantities = (q for each in lineage for q in self._definitions.values(each, "quantityKind"))
        if timed := next((q.name for q in quantities if _TIMED.match(q.name)), ""):
            found.append(_Stated(doubt=f"cannot be found: its type is a {timed} with no unit"))
        return next((each for each in found if each != _Stated()), _Stated())

    def _of_own(self, kind: Element) -> _Stated | None:
        """What the type itself says, if anything."""
        by_name = _of_name(kind.name)
        units = self._definitions.values(kind, "unit")
        if not units:
            return by_name
        unit = units[0]
        if measure := self._definitions.measure(unit):
            usual = measure_named(unit.name) or measure
            if usual.power != measure.power or abs(usual.factor / measure.factor - 1) > _LEAP:
                return _Stated(measure.text, f"is '{unit.name}', which the model defines anew")
            return _Stated(measure.text)
        if unit.missing:
            return by_name or _lost(unit)
        quantities = (each.name for each in self._definitions.values(kind, "quantityKind"))
        if unit.name and any(map(_TIMED.match, (kind.name, *quantities))):
            return _Stated(unit.name)
        return by_name or _unknown(unit.name)


def _of_absent(kind: Referent) -> _Stated:
    """What can be told of a type that is not at hand."""
    if by_name := _of_name(kind.name):
        return by_name
    if not kind.missing or _UNITLESS.fullmatch(kind.name) or _OF_PRIMITIVES.search(kind.missing):
        return _Stated()
    return _Stated(doubt=f"cannot be found, since its type cannot: {kind.missing}")


def _of_name(name: str) -> _Stated | None:
    """What a type's name says: `Days`, `time[day]`."""
    name = re.sub(r"(?i)(second|minute|hour|day|week|month|year) ?\(s\)", r"\1", name)
    quantity = _QUANTITY.fullmatch(name)
    inner = quantity and (quantity[1] or quantity[2])
    if measure := measure_named(name) or (inner and measure_named(inner)):
        return _Stated(measure.text)
    if quantity and quantity[1]:
        return _Stated(quantity[1]) if _TIMED.match(name) else _unknown(quantity[1])
    return None


def _lost(unit: Referent) -> _Stated:
    return (
        _Stated() if is_timeless(unit.name) else _Stated(doubt=f"cannot be found: {unit.missing}")
    )


def _unknown(name: str) -> _Stated:
    doubt = f"is '{name}', which cannot be converted to a time or a rate"
    return _Stated() if is_timeless(name) else _Stated(doubt=doubt)
