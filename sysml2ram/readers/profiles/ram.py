"""The RAM profile, and RAAML's «FailureState». Names match in any letter case and namespace."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from sysml2ram.errors import InputError, Location, Problem, did_you_mean, listing
from sysml2ram.model.annotations import (
    TIMING_TAGS,
    Annotations,
    Bounds,
    Cause,
    Down,
    Reward,
    Text,
    Timing,
    Up,
)
from sysml2ram.readers.xmi.blocks import BLOCK_TYPES
from sysml2ram.readers.xmi.elements import Element
from sysml2ram.readers.xmi.findings import Findings
from sysml2ram.readers.xmi.machines import MACHINE_TYPES
from sysml2ram.readers.xmi.stereotypes import Application

_OURS = re.compile(r"(?i)(?:^|[ /])RAM(?:_?profile)?(?:$|[ /.])")
_PROBABILITY_TAGS = ("probability", "value")


class _Tags:
    """A stereotype's filled-in tags, by their names in lower case."""

    def __init__(self, values: Mapping[str, str], location: Location) -> None:
        self._values = {_folded(name): text for name, text in values.items() if text}
        self._location = location

    def __call__(self, name: str) -> Text | None:
        return self.needed(name) if name in self._values else None

    def needed(self, name: str) -> Text:
        """An empty value is refused only if a table does not fill it in."""
        unit, source = (self._values.get(key, "") for key in ("unit", "source"))
        return Text(self._values.get(name, ""), self._location, unit, source)


def _one_of(stereotype: str, names: Sequence[str], tags: _Tags) -> str:
    """The tag that is filled in, or else the first."""
    given = [name for name in names if tags(name)]
    if len(given) > 1:
        message = f"«{stereotype}» has {listing(given)}."
        raise InputError(Problem(message, "Fill in only one of them."))
    return (given or names)[0]


def _rate(tags: _Tags) -> Annotations:
    name = _one_of("Rate", tuple(TIMING_TAGS), tags)
    return Annotations(timing=Timing(TIMING_TAGS[name], tags.needed(name)))


def _probability(tags: _Tags) -> Annotations:
    return Annotations(probability=tags.needed(_one_of("Probability", _PROBABILITY_TAGS, tags)))


def _down(tags: _Tags) -> Annotations:
    cause = (tags.needed("cause").text or Cause.FAILURE).rpartition("::")[2].lower()
    if cause not in list(Cause):
        remedy = f"{did_you_mean(cause, Cause)}Use {listing(Cause, 'or')}."
        raise InputError(Problem(f"'{cause}' is no cause of being down.", remedy))
    return Annotations(mark=Down(Cause(cause)))


def _reward(tags: _Tags) -> Annotations:
    return Annotations(
        rewards=(Reward(tags.needed("name").text or "reward", tags.needed("value")),)
    )


@dataclass(frozen=True)
class _Stereotype:
    on: tuple[str, ...]
    tags: tuple[str, ...]
    meaning: Callable[[_Tags], Annotations]


_STATE = ("state", "final state", "terminate")
_STEREOTYPES = {
    "Rate": _Stereotype(("transition", "signal", "event"), tuple(TIMING_TAGS), _rate),
    "Probability": _Stereotype(("transition",), _PROBABILITY_TAGS, _probability),
    "Delay": _Stereotype(
        ("transition",),
        ("distribution",),
        lambda tags: Annotations(timing=Timing("distribution", tags.needed("distribution"))),
    ),
    "Down": _Stereotype(_STATE, ("cause",), _down),
    "FailureState": _Stereotype(_STATE, (), _down),
    "Up": _Stereotype(_STATE, ("level",), lambda tags: Annotations(mark=Up(tags("level")))),
    "Reward": _Stereotype((*_STATE, "transition"), ("name", "value"), _reward),
    "Variable": _Stereotype(
        ("property",),
        ("min", "max"),
        lambda tags: Annotations(bounds=Bounds(tags("min"), tags("max"))),
    ),
    "Analysis": _Stereotype(
        ("state machine", "block"),
        ("up", "missionTime", "timeUnit"),
        lambda tags: Annotations(
            up=tags("up"), mission_time=tags("missiontime"), time_unit=tags("timeunit")
        ),
    ),
}
_SPELLINGS = {name.lower(): name for name in _STEREOTYPES}
_KINDS = {
    "State": "state",
    "FinalState": "final state",
    "Transition": "transition",
    "ProtocolTransition": "transition",
    "Signal": "signal",
    "Operation": "signal",
    "Property": "property",
    "Region": "region",
    **dict.fromkeys(MACHINE_TYPES, "state machine"),
    **dict.fromkeys(BLOCK_TYPES, "block"),
}


def read(application: Application, findings: Findings) -> bool:
    """Whether it was one of this profile's."""
    name, ours = _SPELLINGS.get(application.name.lower()), bool(_OURS.search(application.profile))
    if name is None and not ours:
        return False
    base = application.base
    if base and base.type == "Trigger" and base.owner and base.owner.type == "Transition":
        base = base.owner
    location = application.element.located(findings.name_of(base) if base else "")
    try:
        if name is None:
            remedy = (
                f"{did_you_mean(application.name, _STEREOTYPES)}It has {listing(_STEREOTYPES)}."
            )
            raise InputError(Problem(f"The RAM profile has no «{application.name}».", remedy))
        if base is None:
            if not ours and ("sysml" in application.profile.lower() or not application.tags):
                return False
            reason = application.element.missing(application.base_property) or "it names none"
            raise InputError(
                Problem(
                    f"«{name}» is applied to no element: {reason}.", "Apply it again, or delete it."
                )
            )
        if _kind(base) not in _STEREOTYPES[name].on:
            # Other profiles use these names too: SysML has «Rate» on flows and parameters.
            if not ours and _kind(base) not in (*_STATE, "transition", "pseudostate"):
                return False
            places = " or ".join(f"a {kind}" for kind in _STEREOTYPES[name].on)
            raise InputError(Problem(f"«{name}» is on a {_kind(base)}.", f"Move it to {places}."))
        _check_tags(name, application.tags, ours)
        meaning = _STEREOTYPES[name].meaning(_Tags(application.tags, location))
        findings.annotate(base.id, meaning, location)
    except InputError as error:
        in_machines = base is not None and _kind(base) in (*_KINDS.values(), "event", "pseudostate")
        for problem in error.problems:
            key = base.id if base and in_machines else ""
            findings.defect(key, location, problem.message, problem.remedy)
    return True


def _check_tags(name: str, tags: Mapping[str, str], ours: bool) -> None:
    known = (*_STEREOTYPES[name].tags, "unit", "source")
    for tag, text in tags.items():
        hint = did_you_mean(tag, known)
        if text and _folded(tag) not in map(_folded, known) and (ours or hint):
            remedy = f"{hint}Its tags are {listing(known)}."
            raise InputError(Problem(f"«{name}» has no tag '{tag}'.", remedy))


def _kind(element: Element) -> str:
    if element.type == "Pseudostate":
        return "terminate" if element.text("kind") == "terminate" else "pseudostate"
    return "event" if element.type.endswith("Event") else _KINDS.get(element.type, element.type)


def _folded(tag: str) -> str:
    return tag.lower().replace("_", "")
