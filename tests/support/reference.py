"""A plain interpreter of docs/semantics.md, one configuration at a time.

It shares nothing with the product and is written to be checked by eye, not to be fast.
The numbers in its docstrings are clauses of UML 2.5.1.
"""

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import combinations, product
from math import prod
from typing import NamedTuple

from tests.support.charts import (
    ELSE,
    LARGEST_N,
    UPDATES,
    Region,
    Vertex,
    holds,
    named_states,
    reads_n,
)

ONE = Fraction(1)
HISTORIES = ("shallowHistory", "deepHistory")
LONGEST_QUEUE = 5
MOST_DEFERRED = 2  # by one machine; a test gives the product the same bound


class RefusedError(Exception):
    """The semantics call this model an error."""


class OutOfScopeError(Exception):
    """The model is too large for this interpreter, or the semantics leave its meaning open."""


class Leg(NamedTuple):
    """Transitions taken together. A route is a tuple of legs: one compound transition."""

    sources: tuple
    transitions: tuple
    targets: tuple


def leg_of(*transitions):
    sources = tuple(dict.fromkeys(t.source for t in transitions))
    return Leg(sources, transitions, tuple(dict.fromkeys(t.target for t in transitions)))


class Offer(NamedTuple):
    """What one token, or the tokens of one join, can do: routes with their weights."""

    sources: tuple
    routes: tuple


@dataclass
class Configuration:
    tokens: set  # running machines, active states, and pseudostates that hold a token
    n: dict  # by machine
    booked: dict = field(default_factory=dict)  # what the token on a pseudostate has left
    last: dict = field(default_factory=dict)  # the state last active in a region
    deferred: dict = field(default_factory=dict)  # by machine, the oldest signal first
    queue: tuple = ()
    accepted: frozenset = frozenset()
    completed: frozenset = frozenset()  # the states whose completion event has yet to be dispatched

    def copy(self):
        dictionaries = dict(self.n), dict(self.booked), dict(self.last), dict(self.deferred)
        events = self.queue, self.accepted, self.completed
        return Configuration(set(self.tokens), *dictionaries, *events)

    def __hash__(self):
        values = *self.n.values(), *self.deferred.values()
        return hash((frozenset(self.tokens), *values, self.queue, self.accepted))


