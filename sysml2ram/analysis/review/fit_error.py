"""How far the measures may be off because delays are approximated by phases."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

from sysml2ram.analysis.parametric.evaluator import Evaluator
from sysml2ram.model.system import Settings, System
from sysml2ram.results.measures import COMPLEMENTS
from sysml2ram.results.review import DelayFit

# The error falls at least as the root of the number of phases, so it is at most 1 / (2^0.5 - 1)
# times the change from half as many.
_SAFETY = 3
# A fit that is far better than the coarser one is credited with all but this factor of its gain.
_DOUBT = 8


def fits(system: System) -> tuple[DelayFit, ...]:
    rows = (
        DelayFit(each.element, each.text.text, each.phases, each.probability_error, each.time_error)
        for each in system.delays
    )
    return tuple(dict.fromkeys(rows))


def fit_errors(
    translate: Callable[[Settings], System],
    settings: Settings,
    system: System,
    measures: Mapping[str, float | None],
    max_states: int,
) -> dict[str, float]:
    """An estimate of each measure's absolute error from the phase-type fit.

    It compares with two other numbers of phases, since one alone might agree by chance.
    """
    finite = {key: v for key, v in measures.items() if v is not None and math.isfinite(v)}
    if all(each.law.is_exact for each in system.delays) or not finite:
        return {}
    errors = dict.fromkeys(finite, 0.0)
    for fineness in (0.5, 0.75) if (settings.delay_stages or 4) >= 4 else (4, 8):
        coarse = translate(replace(settings, fineness=fineness))
        other, factor = Evaluator(list(finite), max_states)(coarse), _factor(system, coarse)
        for key, value in finite.items():
            rough = other.values[key]
            errors[key] = max(
                errors[key], math.inf if rough is None else factor * abs(rough - value)
            )
    return {key: errors.get(COMPLEMENTS.get(key, key), errors[key]) for key in errors}


def _factor(system: System, coarse: System) -> float:
    pairs = zip(system.delays, coarse.delays, strict=True)
    left = max((a.time_error / b.time_error for a, b in pairs if b.time_error), default=1.0)
    return _SAFETY * min(1.0, _DOUBT * left)
