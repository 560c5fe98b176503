"""From a document and the user's settings to a system: the calculus's stages in order."""

from __future__ import annotations

import math
import re
from dataclasses import replace

from sysml2ram.calculus.behaviours import Behaviours
from sysml2ram.calculus.cautions import about_delays, check_dormancy, is_for_another_system
from sysml2ram.calculus.completion import CompletionEvents
from sysml2ram.calculus.compound_transitions import CompoundTransitions
from sysml2ram.calculus.condition import Condition, UpAndDown
from sysml2ram.calculus.delays import Delays
from sysml2ram.calculus.delivery import Delivery
from sysml2ram.calculus.do_machines import start_afresh, without_replaced_machines
from sysml2ram.calculus.multiplicity import Multiplicities
from sysml2ram.calculus.names import Names
from sysml2ram.calculus.normalising import normalise
from sysml2ram.calculus.phased_mission import names_in
from sysml2ram.calculus.quantities import Quantities
from sysml2ram.calculus.queues import Queues, SignalGroup
from sysml2ram.calculus.rebinding import find_rebindables
from sysml2ram.calculus.round_count import with_round_count
from sysml2ram.calculus.rounds import in_rounds, players_of
from sysml2ram.calculus.routing import Routing
from sysml2ram.calculus.rules import Rules
from sysml2ram.calculus.selection import Subject, distinct_name, select
from sysml2ram.calculus.signal_groups import signal_groups
from sysml2ram.calculus.signals import Events
from sysml2ram.calculus.start import with_regions_entered
from sysml2ram.calculus.step import StepContext
from sysml2ram.calculus.structure import Namer, Structure
from sysml2ram.calculus.tokens import Tokens
from sysml2ram.calculus.unfolding import Unfolding
from sysml2ram.calculus.unread import about_unread
from sysml2ram.errors import Diagnostics, InputError, Location, Problem, with_warnings
from sysml2ram.language.expressions import ONE, ZERO, Expr, apply, choose, symbols, total
from sysml2ram.language.queries import Query
from sysml2ram.language.units import HOUR, PURE, Unit, time_unit
from sysml2ram.model.annotations import Annotations, Text
from sysml2ram.model.document import Document, Property, declared_id
from sysml2ram.model.network import Network
from sysml2ram.model.system import Firing, Observation, Settings, State, System


def translate(document: Document, settings: Settings, need_condition: bool = True) -> System:
    """The system that the document describes under these settings.

    Raises one `InputError` with every problem that shows without exploring.
    """
    with with_warnings(document.warnings):
        return _Translation(without_replaced_machines(document), settings).system(need_condition)


