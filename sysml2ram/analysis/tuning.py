"""A system with other values on its dials, which is far quicker than a new translation."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from sysml2ram.language.expressions import Expr, Literal, symbols
from sysml2ram.model.dials import MISSION_TIME, standing
from sysml2ram.model.system import System


def tuned(system: System, texts: Mapping[str, str]) -> System | None:
    """None unless a translation is sure to give the same. The list of inputs is not updated."""
    constants: dict[str, Expr] = {}
    time = system.mission_time
    for name, text in texts.items():
        dial = system.dials.by_name.get(name)
        if dial is None or (value := dial.read(text)) is None or not math.isfinite(value):
            return None
        constants |= dict.fromkeys(dial.constants, Literal(value))
        time = float(value) if name == MISSION_TIME else time
    network = system.network.with_constants(constants)
    old, new = system.network.constant_values, network.constant_values
    changed = {name for name in old if old[name] != new[name]}
    for expression, seen in (*system.dials.used.items(), *system.dials.checked.items()):
        if not changed.isdisjoint(symbols(expression)):
            fixed = network.fix(expression)
            if not isinstance(fixed, Literal) or seen != (
                standing(fixed.value) if isinstance(seen, tuple) else fixed.value
            ):
                return None
    return replace(system, network=network, mission_time=time)
