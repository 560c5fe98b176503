"""Which machine or block of a file is the system to analyse."""

from __future__ import annotations

from dataclasses import dataclass, replace

from sysml2ram.errors import Diagnostics, InputError, Location, Problem, did_you_mean, listing
from sysml2ram.language.parser import parse_expression
from sysml2ram.model.document import Block, Document, Part
from sysml2ram.model.statechart import Statechart


@dataclass(frozen=True)
class Subject:
    """A block with its machine and parts, or a machine with the block that lends it properties."""

    block: Block | None
    chart: Statechart | None
    parts: tuple[Part, ...]
    cautions: tuple[Problem, ...] = ()  # about the choice, where the user made none

    @property
    def element(self) -> Block | Statechart:
        element = self.block if self.parts or not self.chart else self.chart
        assert element is not None
        return element

    @property
    def name(self) -> str:
        return self.element.name or (self.block.name if self.block else "") or self.element.id


def select(document: Document, name: str | None) -> Subject:
    if name is not None:
        return _named(document, name)
    subjects = _independent(document)
    if len(subjects) == 1:
        return replace(subjects[0], cautions=_heirs(document, subjects[0]))
    place = Location(document.file)
    if not subjects:
        raise InputError(
            Problem("No state machine in the file has a state.", "Export the whole model.", place)
        )
    raise InputError(
        Problem(
            f"The file has {len(subjects)} systems: {listing(candidates(document), most=40)}.",
            "Choose one with --machine.",
            place,
        ),
        *_misprints(document),
    )


def _heirs(document: Document, subject: Subject) -> tuple[Problem, ...]:
    """Warnings of the blocks that inherit the subject's machine with values of their own."""
    general, chart = subject.block, subject.chart
    if general is None or chart is None or subject.parts:
        return ()
    return tuple(
        Problem(
            f"'{block.name}' inherits the machine, but '{general.name}' is what is analysed.",
            f"For its values, give --machine '{block.name or block.id}'.",
            block.location,
        )
        for block in document.blocks.values()
        if general.id in block.generals and chart.id in block.machines
        if block.properties != general.properties or block.id in document.annotations
    )


def _misprints(document: Document) -> list[Problem]:
    """Rates and means that cannot be read, whichever system they belong to."""
    diagnostics = Diagnostics()
    for timing in (about.timing for about in document.annotations.values()):
        if timing and timing.value.text and timing.form != "distribution":
            with diagnostics.collecting(timing.value.location):
                parse_expression(timing.value.text)
    return diagnostics.errors


def candidates(document: Document) -> list[str]:
    """What to give --machine for each machine or block that nothing else uses."""
    names = []
    for subject in _independent(document):
        element = subject.element
        spellings = (subject.name, element.location.element)
        names.append(next((s for s in spellings if len(_matches(document, s)) == 1), element.id))
    return names


def distinct_name(document: Document, subject: Subject) -> str:
    """The subject's name, qualified if --machine would find others by it too."""
    spellings = (subject.name, subject.element.location.element)
    return next((s for s in spellings if len(_matches(document, s)) < 2), subject.element.id)


def charts_in_use(document: Document, name: str | None) -> list[str]:
    """Ids of the machines that the named system runs; with no name, of all that have a vertex."""
    if name is None:
        return [chart.id for chart in document.machines.values() if chart.vertices]
    subject = _named(document, name)
    used = _used_by(document, subject) | {subject.chart.id if subject.chart else ""}
    return [key for key in document.machines if key in used]


def as_subject(document: Document, block: Block) -> Subject:
    """The block with the one machine that it runs."""
    machines = _runnable(document, block)
    if len(machines) > 1:
        raise InputError(
            Problem(
                f"The block has the state machines {listing(m.name for m in machines)}, and "
                "none is its classifier behaviour.",
                "Set the classifier behaviour, or choose one machine with --machine.",
                block.location,
            )
        )
    return Subject(block, machines[0] if machines else None, _running_parts(document, block))


def behaves(document: Document, block_id: str) -> bool:
    """Whether the block, or a part of it at any depth, has a machine."""
    waiting, seen = [block_id], {block_id}
    while waiting:
        if block := document.blocks.get(waiting.pop()):
            if _runnable(document, block):
                return True
            fresh = {part.block for part in block.parts if part.composite} - seen
            seen |= fresh
            waiting += fresh
    return False


