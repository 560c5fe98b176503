"""Events, guards and actions."""

from __future__ import annotations

from sysml2ram.readers.converters.builder import Builder, listed_triggers
from sysml2ram.readers.converters.uml1.source import Source, key, kind, text
from sysml2ram.readers.converters.uml1.tags import Tags
from sysml2ram.readers.markup import Node
from sysml2ram.readers.xmi.texts import quoted

_ACTIVITIES = {"entry": "entry", "exit": "exit", "doActivity": "do"}


class Behaviours:
    def __init__(self, source: Source, tags: Tags, builder: Builder) -> None:
        self._source, self._tags, self._builder = source, tags, builder

    def of_state(self, origin: Node, node: Node) -> None:
        """Converts a state's behaviours and deferred events.

        Enterprise Architect keeps entry, exit and do as operations of the state.
        """
        operations = self._source.many(origin, "feature")
        for role, word in _ACTIVITIES.items():
            named = [text(o, "name") for o in operations if self._tags.value(o, "type") == word]
            self._actions(origin, node, role, named)
        for event in self._source.many(origin, "deferrableEvent", "deferredEvent"):
            self._trigger(origin, node, event, "deferrableTrigger")

    def of_transition(self, origin: Node, node: Node) -> None:
        """Converts a transition's trigger, guard and effect.

        Enterprise Architect may keep the trigger, the guard and the effect only in tags.
        """
        builder = self._builder
        trigger, guard, effect = (self._tags.value(origin, f"privatedata{n}") for n in "123")
        for event in self._needed(origin, node, "trigger"):
            self._trigger(origin, node, event, "trigger")
        if node.find("trigger") is None:
            for name in listed_triggers(trigger):
                builder.trigger(node, origin, name)
        for each in self._needed(origin, node, "guard"):
            for lost in self._source.values(each, "expression"):
                if isinstance(lost, str) and "expression" not in each.attrib:
                    builder.lost(node, "guard", lost)
            body = self._source.expression(each, "expression")
            blank = self._source.many(each, "expression") or text(each, "name") == "anon"
            builder.guard(node, each, body or guard or ("" if blank else text(each, "name")))
        if node.find("guard") is None:
            builder.guard(node, origin, guard)
        self._actions(origin, node, "effect", [effect])

    def _needed(self, origin: Node, node: Node, role: str) -> list[Node]:
        for each in self._source.values(origin, role):
            if isinstance(each, str):
                self._builder.lost(node, role, each)
        return self._source.many(origin, role)

    def _trigger(self, origin: Node, node: Node, event: Node, role: str) -> None:
        if key(event) or kind(event) != "Event":
            self._builder.event(node, origin, self._event(event), role)
        else:
            for name in listed_triggers(text(event, "name")):
                self._builder.trigger(node, event, name, role)

    def _event(self, origin: Node) -> Node:
        builder, source = self._builder, self._source
        if origin in builder.made:
            return builder.made[origin]
        metaclass = kind(origin) if kind(origin).endswith("Event") else "SignalEvent"
        node = builder.declare(origin, metaclass, key(origin), text(origin, "name"), None)
        when = source.expression(origin, "when") or source.expression(origin, "duration")
        builder.expression(node, "when", origin, when)
        change = source.expression(origin, "changeExpression")
        builder.expression(node, "changeExpression", origin, change)
        if metaclass == "TimeEvent":
            node.set("isRelative", "true")
        for role in ("signal", "operation"):
            for subject in source.many(origin, role):
                if subject not in builder.made:
                    builder.declare(
                        subject, role.title(), key(subject), text(subject, "name"), None
                    )
                node.set(role, key(subject))
        return node

    def _actions(self, origin: Node, node: Node, role: str, otherwise: list[str]) -> None:
        actions = self._needed(origin, node, role)
        waiting, seen, statements = actions[::-1], set(), []
        while waiting:
            if (action := waiting.pop()) not in seen:
                seen.add(action)
                steps = self._source.values(action, "action")
                for lost in (step for step in steps if isinstance(step, str)):
                    self._builder.lost(node, role, lost)
                waiting += self._source.many(action, "action")[::-1]
                statements += [] if steps else [self._statement(action)]
        place = actions[0] if actions else origin
        self._builder.behaviour(node, role, place, statements if any(statements) else otherwise)

    def _statement(self, action: Node) -> str:
        source = self._source
        script, name = source.expression(action, "script"), text(action, "name")
        name = "" if name == "anon" else name  # ArgoUML's word for no name
        signal = source.name(action, "signal") or script or name
        if kind(action) == "SendAction" and (
            source.many(action, "signal") or signal.isidentifier()
        ):
            target = source.expression(action, "target")
            script = f"send {quoted(signal)}{f' to {target}' if target else ''}"
        operation = source.name(action, "operation")
        statement = script or (f"{operation}()" if operation else name)
        if statement and (recurrence := source.expression(action, "recurrence")):
            return f"repeated {recurrence} {{ {statement} }}"  # the calculus runs nothing in braces
        return statement
