"""The queries that go with an exported model."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from sysml2ram.language.units import UNITS
from sysml2ram.model.system import DOWN, FAILED, IN_MAINTENANCE, UP, System
from sysml2ram.results.export import Form, Question
from sysml2ram.writers.prism.names import Names

TIME_WITH_LABEL = {"availability": UP, "downtime": DOWN, "maintenance": IN_MAINTENANCE}
FAILURES, TIME = "failures", "time"
_ROUNDS = 30  # of a game with no mission time

_MEASURES: dict[str, tuple[str, Form, str]] = {
    "steady_availability": ("Long-run share of time up", "share", UP),
    "steady_unavailability": ("Long-run share of time down", "share", DOWN),
    "point_availability": ("Probability of being up at T", "at", UP),
    "point_unavailability": ("Probability of being down at T", "at", DOWN),
    "uptime": (
        "Expected time up until T; divide by T for the interval availability",
        "total",
        "availability",
    ),
    "downtime": ("Expected time down until T", "total", "downtime"),
    "reliability": ("Probability of no failure until T", "never", FAILED),
    "unreliability": ("Probability of a failure by T", "by", FAILED),
    "expected_failures": ("Expected number of failures until T", "total", FAILURES),
    "mttf": ("Mean time to the first failure", "time to", FAILED),
    "failure_frequency": (
        "Long-run failures per time unit; where failures recur for ever, MTBF is one over this",
        "rate",
        FAILURES,
    ),
    "failed_share": ("Long-run share of time failed; times MTBF, it is MTTR", "share", FAILED),
    "maintenance_time": ("Expected time in maintenance until T", "total", "maintenance"),
}


@dataclass(frozen=True, slots=True)
class Query:
    name: str
    meaning: str
    question: Question


def horizon(system: System) -> tuple[float, str]:
    """The value of T, and what it is."""
    if system.network.players:
        return int(system.mission_time or _ROUNDS), "The number of rounds"
    if system.mission_time is None:
        year = float(UNITS["y"].measured_in(system.time_unit))
        return year, f"One year, in {system.time_unit.symbol}"
    return system.mission_time, f"The mission time, in {system.time_unit.symbol}"


def own_rewards(system: System) -> dict[str, str]:
    return Names((*TIME_WITH_LABEL, FAILURES, TIME)).each(system.network.rewards)


def player_names(system: System, names: Names) -> dict[str, str]:
    """The players' identifiers, which are the first to be given in a game."""
    return names.each(each.name for each in system.network.players)


def queries_of(system: System) -> list[Query]:
    """The measures of a ctmc, what the players of a game can ensure, or a tree's events."""
    network = system.network
    if network.kind == "ctmc":
        return list(_measures(system))
    if network.players:
        return list(_guarantees(system))
    events, best = {variable.name for variable in network.variables}, network.kind == "mdp"
    return [
        Query(
            "",
            f"{'Greatest probability' if best else 'Probability'} of a failure with '{state.name}'",
            Question("with failure", state.name, optimum="max" if best else None),
        )
        for state in system.states
        if state.name in events
    ]


def _measures(system: System) -> Iterator[Query]:
    for name, (meaning, form, subject) in _MEASURES.items():
        yield Query(name, meaning, Question(form, subject))
    for name, reward in own_rewards(system).items():
        words = f"The reward '{name}'"
        yield Query(f"mission_{reward}", f"{words} until T", Question("total", name, True))
        yield Query(f"long_run_{reward}", f"{words} per time unit", Question("rate", name, True))


def _guarantees(system: System) -> Iterator[Query]:
    players, names = player_names(system, Names()), Names(system.network.labels)
    sides = {"all": ("all players together", tuple(players))}
    if len(players) > 1:
        sides |= {f"by_{each}": (f"'{name}' alone", (name,)) for name, each in players.items()}
    for side, (who, coalition) in sides.items() if FAILED in system.network.labels else ():
        if "downtime" not in system.network.rewards:  # or else that is what a query means by it
            yield Query(
                names.new(f"least_downtime_{side}"),
                f"Fewest expected rounds down of T that {who} can ensure",
                Question("total", "downtime", False, coalition, "min"),
            )
        yield Query(
            names.new(f"least_unreliability_{side}"),
            f"Least probability of a failure within T rounds that {who} can ensure",
            Question("by", FAILED, False, coalition, "min"),
        )
    for name, reward in own_rewards(system).items():
        for word in ("least", "greatest"):
            yield Query(
                names.new(f"{word}_{reward}"),
                f"The {word} reward '{name}' in T rounds, if all players act together",
                Question("total", name, True, tuple(players), "min" if word == "least" else "max"),
            )
