"""Everything read from one model file: machines, blocks and their annotations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from sysml2ram.errors import Location, Problem
from sysml2ram.model.annotations import Annotations, Text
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
    values: Mapping[str, Text] = field(default_factory=dict)  # this part's own, by property name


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

    def about(self, element: str) -> Annotations:
        return self.annotations.get(element, _NOTHING)

    def annotated(self, overrides: Mapping[str, Annotations]) -> Document:
        """A copy in which `overrides` beat what the file says."""
        merged = {key: self.about(key).overridden_by(new) for key, new in overrides.items()}
        return replace(self, annotations={**self.annotations, **merged})


_NOTHING = Annotations()


def declared_id(name: str) -> str:
    """The id of a property that the user adds by giving it a value."""
    return f"declared {name}"
