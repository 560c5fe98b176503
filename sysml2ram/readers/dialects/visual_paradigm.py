"""Visual Paradigm."""

from __future__ import annotations

from collections.abc import Iterator

from sysml2ram.readers.dialects.tree import MACHINES, Tree, move, name_of, remove, value_at
from sysml2ram.readers.markup import Node, local_name


def regularise(tree: Tree) -> None:
    _tell_pseudostates_apart(tree)
    _unwrap_machines(tree)
    _move_points_to_borders(tree)
    _bring_out_events(tree)
    for lower in tree.tagged("lowerValue"):  # a multiplicity of one number has no upper bound
        if (owner := lower.getparent()) is not None and owner.find("upperValue") is None:
            owner.set("upper", lower.get("value", ""))
    for node in list(tree.index.values()):
        for extension in node.findall("{*}Extension"):
            _read_extension(tree, node, extension)


def _tell_pseudostates_apart(tree: Tree) -> None:
    """Marks terminate pseudostates, and removes the nodes of activities.

    Final states, terminations and the nodes of activities differ only in their extensions.
    """
    for node in tree.all("Pseudostate"):
        marker = node.find("{*}Extension/*")
        shape = "" if marker is None else local_name(marker)
        if shape.endswith("Node"):
            remove(node)
        elif shape == "terminate":
            node.set("kind", "terminate")


def _unwrap_machines(tree: Tree) -> None:
    """Replaces a submachine's inner machine by its contents.

    A submachine has no region of its own, but a second machine that stands for its diagram.
    """
    for outer in tree.all(*MACHINES):
        inner = [each for each in outer.iterchildren("*") if tree.kind(each) in MACHINES]
        if len(inner) == 1 and outer.find("region") is None:
            outer.extend(list(inner[0].iterchildren("*")))
            remove(inner[0])


def _move_points_to_borders(tree: Tree) -> None:
    for region in tree.tagged("region"):
        owner, vertices = region.getparent(), region.findall("subvertex")
        points = [each for each in vertices if each.get("kind") in ("entryPoint", "exitPoint")]
        if owner is not None and points:
            for point in points:
                move(point, owner, "connectionPoint")
            if points == vertices:
                owner.extend(region.findall("transition"))
                remove(region)


def _bring_out_events(tree: Tree) -> None:
    """Turns what looks like an event into a trigger, if its extension holds the real event."""
    for event in tree.tagged("eventType"):
        extension = event.getparent()
        trigger = None if extension is None else extension.getparent()
        if trigger is not None and tree.kind(event).endswith("Event"):
            tree.retype(trigger, "Trigger")
            if name_of(trigger):  # the event's own name is only that of its kind
                event.set("name", name_of(trigger))
            move(event, trigger, "event")


def _read_extension(tree: Tree, node: Node, extension: Node) -> None:
    keys = (_value(each) for each in extension.iterchildren("appliedStereotype"))
    stereotypes = [name_of(tree.index.get(k)) or _name_in_id(k) for k in keys]
    if tree.kind(node) not in ("Model", "Stereotype"):
        tree.apply(_bearer(node), extension, stereotypes, _tags(extension))
    for documentation in extension.iterchildren("documentation"):
        tree.comment(node, documentation, _value(documentation))


def _bearer(node: Node) -> Node:
    return next(node.iterchildren("event"), node)


def _name_in_id(key: str) -> str:
    """The name in a stereotype's id, which is `Metaclass_name_id`."""
    return key.removesuffix("_id").partition("_")[2]


def _tags(extension: Node) -> Iterator[tuple[str, str]]:
    for tag in extension.iter("taggedValue"):
        yield tag.get("tag") or name_of(tag), _value(tag)
    for model in extension.iterfind(".//vpumlModel[@modelType='TaggedValue']"):
        name, value = (f"properties/property[@name='{key}']" for key in ("name", "value"))
        yield value_at(model, name, "value"), value_at(model, value, "value")


def _value(node: Node) -> str:
    """The node's value, which is `value` in some places and `xmi:value` in others."""
    said = {str(key).rpartition("}")[2]: str(value) for key, value in node.items()}
    return said.get("value") or said.get("body", "")
