"""One step, run symbolically: what leaving, effects and entering do to the variables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from sysml2ram.calculus.behaviours import Action, Behaviours, Conditional
from sysml2ram.calculus.completion import CompletionEvents
from sysml2ram.calculus.normalising import no_initial
from sysml2ram.calculus.quantities import Inscription
from sysml2ram.calculus.queues import Queues
from sysml2ram.calculus.routing import Message
from sysml2ram.calculus.structure import (
    HISTORIES,
    Arc,
    Area,
    Context,
    Machine,
    Node,
    is_local,
    left_by,
    local_areas,
    span,
)
from sysml2ram.calculus.tokens import Tokens
from sysml2ram.errors import Diagnostics, Problem
from sysml2ram.language.expressions import (
    FALSE,
    TRUE,
    ZERO,
    Expr,
    Symbol,
    any_of,
    both,
    choose,
    negate,
    substitute,
    total,
)
from sysml2ram.model.annotations import Text
from sysml2ram.model.network import Branch, Check
from sysml2ram.model.statechart import TransitionKind, VertexKind


@dataclass(frozen=True)
class StepContext:
    """What every step works with."""

    tokens: Tokens
    behaviours: Behaviours
    inscriptions: Mapping[Arc, Inscription]
    queues: Queues
    completions: CompletionEvents
    diagnostics: Diagnostics


class Step:
    """Holds each changed variable's new value as an expression over the state before the step."""

    def __init__(
        self, step_context: StepContext, sources: Sequence[Node], quiet: bool = False
    ) -> None:
        """Starts a step from the sources. A `quiet` one is taken only while no signal waits."""
        self._step_context, self._tokens = step_context, step_context.tokens
        self._sources, self._quiet = sources, quiet
        places = (self._tokens.place(node) for source in sources for node in source.outwards())
        self._facts: dict[str, Expr] = dict(places)
        self._store = dict(self._facts)
        self._condition: Expr = TRUE
        self._assigned: set[str] = set()
        self._departures: list[tuple[list[Node], dict[str, Expr]]] = []
        self._fired: list[str] = []
        self._rewards: dict[str, Expr] = {}
        self._checks: list[Check] = []

    def branch(self, weight: Expr) -> Branch:
        updates = {
            name: value
            for name, value in self._store.items()
            if value != self._facts.get(name) and value != Symbol(name)
        }
        return Branch(weight, updates, tuple(self._fired), self._rewards, tuple(self._checks))

    def after_effects(self, expression: Expr) -> Expr:
        """The expression with the variables as they are now, and the tokens as they were."""
        return substitute(expression, {name: self._store[name] for name in self._assigned})

    def assign(self, values: Mapping[str, Expr]) -> None:
        new = {name: self._read(value) for name, value in values.items()}
        for name, value in new.items():
            self._store[name] = choose(self._condition, value, self._read(Symbol(name)))

    def follow(self, hops: Sequence[Sequence[Arc]]) -> Step:
        """Take a compound transition. A hop is one arc, or all that a fork or a join takes."""
        for hop in hops:
            self.take(hop, stop=hop is hops[-1])
        return self

    def take(self, arcs: Sequence[Arc], stop: bool) -> None:
        """Leave, run the effects, enter. The token stays on the targets only if it is to `stop`."""
        self._count(arcs)
        self._departures.append((left_by(arcs), dict(self._store)))
        targets = list(dict.fromkeys(arc.target for arc in arcs))
        if arcs[0].kind is TransitionKind.INTERNAL:
            self._effects(arcs)
        elif len(arcs) == 1 and is_local(arcs[0]):
            areas = local_areas(arcs[0])
            self._leave_areas(areas)
            self._effects(arcs)
            for area in areas:
                self._enter_area(area, targets, stop)
        else:
            self._cross(arcs, targets, stop)

    def restore(self, history: Node, state: Node) -> None:
        self.assign(self._tokens.vacated(history))
        self._arrive(state)
        for area in state.areas:
            if history.kind is VertexKind.DEEP_HISTORY and area.resume:
                self._stop_on(area.resume)
            else:
                self._enter_area(area, [], stop=True)

    def start_afresh(self, history: Node) -> None:
        self.assign(self._tokens.vacated(history))
        self._enter_area(history.area, [], stop=True)

    def _cross(self, arcs: Sequence[Arc], targets: Sequence[Node], stop: bool) -> None:
        """Takes external transitions.

        The effect comes between leaving and entering, or inside the state of a border point.
        """
        within = {state for arc in arcs for state in arc.within}
        leaving = left_by(arcs)
        left_late = [node for node in leaving if node in within]
        for node in leaving:
            self._leave_areas(node.areas)
            if node not in left_late:
                self._depart(node)
        area = span(arcs)
        entering = list(dict.fromkeys(target.seen_from(area) for target in targets))
        entered_early = [state for state in within if state not in left_late]
        for state in entered_early:
            self._arrive(state)
        self._effects(arcs)
        for state in (*left_late, *(s for s in entered_early if s not in entering)):
            self._depart(state)
        for node in entering:
            self._enter(node, targets, stop, arrived=node in entered_early)
            if sum(arc.target is node for arc in arcs) > 1 and node.kind is not VertexKind.JOIN:
                self._check(TRUE, _merge(node), fatal=False)

    def _leave_areas(self, areas: Iterable[Area]) -> None:
        for area in areas:
            for state in area.states:
                self._leave_if_active(state)
            if area.remembers:
                self._remember(area)
            self.assign(self._tokens.emptied(area))

    def _leave_if_active(self, state: Node) -> None:
        active = self._read(self._tokens.at(state))
        if active != FALSE:
            self._leave_areas(state.areas)  # their variables are 0 unless the state is active
            with self._only_if(active):
                self._exit_behaviour(state)

    def _depart(self, node: Node) -> None:
        if node.is_state:
            self._exit_behaviour(node)
            if node.area.remembers:
                self.assign({self._tokens.memory(node.area): self._tokens.number(node)})
        # A junction that is passed through has no token, and another may be in the region.
        if node.is_state or node in self._sources:
            self.assign(self._tokens.vacated(node))

    def _exit_behaviour(self, state: Node) -> None:
        self._run(state.vertex.exit if state.vertex else None, state.context)

    def _remember(self, area: Area) -> None:
        """Notes the area's active state, if it has one, for its history."""
        for active, number in self._tokens.active_numbers(area):
            with self._only_if(self._read(active)):
                self.assign({self._tokens.memory(area): number})

    def _enter_area(self, area: Area, targets: Sequence[Node], stop: bool) -> None:
        inside = [target for target in targets if target.lies_in(area)]
        for node in dict.fromkeys(target.seen_from(area) for target in inside):
            self._enter(node, inside, stop)
        if not inside:
            if area.initial:
                self._stop_on(area.initial)
            else:
                self._check(TRUE, no_initial(area))

    def _enter(
        self, node: Node, targets: Sequence[Node], stop: bool, arrived: bool = False
    ) -> None:
        if node.kind is VertexKind.TERMINATE:
            self._terminate(node.area.machine)
            self._store.update([self._tokens.place(node)])
        elif node.kind is VertexKind.FINAL:
            self._leave_areas([node.area] if node.area.several_tokens else [])
            self._arrive(node)
        elif node.is_pseudostate:
            if stop:
                with self._only_if(self._vacant(node, targets)):
                    self._stop_on(node)
        else:
            with self._only_if(TRUE if arrived else self._vacant(node, targets)):
                if not arrived:
                    self._arrive(node)
                for area in node.areas:
                    self._enter_area(area, targets, stop)

    def _vacant(self, node: Node, targets: Sequence[Node]) -> Expr:
        """Whether the node can take the token. If it has one already, the two merge."""
        if not node.area.several_tokens:
            return TRUE
        taken = self._read(self._tokens.at(node))
        if node in targets:
            self._check(taken, _merge(node), fatal=False)
        else:
            self._check(
                taken,
                Problem(
                    f"A second token enters '{node.name}' at a vertex inside it.",
                    "Lead the tokens to the state's border, or join them first.",
                    node.location,
                ),
            )
        return negate(taken)

    def _arrive(self, state: Node) -> None:
        self.assign(dict([self._tokens.place(state)]))
        self.assign(self._step_context.completions.on_arrival(state))
        if state.area.remembers:
            self.assign(dict.fromkeys(map(self._tokens.memory, _outdated_by(state)), ZERO))
        self._run(state.vertex.entry if state.vertex else None, state.context)
        self._run(state.vertex.activity if state.vertex else None, state.context)

    def _stop_on(self, pseudostate: Node) -> None:
        for origin, flag in self._tokens.origin_flags(pseudostate).items():
            left = self._has_left(origin)
            self._store[flag] = choose(self._condition, left, self._read(Symbol(flag)))
        self.assign(dict([self._tokens.place(pseudostate)]))

    def _has_left(self, origin: Node) -> Expr:
        """Whether this step has left the state, or its token did on the way here."""
        before = (self._tokens.has_left(s, origin) for s in self._sources if s.is_pseudostate)
        now = (
            substitute(self._tokens.active(origin), store)
            for tops, store in self._departures
            if any(top in origin.outwards() for top in tops)
        )
        return any_of((*(substitute(each, self._facts) for each in before), *now))

    def _terminate(self, machine: Machine) -> None:
        nested = (area for node in machine.nodes() for area in node.areas)
        for area in (*machine.areas, *nested):
            self._store.update(self._tokens.emptied(area))
            if area.remembers:
                self._store[self._tokens.memory(area)] = ZERO
        self._condition = FALSE  # nothing after it happens

    def _effects(self, arcs: Iterable[Arc]) -> None:
        for arc in arcs:
            self._run(arc.effect, arc.context)

    def _run(self, behaviour: Text | None, context: Context) -> None:
        if behaviour:
            self._perform(self._step_context.behaviours(behaviour, context), behaviour)

    def _perform(self, actions: Iterable[Action], behaviour: Text) -> None:
        for action in actions:
            if isinstance(action, Message):
                self._send(action, behaviour)
            elif isinstance(action, Conditional):
                holds = self._read(action.condition)
                for condition, branch in ((holds, action.then), (negate(holds), action.otherwise)):
                    with self._only_if(condition):
                        self._perform(branch, behaviour)
            else:
                self._assigned.add(action.variable)
                self.assign({action.variable: action.value})

    def _send(self, message: Message, behaviour: Text) -> None:
        if queue := self._step_context.queues.by_message.get(message):
            if self._quiet and queue.content.name not in self._store:
                self._facts |= queue.empty
                self._store |= queue.empty
            self._check(self._read(queue.full), queue.overflow(behaviour.location))
            self.assign(queue.push(message))

    def _count(self, arcs: Iterable[Arc]) -> None:
        for arc in arcs:
            if arc.name:
                self._fired.append(arc.name)
            for name, value in self._step_context.inscriptions[arc].rewards.items():
                self._rewards[name] = total((self._rewards.get(name, ZERO), self._read(value)))

    def _check(self, violated: Expr, problem: Problem, fatal: bool = True) -> None:
        if (condition := both(self._condition, violated)) != FALSE:
            self._checks.append(Check(condition, problem, fatal))

    def _read(self, expression: Expr) -> Expr:
        return substitute(expression, self._store)

    @contextmanager
    def _only_if(self, condition: Expr) -> Iterator[None]:
        outer = self._condition
        self._condition = both(outer, condition)
        yield
        terminated = self._condition == FALSE and both(outer, condition) != FALSE
        self._condition = FALSE if terminated else outer


def _merge(node: Node) -> Problem:
    return Problem(
        f"Two tokens meet on '{node.name}' and merge into one.",
        "Use a join if the first should wait for the second.",
        node.location,
    )


def _outdated_by(state: Node) -> Iterator[Area]:
    """The memories that no history can read any more once this state is entered."""

    def only_for_outer_history(node: Node) -> Iterator[Area]:
        for area in node.areas:
            own = [each.kind for each in area.of_kind(*HISTORIES) if each is not area.resume]
            if area.remembers and not own:
                yield area
            if VertexKind.DEEP_HISTORY not in own:
                for inner in area.states:
                    yield from only_for_outer_history(inner)

    yield state.area
    for other in state.area.composites:
        if other is not state:
            yield from only_for_outer_history(other)
