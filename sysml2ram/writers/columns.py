"""The columns of a sweep, as its tables, sheets and plots name and choose them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from sysml2ram.results.measures import DURATIONS
from sysml2ram.results.queries import Axis, Sweep
from sysml2ram.writers.measures import MEASURE_TITLES, complement
from sysml2ram.writers.numbers import duration, hours_in, number

MOST_COLUMNS = 6
# The most telling first. The others are complements or rescalings of these.
_TELLING = (
    "steady_availability",
    "reliability",
    "downtime",
    "mttf",
    "mttr",
    "expected_failures",
    "point_availability",
    "mtbf",
    "mtbm",
    "mtbi",
    "mttm",
    "mttp",
)
_NOISE = 1e-9  # values that differ by less, relatively, differ only by rounding


@dataclass(frozen=True, slots=True)
class Column:
    key: str
    title: str
    unit: str
    values: tuple[float | bool | None, ...]  # by point
    complements: tuple[float | None, ...]  # one minus each value, where computed directly

    @property
    def varies(self) -> bool:
        return differ(self.values) or differ(self.complements)


def columns_of(sweep: Sweep) -> list[Column]:
    times = _mission_times(sweep)
    return [
        Column(
            key,
            key if sweep.queries else MEASURE_TITLES[key],
            sweep.time_unit if key in DURATIONS and not sweep.queries else "",
            tuple(point.values.get(key) for point in sweep.points),
            tuple(
                None if sweep.queries else complement(key, point.values, time)
                for point, time in zip(sweep.points, times, strict=True)
            ),
        )
        for key in sweep.columns
    ]


def telling(sweep: Sweep) -> list[Column]:
    """All queries, and measures that are few enough to have been asked for. Else a choice."""
    columns = columns_of(sweep)
    if sweep.queries or len(columns) <= MOST_COLUMNS:
        return columns
    by_key = {column.key: column for column in with_values(columns)}
    ranked = [by_key[key] for key in _TELLING if key in by_key] or columns
    return ([column for column in ranked if column.varies] or ranked)[:MOST_COLUMNS]


def with_values(columns: Sequence[Column]) -> list[Column]:
    return [column for column in columns if any(value is not None for value in column.values)]


def differ(values: Sequence[float | None]) -> bool:
    known = [value for value in values if value is not None]
    return bool(known) and not math.isclose(min(known), max(known), rel_tol=_NOISE)


def unit_of(axis: Axis, sweep: Sweep) -> str:
    return axis.unit or ((sweep.time_unit or "rounds") if axis.name == "time" else "")


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def short_title(title: str) -> str:
    """A measure's abbreviation, if it has one."""
    return title.rpartition("(")[2].rstrip(")")


def setting(value: float | bool | str) -> str:
    """A parameter's value, with the digits that it was given."""
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else number(value, 15)


def mission_note(sweep: Sweep) -> list[str]:
    untimed = sweep.queries and not any(re.search(r"\bT\b", query) for query in sweep.queries)
    if sweep.mission_time is None or untimed:
        return []
    if not sweep.time_unit:
        return [f"Rounds are counted up to {number(sweep.mission_time)}."]
    return [f"The mission lasts {duration(sweep.mission_time, sweep.time_unit)}."]


def _mission_times(sweep: Sweep) -> list[float | None]:
    """The mission time of each point, in the model's unit."""
    axis = next((axis for axis in sweep.axes if axis.name == "time"), None)
    if axis is None or sweep.queries:
        return [sweep.mission_time] * len(sweep.points)
    factor = hours_in(unit_of(axis, sweep)) / hours_in(sweep.time_unit)
    times = (point.parameters["time"] for point in sweep.points)
    return [None if isinstance(time, str) else time * factor for time in times]
