"""Measures or queries over a grid of values. A point that fails does not stop the others."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from itertools import product
from typing import Any

from sysml2ram.analysis.parametric.evaluator import Evaluation, Evaluator, columns
from sysml2ram.analysis.parametric.workers import locally, on_cluster
from sysml2ram.calculus.rebinding import rebound
from sysml2ram.errors import Diagnostics, Error, LimitError, Location, Problem
from sysml2ram.language.ranges import MAX_POINTS, Series, parse_series
from sysml2ram.model.annotations import Text
from sysml2ram.model.parameters import MISSION_TIME
from sysml2ram.model.system import Settings, System
from sysml2ram.results.queries import Axis, Point, Sweep

_MOST_WARNINGS = 20
_SMALL_CHAIN = 500_000  # states, of which every core can hold a chain


def sweep(
    system_at: Callable[[Mapping[str, str]], System],
    grid: Mapping[str, Series],
    only: Sequence[str] | None,
    max_states: int,
    progress: Callable[[int, int], None] | None = None,
    scheduler: str | None = None,
) -> Sweep:
    """The results at each point of the grid.

    `system_at` gives the system for a point's values. If no point works, that is an error.
    """
    count = math.prod(len(series.values) for series in grid.values())
    if count > MAX_POINTS:
        message = f"The grid has {count:,} points, and the limit is {MAX_POINTS:,}."
        raise LimitError(Problem(message, "Take larger steps.", Location("--sweep")))
    grid_points: list[tuple[Any, ...]] = list(product(*(series.values for series in grid.values())))
    texts = [
        {
            name: series.written(value)
            for (name, series), value in zip(grid.items(), values, strict=True)
        }
        for values in grid_points
    ]
    outcomes = evaluations(system_at, texts, only, max_states, scheduler)
    points: list[Point] = []
    errors: list[tuple[str, Error]] = []
    warnings: dict[tuple[Location, str], Problem] = {}
    model: System | None = None
    times: set[float | None] = set()
    for found, values, written in zip(outcomes, grid_points, texts, strict=True):
        where = dict(zip(grid, map(_plain, values), strict=True))
        if isinstance(found, Error):
            errors.append((", ".join(f"{name} = {text}" for name, text in written.items()), found))
            points.append(Point(where, None, {}, " ".join(str(found).split("\n"))))
        else:
            model = model or system_at(written)
            times.add(found.mission_time)
            points.append(Point(where, found.states, found.values, None))
            for each in found.warnings:  # the same one comes with another path at each point
                warnings.setdefault((each.location, each.message.partition(" Path: ")[0]), each)
        if progress:
            progress(len(points), count)
    if model is None:
        raise errors[0][1]
    failures = [
        Problem(f"No result at {at}: {error.problems[0]}") for at, error in errors[:_MOST_WARNINGS]
    ]
    if len(errors) > _MOST_WARNINGS:
        failures.append(Problem(f"No result at {len(errors) - _MOST_WARNINGS} more points."))
    return Sweep(
        name=model.name,
        file=model.file,
        time_unit="" if model.network.players else model.time_unit.symbol,
        mission_time=model.mission_time if len(times) == 1 else None,
        axes=tuple(
            Axis(n, s.unit, tuple(map(_plain, s.values)), s.logarithmic) for n, s in grid.items()
        ),
        columns=columns(model, only),
        queries=tuple(query.text for query in model.queries),
        points=tuple(points),
        warnings=(*warnings.values(), *failures),
    )


def evaluations(
    system_at: Callable[[Mapping[str, str]], System],
    points: Sequence[Mapping[str, str]],
    only: Sequence[str] | None,
    max_states: int,
    scheduler: str | None = None,
) -> Iterator[Evaluation | Error]:
    work = partial(_outcomes, system_at, only, max_states)
    return on_cluster(work, points, scheduler) if scheduler else locally(work, points, _is_small)


def _outcomes(
    system_at: Callable[[Mapping[str, str]], System],
    only: Sequence[str] | None,
    max_states: int,
    points: Sequence[Mapping[str, str]],
) -> Iterator[Evaluation | Error]:
    def system_or_error(point: Mapping[str, str]) -> System | Error:
        try:
            return system_at(point)
        except Error as error:
            return error

    return Evaluator(only, max_states).each(map(system_or_error, points))


def _is_small(outcome: Evaluation | Error) -> bool:
    return isinstance(outcome, Evaluation) and outcome.states <= _SMALL_CHAIN


def _plain(value: object) -> float | bool | str:
    if isinstance(value, Decimal):
        return (
            int(value)
            if value == value.to_integral_value() and abs(value) < 2**53
            else float(value)
        )
    return {"true": True, "false": False}.get(str(value).lower(), str(value))


def parse_axes(axes: Mapping[str, Text]) -> dict[str, Series]:
    diagnostics, parsed = Diagnostics(), {}
    if not axes:
        diagnostics.error(Location("--sweep"), "Nothing is swept.", "Give NAME=FROM..TO:STEP.")
    for name, text in axes.items():
        with diagnostics.collecting(text.location):
            parsed[name] = parse_series(text.text)
    diagnostics.raise_errors()
    return parsed


def check_not_shadowed(settings: Settings, varied: Mapping[str, Text]) -> None:
    """Refuses to vary a parameter that every phase of the mission sets."""
    diagnostics = Diagnostics()
    for name, text in varied.items() if settings.mission and not settings.queries else ():
        if all(name in phase.parameters for phase in settings.mission):
            message = f"Every phase of the mission sets '{name}', so varying it changes nothing."
            diagnostics.error(text.location, message, "Vary a parameter that their values read.")
    diagnostics.raise_errors()


@dataclass
class SystemsAtValues:
    """Gives the system for values of the axes, if it can by rebinding the last translation."""

    translate: Callable[[Settings], System]
    settings: Settings
    axes: Mapping[str, Text]
    times: set[str]  # the axes that are the mission time
    last: tuple[Mapping[str, str], System] | None = None

    def __call__(self, values: Mapping[str, str]) -> System:
        if last := self.last:
            changed = {
                MISSION_TIME if name in self.times else name: value
                for name, value in values.items()
                if value != last[0][name]
            }
            if system := rebound(last[1], changed):
                return system
        here = self.settings
        for name, value in values.items():
            text = replace(self.axes[name], text=value)
            others = {key: given for key, given in here.parameters.items() if key != name}
            if name in self.times:
                here = replace(here, mission_time=text, parameters=others)
            else:
                here = replace(here, parameters={**others, name: text})
        system = self.translate(here)
        self.last = values, system
        return system
