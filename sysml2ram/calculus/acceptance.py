"""One run-to-completion step: the states that accept an event are armed, and then fire in turn.

Of two transitions that conflict (UML 2.5.1, 14.2.3.9.3), the one that leaves the other's source
goes first and disarms it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from sysml2ram.calculus.conflicts import (
    Departure,
    Neighbours,
    conflict_checks,
    vacated_behind,
    vacated_by,
)
from sysml2ram.calculus.ranks import Rank
from sysml2ram.calculus.step import StepContext
from sysml2ram.calculus.structure import Arc, Namer, Node, concurrent
from sysml2ram.calculus.tokens import flag
from sysml2ram.errors import Location, Problem
from sysml2ram.language.expressions import (
    FALSE,
    ONE,
    TRUE,
    ZERO,
    Apply,
    Expr,
    Symbol,
    any_of,
    apply,
    both,
    choose,
    negate,
)
from sysml2ram.model.network import Branch, Check, Command, Variable


@dataclass(eq=False)
class Receiver:
    """A departure that waits for an event, and the flags that it has while it takes one."""

    departure: Departure
    armed: str
    weights: list[Expr] = field(default_factory=list)
    readings: dict[Expr, str] = field(default_factory=dict)  # the guards, as read on delivery
    selected: list[str] = field(default_factory=list)  # by compound, if it must select beforehand
    writes: dict[str, None] = field(default_factory=dict)  # the variables that its firing assigns

    @property
    def disarmed(self) -> dict[str, Expr]:
        return dict.fromkeys((self.armed, *self.readings.values(), *self.selected), FALSE)

    @property
    def due(self) -> list[Expr]:
        """For each compound transition, whether it is about to fire."""
        return [Symbol(name) for name in self.selected or [self.armed] * len(self.weights)]


@dataclass(frozen=True, slots=True)
class _Reach:
    """The other receivers whose sources a compound transition leaves."""

    surely: Collection[Receiver]
    possibly: Collection[Receiver]  # those too that a choice behind it may leave

    def threat_to(self, other: Receiver) -> int:
        """2 if it leaves the other's source, 1 if it may, and else 0. The greater goes first."""
        return (other in self.surely) + (other in self.possibly)


class _Sources:
    """Receivers, by their sources and the states round those."""

    def __init__(self) -> None:
        self._below: dict[Node, list[Receiver]] = {}

    def add(self, receivers: Iterable[Receiver]) -> None:
        for receiver in receivers:
            for source in receiver.departure.sources:
                for state in source.outwards():
                    self._below.setdefault(state, []).append(receiver)

    def within(self, tops: Iterable[Node], beside: Sequence[Node]) -> list[Receiver]:
        """Those in these nodes that can have their tokens while the nodes `beside` have one."""
        found = dict.fromkeys(each for top in tops for each in self._below.get(top, ()))
        return [
            each
            for each in found
            if all(concurrent(a, b) for a in beside for b in each.departure.sources)
        ]


