"""Breadth-first exploration, a frontier at a time."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from sysml2ram.arrays import Mask, Vector
from sysml2ram.errors import InputError, LimitError, Problem
from sysml2ram.language.expressions import operands, symbols
from sysml2ram.model.network import Network
from sysml2ram.statespace.concurrent import ConcurrentExpander
from sysml2ram.statespace.enumeration import enumerate_reachable
from sysml2ram.statespace.expansion import Expander, Steps
from sysml2ram.statespace.graph import Edges, Graph, Key, Numbers
from sysml2ram.statespace.index import StateIndex
from sysml2ram.statespace.layout import Layout, Packed
from sysml2ram.statespace.memory import check_memory
from sysml2ram.statespace.symmetry import Symmetry

SUCCESSORS_PER_BATCH = 2**20
_VANISHING_PER_STATE = 4  # zero-time states allowed, as a multiple of the state limit
_MORE_STATES_AFTER_AN_ERROR = 100_000  # to find further errors, without a long wait
_STATES_PER_BATCH, _FEWEST_BATCHES = 6000, 30  # the fixed cost of a batch, in states
_WIDEST_SURVEY = 10**7
_MOST_STATES = 2**31 - 2**25  # they are numbered in 32 bits


@dataclass
class EdgeList:
    """The edges of one key, batch by batch."""

    sources: list[Numbers] = field(default_factory=list)
    targets: list[Numbers] = field(default_factory=list)
    weights: list[Vector] = field(default_factory=list)
    choices: list[Numbers] = field(default_factory=list)

    def add(self, steps: Steps, first: int, targets: Numbers) -> None:
        self.sources.append((steps.rows + first).astype(np.int32))
        self.targets.append(targets)
        self.weights.append(steps.weights)
        if steps.choices is not None:
            self.choices.append(steps.choices.astype(np.int32))

    def edges(self, network: Network, key: Key) -> Edges:
        sources, first = np.concatenate(self.sources), self.weights[0]
        if all(each.ndim == 0 and each == first for each in self.weights):
            weights = np.broadcast_to(first, len(sources))
        else:
            pairs = zip(self.weights, self.sources, strict=True)
            weights = np.concatenate([np.broadcast_to(each, len(rows)) for each, rows in pairs])
        choices = np.concatenate(self.choices) if self.choices else None
        command = network.commands[key[0]]
        return Edges(key, command, sources, np.concatenate(self.targets), weights, choices)


def explore(network: Network, max_states: int, symmetry: Symmetry | None) -> Graph:
    """The network's constants must be fixed. After a fatal finding the graph may be incomplete."""
    return _Explorer(network, max_states, symmetry or Symmetry()).run()


