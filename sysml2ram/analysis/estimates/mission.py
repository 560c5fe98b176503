"""The measures of a mission that bounds and simulation both give."""

from __future__ import annotations

from sysml2ram.errors import InputError, Location, Problem
from sysml2ram.model.system import Settings, System
from sysml2ram.results.estimates import Span


def check_no_schedule(settings: Settings) -> None:
    """Refuses an age, an observation or the phases of a mission."""
    for given in (settings.age, settings.observed, *(each.duration for each in settings.mission)):
        if given:
            message = "Bounds and simulation do not follow the phases of a mission, or an age."
            raise InputError(Problem(message, "Leave those out.", given.location))


def mission_time(system: System) -> float:
    if not system.mission_time:
        message = "Simulation and bounds need a mission time above zero."
        raise InputError(Problem(message, "Give --time.", Location(system.file)))
    return system.mission_time


def with_complements(
    unreliability: Span, down_at_end: Span, downtime: Span, time: float
) -> dict[str, Span]:
    return {
        "reliability": unreliability.complement(),
        "unreliability": unreliability,
        "point_availability": down_at_end.complement(),
        "point_unavailability": down_at_end,
        "interval_availability": downtime.over(time).complement(),
        "downtime": downtime,
    }
