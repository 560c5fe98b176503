"""The unfolded system: every instance of every part and submachine, with its own nodes and arcs.

A `Node`, an `Area` and an `Arc` are one instance each of a vertex, a region and a transition.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from sysml2ram.errors import Location
from sysml2ram.model.annotations import Annotations, Text, Timing
from sysml2ram.model.document import Configuration, Part, Property
from sysml2ram.model.statechart import TransitionKind, Trigger, Vertex, VertexKind

HISTORIES = (VertexKind.SHALLOW_HISTORY, VertexKind.DEEP_HISTORY)


@dataclass(frozen=True, slots=True)
class Segment:
    """One step of a qualified name. Minor ones, such as a block's name, add no information."""

    spellings: frozenset[str]
    minor: bool = False


@dataclass(eq=False)
class Context:
    """An instance of a block or a copy of a submachine: it has properties, and names are
    looked up from it outwards."""

    name: str  # `satellite[2].wheel[1]`; empty for the system itself
    family: str  # the same without the numbers
    type_name: str
    path: tuple[Segment, ...]
    parent: Context | None
    properties: tuple[Property, ...]
    # What gives it values, each with the context in which it is written. The first has the say.
    configurations: tuple[tuple[Configuration, Context], ...] = ()
    owners: tuple[str, ...] = ()  # ids of its machine and its block
    is_submachine: bool = False
    player: str = ""  # of the part, or of one round it
    part: Part | None = None  # that it is an instance of
    roles: tuple[str, ...] = ()  # the keys of that part, and of those that the part subsets

    @property
    def instance(self) -> Context:
        return self.parent.instance if self.is_submachine and self.parent else self

    def outwards(self) -> Iterator[Context]:
        yield self
        if self.parent:
            yield from self.parent.outwards()


@dataclass(eq=False)
class Machine:
    """One running state machine."""

    context: Context
    areas: list[Area] = field(default_factory=list)

    def nodes(self) -> Iterator[Node]:
        for area in self.areas:
            yield from area.descendants()


@dataclass(eq=False)
class Area:
    name: str
    location: Location
    machine: Machine
    owner: Node | None
    id: str
    nodes: list[Node] = field(default_factory=list)
    several_tokens: bool = False
    remembers: bool = False  # some history reads its last state
    resume: Node | None = None  # where a deep history further out enters it

    def of_kind(self, *kinds: VertexKind) -> list[Node]:
        return [node for node in self.nodes if node.kind in kinds]

    @property
    def states(self) -> list[Node]:
        return self.of_kind(VertexKind.STATE)

    @cached_property
    def composites(self) -> list[Node]:
        """The states that have regions. Unfolding must be over."""
        return [state for state in self.states if state.areas]

    @cached_property
    def initial(self) -> Node | None:
        """The initial pseudostate. Unfolding must be over."""
        return next(iter(self.of_kind(VertexKind.INITIAL)), None)

    def descendants(self) -> Iterator[Node]:
        for node in self.nodes:
            yield from node.subtree()


@dataclass(eq=False)
class Node:
    name: str
    kind: VertexKind
    area: Area
    context: Context
    location: Location
    vertex: Vertex | None = None  # None for one that the calculus adds
    about: Annotations = field(default_factory=Annotations)
    path: tuple[Segment, ...] = ()
    areas: list[Area] = field(default_factory=list)
    incoming: list[Arc] = field(default_factory=list)
    outgoing: list[Arc] = field(default_factory=list)
    border: Node | None = None  # the state whose entry or exit point it was drawn as
    holds: bool = False  # a pseudostate in which a token waits while time passes
    deferred: tuple[Trigger, ...] = ()  # one for each event that it defers, once routing is done

    def __repr__(self) -> str:
        return f"Node({self.name})"

    @property
    def is_state(self) -> bool:
        return self.kind is VertexKind.STATE

    @property
    def is_pseudostate(self) -> bool:
        return self.kind not in (VertexKind.STATE, VertexKind.FINAL, VertexKind.TERMINATE)

    @property
    def can_complete(self) -> bool:
        return all(area.of_kind(VertexKind.FINAL) for area in self.areas)

    @property
    def top(self) -> Area:
        return list(self.outwards())[-1].area

    def outwards(self) -> Iterator[Node]:
        """Itself, then the states round it."""
        node: Node | None = self
        while node:
            yield node
            node = node.area.owner

    def subtree(self) -> Iterator[Node]:
        yield self
        for area in self.areas:
            yield from area.descendants()

    def encloses(self, other: Node) -> bool:
        return other is not self and self in other.outwards()

    def seen_from(self, area: Area) -> Node:
        """The node of `area` that encloses this one, or else this one."""
        return next((node for node in self.outwards() if node.area is area), self)

    def lies_in(self, area: Area) -> bool:
        return self.seen_from(area).area is area