def next_batch_size(states: int, steps: list[Steps]) -> int:
    """As many states as keep the successors in the processor's cache."""
    successors = sum(len(each.rows) for each in steps)
    return min(
        max(SUCCESSORS_PER_BATCH * states // (successors + 4 * states), 16), 8 * states + 1024
    )


class _Explorer:
    def __init__(self, network: Network, max_states: int, symmetry: Symmetry) -> None:
        self._network, self._max_states, self._symmetry = network, max_states, symmetry
        self._expander = (ConcurrentExpander if network.kind == "csg" else Expander)(network)
        self._layout = self._expander.layout
        self._canonicaliser = symmetry.canonicaliser(self._layout)
        self._index = StateIndex(self._layout.words)
        self._found: dict[Key, EdgeList] = {}
        self._vanishing: list[Mask] = []
        self._expanded = self._tangible = self._edges = 0

    def run(self) -> Graph:
        index, findings = self._index, self._expander.findings
        starts = len(index.number(_initial_states(self._network, self._layout, self._max_states)))
        size, give_up_at = 256, _MOST_STATES
        # By then the batches have cost as much as a survey will.
        survey_after = self._layout.capacity // _STATES_PER_BATCH + _FEWEST_BATCHES
        surveyable = starts == 1 and not self._symmetry and self._layout.capacity <= _WIDEST_SURVEY
        surveyable &= self._network.kind != "csg"
        while self._expanded < min(index.size, give_up_at):
            batch = index.states[:, self._expanded : self._expanded + size].copy()
            vanishing, steps = self._expander.expand(batch, self._expanded)
            self._record(vanishing, steps)
            size = next_batch_size(len(vanishing), steps)
            if len(self._vanishing) == survey_after and surveyable:
                index.number(enumerate_reachable(self._network, index.states[:, :1]))
            if any(finding.fatal for finding in findings.values()):
                give_up_at = min(give_up_at, self._expanded + _MORE_STATES_AFTER_AN_ERROR)
            else:
                self._check_limits()
        unexplored = np.zeros(index.size - self._expanded, dtype=bool)
        return Graph(
            self._network,
            self._layout,
            index.states.copy(),
            starts,
            np.concatenate([*self._vanishing, unexplored]),
            [self._found.pop(key).edges(self._network, key) for key in sorted(self._found)],
            tuple(findings.values()),
            self._symmetry,
        )

    def _record(self, vanishing: Mask, steps: list[Steps]) -> None:
        if steps:
            successors = np.hstack([each.successors for each in steps])
            self._canonicaliser.sort(successors)
            numbers = self._index.number(successors)
            start = 0
            for each in steps:
                targets = numbers[start : start + len(each.rows)].copy()
                self._found.setdefault(each.key, EdgeList()).add(each, self._expanded, targets)
                start += len(each.rows)
            self._edges += start
        self._vanishing.append(vanishing)
        self._expanded += len(vanishing)
        self._tangible += len(vanishing) - int(vanishing.sum())

    def _check_limits(self) -> None:
        most = min(_MOST_STATES, (1 + _VANISHING_PER_STATE) * self._max_states + 100_000)
        if self._index.size > most or self._is_past_the_limit():
            raise _too_many(self._max_states, self._index.size > most)
        check_memory(self._index.size, self._layout.words, self._edges)

    def _is_past_the_limit(self) -> bool:
        """Where zero-time steps are rare, a look at the waiting states ends a lost cause early."""
        waiting = self._index.states[:, self._expanded :]
        if self._vanishing[-1].any() or self._tangible + waiting.shape[1] <= self._max_states:
            return self._tangible > self._max_states
        parts = np.array_split(waiting, 1 + waiting.shape[1] // SUCCESSORS_PER_BATCH, axis=1)
        resting = sum(int((~self._expander.is_vanishing(part)).sum()) for part in parts)
        return self._tangible + resting > self._max_states


def _too_many(limit: int, with_vanishing: bool = False) -> LimitError:
    counting = ", counting those left in zero time" * with_vanishing
    return LimitError(
        Problem(
            f"The chain has more than {limit:,} states{counting}.",
            "Raise --max-states, make the model smaller, or analyze with --bounds or --simulate.",
        )
    )


def _initial_states(network: Network, layout: Layout, max_states: int) -> Packed:
    """For an init block, the variables get their values in turn, and each part of the condition
    prunes as soon as it can be read."""
    states = layout.initial()
    if network.initial is None:
        return states
    waiting, given = list(operands("&", [network.initial])), set()
    for name, bounds in layout.fields.items():
        count = bounds.high - bounds.low + 1
        if count * states.shape[1] > 4 * max(max_states, SUCCESSORS_PER_BATCH):
            raise _too_many(max_states)
        values = np.tile(np.arange(bounds.low, bounds.high + 1), states.shape[1])
        states = np.repeat(states, count, axis=1)
        layout.write(states, name, values)
        given.add(name)
        for condition in [each for each in waiting if symbols(each) <= given]:
            waiting.remove(condition)
            states = states[:, layout.frame(states).where(condition)]
    if not states.shape[1]:
        raise InputError(Problem("The init block holds in no state.", "Check its condition."))
    return states
