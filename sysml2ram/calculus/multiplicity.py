"""How many instances a part has: a number, a parameter, or what --set says."""

from __future__ import annotations

from collections.abc import Mapping

from sysml2ram.calculus.names import Names
from sysml2ram.calculus.structure import Context, Namer, dotted
from sysml2ram.errors import Diagnostics, InputError, LimitError, Problem
from sysml2ram.language.expressions import FALSE
from sysml2ram.language.units import PURE, Unit
from sysml2ram.model.annotations import Text
from sysml2ram.model.document import Document, Part

MAX_INSTANCES = 10_000


class Multiplicities:
    def __init__(self, document: Document, overrides: Mapping[str, Text], time_unit: Unit) -> None:
        self._document, self._overrides, self._time_unit = document, overrides, time_unit
        self.used: set[str] = set()  # the overrides that set a multiplicity
        self.parameters: set[str] = set()  # that a multiplicity reads

    def __call__(self, part: Part, owner: Context) -> int:
        spellings = (dotted(owner.family, part.name), dotted(owner.type_name, part.name), part.name)
        if name := next((each for each in spellings if each in self._overrides), None):
            self.used.add(name)
            return self._count(self._overrides[name], owner)
        if "*" not in (part.upper.strip(), part.lower.strip()) and part.upper != "-1":
            low, high = (
                self._count(Text(b, part.location), owner) for b in (part.lower, part.upper)
            )
            if low == high:
                return high
        raise InputError(
            Problem(
                f"The multiplicity {part.lower}..{part.upper} does not say how many there are.",
                f"Give it one number, or --set {part.name}=N.",
            )
        )

    def _count(self, text: Text, owner: Context) -> int:
        # The structure is not complete yet, so only the enclosing blocks' parameters can be read.
        contexts = list(owner.outwards())
        names = Names(
            self._document, contexts, (), lambda _: FALSE, self._time_unit, Namer(), Diagnostics()
        )
        for name, value in self._overrides.items():
            names.properties.overrule(name, value, contexts[-1])
        count = names.properties.constant(names.number(text, owner, PURE))
        self.parameters |= {each.element for each in names.properties.inputs}
        self.used |= names.properties.overrides_in_use()
        if not isinstance(count, int) or count < 0:
            raise InputError(
                Problem(f"'{text.text}' is no multiplicity.", "Give a whole number.", text.location)
            )
        if count > MAX_INSTANCES:
            raise LimitError(
                Problem(
                    f"The multiplicity {count:,} is above the limit of {MAX_INSTANCES:,}.",
                    "Count the units in a variable instead.",
                    text.location,
                )
            )
        return count
