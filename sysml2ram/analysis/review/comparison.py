"""Another design under this one's mission, with each shared bare number keeping its meaning."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from sysml2ram.calculus.phased_mission import names_in
from sysml2ram.errors import InputError, Location, Problem
from sysml2ram.language.binding import fixed_number, is_bare
from sysml2ram.language.units import Unit
from sysml2ram.model.annotations import Text
from sysml2ram.model.system import Input, Settings, System


@dataclass(frozen=True)
class Design:
    """A model with its settings."""

    translate: Callable[[Settings], System]
    settings: Settings
    max_states: int
    study: str = ""  # the file of its own study


def duration_in(unit: Unit, text: str) -> str:
    """A duration that is a bare number, with this unit; any other as it is."""
    return _with_power(text, unit, 1) if is_bare(text) else text


def on_same_terms(ours: Design, system: System, other: Design) -> tuple[Settings, System]:
    """The other design's settings and system, for our mission. `system` is that of `ours`."""
    settings, unit = _with_our_mission(ours.settings, system, other.settings), system.time_unit
    theirs = other.translate(settings)
    warnings = tuple(_bare_in_shared_tables(system, theirs))

    def is_shared(text: Text) -> bool:
        return other.study == ours.study or text.location.file != other.study

    def parameter(text: Text) -> Text:
        if not (is_shared(text) and is_bare(text.text)):
            return text
        here, there = _entry(system, text), _entry(theirs, text)
        if there is None or not there.value:  # a multiplicity, or zero, or of no use
            return text
        own_unit = (here or there).text.unit
        if own_unit == there.text.unit and (own_unit or unit == theirs.time_unit):
            return text
        if own_unit:
            one = own_unit if own_unit[0].isdigit() else f"1 {own_unit}"
            return replace(text, text=f"({text.text}) * ({one})")
        designs = [replace(other, settings=settings), *([ours] if here else [])]
        power = _power(there, text, unit, designs)
        bare = not (power or there.text.unit)
        return text if bare else replace(text, text=_with_power(text.text, unit, power))

    def duration(text: Text) -> Text:
        is_needed = is_shared(text) and unit != theirs.time_unit
        return replace(text, text=duration_in(unit, text.text)) if is_needed else text

    same = replace(
        _each_parameter(settings, parameter), age=settings.age and duration(settings.age)
    )
    phases = (replace(phase, duration=duration(phase.duration)) for phase in same.mission)
    same = replace(same, mission=tuple(phases))
    found = theirs if same == settings else other.translate(same)
    return same, replace(found, warnings=(*found.warnings, *warnings))


def _with_our_mission(ours: Settings, system: System, theirs: Settings) -> Settings:
    """Their settings with our mission time, and with our phases and age unless they have any."""
    lent: list[Text] = []
    if not theirs.mission:
        theirs, lent = replace(theirs, mission=ours.mission), [p.duration for p in ours.mission]
    if not (theirs.age or theirs.observed):
        theirs = replace(theirs, age=ours.age, observed=ours.observed)
        lent += filter(None, [ours.age])
    needed = names_in(lent, ours.parameters)
    parameters = {name: text for name, text in ours.parameters.items() if name in needed}
    theirs = replace(theirs, parameters={**parameters, **theirs.parameters})
    if system.mission_time is None:
        return theirs
    time = Text(f"{system.mission_time!r} {system.time_unit.symbol}", Location("--time"))
    return replace(theirs, mission_time=time)


def _entry(system: System, text: Text) -> Input | None:
    """The parameter that has its value from this text."""
    entries = (each for each in system.inputs if each.quantity == "parameter")
    return next((e for e in entries if replace(e.text, unit=text.unit) == text), None)


def _power(entry: Input, text: Text, unit: Unit, designs: list[Design]) -> int:
    """The power of time in a bare parameter: the one with which the designs can be translated."""
    fitting = []
    for power in (0, -1, 1):
        trial = replace(text, text=_with_power(text.text, unit, power))
        with suppress(InputError):
            for design in designs:
                design.translate(_replaced(design.settings, text, trial))
            fitting.append(power)
    stated = {entry.power}
    for design in designs if len(fitting) > 1 else ():
        with suppress(InputError):  # the value that it replaces may have a unit
            usual = design.translate(_replaced(design.settings, text, None)).inputs
            stated |= {each.power for each in usual if each.element == entry.element}
    chosen = (stated - {0}) & set(fitting) or set(fitting)
    if len(chosen) == 1:
        return chosen.pop()
    if len(chosen) == 3:  # it is in no rate and no time
        return 0
    raise InputError(
        Problem(
            f"The compared models read the bare number '{text.text}' in different units.",
            "Write its unit, or % if it has none.",
            text.location,
        )
    )


def _with_power(text: str, unit: Unit, power: int) -> str:
    value = fixed_number(text, unit)
    return f"{value * 100} %" if power == 0 else f"{value} {'/' if power < 0 else ''}{unit.symbol}"


def _replaced(settings: Settings, old: Text, new: Text | None) -> Settings:
    return _each_parameter(settings, lambda text: new if text == old else text)


def _each_parameter(settings: Settings, change: Callable[[Text], Text | None]) -> Settings:
    """The settings with each parameter's value changed or left out, in the phases too."""

    def changed(parameters: Mapping[str, Text]) -> dict[str, Text]:
        return {name: new for name, text in parameters.items() if (new := change(text))}

    phases = (replace(each, parameters=changed(each.parameters)) for each in settings.mission)
    return replace(settings, parameters=changed(settings.parameters), mission=tuple(phases))


def _bare_in_shared_tables(ours: System, theirs: System) -> Iterator[Problem]:
    """Warnings of the rates that both designs take from one place, each in its own unit."""
    texts = {each.text for each in ours.inputs if each.quantity in ("rate", "mean")}
    for text in (e.text for e in theirs.inputs if ours.time_unit != theirs.time_unit):
        if text in texts and not text.unit and is_bare(text.text):
            units = f"'{ours.time_unit.symbol}' and in '{theirs.time_unit.symbol}'"
            message = f"The compared models read the bare number '{text.text}' in {units}."
            yield Problem(message, "Write its unit.", text.location)
