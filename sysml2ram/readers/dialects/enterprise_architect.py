"""Enterprise Architect, XMI 2.1 and later.

One extension follows the model, with a record for each element, attribute and connector.
"""

from __future__ import annotations

import re
from collections import defaultdict

from sysml2ram.readers.dialects import enterprise_architect_tags, labels
from sysml2ram.readers.dialects.tree import Tree, name_of, remove, value_at
from sysml2ram.readers.markup import Node

_ROLES = {"entry": "entry", "exit": "exit", "do": "doActivity"}
_EXPRESSIONS = {"TimeEvent": "when", "ChangeEvent": "changeExpression"}


def regularise(tree: Tree) -> None:
    records = {
        node: record
        for extension in tree.root.iterchildren("{*}Extension")
        for record in extension.iter("element", "attribute", "operation", "connector")
        if (node := tree.index.get(record.get(tree.keys.idref, ""))) is not None
    }
    for transition in tree.all("Transition"):
        if transition.get("kind") == "local":  # written on all, whatever they are
            transition.set("kind", "external")
    restorers = {
        "Transition": _restore_transition,
        "State": _restore_behaviours,
        "Trigger": _restore_expression,
        "Property": _restore_property,
    }
    for node, record in records.items():
        if restore := restorers.get(tree.kind(node)):
            restore(tree, node, record)
    _name_behaviours(tree)
    _drop_doubled_parts(tree)
    annotated = enterprise_architect_tags.regularise(tree, records)
    _unlink_mere_types(tree, annotated)
    _drop_blank_triggers(tree)


def _restore_transition(tree: Tree, transition: Node, record: Node) -> None:
    trigger, guard, effect = (
        value_at(record, "extendedProperties", f"privatedata{number}") for number in (1, 2, 3)
    )
    for use in transition.findall("trigger") + transition.findall("effect"):
        if tree.resolved(use) is None and (trigger if use.tag == "trigger" else effect):
            remove(use)  # it is in a package that was not exported
    if trigger and transition.find("trigger") is None:
        for name in re.split(r",(?![^(]*\))", trigger):
            tree.add(transition, "trigger", "Trigger", record, name=name.strip())
    if guard and tree.one(transition, "guard") is None:
        tree.add_guard(transition, record, guard)
    if effect and transition.find("effect") is None:
        tree.add(transition, "effect", "OpaqueBehavior", record, body=effect)
    if kind := _custom_property(record, "kind"):
        transition.set("kind", kind)


def _restore_behaviours(tree: Tree, state: Node, record: Node) -> None:
    """Makes entry, exit and do from the state's operations, which have a name and perhaps code."""
    operations = defaultdict(list)
    for operation in record.iterfind("operations/operation"):
        if role := _ROLES.get(value_at(operation, "type", "type").lower()):
            operations[role].append(operation)
    for role, some in operations.items():
        if not any(b.get("body") or tree.is_reference(b) for b in state.iterchildren(role)):
            for behaviour in state.findall(role):
                remove(behaviour)
            for operation in some:
                tree.add(state, role, "OpaqueBehavior", operation, body=_code(operation))


def _code(operation: Node) -> str:
    name = name_of(operation)
    described = value_at(operation, "behaviour", "value") if name.isidentifier() else ""
    return value_at(operation, "code", "value") or described or name


def _name_behaviours(tree: Tree) -> None:
    for behaviour in tree.tagged(*_ROLES.values()):
        names = (name_of(each).rstrip(";") for each in behaviour.iterchildren("ownedOperation"))
        if (text := "; ".join(filter(None, names))) and not behaviour.get("body"):
            behaviour.set("body", text)


def _restore_expression(tree: Tree, trigger: Node, record: Node) -> None:
    event = tree.one(trigger, "event")
    said = re.search(r"RefName=(.+?);\$DES", value_at(record, "xrefs", "value"))
    role = None if event is None else _EXPRESSIONS.get(tree.kind(event))
    if event is not None and role and said and event.find(role) is None:
        tree.add(event, role, "OpaqueExpression", record, body=said[1])


def _restore_property(tree: Tree, attribute: Node, record: Node) -> None:
    default = value_at(record, "initial", "body") or _custom_property(record, "default")
    if default and attribute.find("defaultValue") is None:
        tree.add(attribute, "defaultValue", "LiteralString", record, value=default)
    kind = attribute.find("type")
    if kind is None and (classifier := record.get("classifier")) and not attribute.get("type"):
        attribute.set("type", classifier)
    elif kind is not None and (name := value_at(record, "properties", "type")):
        kind.set("name", name)  # primitive types are defined in the extension
    lower, _, upper = value_at(record, "extendedProperties", "cardinality").partition("..")
    lower = value_at(record, "bounds", "lower") or lower
    if lower:  # the reader prefers a lowerValue and an upperValue to these
        attribute.set("lower", lower)
        attribute.set("upper", value_at(record, "bounds", "upper") or upper or lower)


def _custom_property(record: Node, name: str) -> str:
    pattern = rf"@NAME={name}@ENDNAME;@TYPE=[^@]*@ENDTYPE;@VALU=(.*?)@ENDVALU"
    found = re.search(pattern, value_at(record, "xrefs", "value"))
    return found[1].strip() if found else ""


def _drop_doubled_parts(tree: Tree) -> None:
    """Removes a composition's end where it is written beside the part that it stands for."""
    for block in tree.all("Class", "Component"):
        parts = block.findall("ownedAttribute[@aggregation='composite']")
        drawn = [(name_of(p), tree.one(p, "type")) for p in parts if not p.get("association")]
        for end in parts:
            kind = tree.one(end, "type")
            doubled = any(kind is other and name_of(end) in ("", name) for name, other in drawn)
            if end.get("association") and doubled:
                remove(end)
            elif not name_of(end):
                end.set("name", name_of(kind))


def _unlink_mere_types(tree: Tree, annotated: set[Node]) -> None:
    """Unlinks a signal that only serves as the type of several triggers.

    The tool asks each trigger for a signal, and people give one signal to all of them.

    Triggers of different names are then different events, unless that signal is sent or rated.
    """
    users = defaultdict(list)
    for trigger, event in labels.triggers_and_events(tree):
        if (signal := tree.one(event, "signal")) is not None:
            users[signal].append((name_of(trigger), event))
    behaviours = list(tree.tagged("effect", *_ROLES.values()))
    code = " ".join(f"{each.get('body')} {name_of(each)}" for each in behaviours)
    sent = {tree.one(action, "signal") for action in tree.all("SendSignalAction")}
    for signal, uses in users.items():
        matters = signal in annotated or signal in sent or name_of(signal) in code
        if len({name for name, _ in uses} - {""}) > 1 and not matters:
            for _, event in uses:
                event.attrib.pop("signal", "")
                for link in event.findall("signal"):
                    remove(link)


def _drop_blank_triggers(tree: Tree) -> None:
    """Removes triggers whose names were erased, which the tool leaves in the file."""
    for use in [node for node in tree.walk() if node.tag == "trigger"]:
        trigger = tree.resolved(use)
        if trigger is None or name_of(trigger) or trigger.get("event"):
            continue
        event = trigger.find("event")
        bare = event is None or not (len(event) or name_of(event) or event.get("signal"))
        if bare and (event is None or tree.kind(event) in ("Event", "SignalEvent", "CallEvent")):
            remove(use)
