"""`allocate`: splits a target, and sets a model's predictions beside it."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from contextlib import suppress

from sysml2ram.analysis.review import allocation
from sysml2ram.analysis.review.allocation import METHODS
from sysml2ram.api.model import Model, system_of
from sysml2ram.api.options import FilePath, Quantity
from sysml2ram.api.results import Allocation
from sysml2ram.errors import Diagnostics, InputError, Location, Problem, listing
from sysml2ram.language.binding import fixed_number
from sysml2ram.language.units import DURATION, HOUR, PURE, RATE, Unit
from sysml2ram.model.subsystems import Subsystem
from sysml2ram.readers.subsystems import read_subsystems


def allocate(
    table: FilePath,
    target: Quantity,
    method: str | None = None,
    time: Quantity | None = None,
    model: Model | None = None,
) -> Allocation:
    """Split a reliability, or a failure rate, over the subsystems of a table.

    The method is "equal", "arinc" or "foo"; by default, the one that the table has columns for.
    """
    file, method = os.fspath(table), method and method.lower()
    if method not in (None, *METHODS):
        remedy = f"Use {listing(METHODS, 'or')}."
        raise InputError(Problem(f"There is no method '{method}'.", remedy, Location("--method")))
    subsystems, warnings = read_subsystems(file, None if method is None else method == "foo")
    method = method or _method_for(subsystems, file)
    system, limit = system_of(model, time) if model else (None, 0)
    unit = system.time_unit if system else HOUR
    length = system.mission_time if system else _duration(time)
    hazard = _hazard(str(target), unit, length)
    whole = allocation.target(system.name if system else "System", None, 1.0, hazard, length)
    targets = allocation.split(subsystems, method, hazard, length)
    if system:
        predictions = allocation.Predictions(system, limit, subsystems)
        whole, targets = predictions.of_system(whole), tuple(map(predictions.of_part, targets))
        warnings += predictions.warnings
    criteria = subsystems[0].criteria if method == "foo" else ()
    return Allocation(
        file, method, unit.symbol, length, whole, targets, tuple(dict.fromkeys(warnings)), criteria
    )


def _method_for(subsystems: Sequence[Subsystem], file: str) -> str:
    past, graded = (
        any(s.failures is not None for s in subsystems),
        any(s.grades for s in subsystems),
    )
    if past and graded:
        message = "The table has both failures and grades."
        raise InputError(Problem(message, "Choose with --method.", Location(file)))
    return "arinc" if past else "foo" if graded else "equal"


def _duration(time: Quantity | None) -> float | None:
    diagnostics, length = Diagnostics(), None
    with diagnostics.collecting(Location("--time")):
        length = None if time is None else float(fixed_number(str(time), HOUR, expected=DURATION))
        if length is not None and not 0 < length < math.inf:
            raise InputError(Problem(f"'{time}' is no mission time.", "Give one above zero."))
    diagnostics.raise_errors()
    return length


def _hazard(target: str, unit: Unit, time: float | None) -> float:
    """The cumulative hazard that a target stands for: minus the logarithm of the reliability."""
    remedy = "Give a reliability such as 0.9 or 90%, or a rate such as 2000 FIT with --time."
    with suppress(InputError):
        if 0 < (rest := float(fixed_number(f"1 - ({target})", unit, expected=PURE))) < 1:
            return -math.log1p(-rest)
        time = None  # a bare number is never taken for a rate
    with suppress(InputError):
        if time and 0 < (rate := float(fixed_number(target, unit, expected=RATE))) < math.inf:
            return rate * time
    raise InputError(Problem(f"'{target}' is no target.", remedy, Location("--target")))
