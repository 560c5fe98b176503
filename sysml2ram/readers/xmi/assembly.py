"""Gathers the machines, blocks and annotations of a file and its siblings into a `Document`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

from sysml2ram.errors import Diagnostics, InputError, Location, Problem
from sysml2ram.model.document import Block, Document
from sysml2ram.model.fault_tree import children_first
from sysml2ram.model.statechart import Statechart
from sysml2ram.readers import profiles
from sysml2ram.readers.profiles.notes import Notes
from sysml2ram.readers.profiles.reading import Reading
from sysml2ram.readers.xmi.blocks import BLOCK_TYPES, BlockReader
from sysml2ram.readers.xmi.elements import Library
from sysml2ram.readers.xmi.findings import Findings
from sysml2ram.readers.xmi.machines import MACHINE_TYPES, MachineReader
from sysml2ram.readers.xmi.requirements import read_requirements
from sysml2ram.readers.xmi.stereotypes import applications
from sysml2ram.readers.xmi.unread import unread_in
from sysml2ram.readers.xmi.value_types import ValueTypes
from sysml2ram.readers.xmi.wiring import read_wiring


def assemble(library: Library, tool: str, diagnostics: Diagnostics) -> Document:
    main, findings = library.main, Findings(diagnostics)
    notes = Notes(findings)
    notes.lift(main)
    blocks = BlockReader(findings, ValueTypes())
    blocks.read(main.all(*BLOCK_TYPES))
    machines: dict[str, Statechart] = {}
    waiting = [*main.all(*MACHINE_TYPES), *blocks.machines]
    for element in waiting:  # grows by the submachines in other files
        if element.id not in machines:
            notes.lift(element.resource)
            reader = MachineReader(element, findings)
            machines[element.id] = reader.read()
            waiting += reader.submachines
            blocks.read_properties(element)
    for resource in library.resources:
        notes.lift(resource)
    applied = [each for resource in library.resources for each in applications(resource)]
    marks = profiles.annotate(
        applied,
        notes.found,
        Reading(findings, machines, blocks.blocks, blocks.properties),
    )
    if not machines:
        absent = Problem(
            "The file has no state machine, nor a component with a failure rate.",
            "Export the package that holds it, or the whole model.",
            Location(main.file),
        )
        raise InputError(absent, *diagnostics.warnings)
    in_systems = _in_systems(blocks.blocks)
    owners = [*(each for each in blocks.elements if each.id in in_systems), *waiting]
    return Document(
        main.file,
        machines,
        blocks.blocks,
        blocks.properties,
        findings.annotations,
        findings.defects,
        tuple(diagnostics.warnings),
        tool,
        tuple(read_requirements(applied)),
        read_wiring(library, blocks.elements),
        {each.id: left for each in owners if (left := unread_in(each, marks))},
    )


def _in_systems(blocks: Mapping[str, Block]) -> set[str]:
    """The blocks that have a machine in them at any depth, and their parts at any depth."""
    parts = {key: [p.block for p in each.parts if p.composite] for key, each in blocks.items()}
    wholes = defaultdict[str, list[str]](list)
    for key, own in parts.items():
        for part in own:
            wholes[part].append(key)
    running = [key for key, block in blocks.items() if block.machines]
    return set(children_first(children_first(running, wholes), parts))
