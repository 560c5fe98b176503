"""The keys of the measures, and which are timed, durations, probabilities or complements."""

LONG_RUN_MEASURES = (
    "steady_availability",
    "steady_unavailability",
    "mttf",
    "mtbf",
    "mttr",
    "mtbm",
    "mttm",
    "mtbi",
    "mttp",
)
MISSION_MEASURES = (
    "point_availability",
    "point_unavailability",
    "interval_availability",
    "downtime",
    "reliability",
    "unreliability",
    "expected_failures",
)
CAPACITIES = ("steady_capacity", "interval_capacity")  # of a model with levels of performance
RESTORATION = "restoration"  # M(t) at the mission time, which only a requirement asks for
TIMED = frozenset({*MISSION_MEASURES, "interval_capacity", RESTORATION})
# Near 1, the complement has the digits.
COMPLEMENTS = {
    "steady_availability": "steady_unavailability",
    "point_availability": "point_unavailability",
    "reliability": "unreliability",
}
PROBABILITIES = frozenset(
    {*COMPLEMENTS, *COMPLEMENTS.values(), "interval_availability", *CAPACITIES, RESTORATION}
)
DURATIONS = (
    frozenset({*LONG_RUN_MEASURES, *MISSION_MEASURES}) - PROBABILITIES - {"expected_failures"}
)
