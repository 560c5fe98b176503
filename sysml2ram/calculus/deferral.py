"""Deferred events: when a machine holds one back, and the bounded pool in which it waits."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from sysml2ram.calculus.conflicts import Departure
from sysml2ram.calculus.structure import Namer, Node
from sysml2ram.calculus.tokens import Tokens
from sysml2ram.errors import Problem
from sysml2ram.language.expressions import (
    FALSE,
    ONE,
    TRUE,
    ZERO,
    Expr,
    Literal,
    Symbol,
    any_of,
    apply,
    both,
    choose,
    negate,
    total,
)
from sysml2ram.model.network import Check, Variable

# How many events a pool holds, by how many kinds it has; the last is for any more. Each order of
# the events is a state of its own.
CAPACITIES = (32, 8, 5, 4)


def held_back(states: Iterable[Node], departures: Sequence[Departure], tokens: Tokens) -> Expr:
    """Whether one of these states is active, and no transition from it or within it overrides it.

    The states defer the event that the departures wait for (UML 2.5.1, 14.2.3.4.4).
    """
    overriding: dict[Node, list[Expr]] = {}
    for departure in departures:
        explicit = (
            compound
            for compound in departure.compounds
            if not any(arc.event and arc.event.takes_any for arc in compound.arcs)
        )
        enabled = replace(departure, compounds=(*explicit,)).enabled
        for state in (outer for source in departure.sources for outer in source.outwards()):
            overriding.setdefault(state, []).append(enabled)
    return any_of(
        both(tokens.active(state), negate(any_of(overriding.get(state, ())))) for state in states
    )


class Pool:
    """The events that one machine has deferred, oldest first.

    One kind of event needs only a count. Several kinds have a variable for each place.
    """

    def __init__(self, held: Mapping[str, Expr], state: Node, namer: Namer) -> None:
        """`held` says when each event is held back. The state is one that defers any."""
        self.held, self.state = held, state
        self._codes = {key: Literal(code) for code, key in enumerate(held, 1)}
        self._capacity = CAPACITIES[min(len(held), len(CAPACITIES)) - 1]
        self._is_count = len(held) == 1
        places = 1 if self._is_count else self._capacity
        self._places = [Symbol(namer(f"{state.top.name} deferred")) for _ in range(places)]
        self.has_any, last = apply(">", self._places[0], ZERO), self._places[-1]
        self._has_room = apply("<", last, Literal(self._capacity) if self._is_count else ONE)

    def keep(self, key: str) -> dict[str, Expr]:
        """The assignments that put an arriving event at the end, if it is held back and fits."""
        held = self.held[key]
        if self._is_count:
            (count,) = self._places
            return {count.name: choose(both(held, self._has_room), total((count, ONE)), count)}
        updates: dict[str, Expr] = {}
        is_next: Expr = TRUE
        for place in self._places:
            free = both(held, is_next, apply("=", place, ZERO))
            updates[place.name] = choose(free, self._codes[key], place)
            is_next = apply("!=", place, ZERO)
        return updates

    def overflow(self, key: str, name: str, state: Node) -> Check:
        """The warning that an event of this name, which the state defers, finds the pool full."""
        problem = Problem(
            f"'{name}' can arrive while {self._capacity} deferred events wait already, which is "
            "the bound, and is then lost.",
            "If so long a backlog is likely and each event matters, count them in a variable.",
            state.location,
        )
        return Check(both(self.held[key], negate(self._has_room)), problem, fatal=False)

    def is_next(self, key: str) -> Expr:
        """Whether the oldest event that is no longer held back is of this kind."""
        found: Expr = FALSE
        if self._is_count:
            found = self.has_any
        else:
            for place in reversed(self._places):
                others = (k for k in self.held if k != key)
                stays = any_of(both(self._has(place, k), self.held[k]) for k in others)
                found = any_of((self._has(place, key), both(stays, found)))
        return both(negate(self.held[key]), found)

    def take(self, key: str) -> dict[str, Expr]:
        """The assignments that take the oldest event of this kind away."""
        if self._is_count:
            return {self._places[0].name: apply("-", self._places[0], ONE)}
        updates: dict[str, Expr] = {}
        moves: Expr = FALSE
        shifted: list[Expr] = [*self._places[1:], ZERO]
        for place, behind in zip(self._places, shifted, strict=True):
            moves = any_of((moves, self._has(place, key)))
            updates[place.name] = choose(moves, behind, place)
        return updates

    def emptied(self) -> dict[str, Expr]:
        return {place.name: ZERO for place in self._places}

    def variables(self) -> Iterator[Variable]:
        high = Literal(self._capacity if self._is_count else len(self._codes))
        for place in self._places:
            yield Variable(place.name, ZERO, high, ZERO, self.state.top.name, holds_events=True)

    def _has(self, place: Symbol, key: str) -> Expr:
        return apply("=", place, self._codes[key])
