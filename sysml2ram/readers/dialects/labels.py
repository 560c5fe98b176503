"""Triggers, guards and effects in notations that several modellers share."""

from __future__ import annotations

import re

from sysml2ram.readers.dialects.tree import Tree, name_of, remove
from sysml2ram.readers.markup import Node

_LABEL = re.compile(
    r"(?P<name>[^\[\]/{}]*)(?:\[(?P<guard>[^{}]+?)\])?\s*(?:/(?P<effect>[^{}]+))?(?P<note>\{.*\})?",
    re.DOTALL,
)
_STATEMENT = re.compile(r"[=(;^]|\+\+|--|^\s*send\s")
_KNOWN_BY_NAME = ("Event", "AnyReceiveEvent", "SignalEvent", "CallEvent")


def regularise(tree: Tree) -> None:
    for guard in tree.tagged("guard"):
        text = guard.get("specification")
        if text is not None and text not in tree.index:
            del guard.attrib["specification"]
            if guard.find("specification") is None:
                tree.add(guard, "specification", "OpaqueExpression", guard, body=text.strip())
    for trigger in tree.tagged("trigger"):
        if tree.kind(trigger).endswith("Event"):
            _drop_repeat(tree, trigger)


def split_names(tree: Tree) -> None:
    """Splits a transition's name that is a whole label, such as `fail [n > 0] / n = n - 1`."""
    for transition in tree.all("Transition"):
        label = _LABEL.fullmatch(name_of(transition))
        if label is None or (label["effect"] and not _STATEMENT.search(label["effect"])):
            continue
        if label["guard"] and not _has_guard(tree, transition):
            for blank in transition.findall("guard"):
                remove(blank)
            transition.attrib.pop("guard", "")
            tree.add_guard(transition, transition, label["guard"].strip())
        if label["effect"] and transition.find("effect") is None:
            tree.add(transition, "effect", "OpaqueBehavior", transition, body=label["effect"])
        if label["guard"] or label["effect"]:
            transition.set("name", f"{label['name'].strip()} {label['note'] or ''}".strip())


def share_events(tree: Tree) -> None:
    """Makes the events of one name one signal, where a modeller makes one for each trigger."""
    signals = {name_of(signal): signal for signal in tree.all("Signal")}
    for trigger, event in triggers_and_events(tree):
        name = name_of(event) or name_of(trigger)
        named = name and name != "all" and "(" not in name.removesuffix("()")
        if named and tree.kind(event) in _KNOWN_BY_NAME and not _has_subject(event):
            if name not in signals:
                signals[name] = tree.add(tree.root, "packagedElement", "Signal", event, name=name)
            tree.retype(event, "SignalEvent")
            event.set("signal", tree.id(signals[name]))


def triggers_and_events(tree: Tree) -> list[tuple[Node, Node]]:
    """Each trigger with its event. An event given in place of a trigger counts as both."""
    uses = (n for n in tree.walk() if n.tag in ("trigger", "deferrableTrigger"))
    triggers = [each for each in dict.fromkeys(map(tree.resolved, uses)) if each is not None]
    pairs = ((t, t if tree.kind(t).endswith("Event") else tree.one(t, "event")) for t in triggers)
    return [(trigger, event) for trigger, event in pairs if event is not None]


def _has_subject(event: Node) -> bool:
    return any(event.get(name) or event.find(name) is not None for name in ("signal", "operation"))


def _has_guard(tree: Tree, transition: Node) -> bool:
    guard = tree.one(transition, "guard")
    return guard is not None and guard.find("specification[@body='']") is None


def _drop_repeat(tree: Tree, repeat: Node) -> None:
    key, owner = tree.id(repeat), repeat.getparent()
    first = tree.index.get(key, repeat)
    alike = (tree.kind(first), name_of(first)) == (tree.kind(repeat), name_of(repeat))
    if owner is None or first is repeat or not alike:
        return
    if any(other.get("event") == key for other in owner.iterchildren("trigger")):
        remove(repeat)
    else:
        repeat.clear()
        repeat.set(tree.keys.idref, key)
