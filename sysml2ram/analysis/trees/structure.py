"""Checks a tree's gates, finds its top, and drops what does not bear on that."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from sysml2ram.errors import Diagnostics, InputError, Location, Problem, did_you_mean, listing
from sysml2ram.model.annotations import Text
from sysml2ram.model.fault_tree import CONSTRAINTS, DYNAMIC, FaultTree, Gate, Kind, children_first

_COUNTS = {Kind.NOT: 1, Kind.SAME: 1, Kind.IMPLY: 2, Kind.IFF: 2}
_LED = (Kind.DEPENDENCY, Kind.PRIORITY_OR, Kind.IMPLY)  # their first input has a part of its own
_REPEATS_MATTER = {Kind.AT_LEAST, Kind.CARDINALITY, Kind.XOR, *DYNAMIC} - {Kind.DEPENDENCY}


def checked(tree: FaultTree, top: Text | None) -> FaultTree:
    """The tree with its gates checked, its top chosen, and only what bears on that top."""
    diagnostics = Diagnostics()
    tree = _with_outputs(tree, top.text if top else tree.top, diagnostics)
    diagnostics.raise_errors()
    gates = tree.gates
    constraints = {name for name, gate in gates.items() if gate.kind in CONSTRAINTS}
    for gate in gates.values():
        for message, remedy in _faults(gate, tree):
            diagnostics.error(gate.location, message, remedy)
    _check_cycles(tree, diagnostics)
    diagnostics.raise_errors()
    name = _top(tree, top, constraints, diagnostics)
    kept = _connected(tree, name)
    if any(gate.kind in (Kind.SPARE, *CONSTRAINTS) for gate in gates.values()):
        from sysml2ram.analysis.trees.storm import storm_differences

        diagnostics.warnings += storm_differences(replace(tree, top=name), kept)
    return replace(
        tree,
        top=name,
        gates={key: gate for key, gate in gates.items() if key in kept},
        events={key: event for key, event in tree.events.items() if key in kept},
        warnings=(*tree.warnings, *diagnostics.warnings),
    )


def _with_outputs(tree: FaultTree, top: str, diagnostics: Diagnostics) -> FaultTree:
    """The tree in which no gate has a constraint for an input.

    A sequence that is read becomes an AND under that sequence, as in Galileo. Some files list
    other constraints as inputs only to tie them to the tree, and those are taken off.
    """
    gates = dict(tree.gates)
    read = {each for gate in gates.values() for each in gate.inputs}
    for name, gate in tree.gates.items():
        if gate.kind is Kind.SEQUENCE and (name in read or name == top):
            order = f"the order of {name}"
            gates[name], gates[order] = replace(gate, kind=Kind.AND), replace(gate, name=order)
            message = (
                "This seq is used as an event, which occurs once all its inputs have, as in "
                "Galileo. Storm gives it no output, and can give another result."
            )
            remedy = "For both to agree, use an 'and' of the same inputs, and keep the seq apart."
            diagnostics.warn(gate.location, message, remedy)
    constraints = {name for name, gate in gates.items() if gate.kind in CONSTRAINTS}
    for name, gate in gates.items():
        if dropped := [each for each in gate.inputs if each in constraints]:
            left = tuple(each for each in gate.inputs if each not in constraints)
            message = f"An fdep, pdep or mutex has no output, so {listing(dropped)} is no input"
            if not left or (gate.kind in _LED and gate.inputs[0] in constraints):
                diagnostics.error(gate.location, f"{message}.", "Name an event or a gate instead.")
            else:
                remedy = "It acts on its own inputs all the same; take it off this gate."
                diagnostics.warn(gate.location, f"{message}, and is left out here.", remedy)
            gates[name] = replace(gate, inputs=left)
    return replace(tree, gates=gates)


def _faults(gate: Gate, tree: FaultTree) -> Iterator[tuple[str, str]]:
    count = len(gate.inputs)
    for name in gate.inputs:
        if name not in tree.gates and name not in tree.events:
            hint = did_you_mean(name, [*tree.gates, *tree.events][:2000])
            yield (
                f"Its input '{name}' is not defined.",
                f"{hint}Define it, or add the file that does.",
            )
    if count < (2 if gate.kind is Kind.DEPENDENCY else 1) or count != _COUNTS.get(gate.kind, count):
        wanted = _COUNTS.get(gate.kind, "more")
        yield f"This '{gate.kind}' gate has {count} inputs.", f"Give it {wanted}."
    elif gate.least > count or (gate.kind is Kind.CARDINALITY and gate.least > gate.most):
        yield f"It needs {gate.least} inputs to occur, which cannot be.", "Correct the number."
    if gate.kind in _REPEATS_MATTER and len(set(gate.inputs)) < count:
        twice = (name for name in gate.inputs if gate.inputs.count(name) > 1)
        yield f"It has {listing(twice)} twice as an input.", "Give each copy an event of its own."


def _check_cycles(tree: FaultTree, diagnostics: Diagnostics) -> None:
    place = {name: number for number, name in enumerate(tree.below(*tree.gates))}
    for name, gate in tree.gates.items():
        if start := next((each for each in gate.inputs if place[each] >= place[name]), None):
            routes = {start: [start]}
            for each in (waiting := [start]):
                new = [i for i in tree.inputs(each) if i not in routes]
                routes |= {i: [*routes[each], i] for i in new}
                waiting += new
            message = f"The gates form a cycle: {' -> '.join([*routes[name], start])}."
            diagnostics.error(gate.location, message, "A gate cannot feed itself; break it.")
            return


def _top(
    tree: FaultTree, given: Text | None, constraints: set[str], diagnostics: Diagnostics
) -> str:
    file, known = Location(tree.files[0]), [*tree.gates.keys() - constraints, *tree.events]
    if name := given.text if given else tree.top:
        if name not in known:
            remedy = f"{did_you_mean(name, known)}Name a gate that has an output, or an event."
            fault = (
                "is a constraint, which has no output" if name in constraints else "is not defined"
            )
            message = f"The top event '{name}' {fault}."
            raise InputError(Problem(message, remedy, given.location if given else file))
        return name
    read = {each for gate in tree.gates.values() for each in gate.inputs}
    roots = [name for name in tree.gates if name not in read and name not in constraints]
    if not roots:
        remedy = "Give the file that has the gates, or one with a RAAML tree."
        raise InputError(Problem("There is no fault tree.", remedy, file))
    if len(roots) > 1:
        message = f"{listing(roots)} could each be the top event, and the first is taken."
        diagnostics.warn(file, message, "Choose with --top.")
    return roots[0]


def _connected(tree: FaultTree, top: str) -> set[str]:
    """The elements that can affect the top.

    A constraint or a spare gate acts on what is below it, wherever it stands.
    """
    if not any(gate.kind in DYNAMIC for gate in tree.gates.values()):
        return set(tree.below(top))
    near = {name: list(gate.inputs) for name, gate in tree.gates.items()}
    for name, gate in tree.gates.items():
        if gate.kind in (*CONSTRAINTS, Kind.SPARE):
            acted_on = gate.inputs[1:] if gate.kind is Kind.DEPENDENCY else tree.below(name)
            for each in acted_on:
                near.setdefault(each, []).append(name)
    return set(children_first([top], near))
