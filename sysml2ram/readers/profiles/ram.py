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
    Category,
    Cause,
    Down,
    Reward,
    Text,
    Timing,
    Up,
)
from sysml2ram.readers.profiles.tags import KINDS, STATES, Tags, folded
from sysml2ram.readers.xmi.findings import Findings

_OURS = re.compile(r"(?i)(?:^|[ /])RAM(?:_?profile)?(?:$|[ /.])")
_PROBABILITY_TAGS = ("probability", "value")


class _Tags:
    """A stereotype's filled-in tags, by their names in lower case."""

    def __init__(self, values: Mapping[str, str], location: Location) -> None:
        self._values = {folded(name): text for name, text in values.items() if text}
        self._location = location

    def __call__(self, name: str) -> Text | None:
        return self.needed(name) if name in self._values else None

    def needed(self, name: str) -> Text:
        """The text of a required tag.

        An empty value is refused only if a table does not fill it in.
        """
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
    return _timed(Timing(TIMING_TAGS[name], tags.needed(name)), tags)


def _timed(timing: Timing, tags: _Tags) -> Annotations:
    category = tags("category")
    return Annotations(timing=timing, category=Category.named(category.text) if category else None)


def _probability(tags: _Tags) -> Annotations:
    return Annotations(probability=tags.needed(_one_of("Probability", _PROBABILITY_TAGS, tags)))


def down_by(written: str) -> Down:
    cause = (written or Cause.FAILURE).rpartition("::")[2].lower()
    if cause not in list(Cause):
        remedy = f"{did_you_mean(cause, Cause)}Use {listing(Cause, 'or')}."
        raise InputError(Problem(f"'{cause}' is no cause of being down.", remedy))
    return Down(Cause(cause))


def _down(tags: _Tags) -> Annotations:
    return Annotations(mark=down_by(tags.needed("cause").text))


def _reward(tags: _Tags) -> Annotations:
    return Annotations(
        rewards=(Reward(tags.needed("name").text or "reward", tags.needed("value")),)
    )


@dataclass(frozen=True)
class _Stereotype:
    on: tuple[str, ...]
    tags: tuple[str, ...]
    meaning: Callable[[_Tags], Annotations]


_STEREOTYPES = {
    "Rate": _Stereotype(("transition", "signal", "event"), (*TIMING_TAGS, "category"), _rate),
    "Probability": _Stereotype(("transition",), _PROBABILITY_TAGS, _probability),
    "Delay": _Stereotype(
        ("transition",),
        ("distribution", "category"),
        lambda tags: _timed(Timing("distribution", tags.needed("distribution")), tags),
    ),
    "Down": _Stereotype(STATES, ("cause",), _down),
    "FailureState": _Stereotype(STATES, (), _down),
    "Up": _Stereotype(STATES, ("level",), lambda tags: Annotations(mark=Up(tags("level")))),
    "Reward": _Stereotype((*STATES, "transition"), ("name", "value"), _reward),
    "Variable": _Stereotype(
        ("property",),
        ("min", "max"),
        lambda tags: Annotations(bounds=Bounds(tags("min"), tags("max"))),
    ),
    "Player": _Stereotype(
        ("region", "property"), ("name",), lambda tags: Annotations(player=tags.needed("name"))
    ),
    "Decision": _Stereotype(("transition",), (), lambda _: Annotations(decision=True)),
    "Analysis": _Stereotype(
        ("state machine", "block"),
        ("up", "missionTime", "timeUnit"),
        lambda tags: Annotations(
            up=tags("up"), mission_time=tags("missiontime"), time_unit=tags("timeunit")
        ),
    ),
}
_SPELLINGS = {name.lower(): name for name in _STEREOTYPES}


def read(tags: Tags, plain: Tags | None, findings: Findings) -> None:
    """Turns one application of the RAM profile into annotations.

    `plain` is the element's tagged values, where some modellers keep a stereotype's tags.
    """
    name, ours = _SPELLINGS.get(tags.stereotype.lower()), bool(_OURS.search(tags.profile))
    application, base, kind = tags.application, tags.base, tags.kind
    if application is None or (name is None and not ours):
        return
    try:
        if name is None:
            remedy = f"{did_you_mean(tags.stereotype, _STEREOTYPES)}It has {listing(_STEREOTYPES)}."
            raise InputError(Problem(f"The RAM profile has no «{tags.stereotype}».", remedy))
        if base is None:
            if not ours and ("sysml" in tags.profile.lower() or not application.tags):
                return
            reason = application.element.missing(application.base_property) or "it names none"
            raise InputError(
                Problem(
                    f"«{name}» is applied to no element: {reason}.", "Apply it again, or delete it."
                )
            )
        if kind not in _STEREOTYPES[name].on:
            # Other profiles use these names too: SysML has «Rate» on flows and parameters.
            if not ours and (
                name == "Decision" or kind not in (*STATES, "transition", "pseudostate")
            ):
                return
            places = " or ".join(map(_with_article, _STEREOTYPES[name].on))
            message = f"«{name}» is on {_with_article(kind)}."
            raise InputError(Problem(message, f"Move it to {places}."))
        _check_tags(name, application.tags, ours)
        meaning = _STEREOTYPES[name].meaning(_Tags(_values(name, tags, plain), tags.location))
        findings.annotate(base.id, meaning, tags.location)
    except InputError as error:
        in_machines = kind in (*KINDS.values(), "event", "pseudostate") and kind != "instance"
        for problem in error.problems:
            key = base.id if base and in_machines else ""
            findings.defect(key, tags.location, problem.message, problem.remedy)
        tags.items.clear()
    tags.understood = True


def _values(name: str, tags: Tags, plain: Tags | None) -> dict[str, str]:
    """The stereotype's own; tagged values fill in for it where it has none."""
    own, beside = _STEREOTYPES[name].tags, ("unit", "source")
    values = {tag: text.text for tag in (*own, *beside) if (text := tags.take(tag))}
    if plain:
        wanted = () if name == "Rate" and values.keys() & TIMING_TAGS else own
        values |= {t: text.text for t in wanted if t not in values and (text := plain.take(t))}
        for tag in beside if name == "Rate" else ():
            for found in plain.all(tag):
                found.used = values.setdefault(tag, found.value.text) == found.value.text
    return values


def _check_tags(name: str, tags: Mapping[str, str], ours: bool) -> None:
    known = (*_STEREOTYPES[name].tags, "unit", "source")
    for tag, text in tags.items():
        unknown = text and folded(tag) not in map(folded, known)
        if unknown and ((hint := did_you_mean(tag, known)) or ours):
            remedy = f"{hint}Its tags are {listing(known)}."
            raise InputError(Problem(f"«{name}» has no tag '{tag}'.", remedy))


def _with_article(kind: str) -> str:
    return f"an {kind}" if kind.lower().startswith(tuple("aeio")) else f"a {kind}"
