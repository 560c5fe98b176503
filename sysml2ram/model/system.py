"""A network together with what its parts mean to the engineer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from sysml2ram.errors import Location, Problem
from sysml2ram.language.expressions import Expr
from sysml2ram.language.queries import Query
from sysml2ram.language.units import Unit
from sysml2ram.model.annotations import Category, Cause, Text
from sysml2ram.model.delays import Delay
from sysml2ram.model.network import Network
from sysml2ram.model.parameters import Rebindables
from sysml2ram.model.strategies import Policy

Semantics: TypeAlias = Literal["standard", "paper"]

REDUCTIONS = ("symmetry", "independence", "first-failure")

# The labels of every system's network. A stop for maintenance or an interruption is down but not
# failed.
UP, DOWN, FAILED = "up", "down", "failed"
IN_MAINTENANCE, INTERRUPTED = "in_maintenance", "interrupted"
STOPS = (FAILED, IN_MAINTENANCE, INTERRUPTED)
# The variable that numbers the phases of a mission. Only the clock sets it, so it couples nothing.
PHASE = "phase of the mission"


@dataclass(frozen=True, slots=True)
class Phase:
    """A part of the mission, with what is different in it."""

    name: str
    duration: Text
    parameters: Mapping[str, Text]
    up: Text | None
    dormancy: Text | None


@dataclass(frozen=True, slots=True)
class Settings:
    """What the user says beside the model, to complete it or to overrule it."""

    machine: str | None = None
    semantics: Semantics = "standard"
    up: Text | None = None
    down: Text | None = None
    mission_time: Text | None = None
    time_unit: Text | None = None
    restore_within: tuple[Text, ...] = ()
    parameters: Mapping[str, Text] = field(default_factory=dict)
    queries: tuple[Text, ...] = ()  # each is one query, or a whole file of them
    level: Text | None = None
    observed: Text | None = None
    age: Text | None = None
    mission: tuple[Phase, ...] = ()
    dormancy: Text | None = None  # the factor on failure rates
    delay_stages: int | None = None  # the exponential phases that stand for a delay
    optimise: Text | None = None  # what the decisions aim at
    replaced: Mapping[str, Text] = field(default_factory=dict)  # the study's own parameters
    # The rest are an analysis's own.
    used_elsewhere: frozenset[str] = frozenset()  # names in settings that have been taken out
    fineness: float = 1.0  # the factor on the number of phases
    true_delays: bool = False  # clocks for the simulator, in place of phases
    handles: bool = False  # each rate gets a factor of 1, by which to differentiate


@dataclass(frozen=True, slots=True)
class State:
    """A state of one instance. `active` also holds during time that is booked to it."""

    name: str
    id: str
    active: Expr
    location: Location
    cause: Cause | None = None  # set if it is down by the marks
    composite: bool = False


@dataclass(frozen=True, slots=True)
class Firing:
    """A transition of one instance, under the name that branches know it by."""

    name: str
    id: str
    target: str
    location: Location
    category: Category | None = None


@dataclass(frozen=True, slots=True)
class Input:
    """A number that the results depend on."""

    element: str
    quantity: Literal["parameter", "rate", "mean", "probability", "delay"]
    text: Text
    value: float | bool | None  # in the model's time unit; None where it depends on the state
    # The constants that are the parameter, or that are a factor of 1 on the number.
    constants: tuple[str, ...] = field(default=(), compare=False)
    id: str = field(default="", compare=False)  # of its transition
    power: int = 0  # of time, in a parameter's unit

    def unit(self, time_unit: Unit) -> str:
        power = {"rate": -1, "mean": 1, "delay": 1}.get(self.quantity, self.power)
        return {0: "", 1: time_unit.symbol, -1: f"/{time_unit.symbol}"}.get(
            power, f"{time_unit.symbol}^{power}"
        )


@dataclass(frozen=True, slots=True)
class Observation:
    """The mission starts at this age, in a state of which this much is known."""

    text: Text
    condition: Expr
    age: float


@dataclass(frozen=True, slots=True)
class MissionPhase:
    """A phase of the mission."""

    name: str
    duration: float
    dormancy: float | None


@dataclass(frozen=True, slots=True)
class System:
    name: str
    file: str
    semantics: Semantics
    network: Network
    time_unit: Unit
    mission_time: float | None
    restore_within: tuple[float, ...]
    condition: str  # what counts as up, in words; empty if nothing says, and then no labels exist
    states: tuple[State, ...]
    transitions: tuple[Firing, ...]
    inputs: tuple[Input, ...]
    warnings: tuple[Problem, ...]
    queries: tuple[Query, ...] = ()
    without: frozenset[str] = frozenset()  # the reductions that are switched off
    rebindables: Rebindables = field(default_factory=Rebindables)
    rigid: frozenset[str] = frozenset()  # constants that the calculus used as numbers
    ids: frozenset[str] = frozenset()  # of its own machine and block
    parts: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # their variables, by name
    delays: tuple[Delay, ...] = ()
    common_causes: tuple[str, ...] = ()  # events that move several parts together
    level: Expr | None = None  # of performance, from 0 to 1, while it is up
    observation: Observation | None = None
    dormancy: float | None = None
    mission_phases: tuple[MissionPhase, ...] = ()
    policy: Policy | None = None  # which its network already keeps to
    dropped_values: int = 1  # that the variables which nothing reads could take together

    @property
    def has_a_schedule(self) -> bool:
        """Whether it is more than one chain that runs from its initial state."""
        return bool(self.observation or self.mission_phases)
