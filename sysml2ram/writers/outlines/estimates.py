"""Bounds and simulation results, which say in every line of their head that they are not exact."""

from __future__ import annotations

from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from sysml2ram.results.estimates import Estimates, Span
from sysml2ram.results.measures import DURATIONS
from sysml2ram.writers.measures import MEASURE_TITLES
from sysml2ram.writers.numbers import counted, duration
from sysml2ram.writers.outline import Outline, Section

_COMPLEMENTED = ("reliability", "point_availability", "interval_availability")


def outline_estimates(found: Estimates) -> Outline:
    headings: tuple[str, ...]
    if found.method == "bounds":
        title, headings = "Bounds", ("Measure", "At least", "At most")
        how = f"Bounds, not exact values, from the {counted(found.states, 'most probable state')}."
        advice = "A larger --max-states narrows them."
    else:
        title, headings = "Simulation", ("Measure", "From", "To", "Estimate")
        how = f"Simulated, not exact: {counted(found.runs or 0, 'run')} with the seed {found.seed}."
        advice = f"Each interval has a confidence of {found.confidence:.0%}."
    unit = f" ({found.time_unit})"
    rows = [
        (MEASURE_TITLES[key] + (unit if key in DURATIONS else ""), *_cells(key, span))
        for key, span in found.intervals.items()
    ]
    return Outline(
        f"{found.name} ({found.file})",
        [f"The system is {found.condition}.", how],
        [
            Section(
                f"{title} for a mission of {duration(found.mission_time, found.time_unit)}",
                rows,
                headings,
                [advice],
            )
        ],
        [str(warning) for warning in found.warnings],
    )


def _cells(key: str, span: Span) -> list[str]:
    """The cells of one interval, with its ends rounded outwards."""

    def rounded(value: float, way: str | None) -> str:
        if value == float("inf"):
            return "infinite"
        nines = -Decimal(1 - value).adjusted() - 1 if key in _COMPLEMENTED and 0 < value < 1 else 0
        digits = Context(prec=4 + nines, rounding=way).create_decimal(repr(value))
        return f"{float(digits):.{max(4 + nines, 6)}g}"

    middle = [] if span.estimate is None else [rounded(span.estimate, None)]
    return [rounded(span.low, ROUND_FLOOR), rounded(span.high, ROUND_CEILING), *middle]
