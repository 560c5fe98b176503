"""Properties become the network's constants and variables."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial

from sysml2ram.calculus.bindings import Bindings
from sysml2ram.calculus.bound_values import BoundValues
from sysml2ram.calculus.name_lookup import NameLookup
from sysml2ram.calculus.printed_lookup import PrintedLookup
from sysml2ram.calculus.slots import Slot, refusal, slots_of
from sysml2ram.calculus.structure import Context, Namer, dotted
from sysml2ram.errors import Diagnostics, InputError, Problem, did_you_mean, listing
from sysml2ram.language.arithmetic import Value
from sysml2ram.language.binding import Typed, fixed_number, is_bare, own_dimension
from sysml2ram.language.expressions import (
    FALSE,
    ONE,
    ZERO,
    ConstantFolder,
    Expr,
    Literal,
    Reference,
    Symbol,
    symbols,
)
from sysml2ram.language.units import BARE_NUMBER, BARE_PARAMETER, PURE, RATE, Unit
from sysml2ram.model.annotations import Bounds, Text
from sysml2ram.model.document import Document, declared_id
from sysml2ram.model.network import Variable
from sysml2ram.model.system import Input

DEFAULT_RANGE = (ZERO, Literal(255))
MAX_MAGNITUDE = 2**31 - 1
MAX_CHAIN = 60  # parameters defined by one another


class Properties:
    """The parameters and variables of all instances.

    Each is bound when it is first used, so one that nothing uses may hold any text. Of
    slots that hold one value, the first stands for all.
    """

    def __init__(
        self,
        document: Document,
        contexts: Iterable[Context],
        namer: Namer,
        diagnostics: Diagnostics,
        bind: Callable[[Text, Context], Typed],
    ) -> None:
        self._document, self._namer, self._diagnostics = document, namer, diagnostics
        self._bind = bind
        self._contexts = list(contexts)
        slots = (slot for each in self._contexts for slot in slots_of(each))
        self.lookup = PrintedLookup(slots, diagnostics, lambda slot: slot.declared.location)
        self._settings = 0
        self.constants: dict[str, Expr] = {}
        self._inputs: dict[Input, Input] = {}
        self.used: dict[Expr, Value] = {}
        self.checked: dict[Expr, Value] = {}
        self._values: dict[str, Value] = {}
        self._folder = ConstantFolder(self._values)
        self._shared: dict[tuple[str, Expr], str] = {}
        self._bound: dict[Slot, Typed] = {}
        self._variables: dict[Slot, Variable] = {}
        self._open: list[Slot] = []
        self._overruled: dict[str, list[Slot]] = {}

    @cached_property
    def _bindings(self) -> Bindings:
        return Bindings(self._document, self._contexts, self.lookup.items)

    @cached_property
    def _bound_values(self) -> BoundValues:
        return BoundValues(self._bindings, self, self._bind, self._diagnostics)

    @cached_property
    def _passive(self) -> NameLookup[Slot]:
        """The properties of the parts that run nothing, as far as bindings reach them."""
        self._bindings.follow()
        return NameLookup(self._bindings.passive)

    def _first(self, slot: Slot) -> Slot:
        return self._bindings.equals(slot).slots[0]

    def overrule(self, name: str, value: Text, system: Context, lazily: bool = False) -> bool:
        """Give the property this value in every instance that the name covers.

        `lazily` leaves the parts that run nothing until a binding leads to them.
        """
        path = [part.strip(" '\"") for part in name.replace("::", ".").split(".")]
        found = self.lookup.within(system, [name]) or self.lookup.within(system, path)
        declared = [slot for slot in found if slot.declared.id == declared_id(name)]
        if lazily:  # all are given again then, so that they keep their order
            self._bindings.when_followed.append(partial(self.overrule, name, value, system))
        elif declared == found and path[-1] in self._document.property_names:
            found = self._passive.within(system, path) or found
        if self._are_several(found):
            found = self.lookup.as_printed(found, name, value.location)
        if self._are_several(found):
            options = (dotted(s.context.family or system.type_name, path[-1]) for s in found)
            raise InputError(
                Problem(
                    f"'{name}' could be {listing(options, 'or')}.", "Qualify it.", value.location
                )
            )
        self._settings += 1
        found = list(dict.fromkeys((*found, *declared)))
        for slot in found:
            rival = slot.value if slot.singled_out and slot.overruled else None
            if rival is None or rival.location.file != value.location.file:
                slot.value, slot.singled_out = value, "[" in name
                slot.scope, slot.overruled = slot.context, self._settings
        self._overruled[name] = found
        return bool(found)

    def _are_several(self, slots: list[Slot]) -> bool:
        """Whether they are of more than one property. Redefined and bound ones count as one."""
        origins = {(s.declared.id, *s.declared.redefines)[-1] for s in slots}
        return len(origins) > 1 and len(set(map(self._first, slots))) > 1

    def unknown(self, name: str, value: Text) -> Problem:
        own = (slot.declared for slot in self.lookup.items)
        known = sorted({each.name for each in own if each.id != declared_id(each.name)})
        return Problem(
            f"The model has no parameter '{name}'.",
            did_you_mean(name, known) + (f"It has {listing(known)}." if known else "It has none."),
            value.location,
        )

    def overrides_in_use(self) -> set[str]:
        return {name for name, slots in self._overruled.items() if any(map(self._is_used, slots))}

    def _is_used(self, slot: Slot) -> bool:
        return bool(self._bound) and self._first(slot) in self._bound

    def doubts(self) -> Iterator[Problem]:
        """Warnings of the bindings and constraints that a used value hangs on in vain."""
        for slot, problem in self._bound_values.doubts():
            if self._is_used(slot):
                yield replace(problem, message=f"'{self._first(slot).family}' {problem.message}")

    def bare_overrides(self, replaced: Mapping[str, Text], time_unit: Unit) -> Iterator[Problem]:
        """Warnings of bare numbers that replace a value with a unit, the model's or a study's."""
        for name, slots in self._overruled.items():
            slot = next((each for each in slots if self._gives_value(each)), None)
            if (
                slot is None
                or slot.value is None
                or slot.value.unit
                or not is_bare(slot.value.text)
            ):
                continue
            old = replaced.get(name)
            if old is None or old == slot.value:
                old = slot.stated
            if old is None or not self.constant(self._bound[self._first(slot)].expression):
                continue
            if reading := _changed_reading(
                old, slot.value, self._bound_values.unit(slot), time_unit
            ):
                was = f"{old.text} {old.unit if is_bare(old.text) else ''}".strip()
                message = f"A bare number replaces '{was}' as the value of '{name}', and {reading}."
                yield Problem(message, "Write its unit.", slot.value.location)

    def find(self, reference: Reference, context: Context) -> list[Slot]:
        """The properties that the name can mean.

        A bare name is the context's own or an enclosing one's before it is a part's.
        """
        found = self._named(reference, context)
        return list(dict.fromkeys(map(self._first, found)))

    def _named(self, reference: Reference, context: Context) -> list[Slot]:
        is_passive = context.parent is not None and context in self._bindings.passive_contexts
        for outer in context.outwards() if is_passive else ():
            found = self._passive.within(outer, reference.path)
            if own := [s for s in found if s.context is outer or len(reference.path) > 1]:
                return own
        if len(reference.path) > 1:
            found = self.lookup.nearest(context, reference.path)
            return [slot for slot in found if slot.context is context] or found
        for outer in context.outwards():
            if own := [s for s in self.lookup.within(outer, reference.path) if s.context is outer]:
                return own
        return self.lookup.within(context, reference.path)

    def is_read(self, slot: Slot) -> bool:
        return slot in self._bound

    def is_bounded(self, slot: Slot) -> bool:
        return self._bounds(slot) is not None

    def _bounds(self, slot: Slot) -> tuple[Bounds, Context] | None:
        for each in self._bindings.equals(slot).slots:
            for key in (each.declared.id, *each.declared.redefines):
                if (bounds := self._document.about(key).bounds) is not None:
                    return bounds, each.context
        return None

    def typed(self, slot: Slot) -> Typed:
        if slot not in self._bound:
            if slot in self._open or len(self._open) > MAX_CHAIN:
                circle = listing(other.name for other in self._open)
                fault = "one another" if slot in self._open else "too long a chain"
                raise refusal(slot, f"{circle} are defined by {fault}.", "Give one a number.")
            self._open.append(slot)
            try:
                if defects := self._document.defects.get(slot.declared.id):
                    raise InputError(*defects)
                self._bound[slot] = self._variable(slot) if slot.assigned else self._parameter(slot)
            finally:
                self._open.pop()
        return self._bound[slot]

    def constant(self, expression: Expr, used: bool = False) -> Value | None:
        """The value, or None if it depends on the state. Unless `used`, it is only checked."""
        fixed = self._folder.fold(expression)
        if not isinstance(fixed, Literal):
            return None
        if symbols(expression):
            (self.used if used else self.checked)[expression] = fixed.value
        return fixed.value

    def constants_given(self, name: str, value: Text) -> tuple[str, tuple[str, ...]] | None:
        """The unit of their type and the constants that this value sets, if it sets no more."""
        slots = [s for s in self._overruled.get(name, ()) if self._is_used(s) and s.value is value]
        firsts = list(map(self._first, slots))
        if any(self._bound_values.sources.get(each, each).value is not value for each in firsts):
            return None
        bound = [self._bound[each].expression for each in firsts if not each.assigned]
        constants = [each.name for each in bound if isinstance(each, Symbol)]
        if not slots or len(constants) < len(slots) or not self.constants.keys() >= {*constants}:
            return None
        return self._bound_values.unit(slots[0]), tuple(dict.fromkeys(constants))

    def record(self, entry: Input) -> None:
        """Notes an input. Instances share an entry, with the constants of all."""
        known = self._inputs.get(entry, entry)
        constants = tuple(dict.fromkeys((*known.constants, *entry.constants)))
        self._inputs[entry] = replace(known, constants=constants)

    def handle(self, entry: Input) -> Expr:
        """A constant of 1, to put before the number. The instances share it."""
        if not self._inputs[entry].constants:
            name = self._namer(f"factor on {entry.element}")
            self.constants[name], self._values[name] = ONE, 1
            self.record(replace(entry, constants=(name,)))
        return Symbol(self._inputs[entry].constants[0])

    @property
    def inputs(self) -> tuple[Input, ...]:
        return tuple(self._inputs.values())

    def variables(self) -> Iterator[Variable]:
        return (self._variables[slot] for slot in self.lookup.items if slot in self._variables)

    def _gives_value(self, slot: Slot) -> bool:
        return self._is_used(slot) and self._bound_values.sources.get(self._first(slot)) is slot

    def _value(self, slot: Slot) -> tuple[Typed, Input] | None:
        if (found := self._bound_values.value(slot)) is None:
            return None
        name, typed, text = found
        for each in (s for s in self._bindings.equals(slot).slots if s.declared.is_list):
            message = f"'{each.family}' may hold several values, but is taken as one."
            self._diagnostics.warn(each.declared.location, message, "Give it the multiplicity 1.")
        value = self.constant(typed.expression)
        shown = value if value is None or isinstance(value, bool) else float(value)
        powers = typed.dimension.powers if typed.dimension and typed.dimension.stated else ()
        power = int(*powers) if len(powers) == 1 else 0
        self.record(entry := Input(name, "parameter", text, shown, power=power))
        return typed, entry

    def _parameter(self, slot: Slot) -> Typed:
        if (found := self._value(slot)) is None:
            raise InputError(self._bound_values.lacking(slot))
        typed, entry = found
        dimension = typed.dimension
        if dimension and not dimension.stated:
            dimension = BARE_PARAMETER
        value = self.constant(typed.expression)
        if value is None:  # a formula over the state, such as count(unit.InRepair)
            return Typed(typed.expression, dimension)
        key = entry.element, typed.expression
        if key not in self._shared:
            name = self._shared[key] = self._namer(entry.element)
            self.constants[name], self._values[name] = typed.expression, value
        self.record(replace(entry, constants=(self._shared[key],)))
        return Typed(Symbol(self._shared[key]), dimension)

    def _variable(self, slot: Slot) -> Typed:
        start = found[0] if (found := self._value(slot)) else None
        boolean = start.dimension is None if start else slot.declared.boolean
        low, high = (ZERO, ONE) if boolean else self.range_of(slot)
        initial = start.expression if start else FALSE if boolean else low
        if start is None:
            self._diagnostics.warn(
                slot.declared.location,
                f"The variable has no default value, so it starts at {self.constant(initial)}.",
                "Give it one.",
            )
        bottom, first, top = (self._whole(slot, each) for each in (low, initial, high))
        if not bottom <= first <= top:
            raise refusal(
                slot,
                f"The variable '{slot.declared.name}' starts at {first}, outside its range "
                f"{bottom} to {top}.",
                "Give it «Variable» with the min and max that it needs.",
            )
        home = self._home(slot)
        name, module = self._namer(slot.name), home.name or home.type_name
        self._variables[slot] = Variable(
            name, low, high, initial, module, boolean, location=slot.declared.location
        )
        return Typed(Symbol(name), None if boolean else BARE_NUMBER)

    def _home(self, slot: Slot) -> Context:
        """The innermost context that holds the slot and all its equals."""
        chains = [set(each.context.outwards()) for each in self._bindings.equals(slot).slots]
        return next(c for c in slot.context.outwards() if all(c in chain for chain in chains))

    def range_of(self, slot: Slot) -> tuple[Expr, Expr]:
        bounds, context = self._bounds(slot) or (Bounds(), slot.context)
        low, high = (
            self._bind(text, context).expression if text else default
            for text, default in zip((bounds.low, bounds.high), DEFAULT_RANGE, strict=True)
        )
        return low, high

    def _whole(self, slot: Slot, expression: Expr) -> int:
        known = symbols(expression) <= self._values.keys()
        value = self.constant(expression, used=True) if known else None
        if not isinstance(value, int) or abs(value) > MAX_MAGNITUDE:
            raise refusal(
                slot,
                f"'{slot.declared.name}' is assigned, so it is a variable, but its default value "
                f"or a bound is not a fixed whole number of at most {MAX_MAGNITUDE:,}.",
                "Variables hold whole numbers or booleans. Keep real numbers in parameters.",
            )
        return int(value)


def _changed_reading(old: Text, new: Text, type_unit: str, time_unit: Unit) -> str:
    """How a bare number is read, in words, if the value that it replaces has a unit of its own."""
    written = f"{old.text} {old.unit}" if is_bare(old.text) else old.text
    dimension = own_dimension(written)
    if type_unit:
        differs = dimension and type_unit.lstrip("1").casefold() not in written.casefold()
        return f"is in {type_unit}" if differs and not is_bare(written) else ""
    if dimension and dimension.stated and not dimension.fits(PURE):
        return f"is {'per' if dimension.fits(RATE) else 'in'} {time_unit.symbol}"
    is_percent = dimension and "%" in written and fixed_number(new.text, time_unit) > 1
    return "is no percentage" if is_percent else ""
