"""Where each send goes, and which triggers accept it: by the signal's type, and by port."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from sysml2ram.calculus.connections import Arrival, Connections
from sysml2ram.calculus.names import Names
from sysml2ram.calculus.structure import Arc, Context, Node, Structure
from sysml2ram.calculus.unfolding import event_timing
from sysml2ram.errors import InputError, Location, Problem, did_you_mean, listing
from sysml2ram.language.expressions import Reference
from sysml2ram.language.parser import Send
from sysml2ram.model.document import Document
from sysml2ram.model.statechart import EventKind, Trigger, VertexKind
from sysml2ram.model.wiring import PropertyPath

_Path: TypeAlias = tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Message:
    """A signal on its way, for these instances; for all where there are none.

    `signal` is the key that it shares with the triggers that accept it.
    """

    signal: str
    receivers: tuple[Context, ...] = ()


@dataclass(frozen=True, slots=True)
class _Sent:
    """A type of signal, as it arrives."""

    name: str
    types: frozenset[_Path]  # the model's signals that it is, and that those specialise
    port: PropertyPath = ()

    def is_of_type(self, trigger: Trigger, signal: _Path | None) -> bool:
        """Whether the trigger waits for such a signal. Where either has no type, names decide."""
        if signal and self.types:
            return signal in self.types
        names = {self.name, *(path[-1] for path in self.types)}
        return trigger.takes_any or not names.isdisjoint((trigger.name, *trigger.aliases))


class Routing:
    def __init__(self, document: Document, structure: Structure, names: Names) -> None:
        self._document, self._structure, self._names = document, structure, names
        self._signals, self._diagnostics = document.wiring.signals, names.diagnostics
        self._connections = Connections(
            document, structure.contexts, self._listens, names.diagnostics
        )
        self._ports: dict[Context, set[PropertyPath]] = defaultdict(set)  # that triggers name
        for node in structure.nodes():
            for trigger in _triggers_of(node):
                self._ports[node.context.instance].update(self._ports_of(trigger, node))
        self._below: dict[Context, list[Context]] = defaultdict(list)
        for context in (each for each in structure.contexts if not each.is_submachine):
            for outer in context.outwards():
                self._below[outer].append(context)
        self._types: dict[_Path, tuple[str, _Sent]] = {}  # by the name as it is written
        self._sent: dict[str, _Sent] = {}  # by key
        self._arriving: dict[Context | None, dict[str, None]] = defaultdict(dict)  # None: at all
        self._taken: set[tuple[Context, str]] = set()  # the keys that each instance accepts
        self._addressed: list[tuple[Context, str, Location]] = []  # sends to a part, by key
        self._broadcasts: dict[tuple[str, Location], Context] = {}  # by key, with one sender each

    def messages(self, send: Send, sender: Context, location: Location) -> list[Message]:
        """What the statement puts into the queue: a message for each port that is told apart."""
        send = self._with_receiver(send, sender)
        key, sent = self._type(send.signal, location)
        if send.receiver is None:
            self._arriving[None][key] = None
            self._broadcasts.setdefault((key, location), sender.instance)
            return [Message(key)]
        by_key: dict[str, dict[Context, None]] = defaultdict(dict)
        for context, port in self._arrivals(send, send.receiver, key, sender, location):
            own = f"{key} at {'.'.join(port)}" if self._listens(context, port) else key
            self._sent.setdefault(own, replace(sent, port=port))
            by_key[own][context] = self._arriving[context][own] = None
        return [Message(own, tuple(receivers)) for own, receivers in by_key.items()]

    def bind_triggers(self) -> None:
        """Gives each arc one copy for each event that it accepts. All sends must be routed."""
        rated = self._rated_events()
        reached: dict[tuple[str, str], tuple[Arc, bool]] = {}
        for node in list(self._structure.nodes()):
            waiting = [arc for arc in node.outgoing if arc.triggers]
            accepted = {arc: self._accepted(arc.triggers, node, rated) for arc in waiting}
            named = {
                _identity(each)
                for arc in waiting
                if not arc.triggers[0].takes_any
                for each in accepted[arc]
            }
            seen: set[tuple[str, str]] = set()
            for arc in waiting:
                own, first = accepted[arc], arc.triggers[0]
                if first.takes_any:  # UML 2.5.1, 13.3.3: only what its siblings do not name
                    own = [each for each in own if _identity(each) not in named]
                if arc.timing:
                    arc.triggers = (*(each for each in own if each.key), *arc.triggers)
                    continue
                if not own and (first.takes_any or self._is_sent_elsewhere(first)):
                    reached.setdefault((arc.id, first.event), (arc, False))
                    own = [replace(first, key=f"{first.name}, which never arrives")]
                else:
                    reached[arc.id, first.event] = arc, True
                new = [each for each in own or [first] if (arc.name, _identity(each)) not in seen]
                seen.update((arc.name, _identity(each)) for each in new)
                _replace(arc, new)
            if node.vertex and node.vertex.deferred:
                node.deferred = tuple(self._accepted(node.vertex.deferred, node, rated))
        for arc in (arc for arc, is_reached in reached.values() if not is_reached):
            self._warn_of_unreached(arc)
        self._warn_of_parts_reached()
        self._warn_of_wiring_passed_by()

    def _with_receiver(self, send: Send, sender: Context) -> Send:
        """The send, with `^pump.Stop` read as in UML 1: what stands before the signal gets it."""
        owner, instance, connections = send.signal[:-1], sender.instance, self._connections
        if not owner or send.receiver:
            return send
        if any(s.path[-len(send.signal) :] == send.signal for s in self._signals.values()):
            return send
        if (
            owner in (("self",), ("this",))
            or self._names.parts.nearest(sender, owner)
            or any(map(connections.is_port, connections.places(instance, owner)))
            or connections.referred_to(instance, owner[-1]) is not None
        ):
            return Send(send.signal[-1:], Reference(owner))
        return send

    def _type(self, written: _Path, location: Location) -> tuple[str, _Sent]:
        """The key and the type of the signal that a send names."""
        if written not in self._types:
            signals = [s for s in self._signals.values() if s.path[-1] == written[-1]]
            ending = [s for s in signals if s.path[-len(written) :] == written]
            # A path may start with the model's name, as it must for a signal in no package.
            meant = ending or [s for s in signals if s.path == written[1:]] or signals
            exact = [s for s in meant if s.path == written and len(written) > 1]
            paths = list(dict.fromkeys(each.path for each in exact or meant))
            if len(paths) > 1:
                options = listing("::".join(path) for path in paths)
                message = f"'{written[-1]}' is the name of {options}, and is sent as all of them."
                self._diagnostics.warn(location, message, "Qualify it.")
            is_one_of_several = len(paths) < len({each.path for each in signals})
            key = "::".join(paths[0] if len(paths) == 1 else written)
            key = key if is_one_of_several else written[-1]
            types = frozenset(p for s in exact or meant for p in (s.path, *s.generals))
            if is_one_of_several and key == written[-1]:  # which stands for all of that name
                key = f"::{key}"
            self._types[written] = key, self._sent.setdefault(key, _Sent(written[-1], types))
        return self._types[written]

    def _arrivals(
        self, send: Send, name: Reference, key: str, sender: Context, location: Location
    ) -> list[Arrival]:
        instance, connections = sender.instance, self._connections
        path = name.path[1:] if name.path[0] in ("self", "this") else name.path
        paths = connections.ports_named(instance, path) if send.via and path else [path]
        places = [place for each in paths for place in connections.places(instance, each)]
        is_part = not send.via and bool(self._names.parts.within(instance, path or ("",)))
        if places and all(map(connections.is_port, places)) and not is_part:
            found = [each for place in places for each in connections.through(instance, place)]
            if not found:
                message = f"No connector leads from '{name}' to a part with a state machine, so "
                message += f"'{send.signal[-1]}' is lost there."
                self._diagnostics.warn(location, message, "Connect the port.")
            return found
        if send.via:
            raise InputError(Problem(f"There is no port '{name}' to send through.", "Name one."))
        parts = self._parts(name, sender)
        self._addressed += ((part, key, location) for part in parts)
        return [(each, ()) for part in parts for each in self._below[part]]

    def _parts(self, name: Reference, sender: Context) -> Sequence[Context]:
        if name.path in (("self",), ("this",)):
            return [sender.instance]
        referred = self._connections.referred_to(sender.instance, name.path[-1])
        if referred and len(name.path) <= 1 + (name.path[0] in ("self", "this")):
            return referred
        if found := self._names.parts.nearest(sender, name.path):
            return [part.context for part in found]
        if referred is not None:
            message = f"Nothing says which part the reference '{name}' stands for."
            raise InputError(Problem(message, "Draw a connector to that part, or send to it."))
        hint = did_you_mean(str(name), self._names.parts.spellings())
        raise InputError(
            Problem(f"There is no part '{name}' to send to.", f"{hint}Name a part, or self.")
        )

    def _listens(self, instance: Context, port: PropertyPath) -> bool:
        return any(_is_at(each, port) for each in self._ports[instance])

    def _ports_of(self, trigger: Trigger, node: Node) -> list[PropertyPath]:
        instance = node.context.instance
        return [p for each in trigger.ports for p in self._connections.ports_named(instance, each)]

    def _signal_of(self, trigger: Trigger) -> _Path | None:
        signal = self._signals.get(trigger.event)
        return signal.path if signal else None

    def _is_sent_elsewhere(self, trigger: Trigger) -> bool:
        return any(s.is_of_type(trigger, self._signal_of(trigger)) for s in self._sent.values())

    def _rated_events(self) -> list[Trigger]:
        """The events of the environment that have a rate, and that some trigger may wait for."""
        awaited = [t for node in self._structure.nodes() for t in _triggers_of(node)]
        rated = {t.event: t for t in awaited if event_timing(self._document, t) and not t.takes_any}
        types = set(map(self._signal_of, awaited))
        for_any = self._awaited_nowhere() if any(t.takes_any for t in awaited) else set()
        for key, signal in self._signals.items():
            is_awaited = key in for_any or not types.isdisjoint(signal.generals)
            if is_awaited and self._document.about(key).timing:
                own = Trigger(EventKind.NAMED, key, signal.path[-1], carriers=(key,))
                rated.setdefault(key, own)
        return list(rated.values())

    def _awaited_nowhere(self) -> set[str]:
        """The signals that no trigger in the file names, and so that are no other system's."""
        transitions = (t for m in self._document.machines.values() for t in m.transitions.values())
        return self._signals.keys() - {each.event for t in transitions for each in t.triggers}

    def _accepted(
        self, triggers: Iterable[Trigger], node: Node, rated: Sequence[Trigger]
    ) -> list[Trigger]:
        """A trigger for each sent signal, and each rated event, that these accept at the node."""
        found: dict[str, Trigger] = {}
        for trigger in triggers:
            signal, ports = self._signal_of(trigger), self._ports_of(trigger, node)
            for key in (*self._arriving[None], *self._arriving[node.context.instance]):
                sent = self._sent[key]
                at_port = not ports or any(_is_at(each, sent.port) for each in ports)
                if at_port and sent.is_of_type(trigger, signal):
                    found[key] = replace(trigger, key=key, carriers=())
                    self._taken.add((node.context.instance, key))
            own = [trigger] if event_timing(self._document, trigger) else []
            others = (
                replace(each, takes_any=trigger.takes_any)
                for each in rated
                if trigger.takes_any or self._specialises(each, signal)
            )
            found |= {_identity(each): each for each in (*others, *own)}
        return list(found.values())

    def _specialises(self, trigger: Trigger, general: _Path | None) -> bool:
        signal = self._signals.get(trigger.event)
        return signal is not None and general in signal.generals

    def _warn_of_parts_reached(self) -> None:
        """In UML, a signal that its target accepts goes no further."""
        for target, key, location in self._addressed:
            taking = [each for each in self._below[target] if (each, key) in self._taken]
            if target in taking and len(taking) > 1:
                kinds = listing(dict.fromkeys(e.type_name for e in taking if e is not target))
                self._diagnostics.warn(
                    location,
                    f"'{self._sent[key].name}' reaches not only its target, but also the target's "
                    f"parts of the type {kinds}.",
                    "If that is not meant, send it through a port.",
                )

    def _warn_of_wiring_passed_by(self) -> None:
        """A modeller who wires a sender to one of several receivers may expect only that one."""
        takers: dict[str, set[Context]] = defaultdict(set)
        for context, key in self._taken:
            takers[key].add(context)
        for (key, location), sender in self._broadcasts.items():
            if len(takers[key] - {sender}) > 1 and self._connections.is_wired(sender):
                self._diagnostics.warn(
                    location,
                    f"'{self._sent[key].name}' is sent with no port and no target, so it reaches "
                    "every part, wherever the sender's connectors lead.",
                    "If that is not meant, send it through a port or to a part.",
                )

    def _warn_of_unreached(self, arc: Arc) -> None:
        trigger = arc.triggers[0]
        ports = listing((".".join(port) for port in trigger.ports), "or")
        where = f"at the port {ports}" if ports else "here"
        what = "No signal ever arrives" if trigger.takes_any else f"'{trigger.name}' never arrives"
        self._diagnostics.warn(
            arc.location,
            f"{what} {where}, so the transition never fires.",
            "Send it there, or give the transition a rate.",
        )


def _triggers_of(node: Node) -> Iterator[Trigger]:
    yield from (trigger for arc in node.outgoing for trigger in arc.triggers)
    yield from node.vertex.deferred if node.vertex else ()


def _identity(trigger: Trigger) -> str:
    return trigger.key or f"id {trigger.event}"


def _is_at(named: PropertyPath, arrival: PropertyPath) -> bool:
    """Whether the port of arrival is the named one, or is nested in it."""
    return named == arrival[: len(named)]


def _replace(arc: Arc, triggers: Sequence[Trigger]) -> None:
    """Puts an arc for each of the triggers in the arc's place."""
    is_segment = arc.target.kind is VertexKind.JOIN or arc.source.kind is VertexKind.FORK
    if len(triggers) == 1 or is_segment:
        arc.triggers = tuple(triggers[:1]) or arc.triggers
        return
    copies = [replace(arc, triggers=(each,)) for each in triggers]
    for arcs in (arc.source.outgoing, arc.target.incoming):
        place = arcs.index(arc)
        arcs[place : place + 1] = copies
