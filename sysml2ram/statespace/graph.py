"""The explored graph, before zero-time states are removed. Each edge knows its branch."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sysml2ram.arrays import Mask, Vector
from sysml2ram.errors import Problem
from sysml2ram.model.network import Branch, Command, Network
from sysml2ram.statespace.layout import Layout, Packed
from sysml2ram.statespace.symmetry import Symmetry

Numbers: TypeAlias = NDArray[np.int32]
Key: TypeAlias = tuple[int, int]  # the numbers of a command and of its branch

TOGETHER = -1  # for a branch: all steps of the action that this command is the first to have


@dataclass(frozen=True)
class Finding:
    """A failed check, with the first state in which it failed."""

    problem: Problem
    fatal: bool
    state: int


@dataclass(frozen=True)
class Edges:
    """All the edges that one branch makes, or one action that modules share."""

    key: Key
    command: Command
    sources: Numbers
    targets: Numbers
    weights: Vector  # a view of one number where they are all the same
    choices: Numbers | None  # of a shared action: which combination of commands, in its state

    @property
    def branch(self) -> Branch:
        return self.command.branches[self.key[1]]

    @property
    def timed(self) -> bool:
        return self.command.priority is None


@dataclass(frozen=True)
class Graph:
    """The initial states come first. A state is vanishing if it is left in zero time."""

    network: Network  # with its constants fixed
    layout: Layout
    states: Packed
    starts: int
    vanishing: Mask
    edges: list[Edges]
    findings: tuple[Finding, ...]
    symmetry: Symmetry  # a state stands for all that differ from it by the order of its instances

    def immediate_edges(self) -> Iterator[Edges]:
        return (edges for edges in self.edges if not edges.timed)

    def describe(self, state: int) -> str:
        """The vertices that have a token, and the model's variables."""
        parts, words = [], self.states[:, state].tolist()
        for name, field in self.layout.fields.items():
            variable = field.variable
            value = field.low + (words[field.word] >> field.shift & field.mask)
            if variable.values:
                parts += [variable.values[value]] if value else []
            elif variable.location.file:
                parts.append(f"{name} = {str(bool(value)).lower() if variable.boolean else value}")
            elif value and not variable.transient:
                parts.append(name if variable.boolean else f"{name} = {value}")
        return ", ".join(parts)

    def route(self, state: int) -> str:
        """A sentence with the steps that lead to the state."""
        parent = np.full(self.states.shape[1], np.iinfo(np.int32).max)
        step = np.zeros(self.states.shape[1], dtype=np.int32)
        for number, edges in enumerate(self.edges):
            earlier = edges.sources < np.minimum(parent[edges.targets], edges.targets)
            # States are numbered as found, so the lowest parent is nearer the start.
            parent[edges.targets[earlier][::-1]] = edges.sources[earlier][::-1]
            step[edges.targets[earlier]] = number
        steps: list[Edges] = []
        here = state
        while here >= self.starts:
            steps.append(self.edges[step[here]])
            here = int(parent[here])
        steps.reverse()
        names = [name for each in steps for name in each.branch.fired or (each.command.name,)]
        if len(names) > 16:
            names = [*names[:6], f"({len(names) - 14} more steps)", *names[-8:]]
        path = "; ".join(["the start", *names])
        if self.symmetry:
            path += " (identical instances may swap numbers on the way)"
        return f"Path: {path}. The configuration there: {self.describe(state)}."
