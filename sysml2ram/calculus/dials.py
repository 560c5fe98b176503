"""Finds the settings that can be given another number without a new translation."""

from __future__ import annotations

import re
from collections.abc import Collection
from contextlib import suppress

from sysml2ram.calculus.properties import Properties
from sysml2ram.errors import InputError
from sysml2ram.language.arithmetic import Value
from sysml2ram.language.binding import fixed_number
from sysml2ram.language.units import Unit
from sysml2ram.model.dials import MISSION_TIME, Dial, Dials, split_number, standing
from sysml2ram.model.system import Settings, System


def find_dials(
    system: System, settings: Settings, properties: Properties, multiplicities: Collection[str]
) -> Dials:
    found, unit = {}, system.time_unit
    for name, text in settings.parameters.items():
        if (given := properties.constants_given(name, text)) and name not in multiplicities:
            value = system.network.constant_values[given[1][0]]
            found[name] = _dial(text.text, unit, *given, value)
    # In a query, T is a number by now.
    if settings.mission_time and system.mission_time and not settings.queries:
        found[MISSION_TIME] = _dial(settings.mission_time.text, unit, "", (), system.mission_time)
    return Dials(
        {name: dial for name, dial in found.items() if dial},
        properties.used,
        {expression: standing(value) for expression, value in properties.checked.items()},
    )


def _dial(
    text: str, time_unit: Unit, type_unit: str, constants: tuple[str, ...], value: Value | float
) -> Dial | None:
    """None unless the text is a number and a unit, which a property's name could hide."""
    parts = split_number(text)
    if parts and parts[0] and re.fullmatch(r"\s*/?\s*([A-Za-z]*|%)", parts[1]):
        with suppress(InputError):
            dial = Dial(constants, parts[1], fixed_number(f"1{parts[1]}", time_unit, type_unit))
            return dial if float(dial.read(text) or 0) == float(value) else None
    return None
