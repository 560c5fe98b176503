"""The derivative of a measure with respect to every rate and parameter."""

from __future__ import annotations

import math

from sysml2ram.analysis.ram.formulas import measure
from sysml2ram.analysis.ram.measures import Measures, Undefined
from sysml2ram.model.system import Input, System
from sysml2ram.results.review import Sensitivity, Slope
from sysml2ram.submodels.derivatives import Derivatives
from sysml2ram.submodels.plan import Plan
from sysml2ram.submodels.subsystems import Subsystems

_TRUSTED = 1e-3  # the error of an elasticity, beside 1 or itself


def sensitivity(system: System, key: str, max_states: int) -> Sensitivity | None:
    """The slopes of a measure, or None if it has no finite value. The system must have handles."""
    plan = Plan(Subsystems(system, max_states, symbolic=True))
    measures = Measures(plan, [key])
    value = measures[key]
    measures.require_some()
    if isinstance(value, Undefined) or value == math.inf:
        return None
    inputs = [each for each in system.inputs if each.constants and not isinstance(each.value, bool)]
    model = Derivatives(plan, [each.constants for each in inputs])
    found, slopes, left_out = measure(key, model, measures.criteria), [], {}
    for number, entry in enumerate(inputs):
        slope = _slope(
            system, entry, value, float(found.slopes[number]), float(found.errors[number])
        )
        if number in model.refused or slope is None:
            left_out[entry.element] = model.refused.get(
                number, "its derivative could not be had to three digits"
            )
        else:
            slopes.append(slope)
    ranked = sorted(slopes, key=lambda each: -float(f"{abs(each.elasticity):.9g}"))
    return Sensitivity(key, value, tuple(ranked), left_out)


def _slope(system: System, entry: Input, value: float, change: float, error: float) -> Slope | None:
    """A measure's slope by one input.

    `change` is the derivative by a parameter, or by a factor of 1 on any other input.
    """
    is_factor = entry.quantity != "parameter"
    size = (1.0 if is_factor else entry.value or 0.0) / value if value else 0.0
    if not abs(error * size) <= _TRUSTED * max(1, abs(change * size)):
        return None
    slope = change if not is_factor else change / entry.value if entry.value else None
    unit = entry.unit(system.time_unit)
    return Slope(
        entry.element, entry.quantity, entry.value, unit, slope, change * size, abs(error * size)
    )
