"""Which delays share a clock, and which steps set it back."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from sysml2ram.calculus.structure import Arc, Namer, Node, Structure
from sysml2ram.model.statechart import VertexKind

_BRANCHING = (VertexKind.CHOICE, VertexKind.JUNCTION)


class Clocks:
    """Ways out of one node share a clock if they have the same fixed delay, as with a UML timer,
    or the same delay and probabilities to choose among them."""

    def __init__(
        self, structure: Structure, rests_on: Callable[[Node], bool], namer: Namer
    ) -> None:
        self.names: dict[tuple[Node, Arc], str] = {}
        self._cleared_by: dict[Node, list[str]] = {}
        for node in structure.nodes():
            joining = node.kind is VertexKind.JOIN
            shared: dict[object, str] = {}
            for arc in _delayed_from(node, set()) if joining or rests_on(node) else ():
                assert arc.timing is not None
                text = "".join(arc.timing.value.text.casefold().split())
                together = text.startswith("fixed(") or arc.about.probability
                key = (text, arc.timing.value.unit) if together else arc
                if key not in shared:
                    shared[key] = namer(f"clock of {arc.name}")
                self.names[node, arc] = shared[key]
            for owner in [arc.source for arc in node.incoming] if joining else [node]:
                self._cleared_by.setdefault(owner, []).extend(shared.values())

    def cleared_by(self, node: Node) -> list[str]:
        """The clocks that are cleared when the node's token leaves."""
        return self._cleared_by.get(node, [])


def _delayed_from(node: Node, seen: set[Node]) -> Iterator[Arc]:
    """A choice that is reached at once lends its branches to the state before it."""
    seen.add(node)
    for arc in node.outgoing:
        if arc.is_delayed:
            yield arc
        elif not arc.waits and arc.target not in seen and arc.target.kind in _BRANCHING:
            yield from _delayed_from(arc.target, seen)
