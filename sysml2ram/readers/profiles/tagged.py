"""Plain tagged values, the contents of notes, and tags of the same names in any other profile."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

from sysml2ram.errors import InputError, Problem, listing
from sysml2ram.model.annotations import Annotations, Down, Text, Timing, Up
from sysml2ram.readers.profiles.components import Components, FailureData
from sysml2ram.readers.profiles.ram import down_by
from sysml2ram.readers.profiles.reading import Reading, Stay
from sysml2ram.readers.profiles.tags import COMPONENTS, STATES, Tags

_Forms = Mapping[str, Literal["rate", "mean", "distribution"]]
_FAILURE: _Forms = {"failureRate": "rate", "lambda": "rate", "MTTF": "mean", "MTBF": "mean"}
_REPAIR: _Forms = {"repairRate": "rate", "mu": "rate", "MTTR": "mean", "repairTime": "mean"}
_EITHER: _Forms = {"rate": "rate", "mean": "mean"}
_TIMINGS: _Forms = {**_EITHER, **_FAILURE, **_REPAIR}
KEYS = (*_TIMINGS, "probability", "prob", "down", "up", "missionTime", "timeUnit")
_YES, _NO = ("true", "yes", "1", "x"), ("false", "no", "0")


class TaggedValues:
    def __init__(self, reading: Reading, components: Components) -> None:
        self._reading, self._components = reading, components
        self.stays: list[Stay] = []

    def read(self, tags: Tags) -> None:
        if tags.base is None:
            return
        findings = self._reading.findings
        try:
            findings.suggest(tags.base.id, self._meaning(tags), tags.location)
        except InputError as error:
            for problem in error.problems:
                findings.defect(tags.base.id, tags.location, problem.message, problem.remedy)

    def read_component(self, tags: Tags) -> None:
        if not tags.base or tags.kind not in COMPONENTS or self._components.has_machine(tags.base):
            return
        repair = _first(tags, _REPAIR)
        # On a block, a lone `rate` may as well be one of data or of flow.
        failure = _first(tags, {**_FAILURE, **_EITHER} if repair else _FAILURE)
        if failure or repair:
            self._components.add(tags.base, FailureData(failure, repair))

    def _meaning(self, tags: Tags) -> Annotations:
        if tags.kind == "transition":
            probability = tags.take("probability") or tags.take("prob")
            return Annotations(_only_timing(tags), probability)
        if tags.kind in ("signal", "event"):
            return Annotations(_only_timing(tags))
        if tags.base and tags.kind in STATES:
            if timing := _only_timing(tags):
                self.stays.append(Stay(tags.base, timing))
            return Annotations(mark=_mark(tags))
        # The `timeUnit` of another profile is that of its own tool, such as a simulator.
        if tags.kind in ("state machine", "block") and tags.are_tagged_values:
            return Annotations(
                up=_condition(tags),
                mission_time=tags.take("missionTime"),
                time_unit=tags.take("timeUnit"),
            )
        return Annotations()


def _first(tags: Tags, forms: _Forms) -> Timing | None:
    for name, form in forms.items():
        if value := tags.take(name):
            return Timing(
                form, replace(value, unit=_aside(tags, "unit"), source=_aside(tags, "source"))
            )
    return None


def _aside(tags: Tags, name: str) -> str:
    """A tag that goes with every value beside it."""
    tags.take(name)
    return next((tag.value.text for tag in tags.all(name)), "")


def _only_timing(tags: Tags) -> Timing | None:
    given = [name for name in _TIMINGS if tags.peek(name)]
    if len(given) > 1:
        raise InputError(Problem(f"The element has {listing(given)}.", "Keep one of them."))
    return _first(tags, _TIMINGS)


def _mark(tags: Tags) -> Up | Down | None:
    down, up = tags.take("down"), tags.take("up")
    marks: list[Up | Down] = []
    if down and down.text.lower() not in _NO:
        cause = (tags.take("cause") if down.text.lower() in _YES else down) or Text(
            "", down.location
        )
        marks.append(down_by(cause.text))
    if up and up.text.lower() in _NO:
        marks = marks or [Down()]
    elif up:
        marks.append(Up(tags.take("level") if up.text.lower() in _YES else up))
    if len(marks) > 1:
        raise InputError(Problem("The state is both up and down.", "Keep one."))
    return next(iter(marks), None)


def _condition(tags: Tags) -> Text | None:
    for name, form in (("up", "{}"), ("down", "!({})")):
        if (text := tags.peek(name)) and text.text.lower() not in (*_YES, *_NO):
            tags.take(name)
            return replace(text, text=form.format(text.text))
    return None
