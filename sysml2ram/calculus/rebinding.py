"""Finds the settings that can be given another number without a new translation."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace

from sysml2ram.calculus.properties import Properties
from sysml2ram.errors import InputError
from sysml2ram.language.arithmetic import Value
from sysml2ram.language.binding import fixed_number
from sysml2ram.language.expressions import Expr, Literal, symbols
from sysml2ram.language.units import Unit
from sysml2ram.model.parameters import MISSION_TIME, Rebindable, Rebindables, split_number, standing
from sysml2ram.model.system import Settings, System


def find_rebindables(
    system: System, settings: Settings, properties: Properties, multiplicities: Collection[str]
) -> Rebindables:
    found, unit = {}, system.time_unit
    for name, text in settings.parameters.items():
        if (given := properties.constants_given(name, text)) and name not in multiplicities:
            value = system.network.constant_values[given[1][0]]
            found[name] = _rebindable(text.text, unit, *given, value)
    # In a query, T is a number by now.
    if settings.mission_time and system.mission_time and not settings.queries:
        found[MISSION_TIME] = _rebindable(
            settings.mission_time.text, unit, "", (), system.mission_time
        )
    return Rebindables(
        {name: rebindable for name, rebindable in found.items() if rebindable},
        properties.used,
        {expression: standing(value) for expression, value in properties.checked.items()},
    )


def _rebindable(
    text: str, time_unit: Unit, type_unit: str, constants: tuple[str, ...], value: Value | float
) -> Rebindable | None:
    """How a parameter can take a new value without a new translation.

    None unless the text is a number and a unit, which a property's name could hide.
    """
    parts = split_number(text)
    if parts and parts[0] and re.fullmatch(r"\s*/?\s*([A-Za-z]*|%)", parts[1]):
        with suppress(InputError):
            rebindable = Rebindable(
                constants, parts[1], fixed_number(f"1{parts[1]}", time_unit, type_unit)
            )
            return rebindable if float(rebindable.read(text) or 0) == float(value) else None
    return None


def rebound(system: System, texts: Mapping[str, str]) -> System | None:
    """The system with new values for these parameters.

    None unless a translation is sure to give the same. The list of inputs is not updated.
    """
    constants: dict[str, Expr] = {}
    time = system.mission_time
    for name, text in texts.items():
        rebindable = system.rebindables.by_name.get(name)
        if (
            rebindable is None
            or (value := rebindable.read(text)) is None
            or not math.isfinite(value)
        ):
            return None
        constants |= dict.fromkeys(rebindable.constants, Literal(value))
        time = float(value) if name == MISSION_TIME else time
    network = system.network.with_constants(constants)
    old, new = system.network.constant_values, network.constant_values
    changed = {name for name in old if old[name] != new[name]}
    for expression, seen in (*system.rebindables.used.items(), *system.rebindables.checked.items()):
        if not changed.isdisjoint(symbols(expression)):
            fixed = network.fix(expression)
            if not isinstance(fixed, Literal) or seen != (
                standing(fixed.value) if isinstance(seen, tuple) else fixed.value
            ):
                return None
    return replace(system, network=network, mission_time=time)
