"""Time that a token waits in a pseudostate is attributed to the states that it left.

Most pseudostates are reached from one state only. Where there are several, a flag remembers which.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence

from sysml2ram.calculus.structure import Arc, Node, Structure, concurrent, left_by
from sysml2ram.model.statechart import VertexKind


def races_with_its_source(arc: Arc) -> bool:
    """Whether a rated choice behind this arc lends its branches to the arc's source."""
    immediate = [other for other in arc.source.outgoing if not other.waits]
    return arc in immediate and not any(other.about.probability for other in immediate)


class TimeAttribution:
    """The states to which the time in each pseudostate is attributed.

    An initial pseudostate counts as a state here: waiting in it, or behind it, is up.
    """

    def __init__(self, structure: Structure) -> None:
        self.resting = dict.fromkeys(n for n in structure.nodes() if n.holds and not _bypassed(n))
        self._possible: dict[Node, dict[Node, None]] = {n: {} for n in _upstream(self.resting)}
        self._find_possible()
        self._certain = {node: set(origins) for node, origins in self._possible.items()}
        self._narrow_to_certain()
        self._resting_for: dict[Node, list[Node]] = defaultdict(list)
        for node in self.resting:
            for origin in self._possible[node]:
                self._resting_for[origin].append(node)

    def places_attributed_to(self, origin: Node) -> list[Node]:
        return self._resting_for.get(origin, [])

    def is_certain(self, node: Node, origin: Node) -> bool:
        return origin in self._certain.get(node, ())

    def uncertain(self, node: Node) -> list[Node]:
        """The states that a token on this pseudostate may or may not have left."""
        return [o for o in self._possible.get(node, ()) if not self.is_certain(node, o)]

    def _find_possible(self) -> None:
        changed = True
        while changed:
            changed = False
            for node, origins in self._possible.items():
                before = len(origins)
                if node.kind is VertexKind.INITIAL:
                    origins[node] = None
                for arcs in _ways_in(node):
                    origins |= dict.fromkeys(_maybe_left(arcs))
                    for arc in arcs:
                        origins |= self._possible.get(arc.source, {})
                changed |= len(origins) > before

    def _narrow_to_certain(self) -> None:
        changed = True
        while changed:
            changed = False
            for node, origins in self._certain.items():
                before = len(origins)
                for arcs in _ways_in(node):
                    inherited = (self._certain.get(arc.source, set()) for arc in arcs)
                    own = {node} if node.kind is VertexKind.INITIAL else set()
                    origins &= _surely_left(arcs).union(own, *inherited)
                if node.kind is VertexKind.INITIAL:
                    origins &= {node}
                changed |= len(origins) < before


def _bypassed(node: Node) -> bool:
    """Whether no token ever stops in this rated choice."""
    if node.kind not in (VertexKind.CHOICE, VertexKind.JUNCTION):
        return False
    rated = all(arc.waits for arc in node.outgoing)
    return rated and all(a.source.is_state and races_with_its_source(a) for a in node.incoming)


def _upstream(nodes: Collection[Node]) -> list[Node]:
    """The nodes, and the pseudostates that lead to them without passing a state."""
    found = dict.fromkeys(nodes)
    waiting = list(nodes)
    while waiting:
        for arc in waiting.pop().incoming:
            if arc.source.is_pseudostate and arc.source not in found:
                found[arc.source] = None
                waiting.append(arc.source)
    return list(found)


def _ways_in(node: Node) -> list[list[Arc]]:
    together = node.kind is VertexKind.JOIN and node.incoming
    return [node.incoming] if together else [[arc] for arc in node.incoming]


def _maybe_left(arcs: Sequence[Arc]) -> list[Node]:
    return [
        node
        for top in left_by(arcs)
        for node in top.subtree()
        if (not node.is_pseudostate or (node.kind is VertexKind.INITIAL and node.holds))
        and all(concurrent(node, arc.source) for arc in arcs if top in arc.source.outwards())
    ]


def _surely_left(arcs: Sequence[Arc]) -> set[Node]:
    return set(_maybe_left(arcs)) & {node for arc in arcs for node in arc.source.outwards()}