@dataclass(eq=False)
class Arc:
    """A transition in one instance.

    A transition with several triggers gives one arc for each, all of one name.
    """

    name: str  # empty for one that the calculus adds
    source: Node
    target: Node
    context: Context
    location: Location
    id: str = ""
    kind: TransitionKind = TransitionKind.EXTERNAL
    about: Annotations = field(default_factory=Annotations)
    guard: Text | None = None
    effect: Text | None = None
    timing: Timing | None = None
    triggers: tuple[Trigger, ...] = ()  # several only if it has a timing
    change: Text | None = None  # the c of when(c)
    unit_rate: bool = False  # the paper's rate 1 for a step with none
    within: tuple[Node, ...] = ()  # states that are active during its effect, by their points

    def __repr__(self) -> str:
        return f"Arc({self.name})"

    @property
    def event(self) -> Trigger | None:
        """The signal or environment event that it waits for, if it has no timing of its own."""
        return self.triggers[0] if self.triggers and not self.timing else None

    @property
    def waits(self) -> bool:
        return bool(self.timing or self.triggers or self.unit_rate)

    @property
    def is_delayed(self) -> bool:
        return self.timing is not None and self.timing.form == "distribution"

    @property
    def is_else(self) -> bool:
        return self.guard is not None and self.guard.text.strip(" []\n\t").casefold() == "else"

    def link(self) -> Arc:
        self.source.outgoing.append(self)
        self.target.incoming.append(self)
        return self

    def unlink(self) -> None:
        self.source.outgoing.remove(self)
        self.target.incoming.remove(self)


@dataclass
class Structure:
    contexts: list[Context] = field(default_factory=list)  # the system's own comes first
    machines: list[Machine] = field(default_factory=list)

    def nodes(self) -> Iterator[Node]:
        for machine in self.machines:
            yield from machine.nodes()

    def areas(self) -> Iterator[Area]:
        for machine in self.machines:
            yield from machine.areas
            for node in machine.nodes():
                yield from node.areas

    def arcs(self) -> Iterator[Arc]:
        for node in self.nodes():
            yield from node.outgoing


class Namer:
    """Hands out names that differ."""

    def __init__(self) -> None:
        self._taken: dict[str, int] = {}  # with the last number that was put behind each

    def __call__(self, wanted: str) -> str:
        name = wanted
        while name in self._taken:
            self._taken[wanted] += 1
            name = f"{wanted} #{self._taken[wanted]}"
        self._taken[name] = 1
        return name

    def copy(self) -> Namer:
        other = Namer()
        other._taken = dict(self._taken)
        return other


def dotted(*parts: str) -> str:
    return ".".join(part for part in parts if part)


def common_area(nodes: Iterable[Node]) -> Area | None:
    """The innermost area that holds them all; None if they lie in different top regions."""
    first, *others = ([node.area for node in each.outwards()] for each in nodes)
    return next((area for area in first if all(area in chain for chain in others)), None)


def is_local(arc: Arc) -> bool:
    """Whether it stays inside the composite state at one of its ends."""
    source, target = arc.source, arc.target
    nested = source.encloses(target) or target.encloses(source)
    return arc.kind is TransitionKind.LOCAL and (
        nested or (source is target and bool(source.areas))
    )


def local_areas(arc: Arc) -> list[Area]:
    """The regions that a local transition leaves and enters."""
    if arc.source is arc.target:
        return arc.source.areas
    ends = (arc.source, arc.target)
    outer, inner = ends if arc.source.encloses(arc.target) else ends[::-1]
    return [next(node.area for node in inner.outwards() if node.area.owner is outer)]


def span(arcs: Sequence[Arc]) -> Area:
    """The area in which arcs that are taken together leave and enter."""
    sources = [arc.source for arc in arcs]
    area = common_area([*sources, *(arc.target for arc in arcs)])
    # Only terminate can be reached from another top region.
    return area or list(sources[0].outwards())[-1].area


def left_by(arcs: Sequence[Arc]) -> list[Node]:
    """The outermost nodes that arcs taken together may leave."""
    if arcs[0].kind is TransitionKind.INTERNAL:
        return []
    if len(arcs) == 1 and is_local(arcs[0]):
        return [node for area in local_areas(arcs[0]) for node in area.nodes]
    area = span(arcs)
    return list(dict.fromkeys(arc.source.seen_from(area) for arc in arcs))


def concurrent(a: Node, b: Node) -> bool:
    """Whether both can hold a token at once."""
    area = common_area((a, b))
    return area is None or area.several_tokens or a.seen_from(area) is b.seen_from(area)
