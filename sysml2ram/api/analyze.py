"""`analyze`: the measures, and then all that the study and the caller ask beside them."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from sysml2ram.analysis.parametric.evaluator import Evaluator
from sysml2ram.analysis.parametric.sweep import sweep
from sysml2ram.analysis.ram.report import analyze as ram_report
from sysml2ram.analysis.ram.report import requested_measures
from sysml2ram.analysis.ram.report import sensitivity as ram_sensitivity
from sysml2ram.analysis.review.fit_error import fit_errors, fits
from sysml2ram.analysis.review.requirements import Requirements, Test
from sysml2ram.api.options import Options, combined
from sysml2ram.api.request import Request
from sysml2ram.api.sources import Sources
from sysml2ram.api.sweep import (
    check_not_shadowed,
    grid_axes,
    parse_axes,
    study_axes,
    system_at_values,
)
from sysml2ram.errors import (
    AccuracyError,
    InputError,
    LimitError,
    Location,
    Problem,
    listing,
)
from sysml2ram.language.units import UNITS
from sysml2ram.model.annotations import Text
from sysml2ram.model.document import Requirement
from sysml2ram.model.system import Settings, System
from sysml2ram.results.measures import DURATIONS, TIMED
from sysml2ram.results.report import Report
from sysml2ram.results.review import Alternative, Sensitivity

# Unasked, a review differentiates chains of up to so many states: for the mission, and for no time.
_SMALL, _MODERATE = 1500, 20_000


def analyze(sources: Sources, options: Options, request: Request) -> Report:
    return _Review(sources, options, request).report()


class _Review:
    def __init__(self, sources: Sources, options: Options, request: Request) -> None:
        self._sources, self._options, self._request = sources, options, request
        # Whoever asks for some measures only gets nothing else that the study lists.
        self._study = sources.study if request.only is None else None
        self._settings = sources.settings(options, request.time, request.restore_within)
        self._translate = sources.translator(options, need_condition=True, course=True)
        self._limit, self._only = sources.state_limit(options), sources.only(request.only)
        self._warnings: list[Problem] = []

    def report(self) -> Report:
        system, request = self._translate(self._settings), self._request
        own, of_model = self._requirements()
        measured = request.sensitivity or (self._study.content.sensitivity if self._study else ())
        if measured:
            requested_measures(system, measured, "--sensitivity")
        stated = self._stated()
        checks = Requirements(self._translate, self._settings, system, own, of_model)
        report = ram_report(
            system, self._only, self._limit, bool(request.review or measured), request.review
        )
        report = replace(
            report,
            delays=fits(system),
            fit_errors=fit_errors(
                self._translate, self._settings, system, report.measures, self._limit
            ),
            requirements=checks.check(self._limit, report.measures),
            sensitivity=self._sensitivity(measured, report),
            alternatives=tuple(self._alternatives(report, own)),
        )
        self._warnings += checks.warnings
        report = self._with_uncertainty(report, checks.tests)
        report = self._with_assumptions(report, system, stated)
        if request.review:
            report = self._in_full(report, system)
        return replace(report, warnings=tuple(dict.fromkeys((*report.warnings, *self._warnings))))

    def _requirements(self) -> tuple[list[Requirement], Sequence[Requirement]]:
        study = self._study
        texts = study.texts(study.content.requirements, "requirements") if study else {}
        own = [Requirement(key, text) for key, text in texts.items()]
        own += [
            Requirement(f"requirement {number}", Text(text, Location("--require")))
            for number, text in enumerate(self._request.require, 1)
        ]
        of_model, whole = self._sources.drawn.requirements, self._sources.study
        if self._request.only is None:
            return own, of_model
        if of_model or (whole and any(whole.content.requirements.values())):
            message = "The requirements of the model and the study are not checked."
            self._warnings.append(Problem(message, "Leave it out for those.", Location("--only")))
        return own, ()

    def _stated(self) -> dict[str, str]:
        if not (self._study and self._study.content.assumptions):
            return {}
        from sysml2ram.analysis.review.assumptions import checked

        return checked(self._study.texts(self._study.content.assumptions, "assumptions"))

    def _sensitivity(self, asked: Sequence[str], report: Report) -> tuple[Sensitivity, ...]:
        keys = asked or (_headlines(report) if self._request.review else ())
        if not keys:
            return ()
        system = self._translate(replace(self._settings, handles=True))
        found: list[Sensitivity] = []
        for key in dict.fromkeys(keys):
            limit = (
                self._limit if asked else min(self._limit, _SMALL if key in TIMED else _MODERATE)
            )
            try:
                found += ram_sensitivity(system, key, limit)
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
        study, request = self._study, self._request
        listed = study.texts(study.content.uncertainty, "uncertainty") if study else {}
        laws = {
            n: text for n, text in listed.items() if n not in self._options.get("parameters", {})
        }
        laws |= {
            n: Text(text, Location("--uncertain", element=n))
            for n, text in request.uncertain.items()
        }
        if not laws:
            if request.samples is not None or request.seed is not None:
                remedy = "Add --uncertain, or --simulate."
                raise InputError(
                    Problem(
                        "Nothing is sampled.",
                        remedy,
                        Location("--seed" if request.samples is None else "--samples"),
                    )
                )
            return report
        from sysml2ram.analysis.review.uncertainty import SAMPLES, Sampling

        content = study.content if study else None
        samples, seed = (
            next(each for each in choices if each is not None)
            for choices in (
                (request.samples, content.samples if content else None, SAMPLES),
                (request.seed, content.seed if content else None, 0),
            )
        )
        systems = partial(system_at_values, self._sources, self._options, axes=laws)
        sampling = Sampling(
            systems, laws, samples, seed, self._limit, request.scheduler, request.progress
        )
        uncertainty, confidence = sampling.run(self._settings, list(report.measures), tests)
        shares = iter(confidence[id(test)] for test in tests)
        rows = (
            r if r.verdict == "not checked" else replace(r, confidence=next(shares))
            for r in report.requirements
        )
        return replace(report, uncertainty=uncertainty, requirements=tuple(rows))

    def _alternatives(self, report: Report, own: Sequence[Requirement]) -> Iterator[Alternative]:
        """Each has this mission, and is held against these requirements."""
        for name, sources, options, settings in self._designs():
            ours = self._settings
            settings = replace(settings, mission=settings.mission or ours.mission)
            if not (settings.age or settings.observed):
                settings = replace(settings, age=ours.age, observed=ours.observed)
            if report.mission_time is not None:
                text = Text(f"{report.mission_time!r} {report.time_unit}", Location("--time"))
                settings = replace(settings, mission_time=text)
            translate = sources.translator(options, need_condition=True, course=True)
            system = translate(settings)
            found = Evaluator(list(report.measures), sources.state_limit(options))(system)
            checks = Requirements(translate, settings, system, own, self._requirements()[1])
            rows = checks.check(sources.state_limit(options), found.values)
            self._warnings += found.warnings
            factor = float(system.time_unit.factor / UNITS[report.time_unit].factor)
            yield Alternative(
                name,
                system.file,
                {k: v and v * (factor if k in DURATIONS else 1) for k, v in found.values.items()},
                {row.id: row.verdict for row in rows},
            )

    def _designs(self) -> Iterator[tuple[str, Sources, Options, Settings]]:
        """Another model or study stands on its own. Else this one's values are changed."""
        study = self._study
        for name, entry in study.content.alternatives.items() if study else ():
            assert study is not None
            sources, options, settings = self._sources, self._options, self._settings
            if entry.model:
                sources, options = Sources.read(study.beside(entry.model)), combined({}, {})
                settings = sources.settings(options)
                settings = replace(settings, mission=settings.mission or self._settings.mission)
            given = study.texts(entry.parameters, "alternatives", name, "parameters")
            check_not_shadowed(settings, given)
            others = {key: text for key, text in settings.parameters.items() if key not in given}
            settings = replace(settings, parameters={**others, **given})
            if up := study.text(entry.up, "alternatives", name, "up"):
                phases = tuple(replace(phase, up=None) for phase in settings.mission)
                settings = replace(settings, up=up, down=None, mission=phases)
            yield name, sources, options, settings
        for file in (os.fspath(each) for each in self._request.compare):
            sources = Sources.read(file)
            yield file, sources, self._options, sources.settings(self._options)

    def _with_assumptions(
        self, report: Report, system: System, stated: Mapping[str, str]
    ) -> Report:
        if not (stated or report.categories or self._request.review):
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
        listed = assumptions(stated, system, report) if self._request.review else ()
        return replace(report, assumptions=listed, coverage=rows)

    def _in_full(self, report: Report, system: System) -> Report:
        from sysml2ram.analysis.review.state_diagrams import panels

        sources, options, request = self._sources, self._options, self._request
        axes = (
            grid_axes(request.grid, "--sweep")
            if request.grid
            else study_axes(sources, options, request.time)
        )
        if axes:
            systems = system_at_values(sources, options, self._settings, axes)
            swept = sweep(
                systems,
                parse_axes(axes),
                self._only,
                self._limit,
                request.progress,
                request.scheduler,
            )
            self._warnings += swept.warnings
            report = replace(report, sweep=swept)
        return replace(
            report,
            files=sources.digests(options),
            panels=panels(sources.document(options), system, report.downtime_by_state),
        )


def _headlines(report: Report) -> list[str]:
    keys = ["unreliability" if report.mission_time else "mttf"]
    keys += (
        ["steady_unavailability"]
        if (report.measures.get("steady_unavailability") or 1) < 1 - 1e-9
        else []
    )
    return [key for key in keys if report.measures.get(key)]
