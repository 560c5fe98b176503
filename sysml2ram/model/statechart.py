"""One state machine as it was drawn, in UML's words."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING

from sysml2ram.errors import Location
from sysml2ram.model.annotations import Text
from sysml2ram.model.wiring import PropertyPath

if TYPE_CHECKING:
    import networkx as nx


class VertexKind(StrEnum):
    STATE = "state"
    FINAL = "final"
    INITIAL = "initial"
    CHOICE = "choice"
    JUNCTION = "junction"
    FORK = "fork"
    JOIN = "join"
    TERMINATE = "terminate"
    SHALLOW_HISTORY = "shallowHistory"
    DEEP_HISTORY = "deepHistory"
    ENTRY_POINT = "entryPoint"
    EXIT_POINT = "exitPoint"
    CONNECTION_REFERENCE = "connectionPointReference"

    @property
    def can_be_marked(self) -> bool:
        return self in (VertexKind.STATE, VertexKind.FINAL, VertexKind.TERMINATE)


class TransitionKind(StrEnum):
    EXTERNAL = "external"
    INTERNAL = "internal"
    LOCAL = "local"


class EventKind(StrEnum):
    NAMED = "named"  # a signal, a call, or a trigger that has only a name
    TIME = "time"  # after(t) or at(t)
    CHANGE = "change"  # when(c)


@dataclass(frozen=True, slots=True)
class Region:
    id: str
    name: str
    state: str | None  # id of the state that owns it; None at the top of the machine
    location: Location


@dataclass(frozen=True, slots=True)
class Vertex:
    """A state or a pseudostate.

    Entry points, exit points and connection references lie on a border and in no region: `state`
    is the state whose border it is, or None for the machine's own.
    """

    id: str
    name: str
    kind: VertexKind
    location: Location
    region: str | None = None
    state: str | None = None
    entry: Text | None = None
    exit: Text | None = None
    activity: Text | None = None  # the do behaviour
    submachine: str | None = None  # id of a Statechart
    point: str | None = None  # id of the submachine's point that a connection reference stands for
    deferred: tuple[Trigger, ...] = ()
    do_machine: Text | None = None  # the do behaviour as it was read, if `submachine` stands for it


@dataclass(frozen=True, slots=True)
class Trigger:
    """What a transition waits for.

    Triggers with the same `event` wait for the same occurrence. It is the id of the signal or the
    operation where there is one, else that of the event, else one made from the trigger's name.
    """

    kind: EventKind
    event: str
    name: str  # the signal's or operation's, else the event's, else the trigger's
    aliases: tuple[str, ...] = ()  # the other names among those three
    carriers: tuple[str, ...] = ()  # ids that may hold its rate, most general first: signal, event
    expression: Text | None = None  # the time or the condition
    relative: bool | None = None  # whether a time counts from entering the state, if that is said
    ports: tuple[PropertyPath, ...] = ()  # if it has any, it takes only what arrives there
    takes_any: bool = False  # an AnyReceiveEvent
    key: str = ""  # the calculus's own: that of the sent signal which this copy of it accepts


@dataclass(frozen=True, slots=True)
class Transition:
    """A transition as the file has it.

    `source` and `target` are vertex ids, or None where the file leaves an end open.
    """

    id: str
    name: str
    source: str | None
    target: str | None
    location: Location
    kind: TransitionKind = TransitionKind.EXTERNAL
    triggers: tuple[Trigger, ...] = ()
    guard: Text | None = None
    effect: Text | None = None
    blank_guard: Text | None = None  # the name of a guard with no text, for a study to fill it


@dataclass(frozen=True)
class Statechart:
    """A state machine as the file has it.

    Mappings are keyed by id and keep the file's order. Submachines are not expanded.
    """

    id: str
    name: str
    location: Location
    regions: Mapping[str, Region]
    vertices: Mapping[str, Vertex]
    transitions: Mapping[str, Transition]
    synthetic: bool = False  # not drawn, but made from a component's failure and repair data
    superseded: bool = False  # something else, such as a synthetic machine, runs in its place

    @cached_property
    def graph(self) -> nx.MultiDiGraph[str]:
        """The vertices and transitions as a frozen networkx graph, keyed by their ids."""
        import networkx as nx

        graph: nx.MultiDiGraph[str] = nx.MultiDiGraph(name=self.name)
        for vertex in self.vertices.values():
            owner = self.regions[vertex.region].state if vertex.region else vertex.state
            graph.add_node(
                vertex.id,
                name=vertex.name,
                kind=vertex.kind.value,
                region=vertex.region,
                parent=owner,
                line=vertex.location.line,
            )
        for transition in self.transitions.values():
            source, target = transition.source or "", transition.target or ""
            if source in self.vertices and target in self.vertices:
                graph.add_edge(
                    source,
                    target,
                    key=transition.id,
                    name=transition.name,
                    kind=transition.kind.value,
                    triggers=tuple(trigger.name for trigger in transition.triggers),
                    guard=transition.guard.text if transition.guard else None,
                    effect=transition.effect.text if transition.effect else None,
                    line=transition.location.line,
                )
        nx.freeze(graph)
        return graph
