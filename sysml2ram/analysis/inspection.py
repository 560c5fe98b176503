"""Lists what a document holds, and tries the calculus on each system in it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import PurePath

from sysml2ram.calculus.selection import candidates, charts_in_use, select
from sysml2ram.errors import Error, LimitError, Location, Problem
from sysml2ram.model.annotations import Annotations, Down, Text, Up
from sysml2ram.model.document import Block, Document
from sysml2ram.model.printed_names import scoped, unscoped
from sysml2ram.model.statechart import Statechart, Transition, Vertex, VertexKind
from sysml2ram.model.system import Settings, System
from sysml2ram.results.inspection import (
    AnnotationRow,
    BlockRow,
    Candidate,
    Inspection,
    MachineRow,
    ParameterRow,
    PartRow,
    TransitionRow,
    VertexRow,
)

_Translator = Callable[[Settings], System]

_STATES_TO_TRY = 200_000
_NOT_PSEUDOSTATES = {VertexKind.STATE, VertexKind.FINAL, VertexKind.CONNECTION_REFERENCE}


def inspection(
    drawn: Document,
    document: Document,
    settings: Settings,
    translators: tuple[_Translator, _Translator],
    is_program: bool,
) -> Inspection:
    """The machines as `drawn`, and what each system lacks in the amended `document`.

    The first translator needs an up condition, and the second does not.
    """
    skipped = drawn.warnings
    if settings.machine is None:
        names, charts = candidates(document), list(drawn.machines.values())
    else:
        names = [settings.machine]
        charts = [drawn.machines[key] for key in charts_in_use(document, settings.machine)]
    blocks = _blocks_of(document, settings.machine)
    owners: list[Block | Statechart] = [*blocks, *charts]

    found, warnings = [], list(document.warnings)
    for name in [PurePath(drawn.file).name] if is_program else names:
        missing, notes = _trial(replace(settings, machine=name), *translators)
        found.append(Candidate(name, missing))
        warnings += notes

    scopes: dict[str, list[str]] = {}  # the instances that have annotations of their own
    for some in filter(lambda each: each.scope, map(unscoped, document.annotations)):
        scopes.setdefault(some.id, [""]).append(some.scope)
    machines = [_machine(chart) for chart in charts if not chart.synthetic]
    return Inspection(
        file=document.file,
        tool=document.tool,
        machines=tuple(each for each in machines if each.file == document.file),
        referenced_machines=tuple(each for each in machines if each.file != document.file),
        synthetic_machines=tuple(_machine(chart) for chart in charts if chart.synthetic),
        blocks=tuple(map(_block, blocks)),
        parameters=tuple(
            ParameterRow(each.id, each.name, owner.name, _written(each.default))
            for owner in owners
            for each in document.properties.get(owner.id, ())
        ),
        annotations=tuple(
            AnnotationRow(key, name, tag, _written(text) or "", _origin(text.location))
            for key, own in dict(_elements(document, owners)).items()
            for scope in scopes.get(key, [""])
            for name in [f"{own} (in {scope})" if scope else own]
            for tag, text in _tags(document.about(scoped(key, scope)))
        ),
        candidates=tuple(found),
        skipped=skipped,
        warnings=tuple(each for each in dict.fromkeys(warnings) if each not in skipped),
    )


def _trial(
    settings: Settings, translate: _Translator, unconditionally: _Translator
) -> tuple[tuple[Problem, ...], list[Problem]]:
    """The errors and the warnings of an analysis up to its solvers."""
    from sysml2ram.submodels.plan import verify

    errors: list[Problem] = []
    try:
        system = translate(settings)
    except Error as error:
        errors += error.problems
        try:  # the up condition is not needed to find what only exploration shows
            system = unconditionally(settings)
        except Error:
            return error.problems, list(error.warnings)
    notes = list(system.warnings)
    try:
        notes += verify(system, _STATES_TO_TRY)
    except LimitError:
        message = f"Only the first {_STATES_TO_TRY:,} states of {system.name} were checked."
        notes.append(Problem(message, location=Location(system.file)))
    except Error as error:
        errors += error.problems
    return tuple(errors), notes


def _blocks_of(document: Document, name: str | None) -> list[Block]:
    """The named system's block and those of its parts at any depth; with no name, all."""
    if name is None:
        return list(document.blocks.values())
    root = select(document, name).block
    waiting, reached = ([root], {root.id}) if root else ([], set())
    while waiting:
        parts = {part.block for part in waiting.pop().parts if part.composite} - reached
        reached |= parts
        waiting += [document.blocks[key] for key in parts if key in document.blocks]
    return [block for block in document.blocks.values() if block.id in reached]


