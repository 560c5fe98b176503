"""The measures' names, and their values in words."""

from __future__ import annotations

from collections.abc import Mapping

from sysml2ram.results.measures import COMPLEMENTS, DURATIONS, PROBABILITIES
from sysml2ram.writers.numbers import duration, number, probability

LONG_RUN = {
    "steady_availability": "Availability",
    "steady_unavailability": "Unavailability",
    "steady_capacity": "Capacity",
    "mttf": "Mean time to first failure (MTTF)",
    "mtbf": "Mean time between failures (MTBF)",
    "mttr": "Mean time to restore (MTTR)",
}
MISSION = {
    "reliability": "Reliability",
    "unreliability": "Unreliability",
    "expected_failures": "Expected failures",
    "interval_availability": "Mean availability",
    "interval_capacity": "Mean capacity",
    "downtime": "Expected downtime",
    "point_availability": "Availability at the end",
    "point_unavailability": "Unavailability at the end",
}
INDICATORS = {
    "mtbm": "Mean time between maintenance (MTBM)",
    "mttm": "Mean time to maintain (MTTM)",
    "mtbi": "Mean time between interruptions (MTBI)",
    "mttp": "Mean length of an interruption (MTTP)",
}
MEASURE_TITLES = {**LONG_RUN, **MISSION, **INDICATORS, "restoration": "Maintainability"}
_OPPOSITES = COMPLEMENTS | {small: large for large, small in COMPLEMENTS.items()}


def full_title(key: str) -> str:
    """The measure's title for a table that mixes the long run and the mission."""
    title = MEASURE_TITLES[key]
    return f"Long-run {title.lower()}" if key.startswith("steady") else title


def worded(key: str, value: float | None, time_unit: str, rest: float | None = None) -> str:
    if value is None:
        return "n/a"
    if key in PROBABILITIES:
        return probability(value, rest)
    return duration(value, time_unit) if key in DURATIONS else number(value)


def complement(
    key: str, measures: Mapping[str, float | None], mission_time: float | None
) -> float | None:
    """One minus a probability, where another measure holds that with all its digits."""
    if key == "interval_availability":
        downtime = measures.get("downtime")
        return downtime / mission_time if downtime is not None and mission_time else None
    return measures.get(_OPPOSITES[key]) if key in _OPPOSITES else None
