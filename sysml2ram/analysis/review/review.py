"""The RAM report, with the verdicts, sensitivities and comparisons that are asked beside it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from sysml2ram.analysis.parametric.evaluator import Evaluator
from sysml2ram.analysis.parametric.sweep import parse_axes, sweep
from sysml2ram.analysis.ram.report import analyze as ram_report
from sysml2ram.analysis.ram.report import requested_measures
from sysml2ram.analysis.review.comparison import Design, on_same_terms
from sysml2ram.analysis.review.fit_error import fit_errors, fits
from sysml2ram.analysis.review.requirements import Requirements, Test
from sysml2ram.errors import (
    AccuracyError,
    LimitError,
    Location,
    Problem,
    listing,
    with_warnings,
)
from sysml2ram.language.units import UNITS, Unit
from sysml2ram.model.annotations import Text
from sysml2ram.model.document import Document, Requirement
from sysml2ram.model.system import Settings, System
from sysml2ram.results.measures import DURATIONS, TIMED
from sysml2ram.results.report import Report
from sysml2ram.results.review import Alternative, Sensitivity

# Unasked, a review differentiates chains of up to so many states: for the mission, and for no time.
_SMALL, _MODERATE = 1500, 20_000


_SystemAt: TypeAlias = Callable[[Mapping[str, str]], System]


@dataclass(frozen=True)
class Scope:
    """What is asked about a design."""

    only: Sequence[str] | None  # the measures; None for all
    own_requirements: Sequence[Requirement]  # the study's and the caller's
    model_requirements: Sequence[Requirement]
    sensitivity: Sequence[str]  # the measures to differentiate
    assumptions: Mapping[str, Text]
    alternatives: Iterable[tuple[str, Design]]  # by name
    distributions: Mapping[str, Text]  # of the uncertain parameters
    samples: int | None
    seed: int
    in_full: bool  # adds all that a design review gets
    axes: Mapping[str, Text]  # of the sweep in a full review
    # From settings and the parameters that vary, to the function from their values to the system.
    systems: Callable[[Settings, Mapping[str, Text]], _SystemAt]
    document: Callable[[], Document]  # whose diagrams a full review draws
    scheduler: str | None
    progress: Callable[[int, int], None] | None
    warnings: Sequence[Problem]  # about what was asked


def review(design: Design, scope: Scope) -> Report:
    """The design's report, with all that the scope asks for."""
    return _Review(design, scope).report()


