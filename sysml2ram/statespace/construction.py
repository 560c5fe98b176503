"""Explores a network, refuses what has no meaning, and makes the chain."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sysml2ram.arrays import Mask
from sysml2ram.errors import InputError, Problem, listing
from sysml2ram.model.network import Network
from sysml2ram.statespace.chain import Chain
from sysml2ram.statespace.explorer import explore
from sysml2ram.statespace.graph import Edges, Finding, Graph
from sysml2ram.statespace.process import Process
from sysml2ram.statespace.reweighting import reweighted
from sysml2ram.statespace.space import Space
from sysml2ram.statespace.symmetry import Symmetry

_MOST_LOOPS = 5


def build(
    network: Network,
    max_states: int,
    earlier: Space | None = None,
    symmetry: Symmetry | None = None,
) -> Chain | Process:
    """If an earlier space has the same states and edges, only the weights are made anew."""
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
    """Raises the errors among the findings."""
    findings = [*graph.findings, *_endless_loops(graph)]
    if errors := [finding for finding in findings if finding.fatal]:
        raise InputError(*(_with_route(graph, finding) for finding in errors))
    return findings


def checked_chain(network: Network, graph: Graph) -> Chain:
    findings = _warnings(graph)
    chain = Chain(network, graph)
    chain.warnings = tuple(_with_route(graph, each) for each in (*findings, *_telling_ties(chain)))
    return chain


def _with_route(graph: Graph, finding: Finding) -> Problem:
    problem = finding.problem
    return replace(problem, message=f"{problem.message} {graph.route(finding.state)}")


def _endless_loops(graph: Graph) -> Iterator[Finding]:
    """Sets of vanishing states that no edge leaves."""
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
            problem = Problem(
                f"{listing(name for edges in loop for name in _names(edges))} fire for ever, in "
                "zero time.",
                "Give one of them a rate, or a guard that ends the loop.",
                loop[0].command.location,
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
        for key, group in by_command.items()
    }
    rivals = np.zeros(len(chain.position), dtype=np.int32)
    for states in sources.values():
        rivals[states] += 1
    telling: list[int] = []
    for key, states in sources.items():
        if len(tied := states[rivals[states] > 1]):
            telling += tied[_differs(chain, by_command[key], tied, rivals[tied])][:1].tolist()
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


def _differs(
    chain: Chain, command: list[Edges], states: NDArray[np.int32], rivals: NDArray[np.int32]
) -> Mask:
    """Where the outcome with this command first is not the average outcome."""
    rows = chain.position[states]
    among, out = chain.matrices(command, timed=False)
    if_first = sparse.diags_array(rivals.astype(float)) @ (among[rows] @ chain.outcomes + out[rows])
    average = chain.outcomes[rows]
    excess = abs(if_first - average) - 1e-9 * average
    return np.asarray(excess.maximum(0).sum(axis=1) > 0)


def _names(edges: Edges) -> tuple[str, ...]:
    return edges.branch.fired or (edges.command.name,)
