"""The assumptions that a reliability prediction must state.

The topics are those of Tables 1.5.1 and 1.5.2 of ESA's reliability prediction handbook, which maps
them to the elements of IEEE 1413. The coverage is that of its section 1.5.3.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from sysml2ram.errors import Diagnostics, did_you_mean, listing
from sysml2ram.model.annotations import Category, Text
from sysml2ram.model.system import System
from sysml2ram.results.report import Report
from sysml2ram.results.review import Assumption, Coverage

_ITEM, _USE, _INPUTS = "The item and its life-cycle phase", "Intended use", "Inputs to the method"
# By key: the topic, and the element of IEEE 1413 that it answers.
TOPICS = {
    "system": ("What is analysed", _ITEM),
    "mission_class": ("Class of mission", _ITEM),
    "project_phase": ("Phase of the project", _ITEM),
    "use": ("What the results are for", _USE),
    "phases_covered": ("Mission phases that are covered", ""),
    "elements_covered": ("Equipment that is covered", ""),
    "failure_modes": ("Failure modes that are covered", ""),
    "failure_mechanisms": ("Failure mechanisms that are covered", ""),
    "root_causes": ("Root causes that are covered", ""),
    "mission": ("What counts as success", _INPUTS),
    "lifetime": ("Design life", _INPUTS),
    "operation": ("How it is operated", _INPUTS),
    "environment": ("Its environment", _INPUTS),
    "design": ("State of the design data", _INPUTS),
    "methods": ("Methods and models", _INPUTS),
    "data": ("Test and field data", _INPUTS),
    "redundancy": ("Redundancy", ""),
    "degraded_modes": ("Degraded modes", ""),
    "dormancy": ("Dormancy", ""),
    "common_cause": ("Common causes", ""),
    "distributions": ("Distributions of times", ""),
    "metrics": ("Measures that are predicted", "Metrics and their values"),
    "uncertainties": ("Main uncertainties", "Uncertainties and limitations"),
    "conservatism": ("Realistic or conservative", "Statistical confidence"),
}
_UNLESS_QUALIFIED = "unless parts are qualified for a safe life"
_UNLESS_NEGLIGIBLE = "unless negligible beside random failures"
# For random, systematic, wear-out and extrinsic failures.
_DESIGN = ("yes", "no", _UNLESS_QUALIFIED, _UNLESS_NEGLIGIBLE)
_USES = {
    "design": _DESIGN,
    "requirements": _DESIGN,
    "margins": ("yes", "no", *["if the margin guards against it"] * 2),
    "testing": ("yes", "no", *["if the test is aimed at it"] * 2),
    "business planning": ("yes", "yes", _UNLESS_QUALIFIED, _UNLESS_NEGLIGIBLE),
    "life extension": ("yes", "no", "yes", _UNLESS_NEGLIGIBLE),
}
CHOICES = {"mission_class": tuple("ABCDL"), "project_phase": tuple("0ABCDEF"), "use": tuple(_USES)}
_SOUNDS_DORMANT = re.compile(
    r"(?i)(cold|warm)?[ _]?(stand.?by|dormant|spare|sleep(ing)?|stor(ed|age))"
)


def checked(given: Mapping[str, Text]) -> dict[str, str]:
    """The stated assumptions by key, once their keys and choices are checked.

    A choice may be followed by a colon and words of the user's own.
    """
    diagnostics, stated = Diagnostics(), {}
    for written, text in given.items():
        key = "_".join(written.casefold().replace("-", " ").split())
        stated[key] = text.text
        if key not in TOPICS:
            remedy = f"{did_you_mean(key, TOPICS)}The keys are {listing(TOPICS, most=30)}."
            diagnostics.error(text.location, f"There is no assumption '{written}'.", remedy)
        elif key in CHOICES and _choice(text.text) not in map(str.casefold, CHOICES[key]):
            remedy = f"Use {listing(CHOICES[key], 'or')}; your own words may follow a colon."
            diagnostics.error(
                text.location, f"'{text.text}' is no {key.replace('_', ' ')}.", remedy
            )
    diagnostics.raise_errors()
    return stated


def assumptions(
    stated: Mapping[str, str], system: System, report: Report
) -> tuple[Assumption, ...]:
    shown = dict(_shown(system, report))
    return tuple(Assumption(k, *TOPICS[k], stated.get(k, ""), shown.get(k, "")) for k in TOPICS)


def coverage(stated: Mapping[str, str], system: System) -> tuple[Coverage, ...]:
    modelled = {each.category for each in system.transitions}
    asked = _USES[_choice(stated["use"])] if "use" in stated else [None] * len(Category)
    return tuple(Coverage(c.value, a, c in modelled) for c, a in zip(Category, asked, strict=True))


def _choice(text: str) -> str:
    return " ".join(text.partition(":")[0].casefold().replace("-", " ").split())


def _shown(system: System, report: Report) -> Iterator[tuple[str, str]]:
    yield "system", f"{system.name}, from {system.file}."
    yield "mission", f"The system is {system.condition}."
    yield "methods", "A continuous-time Markov chain, solved numerically."
    yield "metrics", "Reliability, availability and maintainability, as this report lists them."
    if system.mission_phases:
        yield "phases_covered", f"{listing(phase.name for phase in system.mission_phases)}."
    if len(system.parts) > 1:
        yield "elements_covered", f"{listing(map(_family, system.parts))}."
    if failures := [_family(state.name) for state in system.states if state.cause == "failure"]:
        yield "failure_modes", f"{listing(failures)}."
    if categories := [each.category for each in system.transitions if each.category]:
        yield "root_causes", f"{listing(categories)}."
    if sources := [entry.text.source for entry in system.inputs if entry.text.source]:
        yield "data", f"The inputs cite {listing(sources)}."
    if report.uncertainty:
        names = listing(each.name for each in report.uncertainty.parameters)
        yield "uncertainties", f"Sampled: {names}."
    yield from _modelling(system, report)


def _modelling(system: System, report: Report) -> Iterator[tuple[str, str]]:
    alone = [_family(row.part) for row in report.importance if row.single_point]
    backed = [_family(r.part) for r in report.importance if r.birnbaum > 0 and not r.single_point]
    sentences = []
    if backed:
        sentences.append(f"The system can outlast a failure of {listing(backed, 'or')}.")
    if alone:
        sentences.append(f"A failure of {listing(alone, 'or')} alone brings it down.")
    if not sentences and len(system.parts) == 1:
        sentences.append("One region, so any redundancy lies in its states and rates.")
    yield "redundancy", " ".join(sentences)
    levels = ", ".join(f"{each.level:g}" for each in report.levels)
    yield (
        "degraded_modes",
        f"Levels of performance: {levels}."
        if levels
        else ""
        if system.level
        else "None is modelled.",
    )
    dormant = [
        f"{phase.name} at {phase.dormancy:g} of the rates"
        for phase in system.mission_phases
        if phase.dormancy is not None
    ]
    resting = [
        _family(state.name)
        for state in system.states
        if _SOUNDS_DORMANT.fullmatch(state.name.rpartition(".")[2])
    ]
    sentences = []
    if dormant:
        sentences.append(f"Dormant phases: {', '.join(dormant)}.")
    if resting:
        sentences.append(f"By their names, these states are dormant: {listing(resting)}.")
    yield "dormancy", " ".join(sentences) or "No phase or state is said to be dormant."
    events = listing(system.common_causes)
    yield (
        "common_cause",
        f"{events} can move several parts at once."
        if events
        else "No event of the environment moves several parts at once.",
    )
    delays = listing(each.text.text for each in system.delays)
    yield "distributions", f"Exponential, but for {delays}." if delays else "All are exponential."


def _family(name: str) -> str:
    return re.sub(r"\[\d+\]", "", name)
