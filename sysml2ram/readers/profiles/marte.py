"""MARTE and its dependability extension DAM. Tags are matched, as profiles derive from these."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Literal

from sysml2ram.errors import Location, listing
from sysml2ram.model.annotations import Annotations, Down, Text, Timing
from sysml2ram.model.document import Property
from sysml2ram.readers.profiles import vsl
from sysml2ram.readers.profiles.components import Components, FailureData
from sysml2ram.readers.profiles.reading import Reading, Stay
from sysml2ram.readers.profiles.tags import COMPONENTS, STATES, Tag, Tags, kind_of

_Forms = dict[str, Literal["rate", "mean", "distribution"]]
_FAILURE: _Forms = {
    "failure.occurrenceRate": "rate",
    "failure.MTTF": "mean",
    "failure.MTBF": "mean",
    "failure.occurrenceDist": "distribution",
    "fault.occurrenceRate": "rate",
    "fault.occurrenceDist": "distribution",
}
_REPAIR: _Forms = {
    "repair.rate": "rate",
    "repair.MTTR": "mean",
    "repair.distribution": "distribution",
    "recovery.rate": "rate",
    "recovery.MTTR": "mean",
    "recovery.duration": "mean",
    "recovery.distribution": "distribution",
}
_STEP: _Forms = {
    "hostDemand": "mean",
    "execTime": "mean",
    "pattern.open.arrivalRate": "rate",
    "pattern.open.interArrivalTime": "mean",
}
_PROBABILITIES = ("prob", "failure.occurrenceProb", "fault.occurrenceProb")
_RECORDS = ("failure", "fault", "repair", "recovery", "pattern")
_NAMES = re.compile(r"(Ga|Da|Pa|Sa)[A-Z]\w+|ResourceUsage")
_PROFILE = re.compile(r"MARTE|GQAM|DICE|\bDAM\b")
_DECLARATION = re.compile(r"(?s)\s*(in|out|inout)?\s*\$([^\W\d]\w*)\s*(?::[^=]*)?(?:=(.*))?")


def owns(tags: Tags) -> bool:
    nested = any(tag.name.partition(".")[0] in _RECORDS and "." in tag.name for tag in tags.items)
    return nested or bool(_NAMES.fullmatch(tags.stereotype) or _PROFILE.search(tags.profile))


class Marte:
    def __init__(self, reading: Reading, components: Components, applied: list[Tags]) -> None:
        self._reading, self._components = reading, components
        # DAM's own stereotypes speak before those of profiles that derive from it.
        self._applied = sorted(applied, key=lambda tags: not tags.stereotype.startswith("Da"))
        self._declared: dict[str, list[Text]] = {}  # the values that contexts give a variable
        self._outputs: set[str] = set()
        self._mentions: dict[Location, set[str]] = {}  # the variables in the text at each place
        self.stays: list[Stay] = []

    def read(self) -> None:
        for tags in self._applied:
            tags.items = [part for tag in tags.items for part in _unpacked(tag)]
            self._declare(tags)
        for tags in self._applied:
            if tags.kind in COMPONENTS:
                self._component(tags)
            else:
                self._step(tags)

    def add_parameters(self) -> None:
        """Declares in each machine the variables that it uses."""
        reading = self._reading
        for chart in reading.machines.values() if self._mentions else ():
            own = reading.properties.get(chart.id, ())
            blocks = [block.id for block in reading.blocks.values() if chart.id in block.machines]
            lent = {each.name for key in blocks for each in reading.properties.get(key, ())}
            events = (c for t in chart.transitions.values() for e in t.triggers for c in e.carriers)
            texts = [each.default for each in own]
            for about in map(reading.about, (*chart.transitions, *events, *blocks)):
                texts += [
                    about.timing.value if about.timing else None,
                    about.probability,
                    about.mission_time,
                ]
            found = {each.name: each for each in own}
            for text in texts:  # grows by the variables' own values
                for name in sorted(self._mentions.get(text.location, ())) if text else ():
                    if (
                        text
                        and name not in found
                        and (self._declared.get(name) or name not in lent)
                    ):
                        found[name] = self._parameter(name, text.location)
                        texts.append(found[name].default)
            if added := tuple(each for each in found.values() if each not in own):
                reading.properties[chart.id] = (*own, *added)

    def _declare(self, tags: Tags) -> None:
        for tag in (*tags.all("context"), *tags.all("contextParams")):
            if declaration := _DECLARATION.fullmatch(tag.value.text):
                direction, name, given = declaration.groups("")
                if direction == "out":
                    self._outputs.add(name)
                texts = [self._text(each, tag.value.location) for each in vsl.values(given)]
                self._declared.setdefault(name, []).extend(texts)

    def _parameter(self, name: str, use: Location) -> Property:
        texts = self._declared.get(name, [])
        place = texts[0].location if texts else use
        if len({(text.text, text.unit) for text in texts}) > 1:
            self._reading.findings.warn(
                place,
                f"${name} has the values {listing(text.text for text in texts)}.",
                f"Choose one with --set {name}=VALUE.",
            )
            texts = []
        default = texts[0] if texts else None
        return Property(f"${name}", name, place, default, unit=default.unit if default else "")

    def _step(self, tags: Tags) -> None:
        base, findings = tags.base, self._reading.findings
        if base and base.tag in ("doActivity", "effect"):
            base = base.owner
        kind = kind_of(base) if base else ""
        if base and kind in ("transition", "signal", "event"):
            timing = self._timing(tags, _FAILURE | _REPAIR | _STEP)
            names = _PROBABILITIES if kind == "transition" else ()
            probability = next(filter(None, (self._value(tags, name) for name in names)), None)
            findings.suggest(base.id, Annotations(timing, probability), tags.location)
            if timing or probability:
                tags.take("kind")
        elif base and kind in STATES:
            if timing := self._timing(tags, _STEP | _REPAIR):
                self.stays.append(Stay(base, timing))
            if (step := tags.peek("kind")) and step.text == "failure":
                tags.take("kind")
                findings.suggest(base.id, Annotations(mark=Down()), tags.location)

    def _component(self, tags: Tags) -> None:
        assert tags.base is not None
        if self._components.has_machine(tags.base):
            return
        failure, repair = self._timing(tags, _FAILURE), self._timing(tags, _REPAIR)
        kin = (tags.base, tags.base.one("type"), tags.base.one("classifier"))
        same = (other for other in self._applied if other.base and other.base in kin)
        if failure or repair or any(t.all(name) for t in same for name in _FAILURE):
            replicas = self._value(tags, "resMult")
            several = replicas if replicas and replicas.text != "1" else None
            self._components.add(tags.base, FailureData(failure, repair, several))
            mission = Annotations(mission_time=self._value(tags, "missionTime"))
            self._reading.findings.suggest(tags.base.id, mission, tags.location)

    def _timing(self, tags: Tags, forms: _Forms) -> Timing | None:
        for name, form in forms.items():
            if value := self._value(tags, name):
                if not value.unit and not self._mentions.get(value.location):
                    self._reading.note_bare(value)
                return Timing(form, value, foreign=True)
        return None

    def _value(self, tags: Tags, name: str) -> Text | None:
        """The mean, or failing that the middle of the extremes."""
        given = [
            (tag, value)
            for tag in tags.all(name)
            for value in vsl.values(tag.value.text)
            if value.is_input and self._outputs.isdisjoint(vsl.VARIABLE.findall(value.expression))
        ]
        means = [pair for pair in given if pair[1].statistic in ("", "mean", "determ")]
        chosen = means or [pair for pair in given if pair[1].statistic in ("min", "max")]
        if not chosen or not tags.base:
            return None
        for tag, _ in chosen:
            tag.used = True
        place, values = chosen[0][0].value.location, [value for _, value in chosen]
        if not means and sorted(value.statistic for value in values) == ["max", "min"]:
            self._reading.assume(place, "A min and a max are replaced by the value midway")
            return self._text(_middle(*values), place)
        if len(values) > 1:
            self._reading.findings.defect(
                tags.base.id,
                place,
                f"{name} has {len(values)} values, and nothing says which applies.",
                "Keep one.",
            )
        elif not means:
            self._reading.assume(place, "A lone min or max is taken as the mean")
        return self._text(values[0], place)

    def _text(self, value: vsl.Value, place: Location) -> Text:
        if names := vsl.VARIABLE.findall(value.expression):
            self._mentions.setdefault(place, set()).update(names)
        return Text(vsl.VARIABLE.sub(r"\1", value.expression), place, value.unit)


def _unpacked(tag: Tag) -> list[Tag]:
    if tag.name not in _RECORDS:
        return [tag]
    parts = vsl.flattened(tag.name, tag.value.text)
    return [Tag(path, replace(tag.value, text=text)) for path, text in parts]


def _middle(first: vsl.Value, second: vsl.Value) -> vsl.Value:
    if first.unit == second.unit or not (first.unit and second.unit):
        total = f"(({first.expression}) + ({second.expression})) / 2"
        return vsl.Value(total, first.unit or second.unit)
    terms = (
        f"({each.expression}) * ({each.unit if each.unit[0].isdigit() else f'1 {each.unit}'})"
        for each in (first, second)
    )
    return vsl.Value(f"({' + '.join(terms)}) / 2")
