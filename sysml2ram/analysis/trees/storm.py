"""The shapes of dynamic trees to which Storm gives another meaning than we do."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from sysml2ram.calculus.trees.relations import Relations
from sysml2ram.errors import Problem, listing
from sysml2ram.model.fault_tree import CONSTRAINTS, FaultTree, Kind, children_first
from sysml2ram.model.partition import partition


def storm_differences(tree: FaultTree, kept: Collection[str]) -> Iterator[Problem]:
    """A warning for each such shape among the `kept` elements, which bear on the top.

    The tree is the whole file's, since a gate that feeds nothing can change Storm's answer.
    """
    relations = Relations(tree, backwards=False)
    if names := [each for each in _woken_otherwise(tree, relations) if each in kept]:
        yield Problem(
            f"Storm takes all that gates join to an input of a spare gate for one spare module. "
            f"So it wakes {listing(names, most=4)} at another time, or never, and can give "
            "another result. Here only what is below that input is dormant with it.",
            "For both to agree, let an fdep carry the failure out of the spare gate's input.",
            tree.element(names[0]).location,
        )
    for gate in (each for each in relations.spares if each.name in kept):
        units = gate.inputs if _share(tree, gate.inputs) else gate.inputs[1:]
        below = (tree.gates[name] for name in tree.below(*units) if name in tree.gates)
        if ordered := [g.name for g in below if g.kind in (Kind.PRIORITY_AND, Kind.PRIORITY_OR)]:
            yield Problem(
                f"Once the order of {listing(ordered, most=4)} is broken, a spare may be unable "
                "to fail. It is still taken here, but Storm passes it over.",
                location=gate.location,
            )
    for gate in (each for each in relations.restrictions if each.name in kept):
        if _share(tree, gate.inputs):
            yield Problem(
                "Its inputs share an event, so they can fail in one step. Here only the state "
                "after that step must be allowed, and Storm can give another result.",
                location=gate.location,
            )


def _share(tree: FaultTree, inputs: Collection[str]) -> bool:
    """Whether two of the inputs have something in common below them."""
    return sum(len(tree.below(each)) for each in inputs) > len(tree.below(*inputs))


def _woken_otherwise(tree: FaultTree, relations: Relations) -> Iterator[str]:
    """The spare gates and events that Storm does not make active when we do."""
    joining = (g for g in tree.gates.values() if g.kind not in (Kind.SPARE, *CONSTRAINTS))
    number = {name: n for n, name in enumerate(relations.order)}
    links = [[n] for n in number.values()]
    sets = partition([*links, *([number[n] for n in (g.name, *g.inputs)] for g in joining)])
    module = {name: sets[n] for name, n in number.items()}
    units = {unit for gate in relations.spares for unit in gate.inputs}
    free = {module[tree.top]} | set(module.values()) - {module[unit] for unit in units}
    primaries: dict[int, list[int]] = {}
    for gate in relations.spares:
        primaries.setdefault(module[gate.name], []).append(module[gate.inputs[0]])
    active = set(children_first(free, primaries))
    if relations.parents[tree.top] and any(module[unit] == module[tree.top] for unit in units):
        active.remove(module[tree.top])  # the top is itself in a spare module, which may not wake
    for name in (*(gate.name for gate in relations.spares), *filter(tree.events.get, module)):
        if (module[name] in active) != (name in relations.always_active):
            yield name
