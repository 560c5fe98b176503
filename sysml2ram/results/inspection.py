"""What was read from a model and what an analysis of it still lacks, as frozen data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from sysml2ram.errors import Problem
from sysml2ram.results.serialise import SCHEMA_VERSION, plain


@dataclass(frozen=True, slots=True)
class VertexRow:
    id: str
    name: str
    kind: str
    parent: str | None  # id of the state that it is in or on
    region: str | None  # by name
    submachine: str | None  # id of a machine
    line: int | None


@dataclass(frozen=True, slots=True)
class TransitionRow:
    id: str
    name: str
    source: str | None
    target: str | None
    kind: str
    triggers: tuple[str, ...]
    guard: str | None
    effect: str | None
    line: int | None


@dataclass(frozen=True, slots=True)
class MachineRow:
    id: str
    name: str
    file: str
    line: int | None
    states: tuple[VertexRow, ...]
    final_states: tuple[VertexRow, ...]
    pseudostates: tuple[VertexRow, ...]
    connection_references: tuple[VertexRow, ...]
    transitions: tuple[TransitionRow, ...]


@dataclass(frozen=True, slots=True)
class PartRow:
    id: str
    name: str
    block: str  # id
    multiplicity: str


@dataclass(frozen=True, slots=True)
class BlockRow:
    id: str
    name: str
    machines: tuple[str, ...]  # ids
    parts: tuple[PartRow, ...]


@dataclass(frozen=True, slots=True)
class ParameterRow:
    id: str
    name: str
    owner: str  # by name
    default: str | None


@dataclass(frozen=True, slots=True)
class AnnotationRow:
    id: str  # of the annotated element
    element: str
    tag: str
    text: str
    origin: str | None  # file and line


@dataclass(frozen=True, slots=True)
class Candidate:
    """A system that `--machine` can name."""

    name: str
    missing: tuple[Problem, ...]


@dataclass(frozen=True)
class Inspection:
    file: str
    tool: str
    machines: tuple[MachineRow, ...]
    referenced_machines: tuple[MachineRow, ...]  # read from sibling files
    synthetic_machines: tuple[MachineRow, ...]  # made from components' failure and repair data
    blocks: tuple[BlockRow, ...]
    parameters: tuple[ParameterRow, ...]
    annotations: tuple[AnnotationRow, ...]
    candidates: tuple[Candidate, ...]
    skipped: tuple[Problem, ...]
    warnings: tuple[Problem, ...]

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints. What a script may act on keeps its fields."""
        return {
            "schema_version": SCHEMA_VERSION,
            **plain(self),
            "candidates": [
                {"name": each.name, "missing": [problem.to_dict() for problem in each.missing]}
                for each in self.candidates
            ],
            "skipped": [problem.to_dict() for problem in self.skipped],
        }
