"""Puts vertices and transitions that lie outside any region into the machine they belong to."""

from __future__ import annotations

from sysml2ram.readers.dialects.tree import MACHINES, VERTICES, Tree, move, name_of, remove
from sysml2ram.readers.markup import Node

_MEMBERS = ("ownedMember", "packagedElement", "nestedClassifier", "subvertex", "transition")
_POINTS = ("entrypoint", "exitpoint")


def regularise(tree: Tree) -> None:
    homeless = []
    loose = (
        node for node in tree.root.iter(*_MEMBERS) if tree.kind(node) in (*VERTICES, "Transition")
    )
    members = [node for node in loose if not tree.is_reference(node)]
    for node in members:
        owner = node.getparent()
        if owner is None or _is_placed(node, owner):
            continue
        if tree.kind(node) in VERTICES and _in_model(node):
            if owner.tag == "region" or tree.kind(owner) in ("State", *MACHINES):
                _adopt(tree, node, owner)
            else:
                homeless.append(node)
    if homeless:
        _build_machines(tree, homeless)
    _place_transitions(tree, members)


def _is_placed(node: Node, owner: Node) -> bool:
    return owner.tag == "region" and node.tag in ("subvertex", "transition")


def _in_model(node: Node) -> bool:
    return next(node.iterancestors("{*}Extension"), None) is None


def _adopt(tree: Tree, vertex: Node, owner: Node) -> None:
    if owner.tag == "region":
        move(vertex, owner, "subvertex")
    elif vertex.get("kind", "").lower() in _POINTS:
        move(vertex, owner, "connectionPoint")
    else:
        move(vertex, _region(tree, owner), "subvertex")


def _region(tree: Tree, owner: Node) -> Node:
    region = owner.find("region")
    return tree.add(owner, "region", "Region", owner) if region is None else region


def _build_machines(tree: Tree, vertices: list[Node]) -> None:
    """Puts loose vertices into machines.

    Vertices that transitions connect are one machine, and so are loose ones beside them.
    """
    machines: dict[Node, Node] = {}
    groups = _connected(tree, vertices)
    for group in sorted(groups, key=lambda group: not _has_initial(tree, group)):
        members = [each for each in group if tree.kind(each) in VERTICES]
        owners = [owner for each in members if (owner := each.getparent()) is not None]
        owner = next((each for each in owners if tree.kind(each) == "Class"), owners[0])
        machine = next((each for each in group if tree.kind(each) in MACHINES), None)
        if machine is None and not _has_initial(tree, group):
            machine = machines.get(owner)
        if machine is None:
            name = _diagram_name(tree, members) or name_of(owner)
            machine = tree.add(owner, "ownedBehavior", "StateMachine", members[0], name=name)
            machines.setdefault(owner, machine)
        for vertex in members:
            _adopt(tree, vertex, machine)


def _connected(tree: Tree, vertices: list[Node]) -> list[list[Node]]:
    """Groups of the vertices, each with any machine that its transitions lead into."""
    neighbours: dict[Node, list[Node]] = {vertex: [] for vertex in vertices}

    def outermost(end: Node | None) -> Node | None:
        chain = () if end is None else (end, *end.iterancestors())
        return next((n for n in chain if n in neighbours or tree.kind(n) in MACHINES), None)

    for transition in tree.all("Transition"):
        source, target = (outermost(tree.one(transition, end)) for end in ("source", "target"))
        for near, far in ((source, target), (target, source)):
            if near in neighbours and far is not None:
                neighbours[near].append(far)
    groups, order = [], {vertex: place for place, vertex in enumerate(vertices)}
    while neighbours:
        group = [next(iter(neighbours))]
        for member in group:
            group += neighbours.pop(member, ())
        groups.append(sorted(dict.fromkeys(group), key=lambda each: order.get(each, -1)))
    return groups


def _has_initial(tree: Tree, group: list[Node]) -> bool:
    return any(tree.kind(n) == "Pseudostate" and n.get("kind") in (None, "initial") for n in group)


def _diagram_name(tree: Tree, vertices: list[Node]) -> str:
    keys = set(map(tree.id, vertices))
    shapes = (n for n in tree.root.iter("{*}DiagramElement") if n.get("subject") in keys)
    return next((name_of(d) for shape in shapes for d in shape.iterancestors("{*}Diagram")), "")


def _place_transitions(tree: Tree, members: list[Node]) -> None:
    """Moves transitions into the machines of their vertices.

    A machine that held nothing but the transitions of others goes.
    """
    holders = {
        region: machine
        for region in tree.tagged("region")
        if region.find("subvertex") is None
        and (machine := region.getparent()) is not None
        and tree.kind(machine) in MACHINES
        and machine.find("region/subvertex") is None
    }
    for node in (each for each in members if each.tag != "subvertex"):
        owner = node.getparent()
        if owner is None or (_is_placed(node, owner) and owner not in holders):
            continue
        if tree.kind(node) == "Transition" and _in_model(node):
            homes = (tree.machine_of(tree.one(node, end)) for end in ("source", "target"))
            if (home := next((each for each in homes if each is not None), None)) is not None:
                move(node, _region(tree, home), "transition")
                holder = holders.get(owner)
                if holder is not None and not name_of(holder) and owner.find("transition") is None:
                    remove(holder)
