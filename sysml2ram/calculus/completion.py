"""Completion events: a state that has just completed goes before the signals that wait.

UML drops the event if the guard is false then (2.5.1, 14.2.3.8.3). Here the guard is read again
later, but only once no signal waits. A flag tells the two apart, where signals can wait at all.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from sysml2ram.calculus.queues import Queue, Queues
from sysml2ram.calculus.ranks import Rank
from sysml2ram.calculus.structure import Arc, Namer, Node
from sysml2ram.calculus.tokens import Tokens, flag
from sysml2ram.language.expressions import FALSE, ONE, TRUE, Expr, Symbol, any_of, negate
from sysml2ram.model.network import Branch, Command
from sysml2ram.model.statechart import VertexKind


class CompletionEvents:
    def __init__(self, nodes: Iterable[Node], tokens: Tokens, queues: Queues, namer: Namer) -> None:
        self._flags: dict[Node, tuple[str, Queue]] = {}
        for state in (n for n in nodes if n.is_state and any(map(_may_wait, n.outgoing))):
            if queue := queues.by_variable.get(tokens.place(state)[0]):
                self._flags[state] = namer(f"{state.name} has completed"), queue
        self.variables = [
            flag(name, state.area.name, transient=True) for state, (name, _) in self._flags.items()
        ]

    def on_arrival(self, node: Node) -> dict[str, Expr]:
        """The assignments for a token that comes to a state or to a final state."""
        state = node.area.owner if node.kind is VertexKind.FINAL else node
        return {self._flags[state][0]: TRUE} if state in self._flags else {}

    def may_go(self, sources: Iterable[Node]) -> Expr:
        """Whether one of the states has just completed, or else no signal waits."""
        flags = [self._flags[each] for each in sources if each in self._flags]
        if not flags:
            return TRUE
        return any_of((negate(flags[0][1].has_any), *(Symbol(name) for name, _ in flags)))

    def commands(self) -> Iterator[Command]:
        """For each queue, the step that drops the events which no transition has taken."""
        states = defaultdict[Queue, list[Node]](list)
        for state, (_, queue) in self._flags.items():
            states[queue].append(state)
        for own in states.values():
            names = [self._flags[state][0] for state in own]
            dropped = Branch(ONE, dict.fromkeys(names, FALSE))
            pending = any_of(map(Symbol, names))
            yield Command("no completion", pending, (dropped,), own[0].location, Rank.DISCARD)


def _may_wait(arc: Arc) -> bool:
    """Whether it is a completion transition that a guard can hold back."""
    guarded = arc.guard or arc.target.kind in (VertexKind.JUNCTION, VertexKind.JOIN)
    return bool(guarded) and not (arc.waits or arc.change)