def _runnable(document: Document, block: Block) -> list[Statechart]:
    if block.behaviour and block.behaviour in document.machines:
        charts = [document.machines[block.behaviour]]
    else:
        charts = [document.machines[key] for key in block.machines if key in document.machines]
    called = {vertex.submachine for chart in charts for vertex in chart.vertices.values()}
    return [c for c in charts if c.vertices and (c.id not in called or len(charts) == 1)]


def _running_parts(document: Document, block: Block) -> tuple[Part, ...]:
    return tuple(p for p in block.parts if p.composite and behaves(document, p.block))


def _alone(document: Document, chart: Statechart) -> Subject:
    owners = [b for b in document.blocks.values() if chart.id in (b.behaviour, *b.machines)]
    owners.sort(key=lambda block: len(block.generals))  # the one that declares it
    return Subject(owners[0] if owners else None, chart, ())


def _independent(document: Document) -> list[Subject]:
    subjects = [
        Subject(block, next(iter(_runnable(document, block)), None), parts)
        for block in document.blocks.values()
        if (parts := _running_parts(document, block)) and len(_runnable(document, block)) < 2
    ]
    with_parts = {subject.chart.id for subject in subjects if subject.chart}
    subjects += [
        _alone(document, chart)
        for chart in document.machines.values()
        if chart.vertices and not chart.superseded and chart.id not in with_parts
    ]
    used = set().union(*(_used_by(document, s) - {s.element.id} for s in subjects))
    # Data on a type is no system of its own where parts of that type have refined it.
    generals = {g for key in used if key in document.blocks for g in document.blocks[key].generals}
    used |= generals  # nor is an assembly that is there for the system's parts to specialise
    inherited = (document.blocks[key].behaviour for key in generals if key in document.blocks)
    used |= {key for key in inherited if key and document.machines[key].synthetic}
    return [subject for subject in subjects if subject.element.id not in used] or subjects


def _used_by(document: Document, subject: Subject) -> set[str]:
    """Ids of the blocks and machines below the subject."""

    def below(chart: Statechart) -> list[str]:
        return [vertex.submachine for vertex in chart.vertices.values() if vertex.submachine]

    waiting = _blocks_in(subject.parts)
    waiting += below(subject.chart) if subject.chart else []
    used: set[str] = set()
    while waiting:
        if (key := waiting.pop()) not in used:
            used.add(key)
            if block := document.blocks.get(key):
                waiting += [chart.id for chart in _runnable(document, block)]
                waiting += _blocks_in(block.parts)
            elif chart := document.machines.get(key):
                waiting += below(chart)
    return used


def _blocks_in(parts: tuple[Part, ...]) -> list[str]:
    """Ids of the types of the composite parts, and of the instances that configure them."""
    given = [part.default for part in parts if part.composite and part.default]
    seen = set(given)
    for configuration in given:
        fresh = {each for listed in configuration.parts.values() for each in listed} - seen
        seen |= fresh
        given += fresh
    return [*(part.block for part in parts if part.composite), *(each.block for each in given)]


def _matches(document: Document, name: str) -> list[Block | Statechart]:
    def named(element: Block | Statechart) -> bool:
        qualified, plain = (" ".join(n.split()) for n in (f"::{element.location.element}", name))
        return (
            name == element.id
            or plain == " ".join(element.name.split())
            or plain.endswith(f" (id {element.id})")  # as a message tells namesakes apart
            or any(qualified.endswith(f"::{each}") for each in (plain, plain.replace(".", "::")))
        )

    blocks = [b for b in document.blocks.values() if named(b) and behaves(document, b.id)]
    # Modellers name a block's machine after the block; the name then means the block.
    theirs = {chart.id for block in blocks for chart in _runnable(document, block)}
    charts = [c for c in document.machines.values() if named(c)]
    if any(len(_runnable(document, block)) > 1 for block in blocks) and charts:
        return [*charts]
    return [*blocks, *(chart for chart in charts if chart.id not in theirs)]


def _named(document: Document, name: str) -> Subject:
    found = _matches(document, name.strip())
    if len(found) == 1:
        only = found[0]
        return as_subject(document, only) if isinstance(only, Block) else _alone(document, only)
    place = Location("--machine")
    if found:
        options = listing(f"{element.location.element} (id {element.id})" for element in found)
        raise InputError(
            Problem(f"'{name}' could be {options}.", "Give the qualified name or the id.", place)
        )
    known = [chart.name for chart in document.machines.values()]
    known += [block.name for block in document.blocks.values()]
    raise InputError(
        Problem(
            f"{document.file} has no state machine '{name}', nor a block of that name with one.",
            f"{did_you_mean(name, set(known) - {name})}It has {listing(candidates(document))}.",
            place,
        )
    )
