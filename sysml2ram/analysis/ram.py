"""The RAM analysis of a system."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from sysml2ram.analysis.breakdown import Breakdown
from sysml2ram.analysis.flattening import explore
from sysml2ram.analysis.horizons import Horizons
from sysml2ram.analysis.measures import Measures, Undefined
from sysml2ram.analysis.results import LONG_RUN_MEASURES, MISSION_MEASURES, InputRow, Report
from sysml2ram.errors import Diagnostics, Location, Problem, did_you_mean, listing
from sysml2ram.model.system import Input, System


def analyze(system: System, only: Sequence[str] | None, max_states: int) -> Report:
    """With `only`, just those measures are computed, and no breakdown."""
    keys = wanted(system, only)
    chain = explore(system, max_states)
    horizons = Horizons(chain, system.mission_time)
    measures = Measures(horizons)
    values = {key: measures[key] for key in keys}
    report = Report(
        name=system.name,
        file=system.file,
        semantics=system.semantics,
        condition=system.condition,
        states=chain.size,
        transitions=int(chain.rates.nnz),
        time_unit=system.time_unit.symbol,
        mission_time=system.mission_time,
        measures={key: None if isinstance(v, Undefined) else v for key, v in values.items()},
        undefined={key: v.reason for key, v in values.items() if isinstance(v, Undefined)},
        maintainability=None,
        downtime_by_cause=(),
        downtime_by_state=(),
        time_in_state=(),
        transition_counts=(),
        rewards=(),
        inputs=tuple(map(_row, system.inputs)),
        methods=(),
        warnings=(*system.warnings, *chain.warnings),
    )
    if not only or system.restore_within:
        report = replace(report, maintainability=measures.maintainability(system.restore_within))
    if not only:
        report = _with_breakdown(report, Breakdown(system, horizons))
    return replace(report, methods=tuple(horizons.methods))


def _with_breakdown(report: Report, breakdown: Breakdown) -> Report:
    time_in_state, downtime_by_state = breakdown.by_state()
    report = replace(
        report,
        downtime_by_cause=breakdown.downtime_by_cause(),
        downtime_by_state=downtime_by_state,
        time_in_state=time_in_state,
        transition_counts=breakdown.transition_counts(),
        rewards=breakdown.rewards(),
    )
    if not breakdown.withheld:
        return report
    note = Problem(
        f"Figures for {listing(breakdown.withheld, most=6)} are left out, since they are too small "
        "to be computed to six digits on this chain.",
        location=Location(report.file),
    )
    return replace(report, warnings=(*report.warnings, note))


def wanted(system: System, only: Sequence[str] | None) -> Sequence[str]:
    timed = system.mission_time is not None
    if not only:
        return (*LONG_RUN_MEASURES, *(MISSION_MEASURES if timed else ()))
    diagnostics, place = Diagnostics(), Location("--only")
    known = (*LONG_RUN_MEASURES, *MISSION_MEASURES)
    for key in only:
        if key not in known:
            remedy = f"{did_you_mean(key, known)}The measures are {', '.join(known)}."
            diagnostics.error(place, f"There is no measure '{key}'.", remedy)
        elif key in MISSION_MEASURES and not timed:
            diagnostics.error(place, f"'{key}' needs a mission time.", "Give --time.")
    diagnostics.raise_errors()
    return only


def _row(entry: Input) -> InputRow:
    text = entry.text
    origin = Location(text.location.file, text.location.line)
    written = f"{text.text} [{text.unit}]" if text.unit else text.text
    return InputRow(entry.element, entry.quantity, written, entry.value, str(origin), text.source)
