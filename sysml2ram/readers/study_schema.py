"""The study file's keys and their types. docs/study.md describes them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from sysml2ram.errors import did_you_mean, listing
from sysml2ram.model.annotations import TIMING_TAGS
from sysml2ram.model.fault_tree import EVERY_GATE

VERSION = 1

_SYNONYMS = {
    **TIMING_TAGS,
    "set": "parameters",
    "behaviors": "behaviours",
    "mission_time": "time",
    "optimize": "optimise",
}

Keys: TypeAlias = tuple[str, ...]


def folded(key: str) -> str:
    """The one spelling of a key."""
    plain = "_".join(key.casefold().replace("-", " ").split())
    return _SYNONYMS.get(plain, plain)


def _in_one_spelling(data: dict[str, Any], *kept: str) -> dict[str, Any]:
    plain = {
        key.casefold() if key.casefold() in kept else folded(key): value
        for key, value in data.items()
    }
    if len(plain) < len(data):
        raise ValueError("Two of its keys mean the same")
    return plain


def _scalar(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str | int | float):
        return str(value).strip()
    raise ValueError("It takes one number or one text")


def _word(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _count(value: object) -> object:
    """A number for a text such as "1e6", which pydantic then checks to be whole."""
    with suppress(ValueError):
        return float(value) if isinstance(value, str) and "e" in value.lower() else value
    return value


Count: TypeAlias = Annotated[int, BeforeValidator(_count)]
# An empty text is a blank that has not been filled in.
Value: TypeAlias = Annotated[str, BeforeValidator(_scalar)]
Values: TypeAlias = Annotated[
    list[Value], BeforeValidator(lambda v: v if isinstance(v, list) else [v])
]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _plain_keys(cls, data: Any) -> Any:
        return _in_one_spelling(data) if isinstance(data, dict) else cls._shorthand(data)

    @classmethod
    def _shorthand(cls, value: object) -> object:
        raise ValueError("It takes a table of keys")


class TransitionEntry(_Table):
    rate: Value = ""
    mean: Value = ""
    distribution: Value = ""
    probability: Value = ""
    unit: Value = ""
    source: Value = ""
    category: Value = ""
    guard: Value = ""
    effect: Value = ""
    enabled: bool = True
    decision: bool = False
    rewards: dict[str, Value] = {}


class StateEntry(_Table):
    mark: Annotated[
        Literal["", "up", "down", "failure", "maintenance", "interruption"], BeforeValidator(_word)
    ] = ""
    level: Value = ""
    entry: Value = ""
    exit: Value = ""
    do: Value = ""
    enabled: bool = True
    rewards: dict[str, Value] = {}

    @classmethod
    def _shorthand(cls, value: object) -> object:
        return {"mark": value}


class VariableEntry(_Table):
    min: Value = ""
    max: Value = ""


class PhaseEntry(_Table):
    duration: Value = ""
    up: Value = ""
    dormancy: Value = ""
    parameters: dict[str, Value] = {}

    @classmethod
    def _shorthand(cls, value: object) -> object:
        return {"duration": value}


class AlternativeEntry(_Table):
    model: Value = ""
    up: Value = ""
    parameters: dict[str, Value] = {}

    @classmethod
    def _shorthand(cls, value: object) -> object:
        return {"model": value}


class EventEntry(_Table):
    probability: Value = ""
    rate: Value = ""
    mean: Value = ""
    distribution: Value = ""
    state: Value = ""
    dormancy: Value = ""
    repair: Value = Field("", alias="mttr")
    unit: Value = ""
    source: Value = ""

    @model_validator(mode="before")
    @classmethod
    def _plain_keys(cls, data: Any) -> Any:
        """The entry with its keys in one spelling.

        An MTTR stays apart: it is not the mean, as it would be on a transition.
        """
        return _in_one_spelling(data, "mttr") if isinstance(data, dict) else {"probability": data}


class StudyFile(_Table):
    version: int = VERSION
    model: Value
    rates: Value = ""
    machine: Value = ""
    time: Value = ""
    time_unit: Value = ""
    up: Value = ""
    down: Value = ""
    semantics: Annotated[Literal["standard", "paper"], BeforeValidator(_word)] = "standard"
    max_states: Annotated[Count, Field(ge=1)] | None = None
    only: Values = []
    without: Values = []
    restore_within: Values = []
    queries: Values = []
    props: Value = ""
    sweep: dict[str, Values] = {}
    initial: Values = []
    parameters: dict[str, Value] = {}
    variables: dict[str, VariableEntry] = {}
    states: dict[str, StateEntry] = {}
    transitions: dict[str, TransitionEntry] = {}
    guards: dict[str, Value] = {}
    behaviours: dict[str, Value] = {}
    phases: Annotated[Count, Field(ge=1, le=100_000)] | None = None
    level: Value = ""
    observed: Value = ""
    age: Value = ""
    mission: dict[str, PhaseEntry] = {}
    requirements: dict[str, Value] = {}
    sensitivity: Values = []
    uncertainty: dict[str, Value] = {}
    samples: Count | None = None
    seed: int | None = None
    alternatives: dict[str, AlternativeEntry] = {}
    assumptions: dict[str, Value] = {}
    players: dict[str, Values] = {}
    optimise: Value = ""
    tree: Values = []
    top: Value = ""
    events: dict[str, EventEntry] = {}
    masking: Annotated[
        dict[str, Value], BeforeValidator(lambda v: v if isinstance(v, dict) else {EVERY_GATE: v})
    ] = {}


_ENTRIES: dict[str, type[_Table]] = {
    "events": EventEntry,
    "mission": PhaseEntry,
    "alternatives": AlternativeEntry,
    "states": StateEntry,
    "transitions": TransitionEntry,
    "variables": VariableEntry,
}


def complaints(error: ValidationError) -> Iterator[tuple[Keys, str, str]]:
    """The keys, the message and the remedy for each of pydantic's errors."""
    for each in error.errors():
        keys = tuple(str(key) for key in each["loc"])
        if each["type"] == "extra_forbidden":
            fields = (_ENTRIES[keys[0]] if len(keys) > 1 else StudyFile).model_fields
            known = [field.alias or name for name, field in fields.items()]
            misplaced = len(keys) > 1 and keys[-1] in StudyFile.model_fields
            hint = (
                "Move it above the first [table]. " if misplaced else did_you_mean(keys[-1], known)
            )
            yield (
                keys,
                f"There is no key '{keys[-1]}'.",
                f"{hint}The keys are {listing(known, most=50)}.",
            )
        elif each["type"] == "missing":
            yield (
                (),
                "The study names no model.",
                'Add a line such as model = "pump.uml" at the top.',
            )
        else:
            reason = each["msg"].removeprefix("Value error, ").replace("Input should", "It should")
            yield (
                keys,
                f"'{keys[-1] if keys else 'The study'}' has a value that does not fit.",
                f"{reason}.",
            )
