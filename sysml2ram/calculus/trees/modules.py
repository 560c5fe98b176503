"""The smallest independent subtrees that hold the dynamic gates (Gulati and Dugan, 1997)."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import cast

import networkx as nx

from sysml2ram.model.fault_tree import DYNAMIC, FaultTree, Gate, Kind


def dynamic_modules(tree: FaultTree) -> tuple[FaultTree, dict[str, FaultTree]]:
    """The tree, regrouped, and each module by its top. A module is all that its top cuts off."""
    tree = _regrouped(tree)
    owners = nx.immediate_dominators(_graph(tree).to_directed(), tree.top)
    owners.pop(tree.top, None)
    under_top = set(tree.below(tree.top))

    def chain(name: str) -> list[str]:
        found = [name]
        while found[-1] in owners:
            found.append(owners[found[-1]])
        return found

    def is_module(name: str) -> bool:
        return name in under_top and all(name in chain(each) for each in tree.inputs(name))

    dynamic = (name for name, gate in tree.gates.items() if gate.kind in DYNAMIC)
    tops = {next(filter(is_module, chain(name))) for name in dynamic}
    members: dict[str, set[str]] = {}
    for name in (*tree.gates, *tree.events):
        if outermost := [each for each in chain(name) if each in tops]:
            members.setdefault(outermost[-1], set()).add(name)
    return tree, {
        top: replace(
            tree,
            top=top,
            gates={name: each for name, each in tree.gates.items() if name in own},
            events={name: each for name, each in tree.events.items() if name in own},
        )
        for top, own in members.items()
    }


def _graph(tree: FaultTree) -> nx.Graph[str]:
    graph: nx.Graph[str] = nx.Graph()
    graph.add_node(tree.top)
    graph.add_edges_from((name, each) for name, gate in tree.gates.items() for each in gate.inputs)
    return graph


def _regrouped(tree: FaultTree) -> FaultTree:
    """The tree with a gate for the inputs of an AND or an OR that share only with one another."""
    graph, gates = _graph(tree), dict(tree.gates)
    blocks = cast("Iterable[set[str]]", nx.biconnected_components(graph))
    for block in (each for each in blocks if len(each) > 2):
        for name in sorted(block & tree.gates.keys()):
            gate = gates[name]
            inside = tuple(each for each in gate.inputs if each in block)
            alone = block.intersection(graph[name]) <= set(inside)
            if gate.kind in (Kind.AND, Kind.OR) and alone and 1 < len(inside) < len(gate.inputs):
                group = f"{f' {gate.kind} '.join(inside)} in {name}"
                gates[group] = Gate(group, gate.kind, inside, gate.location, nested=True)
                gates[name] = replace(
                    gate, inputs=(*(i for i in gate.inputs if i not in block), group)
                )
    return replace(tree, gates=gates)