class _Translation:
    def __init__(self, document: Document, settings: Settings) -> None:
        self._document, self._settings = document, settings
        self._diagnostics = diagnostics = Diagnostics()
        self._subject = select(document, settings.machine)
        self._about = _analysis_settings(document, self._subject)
        self._unit = self._time_unit()
        self._multiplicities = multiplicities = Multiplicities(
            document, settings.parameters, self._unit
        )
        self._added = _added_properties(document, settings)
        unfolding = Unfolding(document, diagnostics, multiplicities)
        self._structure = unfolding.unfold(self._subject, self._added)
        normalise(self._structure, settings.semantics, diagnostics)
        start_afresh(self._structure, diagnostics)
        self._players = players_of(self._structure, document, diagnostics)
        if self._players:
            diagnostics.raise_errors()
        self._check_analysis_tags()
        self._namer = Namer()
        self._tokens = Tokens(self._structure, self._namer)
        contexts, nodes = self._structure.contexts, self._structure.nodes()
        self._names = Names(
            document, contexts, nodes, self._tokens.active, self._unit, self._namer, diagnostics
        )
        self._names.in_rounds = bool(self._players)
        for name, value in settings.parameters.items():
            with diagnostics.collecting(value.location):
                known = self._names.properties.overrule(name, value, contexts[0])
                known = known or name in multiplicities.used
                if not known and not is_for_another_system(document, name, value):
                    diagnostics.errors.append(self._names.properties.unknown(name, value))

    def system(self, need_condition: bool) -> System:
        structure, names, diagnostics = self._structure, self._names, self._diagnostics
        routing = Routing(self._document, structure, names)
        behaviours = Behaviours(structure, names, routing)
        routing.bind_triggers()
        quantities = Quantities(structure, names, self._settings)
        events = Events(self._document, structure, behaviours, quantities, diagnostics)
        up_and_down = UpAndDown(structure, self._tokens, names)
        condition = self._condition(up_and_down, need_condition and not self._players)
        mission_time, restore_within = self._times(quantities)
        queries = self._queries(condition, mission_time)
        level, observation = self._level(quantities), self._observation(quantities)
        dormancy = self._dormancy(quantities)
        behaviours.settle(self._settings.used_elsewhere)
        self._check_overrides_are_used(behaviours.dropped)
        diagnostics.warnings += about_unread(self._document, structure.contexts)
        diagnostics.warnings += names.properties.doubts()
        diagnostics.warnings += names.properties.bare_overrides(self._settings.replaced, self._unit)
        diagnostics.raise_errors()

        delays = Delays(self._tokens.clocks, quantities.inscriptions, self._settings)
        if delays.delays and not self._settings.true_delays:
            diagnostics.warnings += about_delays(delays.delays, mission_time)
        network, common_causes = self._network(behaviours, quantities, events, delays)
        network = replace(network, labels=condition.labels, rewards=self._state_rewards(quantities))
        states = tuple(
            State(
                node.name,
                node.vertex.id,
                self._tokens.active(node),
                node.location,
                up_and_down.causes.get(node),
                composite=bool(node.areas),
            )
            for node in structure.nodes()
            if node.vertex and not node.is_pseudostate
        )
        if self._players:
            place = self._subject.element.location
            if any(behaviours.messages()):
                raise InputError(Problem("A game has no signals.", "Use guards on states.", place))
            network = in_rounds(network, self._players, place)
            network = with_round_count(network, queries, mission_time, place, self._diagnostics)
        else:
            network = with_regions_entered(network)
        system = System(
            name=distinct_name(self._document, self._subject),
            file=self._document.file,
            semantics=self._settings.semantics,
            network=network,
            time_unit=self._unit,
            mission_time=mission_time,
            restore_within=restore_within,
            condition=condition.description,
            states=states,
            transitions=_firings(structure),
            inputs=names.properties.inputs,
            warnings=tuple(dict.fromkeys((*self._document.warnings, *diagnostics.warnings))),
            queries=queries,
            rigid=self._rigid(),
            ids=frozenset(structure.contexts[0].owners),
            parts=_parts(structure, network),
            delays=delays.delays,
            common_causes=common_causes,
            level=level,
            observation=observation,
            dormancy=dormancy,
            dropped_values=behaviours.dropped_values,
        )
        if self._players:  # the count of rounds depends on the time
            return system
        rebindables = find_rebindables(
            system, self._settings, names.properties, self._multiplicities.used
        )
        return replace(system, rebindables=rebindables)

    def _network(
        self, behaviours: Behaviours, quantities: Quantities, events: Events, delays: Delays
    ) -> tuple[Network, tuple[str, ...]]:
        """The network without its labels and rewards, and the names of the common causes."""
        tokens, properties, diagnostics = self._tokens, self._names.properties, self._diagnostics
        sends = [message for message, _, _ in behaviours.messages()]
        groups = [SignalGroup([message]) for message in events.messages]

        def apply_rules(queues: Queues, namer: Namer) -> tuple[Network, Delivery]:
            completions = CompletionEvents(self._structure.nodes(), tokens, queues, namer)
            context = StepContext(
                tokens, behaviours, quantities.inscriptions, queues, completions, diagnostics
            )
            delivery = Delivery(context, events, namer, self._document.file)
            transitions = CompoundTransitions(context, events, bool(self._players))
            rules = Rules(context, transitions, delivery, delays)
            rules.apply_to(self._structure)
            diagnostics.raise_errors()
            variables = (
                *tokens.variables(),
                *properties.variables(),
                *queues.variables(),
                *completions.variables,
                *delivery.variables,
                *delays.variables(),
            )
            commands, checks = tuple(rules.commands), tuple(rules.checks)
            network = Network(variables, commands, properties.constants, checks=checks)
            return network, delivery

        if groups:  # a draft, with a queue for each message, shows which must share one
            namer = self._namer.copy()
            apart = Queues(groups, sends, namer)
            draft, _ = apply_rules(apart, namer)
            groups = signal_groups(draft, apart.by_message)
        network, delivery = apply_rules(Queues(groups, sends, self._namer), self._namer)
        return network, tuple(dict.fromkeys(delivery.common_causes))

    def _rigid(self) -> frozenset[str]:
        properties = self._names.properties
        counts = (e for e in properties.inputs if e.element in self._multiplicities.parameters)
        return symbols(*properties.used).union(*(each.constants for each in counts))

    def _level(self, quantities: Quantities) -> Expr | None:
        """The level of performance, if one is given or marked.

        By the marks, it is the lowest level among the active states.
        """
        if text := self._settings.level:
            with self._diagnostics.collecting(text.location):
                system, active = self._structure.contexts[0], self._tokens.active
                with self._names.binder(text, system, outsider=active) as binder:
                    return binder.number(PURE)
        levels = quantities.levels.items()
        terms = [choose(self._tokens.active(n), level, ONE) for n, level in levels if level != ONE]
        return apply("min", ONE, *terms) if terms else None

    def _observation(self, quantities: Quantities) -> Observation | None:
        system, age = self._structure.contexts[0], self._settings.age
        if age is None:
            if seen := self._settings.observed:
                self._diagnostics.error(
                    seen.location, "The observation has no time.", "Give --age."
                )
            return None
        text = self._settings.observed or Text("true", age.location)
        with self._diagnostics.collecting(text.location):
            with self._names.binder(text, system, outsider=self._tokens.active) as binder:
                condition = binder.condition()
            return Observation(text, condition, quantities.duration(age, system, "age"))
        return None

    def _dormancy(self, quantities: Quantities) -> float | None:
        if self._settings.dormancy is None:
            return None
        check_dormancy(self._structure, self._settings.dormancy, self._diagnostics)
        factor = self._names.properties.constant(quantities.dormancy)
        return math.nan if factor is None else float(factor)

    def _queries(self, condition: Condition, mission_time: float | None) -> tuple[Query, ...]:
        """The queries of the settings, bound to the system.

        A state is a label too, also under the name that an export gives it.
        """
        if not self._settings.queries:
            return ()
        from sysml2ram.language.query_binding import Surroundings, bind_queries

        states = {node.name: self._tokens.active(node) for node in self._names.states.items}
        exported = {re.sub(r"\W+", "_", name).strip("_"): holds for name, holds in states.items()}
        scope = self._names.outside_scope(
            self._structure.contexts[0], Location(self._document.file)
        )
        given = self._settings.mission_time is not None
        labels = {**exported, **states, **condition.labels}
        model = Surroundings(scope, labels, mission_time, given, self._settings.parameters.keys())
        sources = ((each.text, each.location.file) for each in self._settings.queries)
        return bind_queries(sources, model, self._diagnostics)

    def _check_overrides_are_used(self, dropped: list[Text]) -> None:
        """A new name that nothing uses, not even a dropped assignment, is a misspelt one."""
        properties, added = self._names.properties, {each.name for each in self._added}
        in_use = properties.overrides_in_use() | self._multiplicities.used
        in_use |= self._settings.used_elsewhere
        misspelt = added - in_use - names_in(dropped, self._settings.parameters)
        for name, value in self._settings.parameters.items():
            if name in misspelt:
                self._diagnostics.errors.append(properties.unknown(name, value))
            elif name not in in_use:
                self._diagnostics.warn(
                    value.location, f"Nothing uses '{name}', so it has no effect."
                )

    def _time_unit(self) -> Unit:
        units = []
        for text in filter(None, (self._about.time_unit, self._settings.time_unit)):
            with self._diagnostics.collecting(text.location):
                units.append(time_unit(text.text))
                if units[0] != units[-1]:
                    message = f"The model's bare numbers are in '{units[0].symbol}'."
                    self._diagnostics.error(text.location, message, "Remove this line.")
        return units[0] if units else HOUR

    def _check_analysis_tags(self) -> None:
        """Reports up conditions that are not used, and time units that differ.

        Bare numbers would be misread in another unit than that of their own block or machine.
        """
        overruled = self._settings.up or self._settings.down
        for context in self._structure.contexts:
            for text in filter(None, (self._document.about(o).up for o in context.owners)):
                own = context.parent is None
                if not overruled and text != self._about.up and (own or not self._about.up):
                    message = "This up condition is not the system's, so it is not used."
                    remedy = "Keep one, on the system, or mark the states instead."
                    self._diagnostics.warn(text.location, message, remedy)
            for text in filter(None, (self._document.about(o).time_unit for o in context.owners)):
                with self._diagnostics.collecting(text.location):
                    if time_unit(text.text) != self._unit:
                        self._diagnostics.error(
                            text.location,
                            f"This element counts time in '{text.text}', but the system in "
                            f"'{self._unit.symbol}'.",
                            "Give both the same timeUnit, or remove it and write the units out.",
                        )

    def _condition(self, up_and_down: UpAndDown, needed: bool) -> Condition:
        up, down = self._settings.up, self._settings.down
        if up and down:
            self._diagnostics.error(down.location, "--up and --down are both given.", "Give one.")
        elif text := up or down or self._about.up:
            with self._diagnostics.collecting(text.location):
                return up_and_down.by_expression(text, means_up=down is None)
        elif condition := up_and_down.by_marks():
            return condition
        elif needed:
            self._diagnostics.errors.append(up_and_down.question(self._subject.element.location))
        return Condition("", {})

    def _times(self, quantities: Quantities) -> tuple[float | None, tuple[float, ...]]:
        system, mission, within = self._structure.contexts[0], None, []
        if text := self._settings.mission_time or self._about.mission_time:
            with self._diagnostics.collecting(text.location):
                mission = quantities.duration(text, system, "mission time")
        for text in self._settings.restore_within:
            with self._diagnostics.collecting(text.location):
                within.append(quantities.duration(text, system, "restoration time"))
        return mission, tuple(within)

    def _state_rewards(self, quantities: Quantities) -> dict[str, Expr]:
        terms: dict[str, list[Expr]] = {}
        for node, rewards in quantities.state_rewards.items():
            for name, value in rewards.items():
                terms.setdefault(name, []).append(choose(self._tokens.active(node), value, ZERO))
        for inscription in quantities.inscriptions.values():
            for name in inscription.rewards:
                terms.setdefault(name, [])
        return {name: total(parts) for name, parts in terms.items()}


