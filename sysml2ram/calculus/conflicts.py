"""The departures of resting tokens, and the conflicts and priorities among them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from sysml2ram.calculus.compound_transitions import CompoundTransition
from sysml2ram.calculus.step import Step, StepContext
from sysml2ram.calculus.structure import Arc, Area, Machine, Node, concurrent, left_by
from sysml2ram.errors import Problem
from sysml2ram.language.expressions import FALSE, Expr, any_of, both, negate
from sysml2ram.model.network import Check
from sysml2ram.model.statechart import VertexKind

_PASSED_AT_ONCE = (VertexKind.CHOICE, VertexKind.JUNCTION, VertexKind.FORK)


@dataclass(frozen=True, eq=False)
class Departure:
    """Alternative compound transitions from a node, of which one is taken."""

    node: Node
    ready: Expr  # the tokens are there
    compounds: tuple[CompoundTransition, ...]

    @property
    def sources(self) -> list[Node]:
        joining = self.node.kind is VertexKind.JOIN
        return [arc.source for arc in self.node.incoming] if joining else [self.node]

    @cached_property
    def enabled(self) -> Expr:
        return both(self.ready, any_of(compound.enabled for compound in self.compounds))

    @property
    def has_one_guard(self) -> bool:
        return len({compound.enabled for compound in self.compounds}) == 1

    @property
    def checks(self) -> tuple[Check, ...]:
        return tuple(
            dict.fromkeys(check for compound in self.compounds for check in compound.checks)
        )

    @property
    def name(self) -> str:
        """The name of the last arc that all its compound transitions share."""
        arcs = self.compounds[0].arcs if self.compounds else ()
        shared = [
            arc
            for arc in arcs
            if arc.name and all(arc in compound.arcs for compound in self.compounds)
        ]
        return shared[-1].name if shared else self.node.name

    def hops(self, compound: CompoundTransition) -> list[Sequence[Arc]]:
        joining = [self.node.incoming] if self.node.kind is VertexKind.JOIN else []
        return [*joining, *([arc] for arc in compound.arcs)]

    def step(self, compound: CompoundTransition, step_context: StepContext, quiet: bool) -> Step:
        return Step(step_context, self.sources, quiet).follow(self.hops(compound))

    def leaves(self, compound: CompoundTransition, other: Departure) -> bool:
        """Whether the compound transition takes away a token that the other needs."""
        tops = vacated_by(self.hops(compound))
        return any(not tops.keys().isdisjoint(source.outwards()) for source in other.sources)

    def lies_inside(self, other: Departure) -> bool:
        return other.node.is_state and all(map(other.node.encloses, self.sources))


class Neighbours:
    """Departures by top region, so that each is compared only with those that it can touch."""

    def __init__(self, departures: Iterable[Departure]) -> None:
        self._within: dict[Area | Machine, list[Departure]] = {}
        for each in departures:
            for scope in (each.node.top, each.node.area.machine):
                self._within.setdefault(scope, []).append(each)

    def of(self, departure: Departure) -> list[Departure]:
        """The departures whose tokens it may take away, and itself."""
        node = departure.node
        ends = any(
            compound.arcs[-1].target.kind is VertexKind.TERMINATE
            for compound in departure.compounds
        )
        return self._within[node.area.machine if ends else node.top]


def vacated_by(hops: Sequence[Sequence[Arc]]) -> dict[Node, None]:
    """The outermost nodes whose tokens the hops take away."""
    tops = [top for hop in hops for top in left_by(hop)]
    for target in (arc.target for arc in hops[-1]):
        if target.kind is VertexKind.TERMINATE:
            tops += (node for area in target.area.machine.areas for node in area.nodes)
        elif target.kind is VertexKind.FINAL and target.area.several_tokens:
            tops += target.area.nodes
    return dict.fromkeys(tops)


def vacated_behind(stop: Node) -> dict[Node, None]:
    """The same for all the ways on which a token may go on at once from where it has stopped."""
    tops: dict[Node, None] = {}
    reached, seen = [stop], {stop}
    for node in reached:  # grows
        if node.kind in _PASSED_AT_ONCE and not node.holds:
            for arc in node.outgoing:
                tops |= vacated_by([[arc]])
                if arc.target not in seen:
                    seen.add(arc.target)
                    reached.append(arc.target)
    return tops


def inner_first(departures: Sequence[Departure]) -> list[Departure]:
    """The departures, each ready only while none inside its state is enabled."""
    below: dict[Node, list[Departure]] = {}
    for each in departures:
        for state in each.sources[0].outwards():
            below.setdefault(state, []).append(each)

    def yielding(outer: Departure) -> Departure:
        inner = (d.enabled for d in below.get(outer.node, ()) if d.lies_inside(outer))
        return replace(outer, ready=both(outer.ready, negate(any_of(inner))))

    return [yielding(each) if each.node.areas else each for each in departures]


def conflict_checks(first: Departure, neighbours: Neighbours) -> Iterator[Check]:
    """Checks that no other departure competes with this one for a token."""
    far_reaching = [
        compound
        for compound in first.compounds
        if any(left_by(hop) != [hop[0].source] for hop in first.hops(compound))
    ]
    if not far_reaching and first.node.kind is not VertexKind.JOIN:
        return
    for second in neighbours.of(first):
        if second is first or first.lies_inside(second) or second.lies_inside(first):
            continue
        if not all(concurrent(a, b) for a in first.sources for b in second.sources):
            continue
        shared = not set(first.sources).isdisjoint(second.sources)
        clash = any_of(
            both(mine.enabled, theirs.enabled)
            for mine in first.compounds
            for theirs in second.compounds
            if shared
            or (
                first.leaves(mine, second)
                and second.leaves(theirs, first)
                and mine.arcs[-1].target is not theirs.arcs[-1].target
            )
        )
        if (violated := both(first.ready, second.ready, clash)) != FALSE:
            a, b = sorted((first, second), key=lambda departure: departure.name)
            yield Check(
                violated,
                Problem(
                    f"'{a.name}' and '{b.name}' are enabled at once, and compete for one token.",
                    "Give them rates, or guards that exclude one another.",
                    a.node.location,
                ),
            )
