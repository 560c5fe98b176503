"""The phases of a mission as one system, with a variable for the phase."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from sysml2ram.errors import InputError, Problem
from sysml2ram.language.expressions import (
    ONE,
    ZERO,
    Expr,
    Literal,
    Symbol,
    any_of,
    apply,
    both,
    choose,
    operands,
    substitute,
    total,
)
from sysml2ram.model.annotations import Text
from sysml2ram.model.network import Branch, Command, Network, Variable
from sysml2ram.model.parameters import Rebindables
from sysml2ram.model.system import PHASE, Input, MissionPhase, Phase, Settings, System

_PHASE = Symbol(PHASE)


def phased(translate: Callable[[Settings], System], settings: Settings) -> System:
    """The system of all phases. Unless a time is given, its mission ends with the last."""
    if not settings.mission:
        return translate(settings)
    each_own = [_own_settings(settings, phase) for phase in settings.mission]
    alone = list(map(translate, each_own))
    variables = {frozenset(v.name for v in each.network.variables) for each in alone}
    if len(variables) > 1:  # a variable that any phase reads is kept in all
        each_own = [replace(o, used_elsewhere=o.used_elsewhere.union(*variables)) for o in each_own]
        alone = list(map(translate, each_own))
    systems = [_apart(each, p.name) for each, p in zip(alone, settings.mission, strict=True)]
    first, pairs = systems[0], list(zip(settings.mission, systems, strict=True))
    for phase, system in pairs:
        _check_alike(first, system, phase)
    mission_phases = tuple(
        MissionPhase(p.name, system.mission_time or 0.0, system.dormancy) for p, system in pairs
    )
    time = sum(phase.duration for phase in mission_phases) - (
        first.observation.age if first.observation else 0
    )
    if settings.mission_time:
        time = translate(replace(each_own[0], mission_time=settings.mission_time)).mission_time or 0
    elif time < 0 and settings.age:
        message = "The age is past the end of the last phase."
        raise InputError(Problem(message, "Give --time too.", settings.age.location))
    conditions = dict.fromkeys(system.condition for system in systems)
    levels = [system.level or ONE for system in systems]
    return replace(
        first,
        network=_joined([system.network for system in systems], settings.mission),
        mission_time=time,
        condition=first.condition
        if len(conditions) == 1
        else "; ".join(f"{system.condition} in {phase.name}" for phase, system in pairs),
        inputs=_inputs(pairs),
        warnings=tuple(
            dict.fromkeys((*(w for s in systems for w in s.warnings), *_overruled(settings)))
        ),
        rebindables=Rebindables(),
        rigid=frozenset().union(*(system.rigid for system in systems)),
        level=_by_phase(levels) if any(system.level for system in systems) else None,
        dormancy=None,
        mission_phases=mission_phases,
    )


def unscheduled(settings: Settings) -> Settings:
    """The settings without phases and age. A parameter that only those use still counts as used."""
    texts = [settings.age, settings.observed]
    for phase in settings.mission:
        texts += [phase.duration, phase.up, phase.dormancy, *phase.parameters.values()]
    if settings.mission:  # a phase may replace these
        texts += [settings.up, settings.down, settings.mission_time]
    used = settings.used_elsewhere | names_in(filter(None, texts), settings.parameters)
    return replace(settings, mission=(), age=None, observed=None, used_elsewhere=used)


def names_in(texts: Iterable[Text], parameters: Mapping[str, Text]) -> frozenset[str]:
    """The words in the texts, and in the values of those of the parameters that they name."""
    found, waiting = set[str](), list(texts)
    for text in waiting:
        new = set(re.findall(r"(?<![\w.])[^\W\d][\w.]*", text.text)) - found
        found |= new
        waiting += (parameters[name] for name in new & parameters.keys())
    return frozenset(found)


def _own_settings(settings: Settings, phase: Phase) -> Settings:
    """The settings of one phase. An up condition that was given as an option holds for all."""
    others = {
        name: text for name, text in settings.parameters.items() if name not in phase.parameters
    }
    given, used = settings.up or settings.down, unscheduled(settings).used_elsewhere
    if phase.up and not (given and given.location.file != phase.up.location.file):
        settings = replace(settings, up=phase.up, down=None)
    return replace(
        settings,
        mission=(),
        mission_time=phase.duration,
        dormancy=phase.dormancy,
        used_elsewhere=used,
        parameters={**others, **phase.parameters},
    )


def _apart(system: System, phase: str) -> System:
    """The system with its constants renamed, so that no other phase has them."""
    names = {name: f"{name} in {phase}" for name in system.network.constants}
    new: dict[str, Expr] = {name: Symbol(other) for name, other in names.items()}

    def renamed(expression: Expr) -> Expr:
        return substitute(expression, new)

    constants = {names[name]: renamed(value) for name, value in system.network.constants.items()}
    seen = system.observation
    return replace(
        system,
        network=replace(system.network.mapped(renamed), constants=constants),
        states=tuple(replace(state, active=renamed(state.active)) for state in system.states),
        inputs=tuple(
            replace(i, constants=tuple(map(names.__getitem__, i.constants))) for i in system.inputs
        ),
        rigid=frozenset(map(names.__getitem__, system.rigid)),
        level=system.level and renamed(system.level),
        observation=seen and replace(seen, condition=renamed(seen.condition)),
    )


def _check_alike(first: System, other: System, phase: Phase) -> None:
    def frame(system: System) -> object:
        fix = system.network.fix
        ranges = [(v.name, fix(v.low), fix(v.high)) for v in system.network.variables]
        return ranges, [(each.law.family, each.law.shape) for each in system.delays]

    if frame(first) != frame(other):
        raise InputError(
            Problem(
                "The phase has other parts, ranges or shapes of delays than the first.",
                "Change only rates, probabilities, scales and what guards read.",
                phase.duration.location,
            )
        )


def _joined(networks: Sequence[Network], phases: Sequence[Phase]) -> Network:
    first, last = networks[0], Literal(len(networks) - 1)
    tests = [apply("=", _PHASE, Literal(number)) for number in range(len(networks))]
    pairs = list(zip(tests, networks, strict=True))
    commands = [
        replace(command, guard=both(test, command.guard))
        for test, network in pairs
        for command in network.commands
    ]
    onward = Branch(ONE, {_PHASE.name: total((_PHASE, ONE))})
    place = phases[0].duration.location
    commands.append(
        Command("next phase", apply("<", _PHASE, last), (onward,), place, handover=True)
    )
    return replace(
        first,
        variables=(*first.variables, Variable(_PHASE.name, ZERO, last, ZERO, "", location=place)),
        commands=tuple(commands),
        constants={name: value for each in networks for name, value in each.constants.items()},
        labels={
            key: any_of(both(t, each.labels[key]) for t, each in pairs) for key in first.labels
        },
        rewards={  # term by term, since a term that read several parts would couple them
            key: total(
                choose(test, term, ZERO)
                for test, each in pairs
                for term in operands("+", [each.rewards[key]])
            )
            for key in first.rewards
        },
        checks=tuple(
            replace(check, violated=both(test, check.violated))
            for test, network in pairs
            for check in network.checks
        ),
    )


def _by_phase(values: Sequence[Expr]) -> Expr:
    return total(choose(apply("=", _PHASE, Literal(n)), v, ZERO) for n, v in enumerate(values))


def _inputs(pairs: Sequence[tuple[Phase, System]]) -> tuple[Input, ...]:
    """One entry where all phases have the same, and else one for each that names them."""
    found: dict[Input, list[tuple[str, Input]]] = {}
    for phase, system in pairs:
        for entry in system.inputs:
            found.setdefault(entry, []).append((phase.name, entry))
    return tuple(
        replace(
            entry,
            element=entry.element
            if len(uses) == len(pairs)
            else f"{entry.element} in {', '.join(name for name, _ in uses)}",
            constants=tuple(name for _, each in uses for name in each.constants),
        )
        for entry, uses in found.items()
    )


def _overruled(settings: Settings) -> Iterator[Problem]:
    for phase in settings.mission:
        for name, own in phase.parameters.items():
            given = settings.parameters.get(name)
            if given and given.location.file != own.location.file:
                message = f"The phase '{phase.name}' keeps its own value of '{name}'."
                yield Problem(message, location=given.location)
