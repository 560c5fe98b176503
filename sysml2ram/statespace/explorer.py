"""Breadth-first exploration, a frontier at a time."""

from __future__ import annotations

from collections import defaultdict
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
from sysml2ram.statespace.sampling import Sampler
from sysml2ram.statespace.scouting import scout
from sysml2ram.statespace.successors import LARGE_GROUP, Successors
from sysml2ram.statespace.symmetry import Symmetry

SUCCESSORS_PER_BATCH = 2**20
_VANISHING_PER_STATE = 4  # zero-time states allowed, as a multiple of the state limit
_MORE_STATES_AFTER_AN_ERROR = 100_000  # to find further errors, without a long wait
_STATES_PER_BATCH, _FEWEST_BATCHES = 6000, 30  # the fixed cost of a batch, in states
_WIDEST_ENUMERATION = 10**7
_WORDS_PER_BATCH = 2**24
_MOST_SCOUTED = 2**16
# Work is counted in words of successors. A command has a fixed cost each time that it is fired.
_WORK_PER_COMMAND = 600
_WORK_BEFORE_SAMPLING = 10**6
_SAMPLING_SHARE = 32  # work of exploring, for each unit of the sampler's search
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
        """The edges of all batches together."""
        sources, first = _joined(self.sources), self.weights[0]
        if first.ndim == 0 and all(each.ndim == 0 and each == first for each in self.weights[1:]):
            weights = np.broadcast_to(first, len(sources))
        else:
            pairs = zip(self.weights, self.sources, strict=True)
            weights = np.concatenate([np.broadcast_to(each, len(rows)) for each, rows in pairs])
        choices = np.concatenate(self.choices) if self.choices else None
        command = network.commands[key[0]]
        return Edges(key, command, sources, _joined(self.targets), weights, choices)


def _joined(parts: list[Numbers]) -> Numbers:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def explore(network: Network, max_states: int, symmetry: Symmetry | None) -> Graph:
    """The graph of the reachable states, which after a fatal finding may be incomplete.

    The network's constants must be fixed.
    """
    symmetry = symmetry or Symmetry()
    large = any(len(group.names) >= LARGE_GROUP for group in symmetry.groups)
    if large and network.kind != "csg" and network.initial is None:
        explorer = _Explorer(network, max_states, symmetry)
        if explorer.confirm(scout(network, symmetry, min(max_states, _MOST_SCOUTED))):
            return explorer.run()
    return _Explorer(network, max_states, symmetry).run()


