"""The size of a unit that a model defines with QUDV (SysML 1.6, annex E.5)."""

from __future__ import annotations

import re
from collections import defaultdict
from fractions import Fraction
from functools import cache, reduce

from sysml2ram.readers.xmi.elements import Element, Resource
from sysml2ram.readers.xmi.referents import Referent, referents
from sysml2ram.readers.xmi.stereotypes import Application, applications
from sysml2ram.readers.xmi.texts import value_text
from sysml2ram.readers.xmi.unit_names import PREFIXES, Measure, measure_named

_NUMBER = r"[-+]?\d{1,30}(?:\.\d{0,30})?(?:[eE][-+]?\d\d?)?"
_RATIONAL = re.compile(
    rf"({_NUMBER})(?:/({_NUMBER}))?|Rational\(({_NUMBER}),({_NUMBER})\)|(10)\^\(?(-?\d\d?)\)?"
)
_MAX_DEPTH = 12
_MAX_EXPONENT = 4
_SMALLEST, _LARGEST = Fraction(1, 10**60), 10**60


class Definitions:
    """Reads a unit's features from its slots, or from the tags of its stereotypes."""

    def __init__(self) -> None:
        self._applied = cache(_by_base)
        self._defined = cache(self._definition)

    def measure(self, unit: Referent, depth: int = 0) -> Measure | None:
        """The unit's size: by its definition, or else by its name or its symbol."""
        unit = self.described(unit)
        if unit.element is None:
            return measure_named(unit.name)
        symbols = (each.name for each in self.values(unit.element, "symbol"))
        named = filter(None, map(measure_named, (unit.name, *symbols)))
        return self._defined(unit.element, depth) or next(named, None)

    def described(self, referent: Referent) -> Referent:
        """The element itself, where a reference leads to its stereotype, as before SysML 1.4."""
        base = referent.element and referent.element.one("base_InstanceSpecification")
        return Referent(base.name, base) if base else referent

    def values(self, element: Element, feature: str) -> list[Referent]:
        found = []
        for slot in element.children("slot"):
            names = (
                re.split(r"[-_]", each.name)[-1] for each in referents(slot, "definingFeature")
            )
            if feature in names:
                for value in slot.many("value"):
                    found += referents(value, "instance") or [Referent(value_text(value))]
        for application in self._applied(element.resource).get(element, ()):
            found += referents(application.element, feature)
        return [self.described(each) for each in found]

    def _definition(self, unit: Element, depth: int) -> Measure | None:
        if depth > _MAX_DEPTH:
            return None
        if reference := self.values(unit, "referenceUnit"):
            base, factor = self.measure(reference[0], depth + 1), self._conversion(unit)
            found = base.times(Measure(factor)) if base and factor else None
        else:  # a derived unit is a product of powers
            powers = [self._power(each, depth) for each in self.values(unit, "factor")]
            known = [each for each in powers if each]
            found = reduce(Measure.times, known) if known and known == powers else None
        return found if found and _SMALLEST < found.factor < _LARGEST else None

    def _conversion(self, unit: Element) -> Fraction | None:
        """How many of its reference unit a prefixed or a linear conversion unit is."""
        if self.values(unit, "offset") and self._number(unit, "offset") != 0:
            return None
        for prefix in self.values(unit, "prefix"):
            stated = prefix.element and self._number(prefix.element, "factor")
            return stated or PREFIXES.get(prefix.name.casefold())
        return self._number(unit, "factor")

    def _power(self, factor: Referent, depth: int) -> Measure | None:
        if factor.element is None or not (units := self.values(factor.element, "unit")):
            return None
        base, exponent = self.measure(units[0], depth + 1), self._number(factor.element, "exponent")
        if not base or not exponent or exponent.denominator > 1 or abs(exponent) > _MAX_EXPONENT:
            return None
        return base.to_the(int(exponent))

    def _number(self, element: Element, feature: str) -> Fraction | None:
        for value in self.values(element, feature):
            if value.element is None:
                return _rational(value.name)
            terms = (self.values(value.element, each) for each in ("numerator", "denominator"))
            return _rational("/".join(term[0].name for term in terms if term) or value.name)
        return None


def _by_base(resource: Resource) -> dict[Element | None, list[Application]]:
    found = defaultdict(list)
    for application in applications(resource):
        found[application.base].append(application)
    return found


def _rational(text: str) -> Fraction | None:
    found = _RATIONAL.fullmatch(re.sub(r"\s", "", text))
    if found is None:
        return None
    if found[5]:
        return Fraction(10) ** int(found[6])
    denominator = Fraction(found[2] or found[4] or 1)
    return Fraction(found[1] or found[3]) / denominator if denominator else None
