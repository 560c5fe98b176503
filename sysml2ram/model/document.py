"""Everything read from one model file: machines, blocks and their annotations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from sysml2ram.errors import Location, Problem
from sysml2ram.model.annotations import Annotations, Text
from sysml2ram.model.printed_names import SYSTEM, scoped
from sysml2ram.model.statechart import Statechart
from sysml2ram.model.wiring import Wiring


@dataclass(frozen=True, slots=True)
class Property:
    """A value property: a parameter, or a variable if some behaviour assigns it."""

    id: str
    name: str
    location: Location
    default: Text | None = None
    boolean: bool = False  # typed Boolean
    unit: str = ""  # the unit that its type states, where that is one of time or rate
    unit_warning: Problem | None = None  # for an analysis that uses a bare value of it
    former_names: tuple[str, ...] = ()  # of the properties that it redefines
    redefines: tuple[str, ...] = ()  # their ids, nearest first
    is_static: bool = False  # all instances share it
    read_only: bool = False
    is_list: bool = False  # its multiplicity allows several values


@dataclass(frozen=True, slots=True, eq=False)
class Configuration:
    """An instance specification: what one instance of a block has in place of the defaults."""

    block: str  # the id of its classifier, if it has one
    location: Location
    values: Mapping[str, Text]  # by property name
    parts: Mapping[str, tuple[Configuration, ...]]  # by part name, one for each instance
    cautions: tuple[Problem, ...] = ()


@dataclass(frozen=True, slots=True)
class Part:
    """A property typed by a block."""

    id: str
    name: str
    block: str
    location: Location
    composite: bool = True  # otherwise a reference, whose machine does not run here
    lower: str = "1"
    upper: str = "1"  # a number, an expression or "*"
    default: Configuration | None = None
    former_names: tuple[str, ...] = ()  # of the parts that it redefines
    subsets: tuple[str, ...] = ()  # ids of the block's parts that hold its instances too
    is_union: bool = False  # it holds only what its subsets do
    is_static: bool = False
    is_proxy: bool = False  # a port that only stands for its block, or for parts of it

    @property
    def is_open(self) -> bool:
        """Whether its multiplicity, as written, leaves the number open."""
        return self.lower != self.upper or self.upper in ("*", "-1")

    @property
    def keys(self) -> tuple[str, ...]:
        """What connectors and slots may call it."""
        return self.name or self.id, *self.former_names


@dataclass(frozen=True, slots=True)
class Block:
    """A block or class, with what it inherits already merged in."""

    id: str
    name: str
    location: Location
    behaviour: str | None = None  # id of the Statechart that is its classifier behaviour
    machines: tuple[str, ...] = ()  # ids of all the Statecharts that it owns
    parts: tuple[Part, ...] = ()
    generals: tuple[str, ...] = ()  # ids of the blocks it specialises, nearest first
    ports: tuple[Part, ...] = ()  # those typed by a block, but for full ports, which are parts
    properties: tuple[Property, ...] = ()  # as drawn; for bindings, which reach any block's
    is_constraint: bool = False
    constraints: tuple[Text, ...] = ()  # of a constraint block
    cautions: tuple[Problem, ...] = ()  # for an analysis that has an instance of it


@dataclass(frozen=True, slots=True)
class Requirement:
    id: str  # as the specification numbers it
    text: Text
    satisfied_by: tuple[str, ...] = ()  # ids of the elements that it is about, if the model says


@dataclass(frozen=True)
class Document:
    """All that was read from a model's files.

    Mappings are keyed by id and keep the file's order.
    """

    file: str
    machines: Mapping[str, Statechart]
    blocks: Mapping[str, Block] = field(default_factory=dict)
    # By the id of the block or machine that has them.
    properties: Mapping[str, tuple[Property, ...]] = field(default_factory=dict)
    annotations: Mapping[str, Annotations] = field(default_factory=dict)
    # What is wrong with an element, by its id. It stops only an analysis that uses the element;
    # under the key "" it stops every analysis.
    defects: Mapping[str, tuple[Problem, ...]] = field(default_factory=dict)
    warnings: tuple[Problem, ...] = ()
    tool: str = ""
    requirements: tuple[Requirement, ...] = ()
    wiring: Wiring = field(default_factory=Wiring)
    # By the id of a block or a machine: what it holds and the analysis does not use, and where.
    unread: Mapping[str, tuple[tuple[str, Location], ...]] = field(default_factory=dict)

    @cached_property
    def property_names(self) -> frozenset[str]:
        """The names of all blocks' value properties."""
        every = (each for block in self.blocks.values() for each in block.properties)
        return frozenset(name for each in every for name in (each.name, *each.former_names))

    @cached_property
    def connected_names(self) -> frozenset[str]:
        """The names of the value properties that a connector ends at, or that a bound part has."""
        links = [each for own in self.wiring.connectors.values() for each in own]
        names = {end.path[-1] for each in links for end in each.ends if end.path}
        bound = {end.path[-1] for each in links if each.is_binding for end in each.ends if end.path}
        parts = (part for block in self.blocks.values() for part in (*block.parts, *block.ports))
        kinds = {part.block for part in parts if not bound.isdisjoint(part.keys)}
        return frozenset(names | {p.name for key in kinds for p in self.blocks[key].properties})

    def about(self, element: str) -> Annotations:
        return self.annotations.get(element, _NOTHING)

    def about_instance(self, element: str, family: str, name: str) -> Annotations:
        """What holds of the element in one instance. The narrower statement wins."""
        about = self.about(element)
        for scope in (family or SYSTEM, name or SYSTEM):
            if own := self.annotations.get(scoped(element, scope)):
                about = about.overridden_by(own)
        return about

    def annotated(self, overrides: Mapping[str, Annotations]) -> Document:
        """A copy in which `overrides` beat what the file says."""
        merged = {key: self.about(key).overridden_by(new) for key, new in overrides.items()}
        return replace(self, annotations={**self.annotations, **merged})


_NOTHING = Annotations()


def declared_id(name: str) -> str:
    """The id of a property that the user adds by giving it a value."""
    return f"declared {name}"
