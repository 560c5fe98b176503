"""Chooses the value of properties that are bound together, and says what it leaves aside."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Protocol

from sysml2ram.calculus.bindings import Bindings
from sysml2ram.calculus.slots import Equation, Slot, precedence, refusal
from sysml2ram.calculus.structure import Context, dotted
from sysml2ram.errors import Diagnostics, InputError, Need, Problem
from sysml2ram.language.arithmetic import Value
from sysml2ram.language.binding import Typed, is_bare, own_dimension
from sysml2ram.language.expressions import Expr, Reference
from sysml2ram.model.annotations import Text

# The ratios of the usual units of time, and those of FIT and of failures per million hours.
_CONVERSIONS = (24, 60, 168, 365, 720, 730, 1440, 3600, 8760, 86400, 525600, 31536000, 1e6, 1e9)
_NUMBER = r"(?<![\w.])(10\s*\^\s*\(?-?\d\)?|\d+\.?\d*(?:[eE][-+]?\d+)?)(?![\w.])"
_FACTOR = re.compile(rf"([*/]\s*)?{_NUMBER}\s*(\*|/?\s*[^\W\d]\w*)?")


class _Properties(Protocol):
    def find(self, reference: Reference, context: Context) -> list[Slot]: ...

    def constant(self, expression: Expr, used: bool = False) -> Value | None: ...


class BoundValues:
    """The values of slots. Each slot that is asked for is the first of its equals."""

    def __init__(
        self,
        bindings: Bindings,
        properties: _Properties,
        bind: Callable[[Text, Context], Typed],
        diagnostics: Diagnostics,
    ) -> None:
        self._bindings, self._properties = bindings, properties
        self._bind, self._diagnostics = bind, diagnostics
        self._evaluated: set[Equation] = set()
        self.sources: dict[Slot, Slot] = {}  # which of its equals gave each its value

    def value(self, slot: Slot) -> tuple[str, Typed, Text] | None:
        """The value, with the name to list it under: the user's, a constraint's or a stated one."""
        equals = self._bindings.equals(slot)
        valued = [each for each in equals.slots if each.value and not self._only_repeats(each)]
        if overruled := [each for each in valued if each.overruled]:
            # The command line comes after the study, and beats it.
            files = {each: each.value.location.file for each in overruled if each.value}
            last = files[max(overruled, key=lambda each: each.overruled)]
            first, rest = [each for each in overruled if files[each] == last], []
            self._note_spread(first[0], equals.slots)
        elif results := self._results(slot, equals.equations, bool(valued)):
            return slot.family, *self._agreed(slot, results, valued)
        else:
            best = min(map(precedence, valued), default=None)
            first = [each for each in valued if precedence(each) == best]
            rest = [each for each in valued if precedence(each) != best]
        return (first[0].family, *self._agreed(slot, first, rest)) if first else None

    def unit(self, slot: Slot) -> str:
        """The unit of its type, or else of the type of one that it is bound to."""
        return slot.declared.unit or self._bindings.equals(slot).unit

    def lacking(self, slot: Slot) -> Problem:
        """The error for a parameter with no value."""
        name, bindings = slot.declared.name, self._bindings
        equals = set(bindings.equals(slot).slots)
        if len(equals) > 1 or slot.context in bindings.passive_contexts:
            name = slot.family  # those that it is bound to may have its name
        unsolved = (equation.text.text for each, equation in bindings.inputs if each in equals)
        hints = [f"It {problem.message} " for each, problem in bindings.doubts if each in equals]
        hints += (f"The constraint '{text}' is not solved for it. " for text in unsolved)
        return Problem(
            f"The parameter '{name}' has no value.",
            f"{next(iter(hints), '')}Give it a default value, or --set {name}=VALUE.",
            slot.declared.location,
            (Need.VALUE, name),
        )

    def doubts(self) -> Iterator[tuple[Slot, Problem]]:
        """Warnings for when a slot is used. Each goes on from the slot's name."""
        self._bindings.follow()
        yield from self._bindings.doubts
        yield from self._bindings.undelivered()
        for slot, equation in self._bindings.inputs:
            result = self._bindings.equals(equation.target)
            if equation not in self._evaluated and (
                len(result.equations) > 1 or any(each.value for each in result.slots)
            ):
                fault = (
                    f"hangs on the constraint '{equation.text.text}', which is not solved for it, "
                    f"though '{result.slots[0].family}' has a value."
                )
                remedy = f"Write it as {slot.declared.name} = expression, if it should give it."
                yield slot, Problem(fault, remedy, equation.text.location)

    def _note_spread(self, given: Slot, equals: list[Slot]) -> None:
        """Warns if what the user sets for one instance reaches the others too."""
        others = (s for s in equals if s.declared.id == given.declared.id and not s.overruled)
        if given.singled_out and given.value and (other := next(others, None)):
            self._diagnostics.warn(
                given.value.location,
                f"The value for '{given.name}' is that of all that share it, such as "
                f"'{dotted(other.context.name, other.declared.name)}'.",
                "To set one instance alone, its property must be neither bound nor static.",
            )

    def _only_repeats(self, slot: Slot) -> bool:
        """Whether its value is just the name of one that it is bound to."""
        equals = self._bindings.equals(slot).slots
        if slot.value is None or len(equals) == 1:
            return False
        name = Reference(tuple(slot.value.text.strip().split(".")))
        return self._properties.find(name, slot.scope) == equals[:1]

    def _results(self, slot: Slot, equations: list[Equation], is_stated: bool) -> list[Slot]:
        """The equations as slots with a value. If they fail, a stated value will do, aloud."""
        if not equations:
            return []
        reason = "a behaviour assigns it"
        if not slot.assigned:
            try:
                results = list(map(self._result, equations))
            except InputError as error:
                if not is_stated:
                    raise
                reason = error.problems[0].message.rstrip(".")
            else:
                self._evaluated.update(equations)
                return results
        self._diagnostics.warn(
            equations[0].text.location,
            f"'{slot.family}' hangs on the constraint '{equations[0].text.text}', which is not "
            f"evaluated: {reason}.",
            "Its stated value is used.",
        )
        return []

    def _result(self, equation: Equation) -> Slot:
        """Its target with the result, which has the units of what goes into it, if that has any."""
        target = equation.target
        dimension = self._bind(equation.value, target.context).dimension
        unit = "" if dimension and dimension.stated else self.unit(target)
        if dimension and dimension.stated and (factor := _conversion(equation)):
            self._diagnostics.warn(
                equation.text.location,
                f"In '{equation.text.text}', {factor} is a plain factor: the values have units, "
                "and are converted already.",
                "If it is there to convert units, remove it, or the result is wrong by as much.",
            )
        declared = replace(target.declared, unit=unit)
        return Slot(declared, target.context, equation.value, target.context)

    def _agreed(self, slot: Slot, first: list[Slot], rest: list[Slot]) -> tuple[Typed, Text]:
        """The value on which the `first` must agree. It replaces the values of the `rest`."""
        source = self.sources[slot] = first[0]
        typed, text = self._read(source)
        if not slot.assigned:
            self._note_unit(source, typed)
        for other in first[1:]:
            if not self._is_equal(source, typed, other, decides=True):
                message = f"{_stating(source)} and {_stating(other)}, but they are bound together."
                raise refusal(other, message, "Give a value to only one of them.")
        for other in {
            (each.family, each.value): each for each in rest if not each.is_fallback
        }.values():
            assert other.value is not None
            # To bind a losing formula would make inputs of what it reads.
            if not (own_dimension(other.value.text) and self._is_equal(source, typed, other)):
                self._diagnostics.warn(
                    other.value.location,
                    f"{_stating(other)}, which is not used: it is bound, and {_stating(source)}.",
                    "Remove the value that should not count.",
                )
        return typed, text

    def _note_unit(self, source: Slot, typed: Typed) -> None:
        """Warns if a bare number is used whose type has a unit that is in doubt."""
        assert source.value is not None
        lenders = [source] if source.declared.unit else self._bindings.equals(source).slots
        is_unstated = typed.dimension and not typed.dimension.stated
        if not source.value.unit and (is_unstated or is_bare(source.value.text)):
            self._diagnostics.warnings += filter(None, (s.declared.unit_warning for s in lenders))

    def _read(self, slot: Slot) -> tuple[Typed, Text]:
        assert slot.value is not None
        text = replace(slot.value, unit=slot.value.unit or self.unit(slot))
        typed = self._bind(text, slot.scope)
        value = self._properties.constant(typed.expression)
        if value is not None and not math.isfinite(value):
            raise refusal(slot, f"'{text.text}' has no finite value.", "Check the arithmetic.")
        return typed, text

    def _is_equal(self, source: Slot, typed: Typed, other: Slot, decides: bool = False) -> bool:
        """Unless the answer `decides` on a refusal, the inputs stay free to vary."""
        if source.declared.is_static and source.value == other.value:
            return True
        pair = typed.expression, self._read(other)[0].expression
        if pair[0] == pair[1]:
            return True
        a, b = (self._properties.constant(each, used=decides) for each in pair)
        return a is not None and b is not None and math.isclose(a, b, rel_tol=1e-12)


def _conversion(equation: Equation) -> str:
    """A factor in it that looks like one between units, as solvers of bare numbers need."""
    names = {each.name for each in equation.target.context.properties}
    for before, written, after in _FACTOR.findall(equation.value.text):
        size = float(re.sub(r"10\s*\^\s*", "1e", written).replace("(", "").replace(")", ""))
        is_factor = after.lstrip("/ ") in ("*", *names) if after else before  # 1e-6/h is a rate
        ratio = max(size, 1 / size) if size and is_factor else 1
        if any(math.isclose(ratio, each, rel_tol=1e-3) for each in _CONVERSIONS):
            return str(written)
    return ""


def _stating(slot: Slot) -> str:
    return f"'{slot.family}' is {slot.value.text if slot.value else 'empty'}"
