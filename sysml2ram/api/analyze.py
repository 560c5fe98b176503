"""`analyze`: merges what the study and the caller ask, and reads the designs to compare."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from sysml2ram.analysis.parametric.sweep import check_not_shadowed
from sysml2ram.analysis.review.comparison import Design
from sysml2ram.analysis.review.review import Scope, review
from sysml2ram.api.options import Options, combined, whole
from sysml2ram.api.request import Request
from sysml2ram.api.sources import Sources
from sysml2ram.api.sweep import grid_axes, study_axes, system_at_values
from sysml2ram.errors import InputError, Location, Problem
from sysml2ram.model.annotations import Text
from sysml2ram.model.document import Requirement
from sysml2ram.model.system import Settings
from sysml2ram.results.report import Report

if TYPE_CHECKING:
    from sysml2ram.readers.study import Study


def analyze(sources: Sources, options: Options, request: Request) -> Report:
    settings = sources.settings(options, request.time, request.restore_within)
    design = _design(sources, options, settings)
    report = review(design, _scope(sources, options, settings, request))
    return replace(report, files=sources.digests(options)) if request.review else report


def _design(sources: Sources, options: Options, settings: Settings) -> Design:
    translate = sources.translator(options, need_condition=True)
    return Design(translate, settings, sources.state_limit(options))


def _scope(sources: Sources, options: Options, settings: Settings, request: Request) -> Scope:
    # Whoever asks for some measures only gets nothing else that the study lists.
    study = sources.study if request.only is None else None
    samples, seed = request.samples, request.seed
    sampled = study if samples is None and seed is None else sources.study
    if sampled:
        samples = sampled.content.samples if samples is None else samples
        seed = sampled.content.seed if seed is None else seed
    return Scope(
        only=sources.only(request.only),
        own_requirements=_own_requirements(study, request.require),
        model_requirements=sources.drawn.requirements if request.only is None else (),
        sensitivity=request.sensitivity or (study.content.sensitivity if study else ()),
        assumptions=study.texts(study.content.assumptions, "assumptions") if study else {},
        alternatives=_alternatives(sources, options, settings, study, request),
        distributions=_distributions(sampled, options, request),
        samples=None if samples is None else whole(samples, "--samples"),
        seed=whole(seed or 0, "--seed"),
        in_full=request.review,
        axes=grid_axes(request.grid, "--sweep")
        if request.grid
        else study_axes(sources, options, request.time),
        systems=partial(system_at_values, sources, options),
        document=partial(sources.document, options),
        scheduler=request.scheduler,
        progress=request.progress,
        warnings=[] if request.only is None else _unchecked_requirements(sources),
    )


def _own_requirements(study: Study | None, given: Sequence[str]) -> list[Requirement]:
    texts = study.texts(study.content.requirements, "requirements") if study else {}
    own = [Requirement(key, text) for key, text in texts.items()]
    return own + [
        Requirement(f"requirement {number}", Text(text, Location("--require")))
        for number, text in enumerate(given, 1)
    ]


def _unchecked_requirements(sources: Sources) -> list[Problem]:
    study = sources.study
    if sources.drawn.requirements or (study and any(study.content.requirements.values())):
        message = "The requirements of the model and the study are not checked."
        return [Problem(message, "Leave it out for those.", Location("--only"))]
    return []


def _distributions(study: Study | None, options: Options, request: Request) -> dict[str, Text]:
    """The uncertain parameters: the caller's, and the study's that no option fixes."""
    listed = study.texts(study.content.uncertainty, "uncertainty") if study else {}
    laws = {n: text for n, text in listed.items() if n not in options.get("parameters", {})}
    laws |= {
        n: Text(text, Location("--uncertain", element=n)) for n, text in request.uncertain.items()
    }
    if not laws and (request.samples is not None or request.seed is not None):
        place = Location("--seed" if request.samples is None else "--samples")
        raise InputError(Problem("Nothing is sampled.", "Add --uncertain, or --simulate.", place))
    return laws


def _alternatives(
    sources: Sources, options: Options, settings: Settings, study: Study | None, request: Request
) -> Iterator[tuple[str, Design]]:
    """The designs to compare, by name. Each is read when its turn comes."""
    if study:
        for name in study.content.alternatives:
            yield name, _alternative(sources, options, settings, study, name)
    for file in (os.fspath(each) for each in request.compare):
        other = Sources.read(file)
        yield file, _design(other, options, other.settings(options))


def _alternative(
    sources: Sources, options: Options, settings: Settings, study: Study, name: str
) -> Design:
    """A design that the study names: another model on its own, or this one with other values."""
    entry, mission = study.content.alternatives[name], settings.mission
    if entry.model:
        sources, options = Sources.read(study.beside(entry.model)), combined({}, {})
        settings = sources.settings(options)
        settings = replace(settings, mission=settings.mission or mission)
    given = study.texts(entry.parameters, "alternatives", name, "parameters")
    check_not_shadowed(settings, given)
    others = {key: text for key, text in settings.parameters.items() if key not in given}
    settings = replace(settings, parameters={**others, **given})
    if up := study.text(entry.up, "alternatives", name, "up"):
        phases = tuple(replace(phase, up=None) for phase in settings.mission)
        settings = replace(settings, up=up, down=None, mission=phases)
    return _design(sources, options, settings)