def next_batch_size(states: int, steps: list[Steps]) -> int:
    """As many states as keep the successors in the processor's cache, or wide ones in memory."""
    successors = sum(len(each.rows) for each in steps)
    most = SUCCESSORS_PER_BATCH
    if steps:
        most = min(most, _WORDS_PER_BATCH // len(steps[0].successors))
    return min(max(most * states // (successors + 4 * states), 16), 8 * states + 1024)


class _Explorer:
    def __init__(self, network: Network, max_states: int, symmetry: Symmetry) -> None:
        self._network, self._max_states, self._symmetry = network, max_states, symmetry
        self._expander = (ConcurrentExpander if network.kind == "csg" else Expander)(network)
        self._layout = self._expander.layout
        self._successors = Successors(network, self._layout, symmetry)
        self._index = StateIndex(self._layout.words)
        self._found = defaultdict[Key, EdgeList](EdgeList)
        self._vanishing: list[Mask] = []
        self._expanded = self._tangible = self._edges = self._work = 0
        self._batch_size = 256
        self._starts = len(self._index.number(_initial_states(network, self._layout, max_states)))
        self._sampler: Sampler | None = None
        self._sample_at = _WORK_BEFORE_SAMPLING

    def confirm(self, states: Packed) -> bool:
        """Expands the states, and returns whether each is reached from one before it."""
        self._index.number(states)
        reached = np.arange(self._index.size) < self._starts
        while self._expanded < len(reached):
            self._expand(len(reached))
            check_memory(self._index.size, self._layout.words, self._edges)
        for edges in self._found.values():
            for sources, targets in zip(edges.sources, edges.targets, strict=True):
                reached[targets[(sources < targets) & (targets < len(reached))]] = True
        return bool(reached.all())

    def run(self) -> Graph:
        """The graph, once all states are expanded."""
        index, findings, give_up_at = self._index, self._expander.findings, _MOST_STATES
        # By then the batches have cost as much as an enumeration will.
        enumerate_after = self._layout.capacity // _STATES_PER_BATCH + _FEWEST_BATCHES
        enumerable = self._starts == 1 and not self._symmetry and self._network.kind != "csg"
        enumerable &= self._layout.capacity <= _WIDEST_ENUMERATION
        while True:
            if any(finding.fatal for finding in findings.values()):
                give_up_at = min(give_up_at, self._expanded + _MORE_STATES_AFTER_AN_ERROR)
            else:
                self._check_limits()
            if self._expanded >= min(index.size, give_up_at):
                break
            self._expand(index.size)
            if enumerable and len(self._vanishing) == enumerate_after:
                index.number(enumerate_reachable(self._expander, index.states[:, :1]))
        unexplored = np.zeros(index.size - self._expanded, dtype=bool)
        return Graph(
            self._network,
            self._layout,
            index.states.copy(),
            self._starts,
            np.concatenate([*self._vanishing, unexplored]),
            [self._found.pop(key).edges(self._network, key) for key in sorted(self._found)],
            tuple(findings.values()),
            self._symmetry,
        )

    def _expand(self, until: int) -> None:
        """Expands the next batch of the states before that number, and records its edges."""
        end = min(self._expanded + self._batch_size, until)
        batch = self._index.states[:, self._expanded : end].copy()
        vanishing, steps = self._expander.expand(batch, self._expanded)
        self._batch_size = next_batch_size(len(vanishing), steps)
        if steps:
            successors, places = self._successors.of(batch, steps)
            numbers = self._index.number(successors)[places]
            start = 0
            for each in steps:
                targets = numbers[start : start + len(each.rows)].copy()
                self._found[each.key].add(each, self._expanded, targets)
                start += len(each.rows)
            self._edges += start
            self._work += start * self._layout.words + len(steps) * _WORK_PER_COMMAND
        self._vanishing.append(vanishing)
        self._expanded += len(vanishing)
        self._tangible += len(vanishing) - int(vanishing.sum())

    def _check_limits(self) -> None:
        most = min(_MOST_STATES, (1 + _VANISHING_PER_STATE) * self._max_states + 100_000)
        if self._index.size > most:
            raise too_many_states(self._max_states, ", counting those left in zero time")
        if self._is_past_the_limit() or self._is_shown_past_the_limit():
            raise too_many_states(self._max_states)
        check_memory(self._index.size, self._layout.words, self._edges)

    def _is_shown_past_the_limit(self) -> bool:
        """Whether a sample shows too many states. One is drawn each time the work has doubled."""
        limit, done = self._max_states, self._expanded == self._index.size
        if done or self._work < self._sample_at or not self._tangible:
            return False
        if self._index.size < 4 * self._expanded and self._work < 10 * _WORK_BEFORE_SAMPLING:
            return False  # the frontiers grow slowly, so the end may well be near
        if limit >= min(self._layout.capacity, _MOST_STATES) or self._network.kind == "csg":
            return False
        if self._sampler is None:
            tangible = np.flatnonzero(~np.concatenate(self._vanishing))
            known = self._index.states[:, tangible]
            self._sampler = Sampler(self._network, self._symmetry, known, limit)
        self._sample_at = 2 * self._work
        leg = _WORK_PER_COMMAND * max(self._sampler.commands_per_leg, 100)
        waiting = self._index.states[:, self._expanded :]
        frontier = waiting[:, :: 1 + waiting.shape[1] // SUCCESSORS_PER_BATCH]
        legs = 1 + self._work // (_SAMPLING_SHARE * leg)
        return self._sampler.shows_too_many(
            legs, frontier[:, ~self._expander.is_vanishing(frontier)]
        )

    def _is_past_the_limit(self) -> bool:
        """Whether too many tangible states are known.

        Where zero-time steps are rare, a look at the waiting states ends a lost cause early.
        """
        waiting = self._index.states[:, self._expanded :]
        fleeting = not self._vanishing or self._vanishing[-1].any()
        if fleeting or self._tangible + waiting.shape[1] <= self._max_states:
            return self._tangible > self._max_states
        parts = np.array_split(waiting, 1 + waiting.shape[1] // SUCCESSORS_PER_BATCH, axis=1)
        resting = sum(int((~self._expander.is_vanishing(part)).sum()) for part in parts)
        return self._tangible + resting > self._max_states


def too_many_states(limit: int, counting: str = "") -> LimitError:
    return LimitError(
        Problem(
            f"The chain has more than {limit:,} states{counting}.",
            "Raise --max-states, make the model smaller, or analyze with --bounds or --simulate.",
        )
    )


def _initial_states(network: Network, layout: Layout, max_states: int) -> Packed:
    """The one initial state, or all in which the init block holds.

    The variables get their values in turn, and each part of the condition prunes as soon as it can
    be read.
    """
    states = layout.initial()
    if network.initial is None:
        return states
    waiting, given = list(operands("&", [network.initial])), set()
    for name, bounds in layout.fields.items():
        count = bounds.high - bounds.low + 1
        if count * states.shape[1] > 4 * max(max_states, SUCCESSORS_PER_BATCH):
            raise too_many_states(max_states)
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
