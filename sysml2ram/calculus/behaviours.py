"""Effects and entry, do and exit behaviours: assignments and sends, perhaps under conditions.

An assignment to a variable that nothing reads is dropped. Other text is skipped aloud.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeAlias

from sysml2ram.calculus.name_lookup import only
from sysml2ram.calculus.names import Names
from sysml2ram.calculus.routing import Message, Routing
from sysml2ram.calculus.skipped import Skipped, need_of, report_skipped
from sysml2ram.calculus.slots import Slot
from sysml2ram.calculus.structure import Context, Structure
from sysml2ram.errors import InputError, Problem
from sysml2ram.language.expressions import Expr, Literal, Symbol
from sysml2ram.language.parser import Assignment, Send, parse_expression
from sysml2ram.language.statements import Block, If, Simple, flattened, parse_behaviour
from sysml2ram.model.annotations import Text
from sysml2ram.model.system import Input

_WAITS = re.compile(r"(?i)(?<![a-z])(a?wait|sleep|delay|pause|after|accept|until)")
_CHAINED = re.compile(r"[^=]+=\s*[^\W\d][\w.]*\s*=(?!=)")  # a = b = 0
_STEPS = re.compile(r"\+\+|--")


@dataclass(frozen=True, slots=True)
class Update:
    variable: str
    value: Expr


@dataclass(frozen=True, slots=True)
class Conditional:
    """Actions that run only if a condition holds, which is read once, before any of them."""

    condition: Expr
    then: tuple[Action, ...]
    otherwise: tuple[Action, ...]


Action: TypeAlias = Update | Message | Conditional
_Site: TypeAlias = tuple[Text, Context]


class Behaviours:
    """Reading them settles which properties are variables, so it comes before any binding.

    `settle` comes after all other binding, which shows the variables that are read.
    """

    def __init__(self, structure: Structure, names: Names, routing: Routing) -> None:
        self._names, self._diagnostics = names, names.diagnostics
        self._blocks: dict[_Site, Block] = {}
        self._skipped: list[Skipped] = []
        self._targets: dict[tuple[_Site, Simple], Slot] = {}
        self._bound: dict[tuple[_Site, Simple], list[Update] | list[Message]] = {}
        self._conditions: dict[tuple[_Site, str], Expr | None] = {}
        self._actions: dict[_Site, tuple[Action, ...]] = {}
        self.dropped: list[Text] = []  # the assignments and conditions that change no number
        self.dropped_values = 1  # that the dropped variables could take together
        sites = [(arc.effect, arc.context) for arc in structure.arcs()]
        for node in structure.nodes():
            if vertex := node.vertex:
                sites += [(vertex.entry, node.context), (vertex.exit, node.context)]
                if vertex.activity and not vertex.do_machine:
                    sites.append((vertex.activity, node.context))
                    self._refuse_waiting(vertex.activity)
        for text, context in dict.fromkeys(sites):
            if text:
                self._read((text, context), routing)

    def __call__(self, text: Text | None, context: Context) -> tuple[Action, ...]:
        return self._actions.get((text, context), ()) if text else ()

    def messages(self) -> Iterable[tuple[Message, Text, Context]]:
        """Every send in the system, with where it stands."""
        for (site, _), actions in self._bound.items():
            yield from ((each, *site) for each in actions if isinstance(each, Message))

    def settle(self, read_elsewhere: Collection[str]) -> None:
        """Binds the assignments to the variables that are read, and so to those that feed them."""
        properties = self._names.properties
        unread: dict[Slot, dict[_Site, None]] = defaultdict(dict)  # with where they are assigned
        for (site, _), slot in self._targets.items():
            unread[slot][site] = None
            if slot.name in read_elsewhere:
                with self._diagnostics.collecting(site[0].location):
                    properties.typed(slot)
        waiting = list(self._blocks)
        while waiting:
            for site in waiting:
                self._actions[site] = tuple(self._bind(self._blocks[site], site))
            read = [slot for slot in unread if properties.is_read(slot)]
            waiting = list(dict.fromkeys(site for slot in read for site in unread.pop(slot)))
        self._note_dropped()
        for slot in unread:
            self._list_start(slot)
            self.dropped_values *= self._range_size(slot)
        report_skipped(self._skipped, properties, self._diagnostics)

    def _refuse_waiting(self, activity: Text) -> None:
        """A do activity runs at once, which would be wrong for what stands behind a wait."""
        steps = [s for s in flattened(parse_behaviour(activity.text)) if isinstance(s, Simple)]
        for place, step in enumerate(steps):
            waits = step.statement is None and _WAITS.search(step.text)
            if waits and any(later.statement for later in steps[place:]):
                self._diagnostics.error(
                    activity.location,
                    f"The do activity waits at '{step.text}', and only transitions take time.",
                    "Move what follows to the effect of a transition that has this delay.",
                    need_of(activity),
                )

    def _read(self, site: _Site, routing: Routing) -> None:
        text, context = site
        block = self._blocks[site] = parse_behaviour(text.text)
        for each in dict.fromkeys(s for s in flattened(block) if isinstance(s, Simple)):
            statement = each.statement
            with self._diagnostics.collecting(text.location, need_of(text)):
                if isinstance(statement, Send):
                    self._bound[site, each] = routing.messages(statement, context, text.location)
                elif statement and (
                    found := self._names.properties.find(statement.target, context)
                ):
                    slot = self._targets[site, each] = only(found, statement.target)
                    slot.assigned = True
                else:
                    self._skipped.append(Skipped(each.text, *site))

    def _bind(self, block: Block, site: _Site) -> Iterator[Action]:
        """The actions of the block that are known by now to matter."""
        for each in block:
            if isinstance(each, If):
                then, otherwise = (tuple(self._bind(b, site)) for b in (each.then, each.otherwise))
                if (then or otherwise) and (condition := self._condition(each.condition, site)):
                    yield Conditional(condition, then, otherwise)
                continue
            slot = self._targets.get(key := (site, each))
            if slot and key not in self._bound and self._names.properties.is_read(slot):
                assert isinstance(each.statement, Assignment)
                self._bound[key] = list[Update]()
                with self._diagnostics.collecting(site[0].location, need_of(site[0])):
                    self._bound[key] = [self._update(each.statement, slot, site)]
            yield from self._bound.get(key, ())

    def _condition(self, written: str, site: _Site) -> Expr | None:
        text, context = site
        if (key := (site, written)) not in self._conditions:
            self._conditions[key] = None
            with self._diagnostics.collecting(text.location, need_of(text)):
                if _STEPS.search(written):
                    message = f"The condition '{written}' changes a variable."
                    raise InputError(Problem(message, "Do that in a statement of its own."))
                self._conditions[key] = self._names.condition(replace(text, text=written), context)
        return self._conditions[key]

    def _update(self, statement: Assignment, slot: Slot, site: _Site) -> Update:
        variable = self._names.properties.typed(slot)
        with self._names.binder(*site) as binder:
            value = binder.bind(statement.value)
        if (variable.dimension is None) != (value.dimension is None):
            kinds = ("a boolean", "a number") if value.dimension else ("a number", "a condition")
            raise InputError(
                Problem(
                    f"'{statement.target}' is {kinds[0]}, but is assigned {kinds[1]}.",
                    "Give it a default value of the kind that it should hold.",
                )
            )
        assert isinstance(variable.expression, Symbol)
        return Update(variable.expression.name, value.expression)

    def _list_start(self, slot: Slot) -> None:
        """Keeps a dropped variable's start among the report's inputs, if it is a plain number."""
        with suppress(InputError):
            if slot.value and isinstance(start := parse_expression(slot.value.text), Literal):
                value = bool(start.value) if start.boolean else float(start.value)
                self._names.properties.record(Input(slot.family, "parameter", slot.value, value))

    def _range_size(self, slot: Slot) -> int:
        if _is_boolean(slot):
            return 2
        with suppress(InputError):
            low, high = map(self._names.properties.constant, self._names.properties.range_of(slot))
            if isinstance(low, int) and isinstance(high, int):
                return max(1, high - low + 1)
        return 1

    def _note_dropped(self) -> None:
        """What is dropped counts as skipped if it may assign something else on the way."""
        for site, block in self._blocks.items():
            for each in flattened(block):
                if isinstance(each, If) and (site, each.condition) not in self._conditions:
                    written, assigns = each.condition, not _is_pure(each.condition)
                elif isinstance(each, Simple) and (site, each) not in self._bound:
                    if (slot := self._targets.get((site, each))) is None:
                        continue
                    written = each.text
                    assigns = bool(_CHAINED.match(written)) and not _is_boolean(slot)
                else:
                    continue
                self.dropped.append(replace(site[0], text=written))
                if assigns:
                    self._skipped.append(Skipped(written, *site))


def _is_pure(condition: str) -> bool:
    try:
        parse_expression(condition)
    except InputError:
        return False
    return not _STEPS.search(condition)


def _is_boolean(slot: Slot) -> bool:
    start = slot.value.text.lower() if slot.value else ""
    return slot.declared.boolean or start in ("true", "false")
