"""The report's measures as queries on the exported model."""

from __future__ import annotations

from sysml2ram.language.units import UNITS
from sysml2ram.model.system import System
from sysml2ram.writers.prism.common import comment, document, own_rewards

_QUERIES = {
    "steady_availability": ("Long-run share of time up", 'S=? [ "up" ]'),
    "steady_unavailability": ("Long-run share of time down", 'S=? [ "down" ]'),
    "point_availability": ("Probability of being up at T", 'P=? [ F[T,T] "up" ]'),
    "point_unavailability": ("Probability of being down at T", 'P=? [ F[T,T] "down" ]'),
    "uptime": (
        "Expected time up until T; divide by T for the interval availability",
        'R{"availability"}=? [ C<=T ]',
    ),
    "downtime": ("Expected time down until T", 'R{"downtime"}=? [ C<=T ]'),
    "reliability": ("Probability of no failure until T", 'P=? [ !"failed" U[T,T] !"failed" ]'),
    "unreliability": ("Probability of a failure by T", 'P=? [ F<=T "failed" ]'),
    "expected_failures": ("Expected number of failures until T", 'R{"failures"}=? [ C<=T ]'),
    "mttf": ("Mean time to the first failure", 'R{"time"}=? [ F "failed" ]'),
    "failure_frequency": (
        "Long-run failures per time unit; where failures recur for ever, MTBF is one over this",
        'R{"failures"}=? [ S ]',
    ),
    "failed_share": ("Long-run share of time failed; times MTBF, it is MTTR", 'S=? [ "failed" ]'),
    "maintenance_time": ("Expected time in maintenance until T", 'R{"maintenance"}=? [ C<=T ]'),
}


def properties(system: System) -> str:
    time, meaning = system.mission_time, "The mission time"
    if time is None:
        time, meaning = float(UNITS["y"].measured_in(system.time_unit)), "One year"
    queries = dict(_QUERIES)
    for name, reward in own_rewards(system).items():
        query = f'R{{"{reward}"}}=?'
        queries[f"mission_{reward}"] = f"The reward '{name}' until T", f"{query} [ C<=T ]"
        queries[f"long_run_{reward}"] = f"The reward '{name}' per time unit", f"{query} [ S ]"
    return document(
        [comment(f"Queries on {system.name}, exported by sysml2ram")],
        [comment(f"{meaning}, in {system.time_unit.symbol}"), f"const double T = {time!r};"],
        *([comment(words), f'"{key}": {query};'] for key, (words, query) in queries.items()),
    )
