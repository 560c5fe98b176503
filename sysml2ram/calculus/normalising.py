"""Rewrites the structure into the few shapes that the rules know, and refuses what has none."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from sysml2ram.calculus.structure import (
    HISTORIES,
    Arc,
    Area,
    Node,
    Structure,
    common_area,
    span,
)
from sysml2ram.errors import Diagnostics, Need, Problem, listing
from sysml2ram.model.statechart import TransitionKind, VertexKind
from sysml2ram.model.system import Semantics

_HOLD_IN_THE_PAPER = (VertexKind.INITIAL, VertexKind.CHOICE, VertexKind.FORK, VertexKind.JUNCTION)


def normalise(structure: Structure, semantics: Semantics, diagnostics: Diagnostics) -> None:
    for node in list(structure.nodes()):
        if node.kind in (VertexKind.ENTRY_POINT, VertexKind.EXIT_POINT):
            _replace_point(node)
    for node in list(structure.nodes()):
        _check_shape(node, diagnostics)
    for node in list(structure.nodes()):
        if semantics == "paper":
            _give_unit_rates(node)
        if node.kind is VertexKind.FORK:
            _delay_rated_branches(node)
    for node in list(structure.nodes()):
        if node.kind is VertexKind.JOIN:
            _add_arrivals(node)
    for node in structure.nodes():
        _mark_holding(node, diagnostics)
        if node.kind is VertexKind.FORK and node.outgoing:
            _mark_several_tokens([arc.target for arc in node.outgoing], span(node.outgoing))
    for area in list(structure.areas()):
        _check_region(area, diagnostics)
        _prepare_history(area, diagnostics)


def _replace_point(point: Node) -> None:
    """Turns an entry or exit point into a junction, a fork or a join beside its state."""
    state, entering = point.border, point.kind is VertexKind.ENTRY_POINT
    point.kind = VertexKind.JUNCTION
    if state is None:
        return
    if entering and not point.outgoing:
        Arc("", point, state, point.context, point.location).link()
    arcs = point.outgoing if entering else point.incoming
    ends = [arc.target if entering else arc.source for arc in arcs]
    for arc, end in zip(arcs, ends, strict=True):
        if state.encloses(end) or end.border is state:
            arc.within = (*arc.within, state)
    orthogonal = len(arcs) > 1 and all(
        state.encloses(a) and state.encloses(b) and _orthogonal(a, b)
        for a, b in combinations(ends, 2)
    )
    if orthogonal and entering and not any(arc.guard or arc.about.probability for arc in arcs):
        point.kind = VertexKind.FORK
    if orthogonal and not entering and not any(arc.waits or arc.change for arc in arcs):
        point.kind = VertexKind.JOIN


def _orthogonal(a: Node, b: Node) -> bool:
    area = common_area((a, b))
    return area is not None and (top := a.seen_from(area)).encloses(a) and top.encloses(b)


def _check_shape(node: Node, diagnostics: Diagnostics) -> None:
    if node.is_pseudostate and node.kind not in HISTORIES and not node.outgoing:
        if node.incoming or node.kind is VertexKind.INITIAL:
            need = (Need.START, node.area.id) if node.kind is VertexKind.INITIAL else None
            message = "No transition leaves this pseudostate."
            diagnostics.error(node.location, message, "Draw one from it.", need)
    elif not node.is_pseudostate and not node.is_state and node.outgoing:
        diagnostics.error(
            node.outgoing[0].location,
            f"A transition leaves '{node.name}', which is {node.kind.value}.",
            "Delete the transition, or make its source an ordinary state.",
        )
    for arc in node.outgoing:
        _check_arc(arc, diagnostics)
    if node.kind is VertexKind.FORK and not node.border:
        for arc in node.outgoing:
            if arc.guard or arc.change or (arc.about.probability and not arc.timing):
                diagnostics.error(
                    arc.location,
                    "A fork takes all its transitions, but this one has a guard or a probability.",
                    "Remove it, or put a choice behind the fork.",
                )


def _check_arc(arc: Arc, diagnostics: Diagnostics) -> None:
    source, target = arc.source, arc.target
    if common_area((source, target)) is None and target.kind is not VertexKind.TERMINATE:
        diagnostics.error(
            arc.location,
            "The transition joins two top regions of the machine, which run side by side.",
            "Send a signal instead, or put both regions into one state.",
        )
    elif _orthogonal(source, target):
        diagnostics.warn(
            arc.location,
            "The transition crosses between orthogonal regions, so it leaves their state and "
            "enters it again.",
        )
    if source.kind in HISTORIES and arc.waits:
        diagnostics.error(
            arc.location,
            "The default transition of a history has a rate or a trigger.",
            "Lead it to a state, and put the rate on a transition from there.",
        )
    on_completion = not (
        arc.waits or arc.change or arc.about.decision or target.kind is VertexKind.JOIN
    )
    if on_completion and not source.can_complete:
        diagnostics.warn(
            arc.location,
            f"The transition never fires: it waits for '{source.name}' to complete, and a region "
            "of that has no final state.",
            "Give it a rate, or use a change trigger, when(condition).",
        )


def _give_unit_rates(node: Node) -> None:
    """Gives rate 1 to the unrated transitions of a node, as Table 2 of the paper does."""
    holds = node.kind in _HOLD_IN_THE_PAPER and not node.border
    node.holds = holds
    if node.kind is not VertexKind.FORK and (
        holds or node.is_state or node.kind is VertexKind.JOIN
    ):
        for arc in node.outgoing:
            if not arc.waits and not (node.is_state and arc.target.kind is VertexKind.JOIN):
                arc.unit_rate = True


def _delay_rated_branches(fork: Node) -> None:
    """The token of a rated branch waits in its target's region."""
    for arc in [arc for arc in fork.outgoing if arc.waits]:
        area = fork.area if arc.target.kind is VertexKind.JOIN else arc.target.area
        waiting = _waiting_place(f"{fork.name} to {arc.target.name}", area, arc)
        Arc("", fork, waiting, arc.context, arc.location, within=arc.within).link()
        arc.unlink()
        arc.source, arc.within = waiting, ()
        arc.link()


