"""The properties of instances, and which of them hold one and the same value."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from sysml2ram.calculus.structure import Context, Segment, dotted
from sysml2ram.errors import InputError, Problem
from sysml2ram.model.annotations import Text
from sysml2ram.model.document import Property


@dataclass(eq=False)
class Slot:
    """A property of one instance."""

    declared: Property
    context: Context
    value: Text | None
    scope: Context  # where the value is written, and its names are looked up
    stated: Text | None = None  # the value in the model, whatever the user sets
    singled_out: bool = False  # given a value that the part's other instances do not share
    assigned: bool = False
    is_fallback: bool = False  # a constraint parameter's own default, which any value beats
    overruled: int = 0  # by which of the user's settings, counted from 1

    @property
    def name(self) -> str:
        if self.declared.is_static:
            return dotted(self.context.type_name, self.declared.name)
        return dotted(self.context.name, self.declared.name)

    @property
    def family(self) -> str:
        """Its name without the numbers of instances, unless its value is its own."""
        is_own = self.singled_out or self.declared.is_static
        return self.name if is_own else dotted(self.context.family, self.declared.name)

    @property
    def path(self) -> tuple[Segment, ...]:
        names = frozenset({self.declared.name, *self.declared.former_names})
        return (*self.context.path, Segment(names))


def slots_of(context: Context) -> Iterator[Slot]:
    for declared in context.properties:
        given = (
            (each.values[name], scope)
            for each, scope in context.configurations
            for name in (declared.name, *declared.former_names)
            if name in each.values
        )
        value, scope = next(given, (declared.default, context))
        is_own = scope not in (context, context.parent) and "[" in context.name
        yield Slot(declared, context, value, scope, value, singled_out=is_own)


@dataclass(frozen=True, eq=False)
class Equation:
    """A constraint `x = expression` of one constraint property."""

    text: Text  # all of it
    target: Slot
    value: Text


@dataclass(eq=False)
class Equals:
    """Slots that hold one value: the instances of a static property, and what bindings join."""

    slots: list[Slot] = field(default_factory=list)  # the first stands for all
    equations: list[Equation] = field(default_factory=list)  # that give the value

    @cached_property
    def unit(self) -> str:
        """The first unit that their types state."""
        return next(filter(None, (each.declared.unit for each in self.slots)), "")


def refusal(slot: Slot, message: str, remedy: str) -> InputError:
    """An error at the slot's value."""
    return InputError(Problem(message, remedy, (slot.value or slot.declared).location))


def precedence(slot: Slot) -> tuple[bool, bool, int]:
    """Of the values of equal slots, the least is used: a read-only one, or else the outermost."""
    return slot.is_fallback, not slot.declared.read_only, sum(1 for _ in slot.scope.outwards())