class Interpreter:
    def __init__(self, system):
        self.system = system
        self.paper = system.semantics == "paper"
        self.seen = {system.semantics}  # the features that played a part
        self.incoming = {vertex: [] for vertex in system.vertices}
        # On a rated transition out of a fork or into a join, a token has a place of its own.
        self.midway = {}
        for t in system.transitions:
            self.incoming[t.target].append(t)
            if t.rate and t.source.kind == "fork":
                self.midway[t] = Vertex(t.name, t.target.parent, "midway", outgoing=[t])
            elif t.rate and t.target.kind == "join":
                self.midway[t] = Vertex(t.name, t.source.parent, "midway")
        self.order = {v: i for i, v in enumerate([*system.vertices, *self.midway.values()])}
        self.joins = [vertex for vertex in system.vertices if self.is_join(vertex)]
        # A variable that nothing reads is dropped, and so cannot leave its range.
        self.reading_n = {
            t.source.machine
            for t in system.transitions
            if t.scaled or reads_n(t.guard) or reads_n(t.when)
        } | ({system.own} if reads_n(system.up) else set())

    def start(self):
        machines = self.system.machines
        c = Configuration(set(machines), dict.fromkeys(machines, 0))
        c.deferred = dict.fromkeys(machines, ())
        self.start_idle_regions(c)
        return c

    # What a vertex is

    def is_join(self, vertex):
        if vertex.kind != "exitPoint":
            return vertex.kind == "join"
        arriving = self.incoming[vertex]
        regions = {t.source.path[len(vertex.parent.path)] for t in arriving}
        return len(regions) > 1 and not any(t.rate or t.signal or t.when for t in arriving)

    def is_fork(self, vertex):
        if vertex.kind != "entryPoint":
            return vertex.kind == "fork"
        regions = {t.target.path[len(vertex.parent.path)] for t in vertex.outgoing}
        return len(regions) > 1 and not any(t.guard or t.probability for t in vertex.outgoing)

    def waits(self, vertex):
        if vertex.kind in ("initial", "choice", "junction"):
            return self.paper or any(t.rate for t in vertex.outgoing)
        return vertex.kind == "midway" or (vertex.kind == "fork" and self.paper)

    def is_complete(self, c, state):
        return all(c.tokens.intersection(region.of_kind("final")) for region in state.regions)

    def active(self, c):
        return c.tokens.union(*(left for token, left in c.booked.items() if self.waits(token)))

    def marked(self, c):
        return sorted(c.tokens, key=self.order.get)

    def allows(self, c, t):
        active, n = self.active(c), c.n[t.source.machine]
        return holds(t.guard, active, n) and holds(t.when, active, n)

    def rate(self, c, t):
        if t.scaled:
            self.seen.add("state-dependent rate")
        return t.rate * (c.n[t.source.machine] + 1 if t.scaled else 1)

    # Where a token can go

    def branches(self, c, transitions):
        """The true ones, each with its weight."""
        true = [t for t in transitions if t.guard != ELSE and self.allows(c, t)]
        weights = {t: t.probability or ONE for t in true}
        rest = 1 - sum((weights[t] for t in true if t.guard or t.probability), Fraction(0))
        if rest > 0:
            weights |= {t: rest for t in transitions if t.guard == ELSE}
        return weights

    def routes(self, c, leg):
        """The leg, carried on through junctions and points; empty where no path is true."""
        vertex = leg.targets[0]
        if vertex.kind not in ("junction", "entryPoint", "exitPoint") or self.waits(vertex):
            return [(ONE, (leg,))]
        if self.is_fork(vertex):
            return [(ONE, (leg, leg_of(*vertex.outgoing)))]
        onward = self.alternatives(c, vertex.outgoing)
        if not onward:
            self.seen.add("path not enabled")
        return [(p, (leg, *route)) for p, route in onward]

    def alternatives(self, c, transitions, may_fall_short=False):
        """The routes that start with one of these transitions, with probabilities."""
        weights = self.branches(c, transitions)
        routes = {t: self.routes(c, leg_of(t)) for t in weights}
        if not all(routes.values()) and any(t.guard == ELSE for t in transitions):
            raise OutOfScopeError("Does `else` take over from a true branch that leads nowhere?")
        total = sum(weights[t] for t in weights if routes[t])
        if total > 1 or (0 < total < 1 and not may_fall_short):
            raise RefusedError(f"The weights of {[t.name for t in weights]} sum to {total}.")
        found = [(weights[t] * p, route) for t in weights for p, route in routes[t]]
        return [*found, (1 - total, ())] if 0 < total < 1 else found

    def fork_leg(self, fork):
        unrated = tuple(t for t in fork.outgoing if not t.rate)
        return Leg((fork,), unrated, tuple(self.midway.get(t, t.target) for t in fork.outgoing))

    def join_routes(self, c, join):
        arriving = self.incoming[join]
        sources = tuple(self.midway.get(t, t.source) for t in arriving)
        unrated = tuple(t for t in arriving if not t.rate)
        can_complete = [s for s in sources if all(r.of_kind("final") for r in s.regions)]
        if not (
            c.tokens.issuperset(sources)
            and all(self.is_complete(c, source) for source in can_complete)
            and all(self.allows(c, t) for t in unrated)
        ):
            return []
        first = Leg(sources, unrated, (join,))
        return [(p, (first, *route)) for p, route in self.alternatives(c, join.outgoing)]

    def completions(self, c, state):
        """Its completion and change transitions, as far as the state itself is ready."""
        return [
            t
            for t in state.outgoing
            if not (t.rate or t.signal or t.target in self.joins)
            and (t.when or self.is_complete(c, state))
        ]

    # What happens next

    def instant_steps(self, c):
        """(probability, transitions fired, configuration) for the first rank that has a step."""
        moving = [v for v in self.marked(c) if v.parent and not v.is_state and not self.waits(v)]
        first = [v for v in moving if v.kind in (*HISTORIES, "fork") or self.is_plain_initial(v)]
        if moving:
            return self.one_of([self.moves(c, vertex) for vertex in first or moving])
        if c.accepted:
            return self.one_of([self.outcomes(c, offer) for offer in self.due(c)])
        # 14.2.3.8.3: completion events are dispatched ahead of all that is in the pool.
        if steps := self.untriggered_steps(c, on_change=False):
            self.seen.update(["completion before a signal"] if c.queue else [])
            return steps
        if c.completed:  # no transition takes these events
            after = c.copy()
            after.completed = frozenset()
            return [(ONE, (), after)]
        if steps := self.recalls(c):
            return steps
        if c.queue:
            after = c.copy()
            after.queue = c.queue[1:]
            return self.dispatch(after, *c.queue[0])
        return self.untriggered_steps(c, on_change=True)

    def is_plain_initial(self, vertex):
        return vertex.kind == "initial" and [t.guard for t in vertex.outgoing] == [None]

    def one_of(self, steps):
        return [(p / len(steps), fired, c) for outcomes in steps for p, fired, c in outcomes]

    def outcomes(self, c, offer):
        c = c.copy()
        c.accepted -= {offer}
        return [(p, *self.take(c, route)) for p, route in offer.routes]

    def moves(self, c, vertex):
        if vertex.kind in HISTORIES:
            return self.resume(c, vertex)
        if vertex.kind == "fork":
            return [(ONE, *self.take(c, (self.fork_leg(vertex),)))]
        routes = self.alternatives(c, vertex.outgoing)
        if not routes:
            raise RefusedError(f"{vertex} has no true branch.")
        return [(p, *self.take(c, route)) for p, route in routes]

    def resume(self, c, history):
        def remembered(region):
            state = c.last.get(region)
            if state is None:
                return []
            inner = state.regions if history.kind == "deepHistory" else []
            return [state, *(found for each in inner for found in remembered(each))]

        states = remembered(history.parent)
        if not states and history.outgoing:
            self.seen.add("default of a history")
            return [
                (p, *self.take(c, route)) for p, route in self.alternatives(c, history.outgoing)
            ]
        if states:
            self.seen.add("deep history" if len(states) > 1 else "shallow history")
        return [(ONE, *self.take(c, (Leg((history,), (), tuple(states)),)))]

    def is_deferred(self, c, signal, machine):
        """14.2.3.4.4: an active state defers it, and no transition from in there overrides that."""
        active = [vertex for vertex in self.active(c) if vertex.machine is machine]
        for state in (state for state in active if signal in state.defers):
            inside = [vertex for vertex in state.walk() if vertex in c.tokens]
            triggered = ([t for t in each.outgoing if t.signal == signal] for each in inside)
            if not any(self.routes(c, leg_of(t)) for ts in triggered for t in self.branches(c, ts)):
                return True
            self.seen.add("deferral overridden")
        return False

    def recalls(self, c):
        """Each machine may dispatch the oldest signal in its pool that is no longer deferred."""
        steps = []
        for machine, pool in c.deferred.items():
            if free := [signal for signal in pool if not self.is_deferred(c, signal, machine)]:
                self.seen.add("deferred signal" if free[0] == pool[0] else "overtaken in the pool")
                after, place = c.copy(), pool.index(free[0])
                after.deferred[machine] = pool[:place] + pool[place + 1 :]
                steps.append(self.dispatch(after, free[0], [machine]))
        if len(steps) > 1 and self.system.own:
            raise OutOfScopeError("Does dropping a signal count as a turn among the machines?")
        return self.one_of(steps)

    def dispatch(self, c, signal, machines):
        """The ways in which the machines can defer the signal, or select transitions for it."""
        deferring = [machine for machine in machines if self.is_deferred(c, signal, machine)]
        accepting = {
            state: [t for t in state.outgoing if t.signal == signal]
            for state in self.marked(c)
            if state.machine in machines and state.machine not in deferring
        }
        from_outside = signal in self.system.signal_rates
        offers = self.inner_first(c, accepting, [], may_fall_short=from_outside)
        if from_outside and len(offers) > 1:
            self.seen.add("common cause")
        c, steps = c.copy(), []
        for machine in deferring:
            self.seen.update(["full pool"] if len(c.deferred[machine]) == MOST_DEFERRED else [])
            c.deferred[machine] = (*c.deferred[machine], signal)[:MOST_DEFERRED]
        for draw in product(*(offer.routes for offer in offers)):
            pairs = zip(offers, draw, strict=True)
            drawn = [Offer(offer.sources, ((ONE, route),)) for offer, (_, route) in pairs if route]
            after = c.copy()
            after.accepted = frozenset(self.without_conflicts(drawn))
            steps.append((prod((p for p, _ in draw), start=ONE), (), after))
        return steps

    def without_conflicts(self, drawn):
        """14.2.3.9.3: of two that exit the same state, only one fires; here, the one to exit more.

        If each exits the other's source, both stay for now, and the first to fire ends the other.
        """

        def beats(a, b):
            return self.ends(a.routes[0][1], b) and not self.ends(b.routes[0][1], a)

        kept = [b for b in drawn if not any(beats(a, b) for a in drawn if a is not b)]
        self.seen.update(["conflict"] if len(kept) < len(drawn) else [])
        return kept

    def due(self, c):
        """The accepted offers, but for those that must see where another's choice leads."""

        def may_end(route, offer, passed=()):
            stop = route[-1].targets[0]
            goes_on = stop.kind in ("choice", "junction", "fork") and not self.waits(stop)
            onward = stop.outgoing if goes_on and stop not in passed else ()
            return self.ends(route, offer) or any(
                may_end((leg_of(t),), offer, (*passed, stop)) for t in onward
            )

        def precedes(a, b):
            return may_end(a.routes[0][1], b) and not may_end(b.routes[0][1], a)

        due = [b for b in c.accepted if not any(precedes(a, b) for a in c.accepted - {b})]
        self.seen.update(["conflict behind a choice"] if len(due) < len(c.accepted) else [])
        return due

    def ends(self, route, offer):
        """Whether the route takes the offer's token away, by an exit or by what it arrives at."""
        target = route[-1].targets[0]
        cleared = {"terminate": target.machine, "final": target.parent}.get(target.kind)
        return self.leaves(route, offer) or any(cleared in each.path for each in offer.sources)

    def untriggered_steps(self, c, on_change):
        """The steps by completion transitions and joins, or else those by change transitions."""
        if self.paper:
            return []
        unrated = [] if on_change else [j for j in self.joins if not j.outgoing[0].rate]
        joining = [self.join_routes(c, join) for join in unrated]
        joins = [Offer(routes[0][1][0].sources, tuple(routes)) for routes in joining if routes]

        def is_due(*sources):
            """A guard that was false at completion is read again only when no signal waits."""
            return not c.queue or not c.completed.isdisjoint(sources)

        joins = [join for join in joins if is_due(*join.sources)]
        ready = {
            state: [
                t
                for t in self.completions(c, state)
                if bool(t.when) == on_change and not self.waits(t.target)
            ]
            for state in self.marked(c)
            if state.is_state and is_due(state)
        }
        offers = self.inner_first(c, ready, joins)
        if len(offers) > 1:
            self.seen.add("tie")
        return self.one_of([self.outcomes(c, offer) for offer in offers])

    def inner_first(self, c, candidates, offers, may_fall_short=False):
        """Adds the offers of the states that no offer from inside them beats."""
        for state, transitions in reversed(candidates.items()):
            if any(all(map(state.encloses, offer.sources)) for offer in offers):
                self.seen.update(["inner beats outer"] if self.branches(c, transitions) else [])
            elif routes := self.alternatives(c, transitions, may_fall_short):
                offers = [*offers, Offer((state,), tuple(routes))]
        self.refuse_competition(offers)
        return offers

    def refuse_competition(self, offers):
        for a, b in combinations(offers, 2):
            if set(a.sources) & set(b.sources):
                raise RefusedError(f"Two steps leave one of {a.sources}.")
            for (p, x), (q, y) in product(a.routes, b.routes):
                if self.leaves(x, b) and self.leaves(y, a) and x[-1].targets != y[-1].targets:
                    if p < 1 or q < 1:
                        raise OutOfScopeError("How do probabilities of two sources combine?")
                    raise RefusedError(f"The steps from {a.sources} and {b.sources} compete.")
                ending = x and y and self.ends(x, b) and self.ends(y, a)
                if ending and x[-1].targets != y[-1].targets:
                    raise OutOfScopeError("Does a step compete with one that ends its region?")

    def leaves(self, route, offer):
        scopes = [scope for leg in route for scope in self.scopes(leg)]
        return any(scope in source.path for scope in scopes for source in offer.sources)

    def timed_steps(self, c):
        """(rate, transitions fired, configuration) for all that race."""
        routes = [route for vertex in self.marked(c) for route in self.timed_routes(c, vertex)]
        for join in self.joins:
            rate = join.outgoing[0].rate or (ONE if self.paper else 0)
            routes += [(rate * p, route) for p, route in self.join_routes(c, join) if rate]
        steps = [(rate, *self.take(c, route)) for rate, route in routes]
        for signal, rate in self.system.signal_rates.items():
            after = c.copy()
            after.queue = ((signal, tuple(self.system.machines)),)
            steps.append((rate, (), after))
        return steps

    def timed_routes(self, c, vertex):
        if vertex.kind == "fork":
            return [(ONE, (self.fork_leg(vertex),))]
        found = []
        for t in vertex.outgoing:
            if t.rate and self.allows(c, t):
                target = self.midway[t] if t.target.kind == "join" else t.target
                rate = self.rate(c, t) * (t.probability or ONE)
                found += [(rate * p, r) for p, r in self.routes(c, Leg((vertex,), (t,), (target,)))]
        if vertex.is_state:
            unrated = self.completions(c, vertex)
        else:
            unrated = [t for t in vertex.outgoing if not t.rate]
        weights = self.branches(c, unrated)
        if (
            self.paper
            and any(t.probability for t in unrated)
            and sum(weights.values()) not in (0, 1)
        ):
            raise RefusedError(f"The probabilities out of {vertex} do not sum to 1.")
        if vertex.kind == "choice" and not (found or weights):
            raise RefusedError(f"{vertex} has no true branch.")
        for t, weight in weights.items():
            if self.paper:
                found += [(weight * p, route) for p, route in self.routes(c, leg_of(t))]
            elif self.waits(t.target):
                found += [(weight * rate, route) for rate, route in self.lent_routes(c, t)]
        return found

    def lent_routes(self, c, completion):
        """The branches of a rated choice, as timed transitions of the state before it."""
        self.seen.add("rated choice of a state")
        first, view = leg_of(completion), c.copy()
        if completion.target.kind == "choice":
            view.n = self.take(c, (first,))[1].n
        return [(rate, (first, *on)) for rate, on in self.timed_routes(view, completion.target)]

    # One step

    def take(self, c, route):
        c, left = c.copy(), set()
        for leg in route:
            self.note(leg)
            for source in leg.sources:
                left |= c.booked.get(source, set())
            for scope in self.scopes(leg):
                inside = [vertex for vertex in self.active(c) if scope in vertex.path]
                left.update(v for v in inside if v.is_state or v.kind == "initial")
                self.leave(c, scope)
            for t in leg.transitions:
                self.run(c, t.effect, t.source.machine)
                if t.kind == "external" and t.target in c.tokens:
                    self.seen.add("merged tokens")
            self.enter(c, leg.targets)
        for target in route[-1].targets if route else ():
            if target in c.tokens and not target.is_state:
                if target in c.booked:
                    raise OutOfScopeError("To which states is a merged token's time booked?")
                c.booked[target] = frozenset(left)
        if not all(0 <= n <= LARGEST_N for n in c.n.values()):
            raise RefusedError("The step leaves n out of range.")
        self.start_idle_regions(c)
        return tuple(t for leg in route for t in leg.transitions), c

    def scopes(self, leg):
        """The outermost vertices or regions that the leg leaves."""
        kind = leg.transitions[0].kind if leg.transitions else "external"
        if kind == "internal":
            return []
        scopes = []
        for source, target in product(leg.sources, leg.targets):
            if kind == "local":
                outer, inner = sorted((source, target), key=lambda end: len(end.path))
                scopes.append(inner.path[len(outer.path)])
            elif source.kind == "entryPoint":
                scopes.append(source)
            elif target.kind == "exitPoint":
                scopes += target.parent.regions
            else:
                shared = [r for r in source.path if isinstance(r, Region) and r in target.path]
                scopes.append(source.path[len(shared[-1].path)])
        return scopes or list(leg.sources)

    def leave(self, c, node):
        if isinstance(node, Region):
            for vertex in self.marked(c):
                if vertex.parent is node:
                    self.leave(c, vertex)
        elif node in c.tokens:
            for inner in (*node.regions, *node.points):
                self.leave(c, inner)
            c.tokens.remove(node)
            c.booked.pop(node, None)
            c.accepted = frozenset(offer for offer in c.accepted if node not in offer.sources)
            self.run(c, node.exit, node.machine, "exit behaviour")

    def enter(self, c, targets):
        vertices = {node for target in targets for node in target.path if isinstance(node, Vertex)}
        for vertex in sorted(vertices - c.tokens, key=self.order.get):
            if vertex.kind == "terminate":
                return self.terminate(c, vertex)
            if vertex.kind == "final":
                self.leave(c, vertex.parent)
            c.tokens.add(vertex)
            done = vertex.parent.parent if vertex.kind == "final" else vertex
            if done.is_state and any(not (t.rate or t.signal or t.when) for t in done.outgoing):
                c.completed |= {done}
            if vertex.is_state and vertex.parent.is_remembered:
                c.last[vertex.parent] = vertex if vertex.kind == "state" else None
            self.run(c, vertex.entry, vertex.machine, "entry behaviour")
        return None

    def terminate(self, c, vertex):
        c.tokens = {token for token in c.tokens if token.machine is not vertex.machine} | {vertex}
        c.booked = {token: left for token, left in c.booked.items() if token in c.tokens}
        c.accepted = frozenset(offer for offer in c.accepted if offer.sources[0] in c.tokens)

    def start_idle_regions(self, c):
        busy = {token.parent for token in c.tokens}
        for region in [region for token in c.tokens for region in token.regions]:
            if region not in busy:
                (initial,) = region.of_kind("initial")
                c.tokens.add(initial)
                if self.waits(initial) and c.last.get(region) and not region.of_kind(*HISTORIES):
                    raise OutOfScopeError("Does a deep history recall a visit before the last?")

    def run(self, c, statements, machine, feature="effect"):
        for statement in statements:
            self.seen.add(feature)
            match statement:
                case ("assign", text) if machine in self.reading_n:
                    c.n[machine] = UPDATES[text](c.n[machine])
                case ("send", signal, to):
                    c.queue += ((signal, self.receivers(to, machine)),)
                    if len(c.queue) > LONGEST_QUEUE:
                        raise OutOfScopeError("Signals multiply.")

    def receivers(self, to, sender):
        if to is None:
            return tuple(self.system.machines)
        self.seen.add("addressed signal")
        if to == "self":
            return tuple(self.system.machines) if sender is self.system.own else (sender,)
        return tuple(part for part in self.system.parts if part.name.startswith(to))

    def note(self, leg):
        """Records the features of a leg, so that a test can tell that it has met them all."""
        for t in leg.transitions:
            source, target = t.source, t.target
            states = named_states(t.guard)
            features = {
                t.kind: True,
                target.kind: True,
                f"{target.kind} with guards": any(b.guard for b in target.outgoing),
                f"{target.kind} with probabilities": any(b.probability for b in target.outgoing),
                "else": t.guard == ELSE,
                "change": t.when,
                "orthogonal": len(target.regions) > 1,
                "completion of a composite": source.regions and not (t.rate or t.signal or t.when),
                "across levels": source.is_state and source.parent is not target.parent,
                "flat fork": source.kind == "fork" and source.parent is target.parent,
                "orthogonal fork": source.kind == "fork" and source.parent is not target.parent,
                "flat join": target.kind == "join" and source.parent is target.parent,
                "orthogonal join": target.kind == "join" and source.parent is not target.parent,
                "rated leg": t in self.midway,
                "rated initial": source.kind == "initial" and t.rate,
                "entry point as a fork": source.kind == "entryPoint" and self.is_fork(source),
                "exit point as a join": target.kind == "exitPoint" and target in self.joins,
                "submachine": target.submachine,
                "connection point": target in getattr(target.parent, "points", ())
                and target.parent.submachine,
                "signal": t.signal,
                "chain of signals": t.signal and any(s[0] == "send" for s in t.effect),
                "completion guard on another region": source.is_state
                and not (t.rate or t.signal)
                and any(source.parent not in state.path for state in states),
                "parts": source.machine.name,
            }
            self.seen.update(name for name, present in features.items() if present)

    # Up and down

    def causes(self, c):
        """Why the system is down: nothing, {"failure"}, or the causes that excuse the stop."""
        active = self.active(c)
        states = [vertex for vertex in active if vertex.is_state]
        if any(state not in c.tokens for state in states):
            self.seen.add("booking")
        marks = {state.mark for state in states} - {None, "up"}
        for state in filter(self.is_down_unmarked, states):
            self.seen.add("down for want of an Up mark")
            outer = [vertex.mark for vertex in states if vertex.encloses(state)]
            marks |= set() if set(outer) - {None, "up"} else {"failure"}
        for machine in self.system.machines:
            finals = self.finals(c, machine)
            if self.has_ended(c, machine) and not (finals and all(f.mark for f in finals)):
                marks.add("failure")
        if self.system.up:
            self.seen.add("up condition")
        down = not self.meets_condition(c, active) if self.system.up else bool(marks)
        if not down:
            return set()
        return marks if marks and "failure" not in marks else {"failure"}

    def is_down_unmarked(self, state):
        marks = {sibling.mark for sibling in state.parent.vertices} - {None}
        return (
            state.kind != "terminate"
            and not (state.kind == "final" and state.parent.parent.parent)
            and marks == {"up"}
            and not any(inner.mark == "up" for inner in state.walk())
        )

    def has_ended(self, c, machine):
        return machine not in c.tokens or self.is_complete(c, machine)

    def finals(self, c, machine):
        return [f for region in machine.regions for f in region.of_kind("final") if f in c.tokens]

    def meets_condition(self, c, active):
        own, named = self.system.own, named_states(self.system.up)
        deciding = [own] if own else self.system.parts
        if all(self.has_ended(c, machine) for machine in deciding):
            finals = [final for machine in deciding for final in self.finals(c, machine)]
            good = [final.mark == "up" or final in named for final in finals]
            if not all(good) or not c.tokens.issuperset(deciding):
                return False
        starting = [vertex.parent for vertex in active if vertex.kind == "initial"]
        free = [state for state in named if any(region.encloses(state) for region in starting)]
        return any(
            holds(self.system.up, active.difference(free).union(chosen), c.n.get(own))
            for size in range(len(free) + 1)
            for chosen in combinations(free, size)
        )