class Acceptance:
    def __init__(self, step_context: StepContext, namer: Namer) -> None:
        self._step_context, self._namer = step_context, namer
        self._sources = _Sources()
        self.variables: list[Variable] = []

    def receiver(self, key: str, departure: Departure) -> Receiver:
        """The departure, with the flags that it needs to accept this event."""
        receiver = Receiver(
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
        self._sources.add([receiver])
        return receiver

    def commands(self, group: Sequence[Receiver], may_ignore: bool) -> Iterator[Command]:
        """The commands that fire the armed receivers of one event.

        With `may_ignore`, a state stays with the probability that its transitions leave over.
        """
        sources = _Sources()
        sources.add(group)
        reaches = {receiver: list(_reaches(receiver, sources)) for receiver in group}
        threats: dict[Receiver, list[tuple[Receiver, int, Expr]]] = {each: [] for each in group}
        for receiver, own in reaches.items():
            # Who conflicts with it depends on the transition that it takes, so that comes first.
            if any(reach.possibly for reach in own) and receiver.weights != [ONE]:
                name = f"{receiver.armed} selection"
                receiver.selected = [self._flag(name, receiver.departure) for _ in own]
            for reach, due in zip(own, receiver.due, strict=True):
                for other in reach.possibly:
                    threats[other].append((receiver, reach.threat_to(other), due))
        for receiver, own in reaches.items():
            departure = receiver.departure
            firings = [self._firing(receiver, n, reaches) for n in range(len(own))]
            guards = []
            for reach, due in zip(own, receiver.due, strict=True):
                ahead = (d for rival, n, d in threats[receiver] if n > reach.threat_to(rival))
                guards.append(both(due, negate(any_of(ahead))))
            if not receiver.selected:
                branches = _weighed(receiver, firings, may_ignore)
                yield _command(departure, guards[0], branches, Rank.ACCEPTANCE)
                continue
            draws = [Branch(ONE, {**receiver.disarmed, name: TRUE}) for name in receiver.selected]
            branches = _weighed(receiver, draws, may_ignore)
            yield _command(departure, Symbol(receiver.armed), branches, Rank.SELECTION)
            for compound, guard, firing in zip(departure.compounds, guards, firings, strict=True):
                alone = replace(departure, compounds=(compound,))
                yield _command(alone, guard, (firing,), Rank.ACCEPTANCE)

    def interrupting(self, branch: Branch, node: Node, hops: Sequence[Sequence[Arc]]) -> Branch:
        """The branch from a pseudostate, which also disarms the states that it leaves."""
        overtaken = self._sources.within(vacated_by(hops), [node])
        arc = hops[-1][0]
        notes = (
            Check(any_of(each.due), _conflict(arc.name or node.name, each, arc.location), False)
            for each in overtaken
        )
        return _disarming(branch, overtaken, notes)

    def _firing(
        self, receiver: Receiver, number: int, reaches: dict[Receiver, list[_Reach]]
    ) -> Branch:
        departure, overtaken = receiver.departure, reaches[receiver][number].surely
        compound = departure.compounds[number]
        name, notes = replace(departure, compounds=(compound,)).name, []
        for other in overtaken:
            # Two that leave each other's source are equals, and have equal chances.
            pairs = zip(other.due, reaches[other], strict=True)
            beaten = any_of(due for due, reach in pairs if receiver not in reach.surely)
            if beaten != FALSE:
                problem = _conflict(name, other, compound.arcs[0].location)
                notes.append(Check(beaten, problem, fatal=False))
        branch = departure.step(compound, self._step_context, quiet=False).branch(ONE)
        receiver.writes |= dict.fromkeys(branch.updates)
        return _disarming(branch, (receiver, *overtaken), notes)

    def _flag(self, wanted: str, departure: Departure) -> str:
        self.variables.append(flag(self._namer(wanted), departure.node.area.name, transient=True))
        return self.variables[-1].name


def arming(receivers: Iterable[Receiver]) -> dict[str, Expr]:
    """The assignments that deliver an event to these receivers."""
    updates: dict[str, Expr] = {}
    for receiver in receivers:
        enabled = updates[receiver.armed] = receiver.departure.enabled
        updates |= {name: both(enabled, test) for test, name in receiver.readings.items()}
    return updates


def arming_checks(receivers: Iterable[Receiver]) -> tuple[Check, ...]:
    """What must not hold when an event is delivered to these receivers."""
    departures = [receiver.departure for receiver in receivers]
    own = (
        replace(check, violated=both(departure.enabled, check.violated))
        for departure in departures
        for check in departure.checks
    )
    neighbours = Neighbours(departures)
    return (*own, *(check for each in departures for check in conflict_checks(each, neighbours)))


def _reaches(receiver: Receiver, sources: _Sources) -> Iterator[_Reach]:
    departure = receiver.departure

    def rivals(tops: Iterable[Node]) -> dict[Receiver, None]:
        return dict.fromkeys(
            other
            for other in sources.within(tops, departure.sources)
            if other is not receiver
            and not other.departure.lies_inside(departure)
            and not departure.lies_inside(other.departure)
        )

    for compound in departure.compounds:
        surely = rivals(vacated_by(departure.hops(compound)))
        yield _Reach(surely, surely | rivals(vacated_behind(compound.arcs[-1].target)))


def _weighed(receiver: Receiver, branches: Sequence[Branch], may_ignore: bool) -> list[Branch]:
    """The branches, one for each compound transition, with the chances of those."""
    weighed = [replace(b, weight=w) for b, w in zip(branches, receiver.weights, strict=True)]
    chancy = any(compound.chance != ONE for compound in receiver.departure.compounds)
    if chancy and may_ignore and (ignored := apply("rest", *receiver.weights)) != ZERO:
        weighed.append(Branch(ignored, receiver.disarmed))
    return weighed


def _command(departure: Departure, guard: Expr, branches: Iterable[Branch], rank: Rank) -> Command:
    return Command(departure.name, guard, (*branches,), departure.node.location, rank)


def _disarming(branch: Branch, receivers: Iterable[Receiver], notes: Iterable[Check]) -> Branch:
    cleared = {name: value for receiver in receivers for name, value in receiver.disarmed.items()}
    return replace(branch, updates={**branch.updates, **cleared}, checks=(*branch.checks, *notes))


def _conflict(winner: str, loser: Receiver, location: Location) -> Problem:
    return Problem(
        f"One event enables both '{winner}' and '{loser.departure.name}', which conflict. Only the "
        "first fires, as it leaves the source of the second.",
        "UML leaves the choice open; to make it yourself, give them guards that exclude one "
        "another.",
        location,
    )
