"""Explores a network, refuses what has no meaning, and makes the chain."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy import sparse

from sysml2ram.errors import InputError, Need, Problem, listing
from sysml2ram.model.network import Network
from sysml2ram.statespace.chain import Chain
from sysml2ram.statespace.explorer import explore
from sysml2ram.statespace.graph import Edges, Finding, Graph, Numbers
from sysml2ram.statespace.process import Process
from sysml2ram.statespace.reweighting import reweighted
from sysml2ram.statespace.space import Space
from sysml2ram.statespace.symmetry import Symmetry

_MOST_LOOPS = 5
_TIES_AT_ONCE = 2**16

_Tie: TypeAlias = tuple[list[Edges], Numbers]  # a command's edges, and where it has rivals


def build(
    network: Network,
    max_states: int,
    earlier: Space | None = None,
    symmetry: Symmetry | None = None,
) -> Chain | Process:
    """The chain of a ctmc, or the process of a model in discrete time.

    If an earlier space has the same states and edges, only the weights are made anew.
    """
    fixed = network.mapped(network.fix)
    reusable = earlier and earlier.graph.symmetry == (symmetry or Symmetry())
    graph = (earlier and reusable and reweighted(earlier.graph, fixed)) or explore(
        fixed, max_states, symmetry
    )
    if network.kind == "ctmc":
        return checked_chain(network, graph)
    _warnings(graph)
    return Process(network, graph)


def _warnings(graph: Graph) -> list[Finding]:
    """The graph's findings, which are only warnings: any errors are raised."""
    findings = [*graph.findings, *_endless_loops(graph)]
    if errors := [finding for finding in findings if finding.fatal]:
        raise InputError(*(_with_route(graph, finding) for finding in errors))
    return findings


def checked_chain(network: Network, graph: Graph) -> Chain:
    """The chain of a graph, with its warnings. The graph's errors are raised."""
    findings = _warnings(graph)
    chain = Chain(network, graph)
    chain.warnings = tuple(_with_route(graph, each) for each in (*findings, *_telling_ties(chain)))
    return chain


def _with_route(graph: Graph, finding: Finding) -> Problem:
    problem = finding.problem
    return replace(problem, message=f"{problem.message} {graph.route(finding.state)}")


def _endless_loops(graph: Graph) -> Iterator[Finding]:
    """A finding for each set of vanishing states that no edge leaves, up to a few."""
    immediate = list(graph.immediate_edges())
    # States are numbered as they are found, so a loop has an edge that leads back.
    if not any((graph.vanishing[e.targets] & (e.targets <= e.sources)).any() for e in immediate):
        return
    from scipy.sparse.csgraph import connected_components

    sources = np.concatenate([edges.sources for edges in immediate])
    targets = np.concatenate([edges.targets for edges in immediate])
    size = len(graph.vanishing)
    steps = sparse.csr_array((np.ones(len(sources)), (sources, targets)), (size, size))
    _, component = connected_components(steps, connection="strong")
    has_exit = component[sources[component[sources] != component[targets]]]
    trapped = np.unique(sources[~np.isin(component[sources], has_exit)])
    reported: set[object] = set()
    for _ in range(_MOST_LOOPS):
        if not len(trapped):
            return
        inside = component == component[trapped[0]]
        loop = [edges for edges in immediate if inside[edges.sources].any()]
        if (key := frozenset(edges.command.location for edges in loop)) not in reported:
            reported.add(key)
            names = dict.fromkeys(name for edges in loop for name in _names(edges))
            problem = Problem(
                f"{listing(names)} fire for ever, in zero time.",
                "Give one of them a rate, or a guard that ends the loop.",
                loop[0].command.location,
                (Need.TIME, "\n".join(names)),
            )
            yield Finding(problem, True, int(trapped[0]))
        trapped = trapped[~inside[trapped]]


def _telling_ties(chain: Chain) -> Iterator[Finding]:
    """The first state in which it matters which of several immediate commands goes first."""
    by_command: dict[int, list[Edges]] = {}
    for edges in chain.graph.immediate_edges():
        by_command.setdefault(id(edges.command), []).append(edges)
    sources = {
        key: np.unique(np.concatenate([e.sources for e in group]))
        if group[1:]
        else group[0].sources
        for key, group in by_command.items()
    }
    rivals = np.zeros(len(chain.position), dtype=np.int32)
    for states in sources.values():
        rivals[states] += 1
    telling: list[int] = []
    ties: list[_Tie] = []
    waiting = 0
    for key, states in sources.items():
        if len(tied := states[rivals[states] > 1]):
            ties.append((by_command[key], np.sort(tied)))
            waiting += len(tied)
        if waiting > _TIES_AT_ONCE:
            telling += _telling(chain, ties, rivals)
            ties, waiting = [], 0
    if ties:
        telling += _telling(chain, ties, rivals)
    if telling:
        state = min(telling)
        tied_edges = [by_command[key][0] for key, states in sources.items() if state in states]
        problem = Problem(
            f"{listing(edges.command.name for edges in tied_edges)} are enabled at once, and the "
            "outcome depends on which goes first. Each gets the same chance.",
            "If one has priority, say so in the guards.",
            tied_edges[0].command.location,
        )
        yield Finding(problem, False, state)


def _telling(chain: Chain, ties: Sequence[_Tie], rivals: Numbers) -> list[int]:
    """The first state, if any, in which the outcome with a command first is not the average one."""
    rows, targets, weights, height = [], [], [], 0  # a row for each command in each of its states
    for command, tied in ties:
        for edges in command:
            kept = rivals[edges.sources] > 1
            rows.append(height + tied.searchsorted(edges.sources[kept]))
            targets.append(edges.targets[kept])
            weights.append(edges.weights[kept] * rivals[edges.sources[kept]])
        height += len(tied)
    row, target, weight = np.concatenate(rows), np.concatenate(targets), np.concatenate(weights)
    among, out = (
        sparse.csr_array((weight[some], (row[some], chain.position[target[some]])), (height, width))
        for some, width in zip(
            (chain.graph.vanishing[target], ~chain.graph.vanishing[target]),
            chain.outcomes.shape,
            strict=True,
        )
    )
    states = np.concatenate([tied for _, tied in ties])
    average = chain.outcomes[chain.position[states]]
    excess = abs(among @ chain.outcomes + out - average) - 1e-9 * average
    telling = states[excess.maximum(0).sum(axis=1) > 0]
    return [int(telling.min())] if len(telling) else []


def _names(edges: Edges) -> tuple[str, ...]:
    return edges.branch.fired or (edges.command.name,)