def _add_arrivals(join: Node) -> None:
    """A token that takes time or a pseudostate to reach a join waits there for the others."""
    for arc in [arc for arc in join.incoming if arc.waits or not arc.source.is_state]:
        waiting = _waiting_place(f"{arc.source.name} at {join.name}", arc.source.area, arc)
        Arc("", waiting, join, arc.context, arc.location, within=arc.within).link()
        arc.unlink()
        arc.target, arc.within = waiting, ()
        arc.link()


def _waiting_place(name: str, area: Area, arc: Arc) -> Node:
    node = Node(name, VertexKind.JUNCTION, area, arc.context, arc.location, holds=True)
    area.nodes.append(node)
    return node


def _mark_holding(node: Node, diagnostics: Diagnostics) -> None:
    if not node.is_pseudostate or node.kind in (VertexKind.JOIN, *HISTORIES):
        return
    immediate = [arc for arc in node.outgoing if not arc.waits]
    if len(immediate) < len(node.outgoing):
        node.holds = True
        for arc in immediate:
            rated = listing(other.name for other in node.outgoing if other.waits)
            diagnostics.error(
                arc.location,
                f"The branch has no rate, unlike {rated}, so it would always win the race.",
                "Give every branch a rate, or give them guards and probabilities only.",
                (Need.RATE, arc.id),
            )


def _mark_several_tokens(targets: Sequence[Node], area: Area) -> None:
    by_node: dict[Node, list[Node]] = {}
    for target in targets:
        if target.lies_in(area):
            by_node.setdefault(target.seen_from(area), []).append(target)
    if len(by_node) > 1 or any(group.count(node) > 1 for node, group in by_node.items()):
        area.several_tokens = True
    for node, group in by_node.items():
        for inner in node.areas:
            _mark_several_tokens(group, inner)


def no_initial(area: Area) -> Problem:
    return Problem(
        "The region is entered, but has no initial pseudostate.",
        "Add one, or name the state that it starts in under `initial` in a study file.",
        area.location,
        (Need.START, area.id),
    )


def _check_region(area: Area, diagnostics: Diagnostics) -> None:
    # Less plain ways of entering it by default show up during exploration.
    arrivals = area.owner.incoming if area.owner else []
    direct = any(arc.kind is TransitionKind.EXTERNAL for arc in arrivals)
    if area.initial is None and (area.owner is None or direct):
        diagnostics.errors.append(no_initial(area))
    for extra in area.of_kind(VertexKind.INITIAL)[1:]:
        diagnostics.error(
            extra.location,
            "The region has more than one initial pseudostate.",
            "Keep one; to start in several states, put a fork behind it.",
            (Need.START, area.id),
        )


def _prepare_history(area: Area, diagnostics: Diagnostics) -> None:
    outer = area.owner.outwards() if area.owner else ()
    if any(node.area.of_kind(VertexKind.DEEP_HISTORY) for node in outer):
        assert area.owner is not None
        name, context = f"{area.name} resuming", area.owner.context
        area.resume = Node(name, VertexKind.DEEP_HISTORY, area, context, area.location)
        area.nodes.append(area.resume)
    area.remembers = bool(area.of_kind(*HISTORIES))
    if area.remembers and area.several_tokens:
        diagnostics.error(
            area.location,
            "A fork puts several tokens into this region, so its history has no one last state.",
            "Fork into orthogonal regions instead.",
        )
