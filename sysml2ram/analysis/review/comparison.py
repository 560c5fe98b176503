"""Another design under this one's mission, with each shared bare number keeping its meaning."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from sysml2ram.calculus.phased_mission import names_in
from sysml2ram.errors import InputError, Location, Problem
from sysml2ram.language.binding import fixed_number, is_bare, own_dimension
from sysml2ram.language.expressions import ONE, symbols
from sysml2ram.language.units import DURATION, Dimension, Unit
from sysml2ram.model.annotations import Text
from sysml2ram.model.network import Network
from sysml2ram.model.system import Input, Settings, System


@dataclass(frozen=True)
class Design:
    """A model with its settings."""

    translate: Callable[[Settings], System]
    settings: Settings
    max_states: int


def duration_in(unit: Unit, text: str) -> str:
    """A duration with no names in it, with its bare numbers in this unit; any other as it is."""
    dimension = own_dimension(text)
    return _with_power(text, unit, 1) if dimension and dimension.fits(DURATION) else text


def on_same_terms(ours: Design, system: System, other: Design) -> tuple[Settings, System]:
    """The other design's settings and system, for our mission. `system` is that of `ours`."""
    settings, unit = _with_our_mission(ours.settings, system, other.settings), system.time_unit
    theirs, shared = other.translate(settings), _texts(ours.settings)

    def duration(text: Text) -> Text:
        is_needed = text in shared and unit != theirs.time_unit
        return replace(text, text=duration_in(unit, text.text)) if is_needed else text

    phases = (replace(phase, duration=duration(phase.duration)) for phase in settings.mission)
    same = replace(settings, mission=tuple(phases), age=settings.age and duration(settings.age))
    waiting = [text for text in _texts(same) if text in shared]
    while waiting:  # the unit of one parameter may settle that of another
        unclear = []
        for text in waiting:
            other = replace(other, settings=same)
            if (new := _explicit(text, (ours, system), (other, theirs))) is None:
                unclear.append(text)
            else:
                same = _replaced(same, text, new)
                ours = replace(ours, settings=_replaced(ours.settings, text, new))
        if unclear == waiting:
            raise InputError(*map(_ambiguity, unclear))
        waiting = unclear
    found = theirs if same == settings else other.translate(same)
    warnings = (*_bare_in_shared_tables(system, found), *_other_length(system, found, same))
    return same, replace(found, warnings=(*found.warnings, *warnings))


def _texts(settings: Settings) -> list[Text]:
    """The settings' parameters, phases and age."""
    texts = [*settings.parameters.values(), *filter(None, [settings.age])]
    return texts + [t for p in settings.mission for t in (p.duration, *p.parameters.values())]


def _with_our_mission(ours: Settings, system: System, theirs: Settings) -> Settings:
    """Their settings with our mission time, and with our phases and age unless they have any."""
    theirs = replace(theirs, mission=theirs.mission or ours.mission)
    if not (theirs.age or theirs.observed):
        theirs = replace(theirs, age=ours.age, observed=ours.observed)
    times = (theirs.age, *(phase.duration for phase in theirs.mission))
    needed = names_in((each for each in _texts(ours) if each in times), ours.parameters)
    parameters = {name: text for name, text in ours.parameters.items() if name in needed}
    theirs = replace(theirs, parameters={**parameters, **theirs.parameters})
    if system.mission_time is None:
        return theirs
    time = Text(f"{system.mission_time!r} {system.time_unit.symbol}", Location("--time"))
    used = names_in(filter(None, [theirs.mission_time, ours.mission_time]), theirs.parameters)
    return replace(theirs, mission_time=time, used_elsewhere=theirs.used_elsewhere | used)


def _explicit(text: Text, ours: tuple[Design, System], other: tuple[Design, System]) -> Text | None:
    """A parameter's value as both designs read it alike; None if its unit cannot be told."""
    unit, dimension = ours[1].time_unit, own_dimension(text.text)
    here, there = _entry(ours[1], text), _entry(other[1], text)
    if dimension is None or there is None or not there.value:  # a multiplicity has no entry
        return text
    alike = unit == other[1].time_unit
    if not is_bare(text.text):  # which may still have a bare term
        power = next((n for n in (-1, 1) if dimension == Dimension.of(n)), 0)
        return (
            text if alike or not power else replace(text, text=_with_power(text.text, unit, power))
        )
    own_unit = (here or there).text.unit
    if own_unit == there.text.unit and (own_unit or alike):
        return text
    if own_unit:
        one = own_unit if own_unit[0].isdigit() else f"1 {own_unit}"
        return replace(text, text=f"({text.text}) * ({one})")
    found = _power(there, text, unit, [other, ours] if here else [other])
    return None if found is None else replace(text, text=_with_power(text.text, unit, found))


def _entry(system: System, text: Text) -> Input | None:
    """The parameter that has its value from this text."""
    entries = (each for each in system.inputs if each.quantity == "parameter")
    return next((e for e in entries if replace(e.text, unit=text.unit) == text), None)


def _power(
    entry: Input, text: Text, unit: Unit, designs: Sequence[tuple[Design, System]]
) -> int | None:
    """The power of time in a bare parameter: the one with which the designs can be translated."""
    fitting, schedules = set[int](), set[Hashable]()
    for power in (0, -1, 1):
        trial = replace(text, text=_with_power(text.text, unit, power))
        with suppress(InputError):
            first, *_ = [d.translate(_replaced(d.settings, text, trial)) for d, _ in designs]
            fitting.add(power)
            schedules.add((first.mission_phases, first.observation and first.observation.age))
    stated = {entry.power}
    for design, _ in designs if len(fitting) > 1 else ():
        with suppress(InputError):  # the value that it replaces may have a unit
            usual = design.translate(_replaced(design.settings, text, None)).inputs
            stated |= {each.power for each in usual if each.element == entry.element}
    chosen = (stated - {0}) & fitting or fitting
    if len(chosen) == 1:
        return chosen.pop()
    # PRISM text has no dimensions, so there anything fits.
    is_timeless = len(schedules) == 1 and not _is_in_a_rate(entry, designs[0][1].network)
    return 0 if len(chosen) == 3 and is_timeless else None


def _is_in_a_rate(entry: Input, network: Network) -> bool:
    timed = (each for each in network.commands if each.priority is None)
    names = list(symbols(*(branch.weight for each in timed for branch in each.branches)))
    for name in names:
        names += symbols(network.constants.get(name, ONE)).difference(names)
    return not {*entry.constants, entry.element}.isdisjoint(names)


def _ambiguity(text: Text) -> Problem:
    message = f"The compared models read the bare number '{text.text}' in different units."
    return Problem(message, "Write its unit, or % if it has none.", text.location)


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


def _other_length(ours: System, theirs: System, settings: Settings) -> Iterator[Problem]:
    """A warning if their phases last longer or shorter than ours, which sets the mission time."""
    own, other = (
        sum(phase.duration for phase in each.mission_phases) * float(each.time_unit.factor)
        for each in (ours, theirs)
    )
    if own and not math.isclose(own, other):
        message = "An alternative's phases have another length, but it gets this mission time."
        yield Problem(
            message, "Analyse it alone for its own.", settings.mission[0].duration.location
        )
