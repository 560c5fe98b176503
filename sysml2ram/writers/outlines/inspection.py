"""An inspection: what was read, and then what to do about it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sysml2ram.results.inspection import Candidate, Inspection, MachineRow, TransitionRow, VertexRow
from sysml2ram.writers.numbers import counted
from sysml2ram.writers.outline import Outline, Section

_PREVIEW = 20


def outline_inspection(inspection: Inspection) -> Outline:
    machines = (*inspection.machines, *inspection.referenced_machines)
    names = {each.id: each.name for each in machines}
    names |= {each.id: each.name for each in inspection.blocks}
    parts = [
        (block.name, part.name, names.get(part.block, part.block), part.multiplicity)
        for block in inspection.blocks
        for part in block.parts
    ]
    units = [(each.name, _line(each.line)) for each in inspection.synthetic_machines]
    parameters = [(each.owner, each.name, each.default or "none") for each in inspection.parameters]
    tags = [(each.element, each.tag, each.text) for each in inspection.annotations]
    tables = [
        *(section for each in machines for section in _machine(each, inspection.file, names)),
        Section("Components with only failure data", units, ("Component", "Line")),
        Section("Parts", parts, ("Block", "Part", "Type", "Multiplicity")),
        Section("Parameters and variables", parameters, ("Owner", "Name", "Default")),
        Section("Annotations", tags, ("Element", "Tag", "Value")),
    ]
    # The verdicts come last, where a terminal leaves them in view.
    sections = [
        *(replace(table, preview=_PREVIEW) for table in tables),
        Section("Skipped or assumed in reading", items=[str(each) for each in inspection.skipped]),
        *map(_verdict, inspection.candidates),
    ]
    ready = sum(not each.missing for each in inspection.candidates)
    return Outline(
        title=f"{inspection.file} ({inspection.tool})" if inspection.tool else inspection.file,
        lead=[
            f"{counted(len(machines), 'state machine')}, "
            f"{counted(len(inspection.blocks), 'block')}. "
            f"Ready for analysis: {ready} of {counted(len(inspection.candidates), 'system')}."
        ],
        sections=[section for section in sections if section],
        warnings=[str(warning) for warning in inspection.warnings],
    )


def _verdict(candidate: Candidate) -> Section:
    if candidate.missing:
        title = f"Still missing for an analysis of {candidate.name}"
        return Section(title, items=[str(problem) for problem in candidate.missing])
    return Section(f"Analysis of {candidate.name}", notes=["Nothing is missing."])


def _machine(machine: MachineRow, own_file: str, names: dict[str, str]) -> Iterator[Section]:
    vertices = (
        *machine.states,
        *machine.final_states,
        *machine.pseudostates,
        *machine.connection_references,
    )
    labels = {each.id: each.name or f"({each.kind})" for each in vertices}
    title = machine.name or machine.id
    yield Section(
        f"State machine {title}" + ("" if machine.file == own_file else f", from {machine.file}"),
        [
            (labels[each.id], _kind(each, names), _place(each, vertices, labels), _line(each.line))
            for each in vertices
        ],
        ("Vertex", "Kind", "In", "Line"),
        notes=[] if vertices else ["It is empty."],
    )
    yield Section(
        f"Transitions of {title}",
        [
            (
                labels.get(each.source or "", "(none)"),
                labels.get(each.target or "", "(none)"),
                _label(each),
                _line(each.line),
            )
            for each in machine.transitions
        ],
        ("Source", "Target", "Trigger [guard] / effect", "Line"),
    )


def _kind(vertex: VertexRow, names: dict[str, str]) -> str:
    if vertex.submachine:
        return f"submachine {names.get(vertex.submachine, vertex.submachine)}"
    return vertex.kind


def _place(vertex: VertexRow, vertices: Sequence[VertexRow], labels: dict[str, str]) -> str:
    """The enclosing state, and the region where that state has several."""
    regions = {each.region for each in vertices if each.parent == vertex.parent} - {None}
    path = (labels.get(vertex.parent or ""), vertex.region if len(regions) > 1 else None)
    return ".".join(filter(None, path))


def _label(transition: TransitionRow) -> str:
    parts = (
        ", ".join(transition.triggers),
        f"[{transition.guard}]" if transition.guard else "",
        f"/ {transition.effect}" if transition.effect else "",
    )
    return " ".join(filter(None, parts))


def _line(line: int | None) -> str:
    return str(line or "")
