"""A fault tree as it was read: gates and events by name."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal, TypeAlias, TypeVar

from sysml2ram.errors import Location, Problem
from sysml2ram.language.arithmetic import Value
from sysml2ram.language.expressions import Expr, Symbol
from sysml2ram.language.expressions import Literal as Number
from sysml2ram.model.annotations import Text
from sysml2ram.model.delays import Law

TIME = Symbol("the mission time")
UNSUPPORTED = "\0"  # starts the symbol for a formula that is an error only if it is needed
IN_UNIT = "in "  # starts the operator that gives its one argument the unit that follows
# The operators that Open-PSA adds: by the number of their arguments, what those are.
BUILT_INS: dict[str, dict[int, tuple[str, ...]]] = {
    "exponential": {2: ("rate", "time")},
    "GLM": {4: ("probability on demand", "rate", "repair rate", "time")},
    "Weibull": {4: ("scale", "shape", "shift", "time")},
    "periodic-test": {
        4: ("rate", "interval", "first test", "time"),
        5: ("rate", "repair rate", "interval", "first test", "time"),
    },
}
EVERY_GATE = "*"  # the key of the masking probability that gates have by default

Amount: TypeAlias = Text | Expr  # an expression's symbols are parameters, and TIME
Role: TypeAlias = Literal["basic", "house", "conditioning", "undeveloped", "dormant"]
# The values of each: a probability, which may read TIME; a rate, and perhaps one of repair; a mean;
# the text of a distribution; a shape and a scale (see `Law`); a condition on a state machine.
Form: TypeAlias = Literal[
    "", "probability", "rate", "mean", "distribution", "erlang", "weibull", "lognormal", "state"
]
_Key = TypeVar("_Key")


class Kind(StrEnum):
    AND = "and"
    OR = "or"
    AT_LEAST = "atleast"
    CARDINALITY = "cardinality"
    NOT = "not"
    NAND = "nand"
    NOR = "nor"
    XOR = "xor"
    IFF = "iff"
    IMPLY = "imply"
    INHIBIT = "inhibit"
    SAME = "null"  # another name for its one input
    PRIORITY_AND = "pand"
    PRIORITY_OR = "por"
    SPARE = "spare"
    DEPENDENCY = "fdep"  # its first input is the trigger
    SEQUENCE = "seq"
    EXCLUSION = "mutex"


CONSTRAINTS = frozenset({Kind.DEPENDENCY, Kind.SEQUENCE, Kind.EXCLUSION})  # they have no output
DYNAMIC = CONSTRAINTS | {Kind.PRIORITY_AND, Kind.PRIORITY_OR, Kind.SPARE}
COHERENT = DYNAMIC | {Kind.AND, Kind.OR, Kind.AT_LEAST, Kind.INHIBIT, Kind.SAME}


@dataclass(frozen=True, slots=True)
class Gate:
    name: str
    kind: Kind
    inputs: tuple[str, ...]
    location: Location
    label: str = ""
    least: int = 0
    most: int = 0
    strict: bool = False  # a priority gate that does not take a tie for the right order
    probability: Amount | None = None  # of a dependency
    dormancy: float | None = None  # what a cold or hot spare gate implies
    nested: bool = False  # it has no name in the file


@dataclass(frozen=True, slots=True)
class Event:
    name: str
    location: Location
    form: Form = ""
    values: tuple[Amount, ...] = ()
    role: Role = "basic"
    label: str = ""
    dormancy: Amount | None = None  # the factor on its rate while it is an unused spare
    mttr: Text | None = None  # from a table, in place of a rate of repair among the values


@dataclass(frozen=True, slots=True)
class CommonCause:
    name: str
    model: str
    members: tuple[str, ...]
    probability: Expr  # of each member, from all causes
    factors: Mapping[int, Expr]  # by the number of members that fail together
    location: Location


@dataclass(frozen=True)
class FaultTree:
    files: tuple[str, ...]
    gates: Mapping[str, Gate]
    events: Mapping[str, Event]
    top: str = ""  # if the file says
    parameters: Mapping[str, Amount | None] = field(default_factory=dict)
    groups: tuple[CommonCause, ...] = ()
    warnings: tuple[Problem, ...] = ()

    @property
    def elements(self) -> dict[str, Gate | Event]:
        return {**self.gates, **self.events}

    def element(self, name: str) -> Gate | Event:
        return self.gates.get(name) or self.events[name]

    def inputs(self, name: str) -> tuple[str, ...]:
        return self.gates[name].inputs if name in self.gates else ()

    def below(self, *names: str) -> list[str]:
        """These and all that feeds them, each after its inputs."""
        return children_first(names, {name: gate.inputs for name, gate in self.gates.items()})


def children_first(roots: Iterable[_Key], children: Mapping[_Key, Iterable[_Key]]) -> list[_Key]:
    """The nodes, each after its children.

    Depth first and left to right, with no recursion, since trees can be thousands deep.
    """
    seen: set[_Key] = set()
    path: list[_Key] = []
    order, waiting = [], [iter(roots)]
    while waiting:
        for key in waiting[-1]:
            if key not in seen:
                seen.add(key)
                path.append(key)
                waiting.append(iter(children.get(key, ())))
                break
        else:
            waiting.pop()
            order += [path.pop()] if path else []
    return order


@dataclass(frozen=True, slots=True)
class EventParameters:
    """What an event's values come to. At most one of the first four is set."""

    probability: Expr | None = None  # a number, or a function of TIME
    rate: float | None = None  # of each of its phases
    law: Law | None = None
    state: Text | None = None
    phases: int = 1
    repair: float = 0.0  # a rate
    on_demand: Value = 0  # the probability that an event with a rate holds at the start
    shift: float = 0.0  # the time before its law starts
    dormancy: float | None = None

    @property
    def constant(self) -> float | None:
        return float(self.probability.value) if isinstance(self.probability, Number) else None

    @property
    def is_known(self) -> bool:
        return any(x is not None for x in (self.probability, self.rate, self.law, self.state))
