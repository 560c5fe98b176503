"""Which triggers are sent, which come from the environment, and which states defer them."""

from __future__ import annotations

from dataclasses import dataclass

from sysml2ram.calculus.behaviours import Behaviours
from sysml2ram.calculus.quantities import Quantities
from sysml2ram.calculus.structure import Arc, Context, Node, Structure
from sysml2ram.calculus.unfolding import event_timing
from sysml2ram.errors import Diagnostics, Need, did_you_mean
from sysml2ram.language.expressions import Expr
from sysml2ram.model.annotations import Timing
from sysml2ram.model.document import Document
from sysml2ram.model.statechart import EventKind, Trigger


@dataclass(frozen=True)
class Occurrence:
    """An event that the environment makes happen at a rate."""

    trigger: Trigger
    rate: Expr
    timing: Timing


@dataclass(frozen=True)
class Deferral:
    """An event, and the states of one instance that defer it."""

    name: str
    states: list[Node]


class Events:
    def __init__(
        self,
        document: Document,
        structure: Structure,
        behaviours: Behaviours,
        quantities: Quantities,
        diagnostics: Diagnostics,
    ) -> None:
        self._document, self._diagnostics = document, diagnostics
        self._sent = {message.signal for message, _, _ in behaviours.messages()}
        self._sent |= {t.key for arc in structure.arcs() for t in arc.triggers if t.key}
        self._waiting: dict[str, list[Arc]] = {}
        self.occurrences: dict[str, Occurrence] = {}
        for arc in structure.arcs():
            with diagnostics.collecting(arc.location):
                self._classify(arc, quantities)
        self.messages = list(
            dict.fromkeys(m for m, _, _ in behaviours.messages() if m.signal in self._waiting)
        )
        self._check_sends(structure, behaviours)
        self.deferrals: dict[Context, dict[str, Deferral]] = {}  # by instance and key
        self._find_deferrals(structure)
        self._note_separate_occurrences()

    def key(self, trigger: Trigger, context: Context) -> str:
        """The key by which the trigger's event is known.

        A sent signal is known by the key that routing gave it, any other event by its id.
        """
        timing = event_timing(self._document, trigger)
        place = f" in {context.instance.name}" if timing and timing.per_machine else ""
        return trigger.key or f"id {trigger.event}{place}"

    def is_sent(self, key: str) -> bool:
        return key in self._sent

    def _classify(self, arc: Arc, quantities: Quantities) -> None:
        for trigger in arc.triggers:
            key, timing = self.key(trigger, arc.context), event_timing(self._document, trigger)
            if arc.timing and self.is_sent(key):
                self._diagnostics.error(
                    arc.location,
                    f"The transition has a rate, but its trigger '{key}' is sent by a behaviour, "
                    "which fires it at once.",
                    "Remove the rate, or let the signal lead to a state that the rate leaves.",
                )
                break
            if arc.timing:
                if timing and timing.value != arc.timing.value:
                    self._diagnostics.warn(
                        arc.location,
                        f"The transition has its own rate, so that of '{trigger.name}' does not "
                        "move it.",
                    )
            elif timing or self.is_sent(key):
                self._waiting.setdefault(key, []).append(arc)
                if timing and key not in self.occurrences:
                    self._occurs(key, trigger, timing, arc, quantities)
            else:
                self._diagnostics.error(
                    arc.location,
                    f"Nothing sends the trigger '{trigger.name}', and it has no rate.",
                    f"{did_you_mean(trigger.name, self._sent)}Give the transition or its signal a "
                    "rate, by «Rate» or in a table for --rates.",
                    (Need.RATE, arc.id),
                )

    def _occurs(
        self, key: str, trigger: Trigger, timing: Timing, arc: Arc, quantities: Quantities
    ) -> None:
        """Notes an event of the environment, with its rate.

        The rate of an event of the whole system is read as far out as it can be.
        """
        attempts, contexts = [], list(arc.context.outwards())
        for context in contexts[:1] if timing.per_machine else reversed(contexts):
            attempts.append(attempt := Diagnostics())
            with attempt.collecting():
                rate = quantities.rate(timing, context, trigger.name, arc)
                self.occurrences[key] = Occurrence(trigger, rate, timing)
                return
        attempts[0].raise_errors()

    def _check_sends(self, structure: Structure, behaviours: Behaviours) -> None:
        known = {t.name for arc in structure.arcs() for t in arc.triggers}
        accepting: dict[tuple[str, tuple[str, ...]], set[Context]] = {}  # by signal and block
        for signal, arcs in self._waiting.items():
            for instance in (arc.context.instance for arc in arcs):
                accepting.setdefault((signal, instance.owners), set()).add(instance)
        for message, text, sender in behaviours.messages():
            own = sender.instance
            twins = accepting.get((message.signal, own.owners), set())
            if message.signal not in self._waiting and message.signal not in known:
                self._diagnostics.warn(
                    text.location,
                    f"No transition accepts '{message.signal}', so sending it does nothing.",
                    did_you_mean(message.signal, known).strip(),
                )
            elif not message.receivers and own in twins and len(twins) > 1:
                self._diagnostics.warn(
                    text.location,
                    f"'{message.signal}' reaches every instance of {own.type_name}, not only the "
                    "one that sends it.",
                    f"If that is not meant, write send {message.signal} to self.",
                )

    def _note_separate_occurrences(self) -> None:
        first: dict[str, Occurrence] = {}
        for occurrence in self.occurrences.values():
            if first.setdefault(occurrence.trigger.event, occurrence) is not occurrence:
                name = occurrence.trigger.name
                self._diagnostics.warn(
                    occurrence.timing.value.location,
                    f"'{name}' is taken to strike each part on its own.",
                    f"If it is one event that strikes them together, write 'signal {name}'; if "
                    "not, 'each "
                    f"{name}' says so.",
                )

    def _find_deferrals(self, structure: Structure) -> None:
        rated: dict[Context, list[Arc]] = {}
        for arc in (arc for arc in structure.arcs() if arc.timing and arc.triggers):
            rated.setdefault(arc.context.instance, []).append(arc)
        for node in structure.nodes():
            instance = node.context.instance
            for trigger in node.deferred:
                own, key = self.deferrals.setdefault(instance, {}), self.key(trigger, node.context)
                own.setdefault(key, Deferral(trigger.name, [])).states.append(node)
            for trigger in node.vertex.deferred if node.vertex else ():
                self._check_deferral(node, trigger, rated.get(instance, []))

    def _check_deferral(self, state: Node, deferred: Trigger, rated: list[Arc]) -> None:
        """Reports a deferred event whose occurrences the model does not give."""
        if deferred.kind is not EventKind.NAMED:
            self._diagnostics.warn(
                state.location,
                f"The state defers '{deferred.name}', but time and change events are not deferred.",
                "Guard the transitions that must wait until the state is left.",
            )
            return
        for arc in rated:
            overrides = arc.source is state and not arc.guard
            if not overrides and any(self._overlap(deferred, each) for each in arc.triggers):
                self._diagnostics.error(
                    state.location,
                    f"The state defers '{deferred.name}', but the rate is on the transition "
                    f"'{arc.name}', so nothing says how often the event occurs in this state.",
                    f"Move the rate to the signal (in a table, 'signal {deferred.name}'), or do "
                    "not defer it.",
                )
                return

    def _overlap(self, a: Trigger, b: Trigger) -> bool:
        """Whether one occurrence can match both triggers."""
        signals = self._document.wiring.signals
        if a.takes_any or b.takes_any or a.event == b.event:
            return True
        if (x := signals.get(a.event)) and (y := signals.get(b.event)):
            return x.path in (y.path, *y.generals) or y.path in x.generals
        return a.name == b.name
