"""Compound transitions: the paths on from a node, through junctions, with their chances."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import TypeAlias

from sysml2ram.calculus.signals import Events
from sysml2ram.calculus.step import Step, StepContext
from sysml2ram.calculus.structure import Arc, Node
from sysml2ram.calculus.time_attribution import races_with_its_source
from sysml2ram.errors import LimitError, Problem, listing
from sysml2ram.language.expressions import (
    FALSE,
    ONE,
    TRUE,
    ZERO,
    Expr,
    Literal,
    any_of,
    apply,
    both,
    choose,
    negate,
    product,
    total,
)
from sysml2ram.model.network import Check
from sysml2ram.model.statechart import VertexKind

MAX_PATHS = 10_000
_SUM_TOLERANCE = Literal(Decimal("1e-9"))

View: TypeAlias = Callable[[Expr], Expr]


@dataclass(frozen=True)
class CompoundTransition:
    """Transitions that are taken as one step. Its expressions read the state before it is taken."""

    arcs: tuple[Arc, ...] = ()
    enabled: Expr = TRUE
    chance: Expr = ONE  # given that it is enabled
    rate: Expr | None = None
    event: str | None = None
    checks: tuple[Check, ...] = ()
    on_change: bool = False  # a change event starts it, which has no priority over signals

    @property
    def immediate(self) -> bool:
        return self.rate is None and self.event is None

    @property
    def decision(self) -> str:
        return ", then ".join(arc.name for arc in self.arcs if arc.about.decision)

    @property
    def weight(self) -> Expr:
        return choose(self.enabled, self.chance, ZERO)


class CompoundTransitions:
    def __init__(self, step_context: StepContext, events: Events, in_rounds: bool) -> None:
        self._in_rounds = in_rounds
        self._step_context, self._events = step_context, events
        self._inscriptions = step_context.inscriptions

    def leaving(self, node: Node) -> list[CompoundTransition]:
        return self._from(node, (), lambda expression: expression, lends=node.is_state)

    def _from(
        self, node: Node, before: tuple[Arc, ...], view: View, lends: bool
    ) -> list[CompoundTransition]:
        """The compound transitions that go on from a node.

        `lends` says that a rated choice ahead would lend its branches to the source state.
        """
        siblings: dict[str | None, list[Arc]] = {}
        for arc in node.outgoing:
            if arc.target.kind is not VertexKind.JOIN:
                topic = self._events.key(arc.triggers[0], arc.context) if arc.triggers else None
                siblings.setdefault(topic, []).append(arc)
        compounds: list[CompoundTransition] = []
        for arcs in siblings.values():
            onward = {
                arc: [
                    self._joined(self._first(arc, arcs, view), rest)
                    for rest in self._behind(arc, before, view, lends)
                ]
                for arc in arcs
            }
            # Timed alternatives race; the others must settle among themselves which one goes.
            changing = self._on_change(node, arcs)
            deciding: dict[bool, dict[Arc, list[CompoundTransition]]] = {False: {}, True: {}}
            for arc, found in onward.items():
                if not (arc.timing or arc.about.decision) and (
                    arc.waits or any(compound.immediate for compound in found)
                ):
                    deciding[arc in changing][arc] = found
            checks = {k: self._decision_checks(node, v, view, arcs) for k, v in deciding.items()}
            for arc, found in onward.items():
                on_change = arc in changing
                own = checks[on_change] if arc in deciding[on_change] else ()
                compounds += [
                    replace(compound, checks=(*own, *compound.checks), on_change=on_change)
                    for compound in found
                ]
        if len(compounds) > MAX_PATHS:
            raise LimitError(
                Problem(
                    f"More than {MAX_PATHS:,} paths lead on through junctions from here.",
                    "Turn some of the junctions into choices.",
                    node.location,
                )
            )
        return [compound for compound in compounds if compound.enabled != FALSE]

    def _on_change(self, node: Node, siblings: Sequence[Arc]) -> set[Arc]:
        """The siblings that wait for a change event, or share their probabilities with one."""
        joining = node.kind is VertexKind.JOIN
        if self._in_rounds or not (node.is_state or joining):
            return set()
        instant = [arc for arc in siblings if not arc.waits]
        changing = {arc for arc in instant if arc.change}
        if joining and any(arc.change for arc in node.incoming):
            return set(instant)
        shared = changing and any(arc.about.probability for arc in instant)
        return set(instant) if shared else changing

    def _behind(
        self, arc: Arc, before: tuple[Arc, ...], view: View, lends: bool
    ) -> list[CompoundTransition]:
        """The paths on from the arc's target; an empty one if the token stops there."""
        target, path = arc.target, (*before, arc)
        lends = lends and races_with_its_source(arc)
        if any(target is each.source for each in path):
            return [CompoundTransition()]  # a loop, which is followed one round at a time
        if target.kind is VertexKind.JUNCTION and not target.holds:
            return self._from(target, path, view, lends)
        branching = target.kind in (VertexKind.CHOICE, VertexKind.JUNCTION)
        if lends and branching and target.holds and all(a.waits for a in target.outgoing):
            if target.kind is VertexKind.CHOICE:
                step = Step(self._step_context, [path[0].source])
                for each in path:
                    step.take([each], stop=False)
                view = step.after_effects
            return self._from(target, path, view, lends=False)
        return [CompoundTransition()]

    def _first(self, arc: Arc, siblings: Sequence[Arc], view: View) -> CompoundTransition:
        inscription = self._inscriptions[arc]
        guard, chance = view(inscription.guard), view(inscription.probability or ONE)
        if arc.is_else:
            open_, remains = self._remainder(siblings, view, strict=bool(inscription.probability))
            guard, chance = both(guard, open_), chance if inscription.probability else remains
        if arc.source.is_state and not (
            arc.timing or arc.triggers or arc.change or arc.about.decision
        ):
            guard = both(self._step_context.tokens.complete(arc.source.areas), guard)
        return CompoundTransition(
            (arc,),
            guard,
            chance,
            rate=view(inscription.rate) if inscription.rate else None,
            event=self._events.key(arc.event, arc.context) if arc.event else None,
        )

    def _remainder(self, siblings: Sequence[Arc], view: View, strict: bool) -> tuple[Expr, Expr]:
        """When `else` is open, and the probability that is left for it."""
        claims = [
            (view(inscription.guard), inscription.probability)
            for arc in siblings
            for inscription in [self._inscriptions[arc]]
            if not arc.is_else and (arc.guard or arc.change or inscription.probability)
        ]
        open_ = negate(any_of(guard for guard, probability in claims if probability is None))
        shares = [choose(guard, view(chance), ZERO) for guard, chance in claims if chance]
        if not shares:
            return open_, ONE
        remains = apply("rest", *shares)
        return both(open_, apply(">", remains, ZERO) if strict else TRUE), remains

    @staticmethod
    def _joined(first: CompoundTransition, rest: CompoundTransition) -> CompoundTransition:
        return CompoundTransition(
            (*first.arcs, *rest.arcs),
            both(first.enabled, rest.enabled),
            product(first.chance, rest.chance),
            first.rate or rest.rate,
            first.event or rest.event,
            tuple(replace(c, violated=both(first.enabled, c.violated)) for c in rest.checks),
        )

    def _decision_checks(
        self,
        node: Node,
        onward: dict[Arc, list[CompoundTransition]],
        view: View,
        siblings: Sequence[Arc],
    ) -> tuple[Check, ...]:
        if not onward:
            return ()
        viable = {
            arc: any_of(compound.enabled for compound in found) for arc, found in onward.items()
        }
        chances = (self._first(arc, siblings, view).chance for arc in onward)
        claimed = total(map(choose, viable.values(), chances, [ZERO] * len(onward)))
        names, first = listing(arc.name for arc in onward), next(iter(onward))
        if any(self._inscriptions[arc].probability for arc in onward):
            excess = apply("-", claimed, ONE)
            # An event from the environment may be ignored with what remains, as may a round.
            key = first.event and self._events.key(first.event, first.context)
            shock = key and not self._events.is_sent(key)
            wrong = apply(
                ">",
                excess if shock or (self._in_rounds and node.is_state) else apply("abs", excess),
                _SUM_TOLERANCE,
            )
            violated = both(any_of(viable.values()), wrong)
            problem = Problem(
                f"The probabilities of {names} do not sum to 1.",
                "Correct them, or give one transition the guard else. One with no probability "
                "counts as 1.",
                node.location,
            )
        elif len(onward) > 1 and not first.unit_rate:
            violated = apply(">", claimed, ONE)
            problem = Problem(
                f"Several of {names} are enabled at once, and compete for one token.",
                "Give them rates, probabilities, or guards that exclude one another.",
                node.location,
            )
        else:
            return ()
        return () if violated == FALSE else (Check(violated, problem),)