def _machine(chart: Statechart) -> MachineRow:
    def of_kind(*kinds: VertexKind) -> tuple[VertexRow, ...]:
        return tuple(_vertex(chart, each) for each in chart.vertices.values() if each.kind in kinds)

    return MachineRow(
        id=chart.id,
        name=chart.name,
        file=chart.location.file,
        line=chart.location.line,
        states=of_kind(VertexKind.STATE),
        final_states=of_kind(VertexKind.FINAL),
        pseudostates=of_kind(*set(VertexKind) - _NOT_PSEUDOSTATES),
        connection_references=of_kind(VertexKind.CONNECTION_REFERENCE),
        transitions=tuple(map(_transition, chart.transitions.values())),
    )


def _vertex(chart: Statechart, vertex: Vertex) -> VertexRow:
    region = chart.regions.get(vertex.region or "")
    return VertexRow(
        id=vertex.id,
        name=vertex.name,
        kind=vertex.kind.value,
        parent=region.state if region else vertex.state,
        region=region.name if region else None,
        submachine=vertex.submachine,
        line=vertex.location.line,
    )


def _transition(transition: Transition) -> TransitionRow:
    return TransitionRow(
        id=transition.id,
        name=transition.name,
        source=transition.source,
        target=transition.target,
        kind=transition.kind.value,
        triggers=tuple(
            each.name or _written(each.expression) or "" for each in transition.triggers
        ),
        guard=_written(transition.guard),
        effect=_written(transition.effect),
        line=transition.location.line,
    )


def _block(block: Block) -> BlockRow:
    parts = (
        PartRow(p.id, p.name, p.block, p.upper if p.lower == p.upper else f"{p.lower}..{p.upper}")
        for p in block.parts
        if p.composite
    )
    machines = dict.fromkeys(key for key in (block.behaviour, *block.machines) if key)
    return BlockRow(block.id, block.name, tuple(machines), tuple(parts))


def _elements(document: Document, owners: list[Block | Statechart]) -> Iterator[tuple[str, str]]:
    """The id and the name of everything in the owners that can be annotated."""
    for owner in owners:
        yield owner.id, owner.name
        yield from ((each.id, each.name) for each in document.properties.get(owner.id, ()))
        if isinstance(owner, Statechart):
            names = {
                key: vertex.name or vertex.kind.value for key, vertex in owner.vertices.items()
            }
            yield from names.items()
            for each in owner.transitions.values():
                ends = (names.get(end or "", "?") for end in (each.source, each.target))
                yield each.id, " -> ".join(ends)
                for trigger in each.triggers:
                    yield from ((key, trigger.name) for key in (trigger.event, *trigger.carriers))


def _tags(about: Annotations) -> Iterator[tuple[str, Text]]:
    if about.timing:
        yield about.timing.form, about.timing.value
    if isinstance(about.mark, Down):
        yield "down", Text(about.mark.cause.value, Location())
    if isinstance(about.mark, Up):
        yield "up", about.mark.level or Text("1", Location())
    yield from ((f"reward {reward.name}", reward.value) for reward in about.rewards)
    if about.category:
        yield "category", Text(about.category.value, Location())
    optional = {
        "probability": about.probability,
        "min": about.bounds.low if about.bounds else None,
        "max": about.bounds.high if about.bounds else None,
        "up": about.up,
        "missionTime": about.mission_time,
        "timeUnit": about.time_unit,
    }
    yield from ((tag, text) for tag, text in optional.items() if text)


def _written(text: Text | None) -> str | None:
    if text is None:
        return None
    return f"{text.text} ({text.unit})" if text.unit else text.text


def _origin(location: Location) -> str | None:
    return str(replace(location, element="")) or None
