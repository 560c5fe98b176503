"""How many instances a part has: a number, a parameter, or what --set says."""

from __future__ import annotations

import shlex
from collections.abc import Mapping

from sysml2ram.calculus.names import Names
from sysml2ram.calculus.structure import Context, Namer, dotted
from sysml2ram.errors import Diagnostics, InputError, LimitError, Need, Problem
from sysml2ram.language.expressions import FALSE
from sysml2ram.language.units import PURE, Unit
from sysml2ram.model.annotations import Text
from sysml2ram.model.document import Document, Part

MAX_INSTANCES = 10_000


def setting_for(document: Document, part: Part) -> str:
    """The plainest name under which this part's multiplicity, and nothing else, can be set."""
    parts = {each.id: each for block in document.blocks.values() for each in block.parts}
    others = [each for each in parts.values() if each.id != part.id]
    taken = {name for p in others for name in (_own_name(document, p), p.location.element)}
    taken |= {each.name for owned in document.properties.values() for each in owned}
    names = (_own_name(document, part), part.location.element)
    return next((name for name in names if name and name not in taken and "=" not in name), part.id)


def _own_name(document: Document, part: Part) -> str:
    block = document.blocks.get(part.block)
    return part.name or (block.name if block else "")


def _key(name: str) -> str:
    segments = name.replace("::", ".").split(".")
    return ".".join(" ".join(each.strip(" '\"").split()) for each in segments)


class Multiplicities:
    def __init__(self, document: Document, overrides: Mapping[str, Text], time_unit: Unit) -> None:
        self._document, self._overrides, self._time_unit = document, overrides, time_unit
        self._by_key = {_key(name): name for name in overrides}
        self.used: set[str] = set()  # the overrides that set a multiplicity
        self.parameters: set[str] = set()  # that a multiplicity reads

    def __call__(self, part: Part, owner: Context) -> int:
        own = _own_name(self._document, part)
        owners = (owner.name, owner.family) if owner.name else ()
        spellings = (
            *(dotted(each, own) for each in (*owners, owner.type_name)),
            *(part.location.element, part.id, own),
        )
        if names := [self._by_key[key] for key in map(_key, spellings) if key in self._by_key]:
            self.used.add(names[0])
            return self._count(self._overrides[names[0]], owner)
        if "*" not in (part.upper.strip(), part.lower.strip()) and part.upper != "-1":
            low, high = (
                self._count(Text(b, part.location), owner) for b in (part.lower, part.upper)
            )
            if low == high:
                return high
        raise InputError(self._open(part, owner))

    def _open(self, part: Part, owner: Context) -> Problem:
        """The refusal of an open multiplicity. A part that subsets fill is set place by place."""
        blocks = self._document.blocks
        is_filled = any(part.id in each.subsets for b in blocks.values() for each in b.parts)
        name = setting_for(self._document, part)
        if is_filled:
            name = dotted(owner.family or owner.type_name, _own_name(self._document, part))
        message = f"The multiplicity {part.lower}..{part.upper} does not say how many there are."
        remedy = f"Give it one number, or --set {shlex.quote(f'{name}=N')}."
        return Problem(message, remedy, need=(Need.COUNT, name))

    def _count(self, text: Text, owner: Context) -> int:
        # The structure is not complete yet, so only the enclosing blocks' parameters can be read.
        contexts = list(owner.outwards())
        names = Names(
            self._document, contexts, (), lambda _: FALSE, self._time_unit, Namer(), Diagnostics()
        )
        for name, value in self._overrides.items():
            names.properties.overrule(name, value, contexts[-1], lazily=True)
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
