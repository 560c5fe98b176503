"""How a model's parts are wired: ports, connectors and the types of signals."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from sysml2ram.errors import Location

# Properties, each of the type of the one before. Each goes by its name, or its id if it has none.
PropertyPath: TypeAlias = tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Port:
    name: str
    is_behaviour: bool  # what arrives goes to its block's own machine
    block: str = ""  # the id of its type, whose ports are nested in it
    upper: str = ""  # the upper bound of its multiplicity, if that is stated


@dataclass(frozen=True, slots=True)
class ConnectorEnd:
    path: PropertyPath  # from the block that has the connector; empty if it cannot be followed
    upper: str = ""  # how many at this end each at the other is linked to, if that is stated


@dataclass(frozen=True, slots=True)
class Connector:
    id: str
    location: Location
    ends: tuple[ConnectorEnd, ...]
    is_binding: bool  # it makes its ends equal, and so links them one to one


@dataclass(frozen=True, slots=True)
class Signal:
    path: tuple[str, ...]  # its qualified name, which is its identity
    generals: tuple[tuple[str, ...], ...]  # the paths of all that it specialises


@dataclass(frozen=True)
class Wiring:
    """Ports and connectors are by the id of their block, with what it inherits merged in."""

    ports: Mapping[str, Mapping[str, Port]] = field(default_factory=dict)
    connectors: Mapping[str, tuple[Connector, ...]] = field(default_factory=dict)
    # By block: the name that a redefined property has there.
    renamed: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    signals: Mapping[str, Signal] = field(default_factory=dict)  # by id
