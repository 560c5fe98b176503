"""Delivery of an event, from the queue, the environment or a pool, to the states that wait."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from sysml2ram.calculus.acceptance import Acceptance, Receiver, arming, arming_checks
from sysml2ram.calculus.conflicts import Departure, inner_first
from sysml2ram.calculus.deferral import Pool, held_back
from sysml2ram.calculus.ranks import Rank
from sysml2ram.calculus.routing import Message
from sysml2ram.calculus.signals import Events, Occurrence
from sysml2ram.calculus.step import StepContext
from sysml2ram.calculus.structure import Context, Namer, concurrent
from sysml2ram.errors import Location
from sysml2ram.language.expressions import FALSE, ONE, Expr, any_of, both, negate, product
from sysml2ram.model.network import Branch, Command, Variable


class Delivery:
    def __init__(self, step_context: StepContext, events: Events, namer: Namer, file: str) -> None:
        self._step_context, self._events = step_context, events
        self._namer, self._file = namer, file
        self._waiting: dict[str, dict[Context, list[Departure]]] = {}  # by event and instance
        self._receivers: dict[str, dict[Context, list[Receiver]]] = {}
        self._pools: dict[Context, Pool] = {}
        self.acceptance = Acceptance(step_context, namer)
        self.common_causes: list[str] = []

    @property
    def variables(self) -> list[Variable]:
        pooled = (variable for pool in self._pools.values() for variable in pool.variables())
        return [*self.acceptance.variables, *pooled]

    def await_event(self, key: str, departure: Departure) -> None:
        instance = departure.node.context.instance
        self._waiting.setdefault(key, {}).setdefault(instance, []).append(departure)

    def commands(self) -> Iterator[Command]:
        self._make_pools()
        for key, waiting in self._waiting.items():
            departures = {part: self._unless_held(key, part) for part in waiting}
            everyone = [each for own in departures.values() for each in own]
            is_deferred = any(self._pool(key, part) for part in waiting)
            if self._events.is_sent(key) or is_deferred or _may_move_together(everyone):
                self._receivers[key] = {
                    part: [self.acceptance.receiver(key, each) for each in own]
                    for part, own in departures.items()
                }
            else:
                yield from (self._alone(self._events.occurrences[key], d) for d in everyone)
        yield from map(self._delivery, self._step_context.queues.by_message)
        for key, by_part in self._receivers.items():
            if occurrence := self._events.occurrences.get(key):
                yield self._occurrence(key, occurrence)
            group = self._group(key, by_part)
            yield from self.acceptance.commands(group, may_ignore=not self._events.is_sent(key))
        for part, pool in self._pools.items():
            yield from self._recalls(part, pool)

    def pending_writes(self) -> dict[str, Expr]:
        """For each variable, whether signals wait and a transition that assigns it waits for one.

        Any signal in its queue counts, since that may cause the one that it waits for.
        """
        cases: dict[str, list[Expr]] = {}
        for message, queue in self._step_context.queues.by_message.items():
            for receiver in self._group(message.signal, self._listeners(message)):
                fires = both(queue.has_any, receiver.departure.enabled)
                for name in receiver.writes:
                    cases.setdefault(name, []).append(fires)
        return {name: any_of(each) for name, each in cases.items()}

    def _listeners(self, message: Message) -> list[Context]:
        listening = self._receivers.get(message.signal, {})
        return [part for part in message.receivers or listening if part in listening]

    def _make_pools(self) -> None:
        """Gives a pool to each instance that defers an event which it also accepts."""
        for part, deferrals in self._events.deferrals.items():
            held = {
                key: held_back(deferral.states, departures, self._step_context.tokens)
                for key, deferral in deferrals.items()
                if (departures := self._waiting.get(key, {}).get(part))
            }
            if held := {key: when for key, when in held.items() if when != FALSE}:
                self._pools[part] = Pool(held, deferrals[next(iter(held))].states[0], self._namer)

    def _pool(self, key: str, part: Context) -> Pool | None:
        pool = self._pools.get(part)
        return pool if pool and key in pool.held else None

    def _unless_held(self, key: str, part: Context) -> list[Departure]:
        """The part's departures on the event, each ready only if the event gets as far as it."""
        departures = inner_first(self._waiting[key][part])
        if pool := self._pool(key, part):
            return [replace(d, ready=both(d.ready, negate(pool.held[key]))) for d in departures]
        return departures

    def _group(self, key: str, parts: Iterable[Context]) -> list[Receiver]:
        return [each for part in parts for each in self._receivers[key][part]]

    def _arrival(self, key: str, parts: Sequence[Context], weight: Expr) -> Branch:
        """The event arms the states that accept it, or goes into the pool of a part."""
        updates, checks = arming(self._group(key, parts)), []
        for part in parts:
            if pool := self._pool(key, part):
                deferral = self._events.deferrals[part][key]
                updates |= pool.keep(key)
                checks.append(pool.overflow(key, deferral.name, deferral.states[0]))
        return Branch(weight, updates, checks=(*checks,))

    def _delivery(self, message: Message) -> Command:
        key, queue = message.signal, self._step_context.queues.by_message[message]
        parts = self._listeners(message)
        group, arrival = self._group(key, parts), self._arrival(key, parts, ONE)
        return Command(
            f"delivery of {key}",
            queue.is_next(message),
            (replace(arrival, updates={**queue.pop(), **arrival.updates}),),
            group[0].departure.node.location if group else Location(self._file),
            Rank.DELIVERY,
            arming_checks(group),
        )

    def _recalls(self, part: Context, pool: Pool) -> Iterator[Command]:
        """An event that is no longer held back is delivered, to its own part alone."""
        groups = {key: self._receivers[key][part] for key in pool.held}
        enabled = (receiver.departure.enabled for group in groups.values() for receiver in group)
        wanted, place = any_of((*pool.held.values(), *enabled)), pool.state.location
        # Where each event would be dropped in turn, one step drops them all.
        dropping = both(pool.has_any, negate(wanted))
        name = f"drop of the deferred events in {pool.state.top.name}"
        yield Command(name, dropping, (Branch(ONE, pool.emptied()),), place, Rank.RECALL)
        for key, group in groups.items():
            name = f"recall of {self._events.deferrals[part][key].name} in {pool.state.top.name}"
            guard, branch = pool.is_next(key), Branch(ONE, {**pool.take(key), **arming(group)})
            checks = arming_checks(group)
            yield Command(name, both(guard, wanted), (branch,), place, Rank.RECALL, checks)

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

    def _occurrence(self, key: str, occurrence: Occurrence) -> Command:
        name, location = occurrence.trigger.name, occurrence.timing.value.location
        parts = list(self._receivers[key])
        group = self._group(key, parts)
        if _may_move_together([receiver.departure for receiver in group]):
            self.common_causes.append(name)
            if occurrence.timing.per_machine:
                self._step_context.diagnostics.warn(
                    location,
                    f"'{name}' is taken to be one event, which moves all the regions of a machine "
                    "that accept it together.",
                    f"If they are independent, write 'each {name}'; if not, 'signal {name}' says "
                    "so.",
                )
        held = (pool.held[key] for part in parts if (pool := self._pool(key, part)))
        noticed = any_of((*(receiver.departure.enabled for receiver in group), *held))
        branch = self._arrival(key, parts, occurrence.rate)
        return Command(name, noticed, (branch,), location, checks=arming_checks(group))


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
