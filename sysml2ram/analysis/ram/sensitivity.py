"""The derivative of a measure with respect to every rate and parameter."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from sysml2ram.analysis.ram.differentiation import DirectionalDerivative, Gradients
from sysml2ram.analysis.ram.measures import Measures, Undefined
from sysml2ram.errors import AccuracyError
from sysml2ram.language.expressions import symbols
from sysml2ram.model.system import Input, System
from sysml2ram.results.review import Sensitivity, Slope
from sysml2ram.statespace.tangents import NoTangentError, tangent
from sysml2ram.submodels.chain import ChainSubmodel

_TRUSTED = 1e-3  # the error of an elasticity, beside 1 or itself


def sensitivities(
    system: System, horizons: ChainSubmodel, keys: Sequence[str]
) -> list[Sensitivity]:
    """The system must have its handles. A measure that has no finite value is passed over."""
    measures, found = Measures(horizons), []
    values = {k: v for k in keys if not isinstance(v := measures[k], Undefined) and v < math.inf}
    slopes: dict[str, list[Slope]] = {key: [] for key in values}
    left_out: dict[str, dict[str, str]] = {key: {} for key in values}
    long_run = Gradients(horizons)
    for entry in system.inputs:
        if not entry.constants or isinstance(entry.value, bool):
            continue
        for key, outcome in _outcomes(system, horizons, long_run, entry, values):
            if isinstance(outcome, str):
                left_out[key][entry.element] = outcome
            else:
                slopes[key].append(outcome)
    for key, value in values.items():
        ranked = sorted(slopes[key], key=lambda each: -float(f"{abs(each.elasticity):.9g}"))
        found.append(Sensitivity(key, value, tuple(ranked), left_out[key]))
    return found


def _outcomes(
    system: System,
    horizons: ChainSubmodel,
    long_run: Gradients,
    entry: Input,
    values: dict[str, float],
) -> Iterator[tuple[str, Slope | str]]:
    seen = system.observation.condition if system.observation else None
    rigid = system.rigid | symbols(*filter(None, (system.level, seen)))
    try:
        along = DirectionalDerivative(
            horizons, long_run, tangent(horizons.chain, entry.constants, rigid)
        )
    except NoTangentError as reason:
        yield from ((key, str(reason)) for key in values)
        return
    is_factor = entry.quantity != "parameter"
    for key, value in values.items():
        try:
            change, error = map(float, along.change(key, value))
        except AccuracyError:
            change = error = math.nan
        size = (1.0 if is_factor else entry.value or 0.0) / value if value else 0.0
        if not abs(error * size) <= _TRUSTED * max(1, abs(change * size)):
            yield key, "its derivative could not be had to three digits"
        else:
            slope = change if not is_factor else change / entry.value if entry.value else None
            yield (
                key,
                Slope(
                    entry.element,
                    entry.quantity,
                    entry.value,
                    entry.unit(system.time_unit),
                    slope,
                    change * size,
                    abs(error * size),
                ),
            )
