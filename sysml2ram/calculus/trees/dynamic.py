"""A dynamic fault tree as a network, with the semantics of Volk, Junges and Katoen (2018).

A failure goes up through all gates in one step, which is not taken if it would break a sequence or
an exclusion. Dependencies then act in zero time.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, pairwise

from sysml2ram.calculus.trees.relations import Relations
from sysml2ram.errors import Diagnostics, Problem
from sysml2ram.language.arithmetic import number
from sysml2ram.language.expressions import (
    FALSE,
    ONE,
    TRUE,
    ZERO,
    Expr,
    Literal,
    Symbol,
    all_of,
    any_of,
    apply,
    both,
    choose,
    indicator,
    negate,
    total,
)
from sysml2ram.model.fault_tree import COHERENT, EventParameters, FaultTree, Gate, Kind
from sysml2ram.model.network import Branch, Command, Network, Variable
from sysml2ram.model.system import FAILED

_PRIORITY_GATES = (Kind.PRIORITY_AND, Kind.PRIORITY_OR)
_LAST = -(2**31)  # a priority
_FORWARDED, _HELD = 1, 2  # what became of a probabilistic dependency


def dynamic_network(
    tree: FaultTree, data: Mapping[str, EventParameters], backwards: bool, pruned: bool
) -> tuple[Network, list[str], list[Problem]]:
    """The network of a dynamic fault tree.

    With it come the elements that can fail at one instant in an order that counts.

    A `pruned` network stops at the top event, forgets what can no longer bear on it, and leaves
    that order open as decisions. Any other keeps the file's order, and has a label for each
    element. `backwards` turns round the order in which gates claim spares.
    """
    diagnostics = Diagnostics()
    for gate in tree.gates.values():
        if gate.kind not in COHERENT:
            message = f"A '{gate.kind}' gate is not supported among dynamic gates."
            diagnostics.error(gate.location, message, "Use it only above them.")
    for name, event in tree.events.items():
        own = data[name]
        if own.constant is None and (own.rate is None or own.repair or own.on_demand):
            message = "Here an event needs a probability, a rate or an Erlang life, with no repair."
            diagnostics.error(event.location, message, "Give it one, or use a state machine.")
    diagnostics.raise_errors()
    translation = _Translation(tree, data, backwards, diagnostics)
    return translation.network(pruned), sorted(translation.tied), diagnostics.warnings


def _is(name: str, value: int) -> Expr:
    return apply("=", Symbol(name), Literal(value))


def _number(value: float) -> Expr:
    return Literal(number(repr(value)))


class _Translation:
    """Builds the network of a dynamic fault tree.

    An element's own variable is an event's phase, a spare gate's input in use, or 1 for a
    priority gate whose order is broken.
    """

    def __init__(
        self,
        tree: FaultTree,
        data: Mapping[str, EventParameters],
        backwards: bool,
        diagnostics: Diagnostics,
    ) -> None:
        self._tree, self._data, self._diagnostics = tree, data, diagnostics
        self._relations = relations = Relations(tree, backwards)
        self._paths = relations.paths()
        self.tied, self._restricted = relations.ties(data)
        self._dependents = {each for gate in relations.dependencies for each in gate.inputs[1:]}
        self._variables: dict[str, Variable] = {}
        self._settled: dict[
            str, tuple[str, int]
        ] = {}  # by variable: whose it is, and its last value
        self._failed: dict[str, Expr] = {}
        for name in relations.order:
            self._declare_for(name)
        self._failed = self._step({}, everything=True)[0]

    def network(self, pruned: bool) -> Network:
        commands = [
            *self._timed(),
            *self._immediate(pruned),
            *(self._forgetting() if pruned else ()),
        ]
        top = self._failed[self._tree.top]
        return Network(
            tuple(self._variables.values()),
            tuple(each for each in commands if each.guard != FALSE),
            labels={FAILED: top} if pruned else self._failed,
            halt=top if pruned else None,
        )

    def _declare_for(self, name: str) -> None:
        gate = self._tree.gates.get(name)
        if gate is None:
            self._declare(name, name, self._data[name].phases, self._data[name].phases)
        elif gate.kind is Kind.SPARE:
            self._declare(name, name, len(gate.inputs), len(gate.inputs))
        elif gate.kind in _PRIORITY_GATES:
            self._declare(name, name, 1, 0)
        if gate and name in self._dependents:
            self._declare(f"{name} is forced", name, 1, 1)
        if name in self._relations.units_of[name] and name not in self._relations.always_active:
            self._declare(
                f"{name} is active", name, 1, 1 if self._relations.is_private(name) else None
            )

    def _declare(self, name: str, owner: str, high: int, settled: int | None = None) -> None:
        self._variables[name] = Variable(
            name, ZERO, Literal(high), ZERO, self._paths.get(owner, "e")
        )
        self._settled |= {} if settled is None else {name: (owner, settled)}

    def _step(
        self, causes: Mapping[str, Expr], everything: bool = False
    ) -> tuple[dict[str, Expr], dict[str, Expr]]:
        """What has failed once each cause fails where its condition holds, and the updates."""
        failed, updates = dict(self._failed), dict[str, Expr]()
        for name in self._relations.order:
            cause, gate = causes.get(name, FALSE), self._tree.gates.get(name)
            moved = any(
                failed[each] is not self._failed.get(each) for each in self._tree.inputs(name)
            )
            if not (everything or moved or name in causes):
                continue
            own = name if gate is None else f"{name} is forced"
            if name in causes:
                updates[own] = choose(cause, self._variables[own].high, Symbol(own))
            forced = (
                apply("=", Symbol(own), self._variables[own].high)
                if own in self._variables
                else FALSE
            )
            by_inputs = (
                self._output(gate, failed, None if everything else updates) if gate else FALSE
            )
            failed[name] = any_of((cause, forced, by_inputs))
        if not updates.keys().isdisjoint(gate.name for gate in self._relations.spares):
            self._activate(failed, updates)
        return failed, updates

    def _output(
        self, gate: Gate, failed: Mapping[str, Expr], updates: dict[str, Expr] | None
    ) -> Expr:
        """Whether the gate has failed. With `updates`, its own variable moves too."""
        now, own = [failed[each] for each in gate.inputs], Symbol(gate.name)
        if gate.kind is Kind.SPARE:
            if updates is not None:
                updates[gate.name] = self._in_use(gate, now, updates)
            return apply("=", (updates or {}).get(gate.name, own), Literal(len(now)))
        if gate.kind in _PRIORITY_GATES:
            broken = _is(gate.name, 1)
            if updates is not None:
                earlier = [self._failed[each] for each in gate.inputs] if gate.strict else now
                leaders = earlier if gate.kind is Kind.PRIORITY_AND else earlier[:1] * len(now)
                early = any_of(
                    both(late, negate(first)) for first, late in zip(leaders, now[1:], strict=False)
                )
                if gate.kind is Kind.PRIORITY_OR and gate.strict:
                    early = both(early, negate(self._failed[gate.name]))
                broken = any_of((broken, early))
                updates[gate.name] = indicator(broken)
            return both(negate(broken), *(now if gate.kind is Kind.PRIORITY_AND else now[:1]))
        if gate.kind is Kind.AT_LEAST:
            return apply(">=", total(map(indicator, now)), Literal(gate.least))
        return any_of(now) if gate.kind is Kind.OR else all_of(now)

    def _in_use(self, gate: Gate, failed: Sequence[Expr], updates: Mapping[str, Expr]) -> Expr:
        """The unit that a spare gate uses after a step.

        When its unit fails, it takes the next that works and that no other gate uses.
        """
        own, claimed = Symbol(gate.name), Literal(len(failed))
        following: Expr = claimed
        for place in range(len(failed) - 1, 0, -1):
            taken = any_of(
                self._uses(g, gate.inputs[place], updates) for g in self._relations.rivals(gate)
            )
            free = both(apply("<", own, Literal(place)), negate(failed[place]), negate(taken))
            following = choose(free, Literal(place), following)
        lost = any_of(both(_is(gate.name, place), each) for place, each in enumerate(failed))
        return choose(lost, following, own)

    def _uses(self, gate: Gate, unit: str, updates: Mapping[str, Expr]) -> Expr:
        if unit not in gate.inputs:
            return FALSE
        return apply(
            "=", updates.get(gate.name, Symbol(gate.name)), Literal(gate.inputs.index(unit))
        )

    def _active(self, name: str, updates: Mapping[str, Expr]) -> Expr:
        if name in self._relations.always_active:
            return TRUE
        flags = (f"{unit} is active" for unit in self._relations.units_of[name])
        return any_of(apply("=", updates.get(flag, Symbol(flag)), ONE) for flag in flags)

    def _activate(self, failed: Mapping[str, Expr], updates: dict[str, Expr]) -> None:
        """A unit wakes when an active gate uses it, and stays awake."""
        for unit in reversed(self._relations.order):
            if (flag := f"{unit} is active") in self._variables:
                users = (g for g in self._relations.parents[unit] if g.kind is Kind.SPARE)
                woken = [
                    both(self._active(g.name, updates), self._uses(g, unit, updates)) for g in users
                ]
                updates[flag] = indicator(any_of((_is(flag, 1), *woken)))

    def _allowed(self, failed: Mapping[str, Expr]) -> Expr:
        broken: list[Expr] = []
        for gate in self._relations.restrictions:
            now = [failed[each] for each in gate.inputs]
            if any(failed[each] is not self._failed[each] for each in gate.inputs):
                broken += (
                    [both(late, negate(first)) for first, late in pairwise(now)]
                    if gate.kind is Kind.SEQUENCE
                    else [apply(">", total(map(indicator, now)), ONE)]
                )
        return negate(any_of(broken))

    def _failing(
        self,
        name: str,
        causes: Mapping[str, Expr],
        guard: Expr,
        weight: Expr = ONE,
        priority: int | None = None,
    ) -> Command:
        failed, updates = self._step(causes)
        place = self._tree.element(name).location
        return Command(
            name, both(guard, self._allowed(failed)), (Branch(weight, updates),), place, priority
        )

    def _timed(self) -> Iterator[Command]:
        for name, event in self._tree.events.items():
            if rate := self._data[name].rate:
                active, last = self._active(name, {}), self._data[name].phases - 1
                speed = (
                    _number(rate)
                    if active == TRUE
                    else choose(active, _number(rate), _number(rate * self._dormancy(name)))
                )
                yield self._failing(name, {name: TRUE}, _is(name, last), speed)
                if last:
                    ageing = Branch(speed, {name: total((Symbol(name), ONE))})
                    yield Command(
                        f"{name} ages",
                        apply("<", Symbol(name), Literal(last)),
                        (ageing,),
                        event.location,
                    )

    def _dormancy(self, name: str) -> float:
        gates = [
            g for unit in self._relations.units_of[name] for g in self._relations.parents[unit]
        ]
        implied = {gate.dormancy for gate in gates if gate.kind is Kind.SPARE}
        stated, place = self._data[name].dormancy, self._tree.events[name].location
        if stated is None and (len(implied) > 1 or None in implied):
            self._diagnostics.warn(
                place, "This spare has no dormancy, so it is hot.", "Give dorm=."
            )
            return 1.0
        if stated is not None and not implied <= {None, stated}:
            message = (
                f"Its dormancy of {stated:g} is used, though its gate is a cold or a hot spare."
            )
            self._diagnostics.warn(place, message)
        dormancy = float(implied.pop() or 0) if stated is None else stated
        if stated is None and not dormancy:
            message = "This spare has no dormancy, so its gate makes it cold. In Storm it is hot."
            self._diagnostics.warn(place, message, "Give dorm=0.")
        elif dormancy != 1 and self._data[name].phases > 1:
            message = "Its dormancy slows each of its phases. Storm gives other values for that."
            self._diagnostics.warn(place, message)
        return dormancy

    def _immediate(self, open_order: bool) -> Iterator[Command]:
        """The commands that take no time.

        Where order cannot matter, all dependents fail in one step.
        """
        links: list[tuple[str, Expr, Sequence[str]]] = [
            (name, TRUE, [name]) for name in self._tree.events if self._data[name].constant
        ]
        links += [
            (g.name, self._failed[g.inputs[0]], g.inputs[1:]) for g in self._relations.dependencies
        ]
        together: dict[str, Expr] = {}
        priorities = count(-1, -1)
        for name, trigger, dependents in links:
            chance = self._data[name].probability if name in self._data else ONE
            if chance is not None and chance != ONE:
                yield self._toss(
                    name,
                    both(trigger, negate(all_of(self._failed[d] for d in dependents))),
                    chance,
                    next(priorities),
                )
                trigger = _is(f"{name} is forwarded", _FORWARDED)
            for each in dependents:
                if each in self.tied | self._restricted:
                    due = both(trigger, negate(self._failed[each]))
                    command = self._failing(each, {each: TRUE}, due, priority=next(priorities))
                    chosen = open_order and each in self.tied
                    yield replace(command, priority=_LAST, decision=each) if chosen else command
                else:
                    together[each] = any_of((together.get(each, FALSE), trigger))
        due = any_of(both(cause, negate(self._failed[each])) for each, cause in together.items())
        yield self._failing(self._tree.top, together, due, priority=0)

    def _toss(self, name: str, due: Expr, chance: Expr, priority: int) -> Command:
        flag, element = (
            f"{name} is forwarded",
            self._tree.element(name),
        )
        self._declare(flag, name, _HELD)
        branches = (
            Branch(chance, {flag: Literal(_FORWARDED)}),
            Branch(apply("rest", chance), {flag: Literal(_HELD)}),
        )
        return Command(flag, both(due, _is(flag, 0)), branches, element.location, priority)

    def _forgetting(self) -> Iterator[Command]:
        """What no longer matters counts as failed, which merges states that differ only there."""
        relations, failed = self._relations, self._failed
        always = {
            self._tree.top,
            *(each for gate in relations.restrictions for each in gate.inputs),
        }
        always |= {gate.name for gate in relations.spares if not relations.is_private(gate.name)}
        matters: dict[str, Expr] = {}
        for name in reversed(relations.order):
            reasons: list[Expr] = [TRUE] if name in always else []
            for gate in relations.parents[name]:
                broken = _is(gate.name, 1) if gate.kind in _PRIORITY_GATES else FALSE
                claims = gate.kind is Kind.SPARE and gate.name in self._dependents
                reasons.append(
                    both(
                        matters[gate.name],
                        TRUE if claims else negate(failed[gate.name]),
                        negate(broken),
                    )
                )
            for gate in (each for each in relations.dependencies if each.inputs[0] == name):
                reasons += [negate(failed[each]) for each in gate.inputs[1:]]
            matters[name] = any_of(reasons)
        due = {v: (negate(matters[owner]), value) for v, (owner, value) in self._settled.items()}
        for name in self._tree.events:  # a spare that has failed is alike whether or not it woke
            due |= {f"{name} is active": (any_of((failed[name], negate(matters[name]))), 1)}
            due |= {f"{name} is forwarded": (failed[name], _HELD)}
        for gate in relations.dependencies:
            due |= {
                f"{gate.name} is forwarded": (all_of(failed[d] for d in gate.inputs[1:]), _HELD)
            }
        due = {
            name: each for name, each in due.items() if name in self._variables and each[0] != FALSE
        }
        guard = any_of(both(when, negate(_is(name, value))) for name, (when, value) in due.items())
        updates = {
            name: choose(when, Literal(value), Symbol(name)) for name, (when, value) in due.items()
        }
        top = self._tree.element(self._tree.top)
        yield Command("forget", guard, (Branch(ONE, updates),), top.location, priority=1)
