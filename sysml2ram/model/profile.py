"""The RAM profile as a modeller is given it. Readers also accept synonyms of its tags."""

from __future__ import annotations

from dataclasses import dataclass

from sysml2ram.model.annotations import Cause

NAME = "RAM"
VERSION = "1.0"
# Models name the profile by this, so it never changes.
URI = "http://sysml2ram/profiles/RAM/1"
DESCRIPTION = "Reliability, availability and maintainability data for state machines."


@dataclass(frozen=True, slots=True)
class Enumeration:
    name: str
    literals: tuple[str, ...]  # the first is the default, which Eclipse leaves out of a file


@dataclass(frozen=True, slots=True)
class Tag:
    """Optional, and text unless it has an enumeration: a value is an expression with units."""

    name: str
    description: str
    enumeration: Enumeration | None = None


@dataclass(frozen=True, slots=True)
class Stereotype:
    name: str
    description: str
    metaclasses: tuple[str, ...]
    tags: tuple[Tag, ...]


_CAUSE = Enumeration("Cause", tuple(cause.value for cause in Cause))
# Text, since Eclipse would give an enumeration a default, and a repair has no category.
_CATEGORY = Tag("category", "For a failure: random, systematic, wear-out or extrinsic.")
# A final state is a State; a terminate is a Pseudostate.
_STATES = ("State", "Pseudostate")

ENUMERATIONS = (_CAUSE,)
STEREOTYPES = (
    Stereotype(
        "Rate",
        "Happens after an exponentially distributed time. Fill in either rate or mean.",
        ("Transition", "Signal", "Event"),
        (
            Tag("rate", "Occurrences per time, such as 1e-4/h or 250 FIT."),
            Tag("mean", "The mean time until it happens (MTTF, MTTR), such as 24 h."),
            _CATEGORY,
        ),
    ),
    Stereotype(
        "Probability",
        "The chance of a branch, or a factor on the rate of the same transition.",
        ("Transition",),
        (Tag("probability", "From 0 to 1, such as 0.99 or 99%."),),
    ),
    Stereotype(
        "Delay",
        "Fires after a time that is not exponentially distributed.",
        ("Transition",),
        (
            Tag(
                "distribution",
                "fixed(t), erlang(k, mean), weibull(shape, scale) or lognormal(median, sigma).",
            ),
            _CATEGORY,
        ),
    ),
    Stereotype(
        "Down",
        "The system is down in this state, final state or terminate.",
        _STATES,
        (Tag("cause", "Why it is down.", _CAUSE),),
    ),
    Stereotype(
        "Up",
        "The system is up in this state, final state or terminate.",
        _STATES,
        (Tag("level", "From 0 to 1, and 1 if left empty. Below 1 is a degraded mode."),),
    ),
    Stereotype(
        "Reward",
        "A cost or a gain: per time unit in a state, per firing of a transition.",
        (*_STATES, "Transition"),
        (
            Tag("name", "What is earned, such as cost. Rewards of one name add up."),
            Tag("value", "How much is earned."),
        ),
    ),
    Stereotype(
        "Variable",
        "The range of a whole number that behaviours assign.",
        ("Property",),
        (
            Tag("min", "The least value; 0 if left empty."),
            Tag("max", "The greatest value; 255 if left empty."),
        ),
    ),
    Stereotype(
        "Player",
        "This region or part takes its own decisions, and the model runs in rounds.",
        ("Region", "Property"),
        (Tag("name", "Its name in queries; that of the region or the part if left empty."),),
    ),
    Stereotype("Decision", "The owner of this transition may choose it.", ("Transition",), ()),
    Stereotype(
        "Analysis",
        "How to analyse this state machine or block.",
        ("StateMachine", "Class"),
        (
            Tag("up", "The condition under which the system is up, such as count(Ok) >= 2."),
            Tag("missionTime", "The length of the mission, such as 10 y."),
            Tag("timeUnit", "The unit of numbers that have none; h if left empty."),
        ),
    ),
)
METACLASSES = tuple(dict.fromkeys(name for each in STEREOTYPES for name in each.metaclasses))