def _added_properties(document: Document, settings: Settings) -> tuple[Property, ...]:
    """A value for a name that the file does not have declares it."""
    known = {each.name for owned in document.properties.values() for each in owned}
    known |= {part.name for block in document.blocks.values() for part in block.parts}
    return tuple(
        Property(declared_id(name), name, value.location)
        for name, value in settings.parameters.items()
        if name not in known and name.isidentifier()
    )


def _analysis_settings(document: Document, subject: Subject) -> Annotations:
    """The «Analysis» tags that apply to the subject.

    Those of a block with parts beat its machine's; a machine's alone beat its block's.
    """
    about = Annotations()
    generals = reversed(subject.block.generals) if subject.block else ()
    owners = (subject.chart, subject.block) if subject.parts else (subject.block, subject.chart)
    for key in (*generals, *(owner.id for owner in owners if owner)):
        about = about.overridden_by(document.about(key))
    return about


def _parts(structure: Structure, network: Network) -> dict[str, tuple[str, ...]]:
    """Each top region of each machine, with the variables of its instance if it is alone."""
    parts, positions = {}, dict[str, list[int]]()
    for position, variable in enumerate(network.variables):
        positions.setdefault(variable.module, []).append(position)
    for machine in structure.machines:
        context = machine.context
        for area in machine.areas:
            modules = {area.name, *(a.name for node in area.descendants() for a in node.areas)}
            modules |= {node.context.name for node in area.descendants()} - {context.name}
            modules |= {context.name} if len(machine.areas) == 1 else set()
            own = sorted(position for module in modules for position in positions.get(module, ()))
            parts[area.name] = tuple(network.variables[position].name for position in own)
    return parts


def _firings(structure: Structure) -> tuple[Firing, ...]:
    arcs = {arc.name: arc for arc in structure.arcs() if arc.name}
    return tuple(
        Firing(a.name, a.id, a.target.name, a.location, a.about.category) for a in arcs.values()
    )
