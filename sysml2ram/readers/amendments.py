"""Applies a study's entries to a document."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

from sysml2ram.errors import Diagnostics, InputError, Problem, did_you_mean
from sysml2ram.language.expressions import Apply, Literal, Reference
from sysml2ram.language.parser import parse_expression
from sysml2ram.model.annotations import Annotations, Bounds, Cause, Down, Reward, Text, Timing, Up
from sysml2ram.model.document import Document, declared_id
from sysml2ram.model.printed_names import InUse, scoped, unscoped
from sysml2ram.model.statechart import EventKind, Statechart, Transition, Vertex, VertexKind
from sysml2ram.readers.lookup import Lookup
from sysml2ram.readers.overrides import Overrides
from sysml2ram.readers.study import Study
from sysml2ram.readers.study_schema import StateEntry, TransitionEntry, VariableEntry


def amend(document: Document, study: Study, in_use: InUse | None = None) -> Document:
    return _Amendments(document, study, in_use).document()


class _Amendments:
    def __init__(self, document: Document, study: Study, in_use: InUse | None) -> None:
        self._document, self._study, self._diagnostics = document, study, Diagnostics()
        self._lookup = Lookup(document, in_use, self._diagnostics)
        self._overrides = Overrides(document, self._diagnostics)
        self._texts: dict[tuple[str, str], Text] = {}  # by element id and what the text is
        self._off: set[str] = set()
        self._starts: dict[str | None, Vertex] = {}
        self._chances: dict[str, list[Text]] = {}
        self._guards = self._by_text("guards", study.content.guards)
        self._behaviours = self._by_text("behaviours", study.content.behaviours)
        self._met: set[tuple[str, str]] = set()

    def document(self) -> Document:
        content, place, collecting = (
            self._study.content,
            self._study.place,
            self._diagnostics.collecting,
        )
        for name, transition in content.transitions.items():
            with collecting(place("transitions", name)):
                self._transition(name, transition)
        for name, state in content.states.items():
            with collecting(place("states", name)):
                self._state(name, state)
        for name, variable in content.variables.items():
            with collecting(place("variables", name)):
                self._variable(name, variable)
        for name, members in content.players.items():
            with collecting(place("players", name)):
                self._player(name, members)
        for name in filter(None, content.initial):
            with collecting(place("initial")):
                start, scope = self._lookup.state(name, place("initial"))
                _check_for_all(scope, "A start", self._lookup.spelling(start))
                self._start_in(start)
        machines = {key: self._chart(chart) for key, chart in self._document.machines.items()}
        self._check_all_met()
        self._diagnostics.raise_errors()
        document = self._document.annotated(self._overrides.annotations)
        chances = {
            key: Annotations(probability=_product([own, *texts]))
            for key in dict.fromkeys((*self._chances, *document.annotations))
            for own, texts in [
                (document.about(key).probability, self._chances.get(unscoped(key).id))
            ]
            if texts and (own or key in self._chances)
        }
        warnings = (*document.warnings, *self._diagnostics.warnings)
        return replace(document.annotated(chances), machines=machines, warnings=warnings)

    def _transition(self, name: str, entry: TransitionEntry) -> None:
        def text(key: str, unit: str = "") -> Text | None:
            found = self._study.text(getattr(entry, key), "transitions", name, key)
            return found and replace(found, unit=unit, source=entry.source)

        location = self._study.place("transitions", name)
        match = self._lookup.transitions(name.strip(), location)
        if match.scope and (entry.guard or entry.effect or not entry.enabled):
            drawn = self._lookup.spelling(match.transitions[0])
            _check_for_all(match.scope, "A guard, an effect or `enabled`", drawn)
        forms = ("rate", "mean", "distribution")
        timings = [Timing(form, value) for form in forms if (value := text(form, entry.unit))]  # type: ignore[arg-type]
        if len(timings) > 1:
            raise InputError(
                Problem("It has more than one rate, mean or distribution.", "Keep one.")
            )
        if timings or entry.probability:
            chance = text("probability", "%" if entry.unit == "%" else "")
            self._overrides.rate(match, timings[0] if timings else None, chance, location)
        if entry.category:
            self._overrides.categorise(match, entry.category, location)
        for transition in match.transitions:
            key = match.key(transition)
            if entry.decision:
                self._overrides.put(key, "decision", Annotations(decision=True), location)
            self._off |= set() if entry.enabled else {transition.id}
            self._texts |= {(transition.id, k): t for k in ("guard", "effect") if (t := text(k))}
            self._reward(key, entry.rewards, "transitions", name)

    def _state(self, name: str, entry: StateEntry) -> None:
        location = self._study.place("states", name)
        any_vertex = "enabled" in entry.model_fields_set and len(entry.model_fields_set) == 1
        state, scope = self._lookup.state(name.strip(), location, any_vertex)
        key = scoped(state.id, scope)
        if scope and (entry.entry or entry.exit or entry.do or not entry.enabled):
            _check_for_all(scope, "A behaviour or `enabled`", self._lookup.spelling(state))
        self._off |= set() if entry.enabled else {state.id}
        level = self._study.text(entry.level, "states", name, "level")
        if level and entry.mark not in ("", "up"):
            raise InputError(
                Problem("Only a state that is up has a level.", "Remove one of the two.")
            )
        if entry.mark or level:
            cause = Cause(entry.mark) if entry.mark in list(Cause) else Cause.FAILURE
            mark = Up(level) if entry.mark == "up" or level else Down(cause)
            self._overrides.put(key, "mark", Annotations(mark=mark), location)
        for what in ("entry", "exit", "do"):
            if text := self._study.text(getattr(entry, what), "states", name, what):
                self._texts[key, what] = text
        self._reward(key, entry.rewards, "states", name)

    def _reward(self, key: str, given: Mapping[str, str], *keys: str) -> None:
        texts = {name: self._study.text(v, *keys, "rewards", name) for name, v in given.items()}
        if new := [Reward(name, text) for name, text in texts.items() if text]:
            drawn = self._document.about(unscoped(key).id)
            kept = [each for each in drawn.rewards if not texts.get(each.name)]
            annotations = Annotations(rewards=(*kept, *new))
            self._overrides.put(key, "rewards", annotations, self._study.place(*keys))

    def _variable(self, name: str, entry: VariableEntry) -> None:
        declared = name in self._study.content.parameters
        keys = [each.id for each in self._lookup.properties(name.strip(), required=not declared)]
        low, high = (
            self._study.text(getattr(entry, k), "variables", name, k) for k in ("min", "max")
        )
        for key in keys or [declared_id(name.strip())]:
            old = self._document.about(key).bounds or Bounds()
            bounds = Annotations(bounds=Bounds(low or old.low, high or old.high))
            self._overrides.put(key, "range", bounds, self._study.place("variables", name))

    def _player(self, name: str, members: Sequence[str]) -> None:
        document, place = self._document, self._study.place("players", name)
        named = [(r.name, r.id) for m in document.machines.values() for r in m.regions.values()]
        named += [(p.name, p.id) for block in document.blocks.values() for p in block.parts]
        for member in members:
            keys = {key for spelling, key in named if member in (spelling, key)}
            if len(keys) != 1:
                remedy = f"{did_you_mean(member, dict(named))}Give the name or the id of one."
                raise InputError(
                    Problem(f"{len(keys)} regions or parts are called '{member}'.", remedy)
                )
            self._overrides.put(keys.pop(), "player", Annotations(player=Text(name, place)), place)

    def _start_in(self, state: Vertex) -> None:
        other = self._starts.setdefault(state.region, state)
        if other is not state:
            message = f"'{other.name}' and '{state.name}' are in the same region."
            raise InputError(Problem(message, "Name one initial state for each region."))

    def _chart(self, chart: Statechart) -> Statechart:
        """The machine with the study's entries applied.

        A chosen initial state replaces any initial pseudostates of its region.
        """
        gone = {key for key, vertex in chart.vertices.items() if self._is_off(vertex, chart)}
        vertices = {
            key: self._amended_state(vertex)
            for key, vertex in chart.vertices.items()
            if key not in gone
            and (vertex.kind is not VertexKind.INITIAL or vertex.region not in self._starts)
        }
        replaced = chart.vertices.keys() - vertices.keys()
        amended = (self._amended(each) for each in chart.transitions.values())
        transitions = {
            each.id: each
            for each in amended
            if each and each.source not in replaced and each.target not in gone
        }
        self._check_numbering(chart, transitions)
        for state in self._starts.values():
            if state.id in vertices:
                key, place = f"initial of {state.region}", self._study.place("initial")
                vertices[key] = Vertex(key, "initial", VertexKind.INITIAL, place, state.region)
                transitions[f"from {key}"] = Transition(f"from {key}", "", key, state.id, place)
        return replace(chart, vertices=vertices, transitions=transitions)

    def _is_off(self, vertex: Vertex, chart: Statechart) -> bool:
        """Whether the vertex is left out, or a state round it."""
        inner: Vertex | None = vertex
        seen = set()
        while self._off and inner and inner.id not in seen:
            if inner.id in self._off:
                return True
            seen.add(inner.id)
            region = chart.regions.get(inner.region or "")
            inner = chart.vertices.get((region.state if region else inner.state) or "")
        return False

    def _check_numbering(self, chart: Statechart, kept: Mapping[str, Transition]) -> None:
        """Warns where "#2" in the report is another transition than "#2" in the input."""
        namesakes: dict[tuple[str, str | None, str | None], list[bool]] = {}
        for each in chart.transitions.values():
            key = each.name, each.source, each.target
            (left := namesakes.setdefault(key, [])).append(each.id in kept)
            if left[-1] and sum(left) == 2 and not all(left):
                self._diagnostics.warn(
                    each.location,
                    "A namesake of this transition is left out, so its number after # is lower in "
                    "the report than in a table or a study.",
                    "Name it by its trigger or its id.",
                )

    def _amended_state(self, state: Vertex) -> Vertex:
        return replace(
            state,
            entry=self._behaviour(state.id, "entry", state.entry),
            exit=self._behaviour(state.id, "exit", state.exit),
            activity=self._behaviour(state.id, "do", state.activity),
        )

    def _amended(self, transition: Transition) -> Transition | None:
        key = transition.id
        own = transition.guard or transition.blank_guard
        general = self._replacement("guards", self._guards, own)
        guard = self._condition(key, self._texts.get((key, "guard")) or general, transition.guard)
        triggers = tuple(
            replace(each, expression=self._condition(key, given, each.expression) or _true(given))
            if each.kind is EventKind.CHANGE
            and (given := self._replacement("guards", self._guards, each.expression))
            else each
            for each in transition.triggers
        )
        effect = self._behaviour(key, "effect", transition.effect)
        if key in self._off or (guard is not transition.guard and _is_false(guard)):
            return None
        return replace(transition, guard=guard, triggers=triggers, effect=effect)

    def _condition(self, key: str, given: Text | None, own: Text | None) -> Text | None:
        """The condition that applies. A given probability takes the guard's place, and is noted."""
        if given and _is_probability(given):
            self._chances.setdefault(key, []).append(given)
            return None
        return given or own

    def _behaviour(self, key: str, what: str, own: Text | None) -> Text | None:
        general = self._replacement("behaviours", self._behaviours, own)
        given = self._texts.get((key, what)) or general
        return None if _is_false(given) else given or own

    def _by_text(self, table: str, entries: Mapping[str, str]) -> dict[str, Text]:
        return {
            _spaced(old): Text(new, self._study.place(table, old)) for old, new in entries.items()
        }

    def _replacement(
        self, table: str, entries: Mapping[str, Text], own: Text | None
    ) -> Text | None:
        if own is None:
            return None
        own = replace(own, text=own.alias) if own.alias and _spaced(own.alias) in entries else own
        self._met.add((table, _spaced(own.text)))
        given = entries.get(_spaced(own.text))
        return given if given and given.text else None

    def _check_all_met(self) -> None:
        for table, entries in (("guards", self._guards), ("behaviours", self._behaviours)):
            known = {text for kind, text in self._met if kind == table}
            for old in [old for old in entries if old not in known]:
                self._diagnostics.error(
                    entries[old].location,
                    f"None of the model's {table} has this text.",
                    f"{did_you_mean(old, known)}Copy it as it stands in the model.",
                )


def _check_for_all(scope: str, what: str, drawn: str) -> None:
    if scope:
        raise InputError(
            Problem(
                f"{what} holds in every instance of the machine, and this name means only some.",
                f"Write '{drawn}' for all, and tell the instances apart by a parameter.",
            )
        )


def _spaced(text: str) -> str:
    return " ".join(text.split())


def _is_false(text: Text | None) -> bool:
    return text is not None and text.text.lower() == "false"


def _true(text: Text) -> Text:
    return replace(text, text="true")


def _is_probability(text: Text) -> bool:
    """Whether the text is a number or a percentage, where a condition would stand."""
    try:
        value = parse_expression(text.text)
    except InputError:
        return False
    match value:
        case Apply("unit", (_, Reference(("%",)), _)):
            return True
    return (
        isinstance(value, Literal) and isinstance(value.value, int | Decimal) and not value.boolean
    )


def _product(factors: list[Text | None]) -> Text:
    given = [each for each in factors if each]
    if len(given) == 1:
        return given[0]
    terms = (f"({each.text}){'' if '%' in each.text else each.unit}" for each in given)
    return replace(given[-1], text=" * ".join(terms))
