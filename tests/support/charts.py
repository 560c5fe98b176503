"""Statecharts as plain objects: what the strategies build and the reference interpreter runs.

Each machine has one variable, `n`, from 0 to 2. Conditions and statements are tuples:

    ("in", state)  ("count", states, at_least)  ("n", text of TESTS)
    ("not", a)  ("and", a, b)  ("or", a, b)  ELSE
    ("assign", text of UPDATES)  ("send", signal, None or "self" or the name of a part)
"""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction

ELSE = ("else",)
TESTS = {
    "n == 0": lambda n: n == 0,
    "n != 1": lambda n: n != 1,
    "n > 0": lambda n: n > 0,
    "n < 2": lambda n: n < 2,
    "n >= 2": lambda n: n >= 2,
}
UPDATES = {
    "n = 0": lambda n: 0,
    "n = 1": lambda n: 1,
    "n = 2 - n": lambda n: 2 - n,
    "n = min(n + 1, 2)": lambda n: min(n + 1, 2),
    "n = max(n - 1, 0)": lambda n: max(n - 1, 0),
    "n = n + 1": lambda n: n + 1,
}
LARGEST_N = 2


@dataclass(eq=False, repr=False)
class Node:
    name: str
    parent: Node | None

    def __repr__(self):
        return self.name

    @property
    def path(self):
        """The machine, then regions and vertices in turn, down to this one."""
        return (*self.parent.path, self) if self.parent else (self,)

    @property
    def machine(self):
        return self.parent.machine if self.parent else self

    def encloses(self, other):
        return self in other.path[:-1]


@dataclass(eq=False, repr=False)
class Region(Node):
    vertices: list[Vertex] = field(default_factory=list)

    def of_kind(self, *kinds):
        return [vertex for vertex in self.vertices if vertex.kind in kinds]

    @property
    def is_remembered(self):
        around = self.path[1::2]
        return self.of_kind("shallowHistory") or any(r.of_kind("deepHistory") for r in around)


@dataclass(eq=False, repr=False)
class Vertex(Node):
    """A machine, a state, a final state or a pseudostate of the UML kind."""

    kind: str = "state"
    regions: list[Region] = field(default_factory=list)
    points: list[Vertex] = field(default_factory=list)
    outgoing: list[Transition] = field(default_factory=list)
    entry: tuple = ()
    exit: tuple = ()
    defers: tuple = ()  # signals
    mark: str | None = None  # "up", or the cause of being down
    cost: int = 0
    submachine: str | None = None  # the machine that its regions are a copy of

    @property
    def is_state(self):
        """Whether a report gives the time spent in it."""
        return self.kind in ("state", "final", "terminate")

    @property
    def full_name(self):
        """As a report spells it: a region is named only where its owner has several."""
        return ".".join(
            node.name
            for node in self.path
            if node.name and (isinstance(node, Vertex) or len(node.parent.regions) > 1)
        )

    def walk(self):
        """This vertex and all inside it, in the order of the file."""
        yield self
        yield from self.points
        for region in self.regions:
            for vertex in region.vertices:
                yield from vertex.walk()


@dataclass(eq=False)
class Transition:
    name: str
    source: Vertex
    target: Vertex
    kind: str = "external"
    rate: Fraction | None = None
    scaled: bool = False  # the rate is multiplied by n + 1
    probability: Fraction | None = None
    signal: str | None = None
    guard: tuple | None = None
    when: tuple | None = None
    effect: tuple = ()
    cost: int = 0


@dataclass(repr=False)
class System:
    """A block: its own machine, which has no name, and the instances of its part `unit`."""

    own: Vertex | None
    parts: list[Vertex]
    semantics: str
    signal_rates: dict[str, Fraction] = field(default_factory=dict)
    up: tuple | None = None

    @property
    def machines(self):
        return [self.own, *self.parts] if self.own else self.parts

    @property
    def vertices(self):
        return [vertex for machine in self.machines for vertex in machine.walk()]

    @property
    def transitions(self):
        return [transition for vertex in self.vertices for transition in vertex.outgoing]


def holds(condition, active, n):
    match condition:
        case None | ("else",):
            return True
        case ("in", state):
            return state in active
        case ("count", states, at_least):
            return sum(state in active for state in states) >= at_least
        case ("n", text):
            return TESTS[text](n)
        case ("not", a):
            return not holds(a, active, n)
        case ("and", a, b):
            return holds(a, active, n) and holds(b, active, n)
        case ("or", a, b):
            return holds(a, active, n) or holds(b, active, n)
    raise ValueError(condition)


def reads_n(condition):
    match condition:
        case ("not" | "and" | "or", *operands):
            return any(map(reads_n, operands))
    return condition is not None and condition[0] == "n"


def named_states(condition):
    match condition:
        case ("in", state):
            return {state}
        case ("count", states, _):
            return set(states)
        case ("not" | "and" | "or", *operands):
            return set().union(*map(named_states, operands))
    return set()
