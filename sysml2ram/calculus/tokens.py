"""Where the tokens are, as variables of the network.

A region with one token is one integer, which is 0 while the region is not active. A region with
several has a boolean per vertex.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from sysml2ram.calculus.clocks import Clocks
from sysml2ram.calculus.structure import Area, Machine, Namer, Node, Structure
from sysml2ram.calculus.time_attribution import TimeAttribution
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
)
from sysml2ram.model.network import Variable
from sysml2ram.model.statechart import VertexKind


def flag(name: str, module: str, *, transient: bool = False, raised: bool = False) -> Variable:
    return Variable(name, ZERO, ONE, Literal(raised), module, boolean=True, transient=transient)


class Tokens:
    def __init__(self, structure: Structure, namer: Namer) -> None:
        self._attribution = TimeAttribution(structure)
        self._areas = list(structure.areas())
        self._name: dict[Area | Node, str] = {}
        self._memory: dict[Area, str] = {}
        self._left: dict[Node, dict[Node, str]] = {}
        # Pseudostates are numbered when a token first stops on them; most junctions never are.
        self._numbered: dict[Area, dict[Node, Literal]] = {}
        self.stops: list[Node] = []
        self._stopped: set[Node] = set()
        self._at: dict[Node, Expr] = {}
        self.clocks = Clocks(structure, self.rests_on, namer)
        for area in self._areas:
            resting = (*area.states, *area.of_kind(VertexKind.FINAL))
            self._numbered[area] = {node: Literal(n) for n, node in enumerate(resting, 1)}
            if not area.several_tokens:
                self._name[area] = namer(area.name)
            if area.remembers:
                self._memory[area] = namer(f"{area.name} history")
            for node in area.nodes:
                if area.several_tokens or node.kind is VertexKind.TERMINATE:
                    self._name[node] = namer(node.name)
                self._left[node] = {
                    origin: namer(f"{node.name} from {origin.name}")
                    for origin in self._attribution.uncertain(node)
                }

    def place(self, node: Node) -> tuple[str, Literal]:
        """The variable, and its value while the node has a token."""
        if node.is_pseudostate and node not in self._stopped:
            self._stopped.add(node)
            self.stops.append(node)
            self._numbered[node.area][node] = Literal(len(self._numbered[node.area]) + 1)
        if node in self._name:
            return self._name[node], TRUE
        return self._name[node.area], self._numbered[node.area][node]

    def rests_on(self, node: Node) -> bool:
        """Whether time can pass while the node has a token."""
        return not node.is_pseudostate or node in self._attribution.resting

    def at(self, node: Node) -> Expr:
        """Whether the node has a token."""
        if node not in self._at:
            name, value = self.place(node)
            self._at[node] = Symbol(name) if value == TRUE else apply("=", Symbol(name), value)
        return self._at[node]

    def active(self, node: Node) -> Expr:
        """What a state's name means in a condition: it has the token, or the time is its."""
        waiting = (
            self.has_left(place, node) for place in self._attribution.places_attributed_to(node)
        )
        return any_of((*waiting,) if node.is_pseudostate else (self.at(node), *waiting))

    def has_left(self, place: Node, origin: Node) -> Expr:
        """Whether there is a token on this pseudostate that came from `origin`."""
        if self._attribution.is_certain(place, origin):
            return self.at(place)
        return Symbol(self._left[place][origin]) if origin in self._left[place] else FALSE

    def origin_flags(self, place: Node) -> dict[Node, str]:
        return self._left[place]

    def complete(self, areas: Iterable[Area]) -> Expr:
        return all_of(any_of(map(self.at, area.of_kind(VertexKind.FINAL))) for area in areas)

    def ended(self, machine: Machine) -> Expr:
        stops = (node for node in machine.nodes() if node.kind is VertexKind.TERMINATE)
        return any_of((self.complete(machine.areas), *map(self.at, stops)))

    def vacated(self, node: Node) -> dict[str, Expr]:
        """The assignments that take the node's token away."""
        own = {self._name[node]: FALSE} if node in self._name else {self._name[node.area]: ZERO}
        clocks = dict.fromkeys(self.clocks.cleared_by(node), ZERO)
        return {**own, **dict.fromkeys(self._left[node].values(), FALSE), **clocks}

    def emptied(self, area: Area) -> dict[str, Expr]:
        nodes = (node for node in area.nodes if node.kind is not VertexKind.TERMINATE)
        return {name: value for node in nodes for name, value in self.vacated(node).items()}

    def memory(self, area: Area) -> str:
        """The variable with the number of the area's last state, or 0."""
        return self._memory[area]

    def number(self, state: Node) -> Literal:
        return self._numbered[state.area][state]

    def active_numbers(self, area: Area) -> list[tuple[Expr, Expr]]:
        """The number of the area's active state, by cases: each a condition and the number.

        One token makes one case, as a case for each state would nest as deep as they are many.
        """
        if area.several_tokens:
            return [(self.at(state), self.number(state)) for state in area.states]
        token, last = Symbol(self._name[area]), Literal(len(area.states))
        return [(all_of((apply(">=", token, ONE), apply("<=", token, last))), token)]

    def variables(self) -> Iterator[Variable]:
        for area in self._areas:
            start = None if area.owner else area.initial
            if area in self._name:
                initial = self.place(start)[1] if start else ZERO
                name, vertices = self._name[area], [node.name for node in self._numbered[area]]
                yield _enumeration(name, area, [f"{name}.inactive", *vertices], initial)
            if area.remembers:
                name = self._memory[area]
                last = [f"{state.name} remembered" for state in area.states]
                yield _enumeration(name, area, [f"{name}.none", *last], ZERO)
            for node in area.nodes:
                if node in self._name:
                    passed = node.is_pseudostate and not node.holds and node is not start
                    yield flag(self._name[node], area.name, transient=passed, raised=node is start)
                for name in self._left[node].values():
                    yield flag(name, area.name, transient=not node.holds)


def _enumeration(name: str, area: Area, values: list[str], initial: Expr) -> Variable:
    high = Literal(len(values) - 1)
    return Variable(name, ZERO, high, initial, area.name, values=(*values,), location=area.location)
