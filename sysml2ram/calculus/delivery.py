"""Delivery of an event: every accepting state is armed at once, and then they fire in turn."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from itertools import combinations

from sysml2ram.calculus.conflicts import Departure, Neighbours, conflict_checks, inner_first
from sysml2ram.calculus.routing import Message
from sysml2ram.calculus.signals import Events, Occurrence
from sysml2ram.calculus.step import StepContext
from sysml2ram.calculus.structure import Context, Namer, concurrent
from sysml2ram.calculus.tokens import flag
from sysml2ram.errors import Location
from sysml2ram.language.expressions import (
    FALSE,
    ONE,
    ZERO,
    Apply,
    Expr,
    Symbol,
    any_of,
    apply,
    both,
    choose,
    product,
)
from sysml2ram.model.network import Branch, Check, Command, Variable


class Rank(IntEnum):
    """What goes first in zero time: the higher."""

    CHOSEN = -1  # a decision from a state
    COMPLETION = 0
    DELIVERY = 1
    PASSAGE = 2  # an unguarded completion, while a signal waits
    ACCEPTANCE = 3
    CHOSEN_BRANCH = 4  # a decision from a pseudostate
    DECISION = 5
    ENTRY = 6
    START = 7  # what is left of a step whose other writes are initial values


@dataclass(eq=False)
class _Receiver:
    departure: Departure
    armed: str
    weights: list[Expr] = field(default_factory=list)
    readings: dict[Expr, str] = field(default_factory=dict)  # the guards, as read on delivery

    @property
    def disarmed(self) -> dict[str, Expr]:
        return dict.fromkeys((self.armed, *self.readings.values()), FALSE)


class Delivery:
    def __init__(self, step_context: StepContext, events: Events, namer: Namer, file: str) -> None:
        self._step_context, self._events, self._namer, self._file = (
            step_context,
            events,
            namer,
            file,
        )
        self._waiting: dict[str, list[Departure]] = {}
        self.variables: list[Variable] = []
        self.common_causes: list[str] = []

    def await_event(self, key: str, departure: Departure) -> None:
        self._waiting.setdefault(key, []).append(departure)

    def commands(self) -> Iterator[Command]:
        queues = self._step_context.queues.by_message
        receivers: dict[str, list[_Receiver]] = {}
        for key, waiting in self._waiting.items():
            departures = inner_first(waiting)
            if self._events.is_sent(key) or _may_move_together(departures):
                receivers[key] = [self._receiver(key, each) for each in departures]
            else:
                yield from (self._alone(self._events.occurrences[key], d) for d in departures)
        for message, addressed in _addressed(queues, receivers):
            queue = queues[message]
            branch = Branch(ONE, {**queue.pop(), **_arming(addressed)})
            yield Command(
                f"delivery of {message.signal}",
                queue.is_next(message),
                (branch,),
                addressed[0].departure.node.location if addressed else Location(self._file),
                Rank.DELIVERY,
                _checks(addressed),
            )
        for key, group in receivers.items():
            if occurrence := self._events.occurrences.get(key):
                yield self._occurrence(occurrence, group)
            by_departure = {receiver.departure: receiver for receiver in group}
            neighbours = Neighbours(by_departure)
            for receiver in group:
                near = [by_departure[each] for each in neighbours.of(receiver.departure)]
                yield self._acceptance(key, receiver, near)

    def _alone(self, occurrence: Occurrence, departure: Departure) -> Command:
        """An event that moves one token at a time is just a timed transition."""
        branches = (
            departure.step(compound, self._step_context, quiet=True).branch(
                product(
                    occurrence.rate, compound.chance if departure.has_one_guard else compound.weight
                )
            )
            for compound in departure.compounds
        )
        location, checks = departure.compounds[0].arcs[0].location, departure.checks
        return Command(departure.name, departure.enabled, (*branches,), location, checks=checks)

    def _occurrence(self, occurrence: Occurrence, group: Sequence[_Receiver]) -> Command:
        name, location = occurrence.trigger.name, occurrence.timing.value.location
        if occurrence.timing.per_machine:
            self._step_context.diagnostics.warn(
                location,
                f"'{name}' is taken to be one event, which moves all the regions of a machine that "
                "accept it together.",
                f"If they are independent, write 'each {name}'; if not, 'signal {name}' says so.",
            )
        self.common_causes.append(name)
        accepted = any_of(receiver.departure.enabled for receiver in group)
        branch = Branch(occurrence.rate, _arming(group))
        return Command(name, accepted, (branch,), location, checks=_checks(group))

    def _receiver(self, key: str, departure: Departure) -> _Receiver:
        receiver = _Receiver(
            departure, self._flag(f"{departure.node.name} accepts {key}", departure)
        )

        def as_delivered(weight: Expr) -> Expr:
            match weight:
                case Apply("?", (test, then, otherwise)):
                    if test not in receiver.readings:
                        receiver.readings[test] = self._flag(f"{receiver.armed} guard", departure)
                    reading = Symbol(receiver.readings[test])
                    return choose(reading, as_delivered(then), as_delivered(otherwise))
                case Apply(op, args):
                    return apply(op, *map(as_delivered, args))
            return weight

        receiver.weights = [
            as_delivered(each.chance if departure.has_one_guard else each.weight)
            for each in departure.compounds
        ]
        return receiver

    def _acceptance(self, key: str, receiver: _Receiver, group: Sequence[_Receiver]) -> Command:
        departure, branches = receiver.departure, []
        for compound, weight in zip(departure.compounds, receiver.weights, strict=True):
            step = departure.step(compound, self._step_context, quiet=False)
            overtaken = (
                o for o in group if o is receiver or departure.leaves(compound, o.departure)
            )
            branches.append(_disarming(step.branch(weight), overtaken))
        chancy = any(compound.chance != ONE for compound in departure.compounds)
        ignored = apply("rest", *receiver.weights)
        if chancy and not self._events.is_sent(key) and ignored != ZERO:
            branches.append(Branch(ignored, receiver.disarmed))
        armed = Symbol(receiver.armed)
        return Command(
            departure.name, armed, (*branches,), departure.node.location, Rank.ACCEPTANCE
        )

    def _flag(self, wanted: str, departure: Departure) -> str:
        self.variables.append(flag(self._namer(wanted), departure.node.area.name, transient=True))
        return self.variables[-1].name


def _addressed(
    messages: Iterable[Message], receivers: Mapping[str, list[_Receiver]]
) -> Iterator[tuple[Message, list[_Receiver]]]:
    """Each message, with the receivers of its signal in the parts that it is sent to."""
    own: dict[tuple[str, Context], list[int]] = {}
    for signal, group in receivers.items():
        for position, receiver in enumerate(group):
            own.setdefault((signal, receiver.departure.node.context.instance), []).append(position)
    for message in messages:
        group = receivers.get(message.signal, [])
        if message.receivers:
            found = (own.get((message.signal, part), ()) for part in message.receivers)
            group = [group[position] for position in sorted(set().union(*found))]
        yield message, group


def _may_move_together(departures: Sequence[Departure]) -> bool:
    sources = [source for each in departures for source in each.sources]
    if len(set(sources)) == len(sources) and all(
        each.area is sources[0].area and not each.area.several_tokens for each in sources
    ):
        return False  # they wait for the one token of a region
    return any(
        all(concurrent(x, y) for x in a.sources for y in b.sources)
        for a, b in combinations(departures, 2)
        if not (a.lies_inside(b) or b.lies_inside(a))
    )


def _arming(receivers: Sequence[_Receiver]) -> dict[str, Expr]:
    updates: dict[str, Expr] = {}
    for receiver in receivers:
        enabled = updates[receiver.armed] = receiver.departure.enabled
        updates |= {name: both(enabled, test) for test, name in receiver.readings.items()}
    return updates


def _disarming(branch: Branch, receivers: Iterable[_Receiver]) -> Branch:
    cleared = {name: value for receiver in receivers for name, value in receiver.disarmed.items()}
    return replace(branch, updates={**branch.updates, **cleared})


def _checks(receivers: Sequence[_Receiver]) -> tuple[Check, ...]:
    departures = [receiver.departure for receiver in receivers]
    own = (
        replace(check, violated=both(departure.enabled, check.violated))
        for departure in departures
        for check in departure.checks
    )
    neighbours = Neighbours(departures)
    return (*own, *(check for each in departures for check in conflict_checks(each, neighbours)))
