"""What the names in a model's text mean: states, parameters and variables."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from sysml2ram.calculus.name_lookup import NameLookup, only
from sysml2ram.calculus.printed_lookup import PrintedLookup
from sysml2ram.calculus.properties import Properties
from sysml2ram.calculus.structure import Context, Namer, Node, Segment
from sysml2ram.errors import Diagnostics, InputError, Location, Problem, did_you_mean, listing
from sysml2ram.language.binding import Binder, Scope, Typed, written_dimension
from sysml2ram.language.expressions import Expr, Reference, Symbol, indicator, total
from sysml2ram.language.units import BARE_NUMBER, Dimension, Unit
from sysml2ram.model.annotations import Text
from sysml2ram.model.document import Document

ROUNDS = "rounds"


@dataclass(frozen=True)
class _Part:
    context: Context

    @property
    def name(self) -> str:
        return self.context.name

    @property
    def path(self) -> tuple[Segment, ...]:
        path = self.context.path
        return path[:-1] if path[-1].minor else path


class Names:
    def __init__(
        self,
        document: Document,
        contexts: Sequence[Context],
        nodes: Iterable[Node],
        active: Callable[[Node], Expr],
        time_unit: Unit,
        namer: Namer,
        diagnostics: Diagnostics,
    ) -> None:
        self.time_unit = time_unit
        self.diagnostics = diagnostics
        self.active = active
        self.in_rounds = False
        self.counts: dict[tuple[tuple[Node, ...], ...], Expr] = {}  # all instances share one sum
        states = (node for node in nodes if not node.is_pseudostate)
        self.states = PrintedLookup(states, diagnostics, lambda node: node.location)
        self.parts = NameLookup(_Part(c) for c in contexts if c.parent and not c.is_submachine)
        self.properties = Properties(document, contexts, namer, diagnostics, self.value)

    def value(self, text: Text, context: Context) -> Typed:
        with self.binder(text, context) as binder:
            return binder.value(text.unit)

    def number(self, text: Text, context: Context, dimension: Dimension) -> Expr:
        with self.binder(text, context) as binder:
            return binder.number(dimension, text.unit)

    def condition(self, text: Text, context: Context) -> Expr:
        with self.binder(text, context) as binder:
            return binder.condition()

    def outside_scope(self, system: Context, location: Location) -> Scope:
        return _Scope(self, system, location, self.active)

    @contextmanager
    def binder(
        self, text: Text, context: Context, outsider: Callable[[Node], Expr] | None = None
    ) -> Iterator[Binder]:
        """A binder for the text in its context.

        Errors inside are placed at the text.

        An `outsider` looks at the whole system and prefers no machine's states; it says what a
        state's name stands for.
        """
        placing = Diagnostics()
        with placing.collecting(text.location):
            written = text.text
            if outsider:  # the user's own text, with names as a report prints them
                scope = _Scope(self, context, text.location, self.active)
                written = self.states.quoted(
                    written, lambda each: Binder(each, scope).value(), text.location
                )
            yield Binder(written, _Scope(self, context, text.location, outsider))
        placing.raise_errors()


@dataclass(frozen=True)
class _Scope:
    names: Names
    context: Context
    location: Location
    outsider: Callable[[Node], Expr] | None

    @property
    def time_unit(self) -> Unit:
        return self.names.time_unit

    def lookup(self, reference: Reference) -> Typed | None:
        if slots := self.names.properties.find(reference, self.context):
            if any(node.context is slots[0].context for node in self._states(reference)):
                self.warn(
                    f"'{reference}' is taken as the property of that name, not the state.",
                    f"For the state, write in({reference}).",
                )
            return self.names.properties.typed(only(slots, reference))
        if self.names.in_rounds and str(reference) == ROUNDS:
            return Typed(Symbol(ROUNDS), BARE_NUMBER)
        return Typed(self.state(reference)) if self._states(reference) else None

    def declared(self, reference: Reference) -> Dimension | None:
        for slot in self.names.properties.find(reference, self.context):
            value = slot.value or Text("", self.location)
            return written_dimension(value.text, value.unit or slot.declared.unit)
        return None

    def state(self, reference: Reference) -> Expr:
        found = self._states(reference)
        if not found:
            raise InputError(self.unknown(reference))
        own = [] if self.outsider else [node for node in found if node.context is self.context]
        if self.outsider:
            found = self.names.states.as_printed(found, str(reference), self.location)
        return self._active(only(own or found, reference))

    def count(self, references: Sequence[Reference]) -> Expr:
        found = tuple(tuple(self._instances(each)) for each in references)
        known = {} if self.outsider else self.names.counts
        if (count := known.get(found)) is None:
            for nodes, reference in zip(found, references, strict=True):
                _check_countable(nodes, reference)
            counted = dict.fromkeys(node for nodes in found for node in nodes)
            count = known[found] = total(indicator(self._active(node)) for node in counted)
        return count

    def unknown(self, reference: Reference) -> Problem:
        known = self.names.states.spellings() | self.names.properties.lookup.spellings()
        return Problem(
            f"'{reference}' is no state, parameter or variable here.",
            did_you_mean(str(reference), known - {str(reference)})
            + "Name a state, or a property of the block or the machine.",
        )

    def warn(self, message: str, remedy: str) -> None:
        self.names.diagnostics.warn(self.location, message, remedy)

    def _active(self, node: Node) -> Expr:
        return (self.outsider or self.names.active)(node)

    def _states(self, reference: Reference) -> list[Node]:
        return self.names.states.nearest(self.context, reference.path)

    def _instances(self, reference: Reference) -> list[Node]:
        """The states that `count` takes in. Inside a wheel, `Ok` means the other wheels' too."""
        found = self._states(reference)
        if not found:
            raise InputError(self.unknown(reference))
        head = reference.path[0]
        for inner in self.context.outwards() if head not in ("self", "this") else ():
            if inner.parent is None:
                break
            own_name = inner.path[len(inner.parent.path) :]
            named = any(head in segment.spellings for segment in own_name)
            if named or (len(found) == 1 and found[0].context is inner):
                found = self.names.states.within(inner.parent, reference.path)
                break
        return found


def _check_countable(found: Sequence[Node], reference: Reference) -> None:
    by_context: dict[Context, list[Node]] = {}
    for node in found:
        by_context.setdefault(node.context, []).append(node)
    for nodes in by_context.values():
        own = set(nodes)
        nested = any(o in own for node in nodes for o in node.outwards() if o is not node)
        if nested or (len(nodes) > 1 and len(by_context) > 1):
            raise InputError(
                Problem(
                    f"count({reference}) is ambiguous: one instance has "
                    f"{listing(node.name for node in nodes)}.",
                    "Qualify the state's name.",
                )
            )