class _Review:
    def __init__(self, design: Design, scope: Scope) -> None:
        self._design, self._translate, self._settings = design, design.translate, design.settings
        self._limit, self._scope, self._warnings = design.max_states, scope, list(scope.warnings)

    def report(self) -> Report:
        system = self._translate(self._settings)
        with with_warnings(system.warnings):
            return self._report(system)

    def _report(self, system: System) -> Report:
        scope = self._scope
        if scope.sensitivity:
            requested_measures(system, scope.sensitivity, "--sensitivity")
        stated = self._stated_assumptions()
        checks = self._requirements(self._translate, self._settings, system, system.time_unit)
        report = ram_report(
            system, scope.only, self._limit, bool(scope.in_full or scope.sensitivity), scope.in_full
        )
        report = replace(
            report,
            delays=fits(system),
            fit_errors=fit_errors(
                self._translate, self._settings, system, report.measures, self._limit
            ),
            requirements=checks.check(self._limit, report.measures),
            sensitivity=self._sensitivity(scope.sensitivity, report),
            alternatives=tuple(
                self._compared(*each, system, report) for each in scope.alternatives
            ),
        )
        self._warnings += checks.warnings
        report = self._with_uncertainty(report, checks.tests)
        report = self._with_assumptions(report, system, stated)
        if scope.in_full:
            report = self._in_full(report, system)
        return replace(report, warnings=tuple(dict.fromkeys((*report.warnings, *self._warnings))))

    def _requirements(
        self,
        translate: Callable[[Settings], System],
        settings: Settings,
        system: System,
        unit: Unit,
    ) -> Requirements:
        own, of_model = self._scope.own_requirements, self._scope.model_requirements
        return Requirements(translate, settings, system, own, of_model, unit)

    def _stated_assumptions(self) -> dict[str, str]:
        if not self._scope.assumptions:
            return {}
        from sysml2ram.analysis.review.assumptions import checked

        return checked(self._scope.assumptions)

    def _sensitivity(self, asked: Sequence[str], report: Report) -> tuple[Sensitivity, ...]:
        keys = asked or (_headlines(report) if self._scope.in_full else ())
        if not keys:
            return ()
        from sysml2ram.analysis.ram.sensitivity import sensitivity

        system = self._translate(replace(self._settings, handles=True))
        found: list[Sensitivity] = []
        for key in dict.fromkeys(keys):
            limit = (
                self._limit if asked else min(self._limit, _SMALL if key in TIMED else _MODERATE)
            )
            try:
                found += filter(None, [sensitivity(system, key, limit)])
            except (LimitError, AccuracyError):
                if asked:
                    raise
                message = f"The sensitivity of {key} is left out, since its chain is large."
                self._warnings.append(
                    Problem(message, f"To try all the same, give --sensitivity {key}.")
                )
        if missing := set(asked) - {each.measure for each in found}:
            self._warnings.append(
                Problem(f"{listing(sorted(missing))} has no finite value, and so no sensitivity.")
            )
        return tuple(found)

    def _with_uncertainty(self, report: Report, tests: Sequence[Test]) -> Report:
        scope = self._scope
        if not scope.distributions:
            return report
        from sysml2ram.analysis.review.uncertainty import SAMPLES, Sampling

        sampling = Sampling(
            lambda settings: scope.systems(settings, scope.distributions),
            scope.distributions,
            SAMPLES if scope.samples is None else scope.samples,
            scope.seed,
            self._limit,
            scope.scheduler,
            scope.progress,
        )
        uncertainty, confidence = sampling.run(self._settings, list(report.measures), tests)
        self._warnings += sampling.warnings
        shares = iter(confidence[id(test)] for test in tests)
        rows = (
            r if r.verdict == "not checked" else replace(r, confidence=next(shares))
            for r in report.requirements
        )
        return replace(report, uncertainty=uncertainty, requirements=tuple(rows))

    def _compared(self, name: str, design: Design, ours: System, report: Report) -> Alternative:
        """Another design's measures and verdicts, for this mission and these requirements."""
        settings, system = on_same_terms(self._design, ours, design)
        found = Evaluator(list(report.measures), design.max_states)(system)
        checks = self._requirements(design.translate, settings, system, ours.time_unit)
        rows = checks.check(design.max_states, found.values)
        self._warnings += (*found.warnings, *checks.warnings)
        factor = float(system.time_unit.factor / UNITS[report.time_unit].factor)
        return Alternative(
            name,
            system.file,
            {k: v and v * (factor if k in DURATIONS else 1) for k, v in found.values.items()},
            {row.id: row.verdict for row in rows},
        )

    def _with_assumptions(
        self, report: Report, system: System, stated: Mapping[str, str]
    ) -> Report:
        if not (stated or report.categories or self._scope.in_full):
            return report
        from sysml2ram.analysis.review.assumptions import assumptions, coverage

        rows = coverage(stated, system)
        if missing := [
            row.category for row in rows if row.called_for == "yes" and not row.modelled
        ]:
            message = (
                f"The intended use calls for {listing(missing)} failures, and none is modelled."
            )
            self._warnings.append(
                Problem(
                    message, "Model them, or give the failures a category.", Location(system.file)
                )
            )
        listed = assumptions(stated, system, report) if self._scope.in_full else ()
        return replace(report, assumptions=listed, coverage=rows)

    def _in_full(self, report: Report, system: System) -> Report:
        from sysml2ram.analysis.review.state_diagrams import state_diagrams

        scope = self._scope
        if scope.axes:
            swept = sweep(
                scope.systems(self._settings, scope.axes),
                parse_axes(scope.axes),
                scope.only,
                self._limit,
                scope.progress,
                scope.scheduler,
            )
            self._warnings += swept.warnings
            report = replace(report, sweep=swept)
        return replace(
            report, panels=state_diagrams(scope.document(), system, report.downtime_by_state)
        )


def _headlines(report: Report) -> list[str]:
    """The measures that a review differentiates unasked."""
    keys = ["unreliability" if report.mission_time else "mttf"]
    if (report.measures.get("steady_unavailability") or 1) < 1 - 1e-9:
        keys.append("steady_unavailability")
    return [key for key in keys if report.measures.get(key)]
