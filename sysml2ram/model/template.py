"""What a user has to fill in before a model can be analysed."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Blank:
    key: str  # as the study or the table must spell it
    note: str = ""
    value: str = ""  # where the answer is known already


@dataclass(frozen=True, slots=True)
class Template:
    machine: str  # empty where there is only one, or none is chosen yet
    machines: tuple[str, ...]
    rates: tuple[Blank, ...]
    states: tuple[Blank, ...]
    guards: tuple[Blank, ...]
    behaviours: tuple[Blank, ...]
    parameters: tuple[Blank, ...]
    variables: tuple[Blank, ...]  # that leave their range
    faulty_transitions: tuple[Blank, ...]  # that stop the analysis unless they are left out
    faulty_vertices: tuple[Blank, ...]  # likewise
    starts: tuple[tuple[str, ...], ...]  # for each region with no one start, its states
    condition: str  # what the model says of being up
