"""Finds all that a system lacks, by trying it with a placeholder in each blank found so far.

One fault hides others: a part with no multiplicity is not unfolded, and only a system that
translates can be explored. So the trials go on until one finds nothing new.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

from sysml2ram.analysis.open_conditions import conditions_of, frozen_inputs, spaced
from sysml2ram.analysis.rate_rows import event_rows, rate_note
from sysml2ram.calculus import translate
from sysml2ram.calculus.multiplicity import setting_for
from sysml2ram.calculus.selection import charts_in_use
from sysml2ram.errors import Error, LimitError, Location, Need, Problem, listing
from sysml2ram.model.annotations import Text
from sysml2ram.model.document import Document, Part, Property
from sysml2ram.model.statechart import EventKind, Transition, Vertex, VertexKind
from sysml2ram.model.system import Settings, System
from sysml2ram.model.template import Blank

Needs: TypeAlias = dict[Need, dict[str, Blank]]
Amender: TypeAlias = Callable[[Mapping[str, object]], Document]  # by the keys of a study
_Element: TypeAlias = Transition | Vertex | Part | Property

_MOST_TRIALS = 40
_STATES_TO_TRY = 50_000
_IN_A_LOOP = "Needs a time: it is in a loop that takes none. Give one of these a rate or a mean."
_ENDLESS = "The part contains itself, and only 0 ends that."
_COMPETES = (
    "Needs a rate, a mean or a probability, unless the guards from here exclude one another."
)


def needs_of(document: Document, settings: Settings, amended: Amender) -> Needs:
    """What the system that the settings name lacks, with a note for each."""
    return _Search(document, settings, amended).run()


class _Search:
    def __init__(self, document: Document, settings: Settings, amended: Amender) -> None:
        self._document, self._settings, self._amended = document, settings, amended
        self._needs: Needs = {need: {} for need in Need}
        self._charts = [document.machines[k] for k in charts_in_use(document, settings.machine)]
        self._vertices = {k: v for chart in self._charts for k, v in chart.vertices.items()}
        self._transitions = {k: t for chart in self._charts for k, t in chart.transitions.items()}
        self._properties = [each for owned in document.properties.values() for each in owned]
        parts = [part for block in document.blocks.values() for part in block.parts]
        self._at: dict[object, list[_Element]] = defaultdict(list)
        drawn: list[_Element] = [*self._transitions.values(), *self._vertices.values()]
        for each in (*drawn, *parts):
            self._at[each.location].append(each)
        for each in (*drawn, *self._properties):
            self._at[each.location.file, each.location.element].append(each)
        for part in parts:  # a fault of a block is one of its parts
            if part.composite and (block := document.blocks.get(part.block)):
                self._at[block.location].append(part)
        self._absent: set[str] = set()  # parts that are tried with no instance
        self._system: System | None = None
        self._mended = False  # something that the model says has been taken away

    def run(self) -> Needs:
        """First with only the rates that are needed, which shows the loops; then with all."""
        filled = False
        for _ in range(_MOST_TRIALS):
            known, problems = self._known(), self._trial(filled)
            for problem in problems:
                self._note(problem)
            if filled:
                self._note_frozen()
            for problem in problems if self._known() == known else ():
                if not self._offer_rates(problem) and filled:
                    self._mend(problem)
            if self._known() == known:
                if filled:
                    break
                filled = True
                self._note_frozen()
        return self._needs

    def _known(self) -> list[Blank]:
        return [blank for blanks in self._needs.values() for blank in blanks.values()]

    def _add(self, need: Need, key: str, note: str = "", value: str = "") -> bool:
        """Notes a need, and returns whether it is new."""
        blank = Blank(key, note, value)
        return self._needs[need].setdefault(key, blank) is blank

    def _add_all(self, need: Need, keys: Iterable[str], note: str) -> bool:
        return sum(self._add(need, key, note) for key in keys) > 0

    def _trial(self, filled: bool) -> tuple[Problem, ...]:
        from sysml2ram.submodels.plan import verify

        needs, place = self._needs, Location(self._document.file)
        flags = {each.name for each in self._properties if each.boolean}
        values = {name: "true" if name in flags else "1" for name in needs[Need.VALUE]}
        values |= {name: blank.value or "1" for name, blank in needs[Need.COUNT].items()}
        values |= dict.fromkeys(self._absent, "0")
        parameters = {name: Text(value, place) for name, value in values.items()}
        settings = replace(self._settings, parameters={**self._settings.parameters, **parameters})
        try:
            document = self._amended(self._placeholders(filled))
            self._system = translate(document, settings, need_condition=False)
            verify(self._system, _STATES_TO_TRY)
        except LimitError:
            return ()
        except Error as error:
            return error.problems
        return ()

    def _placeholders(self, filled: bool) -> dict[str, object]:
        """A study that gives each blank the plainest answer."""
        needs = self._needs
        rows = [
            each.id
            for chart in self._charts
            for each in chart.transitions.values()
            if each.id in needs[Need.RATE]
            or (filled and rate_note(self._document, chart, each, needs))
        ]
        events = event_rows(self._charts)
        names = (n for key in rows for n in events.get(key) or [self._key(self._transitions[key])])
        starts = (possible_starts(self._vertices.values(), key, needs) for key in needs[Need.START])
        return {
            "transitions": {
                **{name: {"mean": "1 h"} for name in names},
                **{self._key(self._transitions[k]): {"enabled": False} for k in needs[Need.END]},
            },
            "states": {
                self._key(self._vertices[k]): {"enabled": False} for k in needs[Need.VERTEX]
            },
            "guards": dict.fromkeys(needs[Need.GUARD], "true"),
            "behaviours": dict.fromkeys(needs[Need.BEHAVIOUR], "false"),
            "initial": [self._key(states[0]) for states in starts if states],
        }

    @staticmethod
    def _key(element: Transition | Vertex) -> str:
        return f"it (id {element.id})"

    def _note(self, problem: Problem) -> None:
        """Notes the blank that the problem itself asks for, or that a defect needs."""
        match problem.need:
            case (Need.RATE, key) if key in self._transitions:
                conditional = self._mended and self._transitions[key].triggers
                note = "Needs a rate or a mean once nothing sends its trigger."
                self._add(Need.RATE, key, note if conditional else "")
            case (Need.END, key) if key in self._transitions:
                self._leave_out(self._transitions[key], problem)
            case (Need.START, key):
                self._add(Need.START, key)
            case (Need.COUNT, key):
                parts = (each for each in self._elements_at(problem) if isinstance(each, Part))
                if any(map(self._contains_itself, parts)):
                    self._add(Need.COUNT, key, _ENDLESS, "0")
                else:
                    self._add(Need.COUNT, key, problem.message)
            case (Need.VALUE, key):
                is_flag = any(each.boolean for each in self._properties if each.name == key)
                self._add(Need.VALUE, key, "true or false" if is_flag else "")
            case (Need.GUARD, key) if key in self._conditions:
                self._add(Need.GUARD, key)
            case (Need.BEHAVIOUR, key) if key in self._behaviours:
                self._add(Need.BEHAVIOUR, key)
        for element in self._elements_at(problem):
            if problem in self._document.defects.get(element.id, ()):
                self._leave_out(element, problem)

    def _note_frozen(self) -> None:
        inputs = frozen_inputs(self._conditions, self._system, self._needs[Need.VALUE])
        for text, names in inputs.items():
            self._add(Need.GUARD, text, f"Nothing assigns {listing(names)}.")

    def _offer_rates(self, problem: Problem) -> bool:
        """Asks for times where they would solve the problem. Returns whether any are new."""
        if problem.need and problem.need[0] is Need.TIME:
            loop = list(filter(self._can_take_time, self._fired(problem.need[1].split("\n"))))
            plain = [each for each in loop if self._leaves_simple_state(each)]
            return self._add_all(Need.RATE, (each.id for each in plain or loop), _IN_A_LOOP)
        if not re.search(r"\brates?\b", problem.remedy):
            return False
        note = _COMPETES if "at once" in problem.message else ""
        concerned = filter(self._can_take_time, self._concerned(problem))
        return self._add_all(Need.RATE, (each.id for each in concerned), note)

    def _mend(self, problem: Problem) -> None:
        """Offers to replace or to leave out what has the problem: the least that helps."""
        self._mended, said = True, _gist(problem)
        concerned = [t for t in self._concerned(problem) if t.id not in self._needs[Need.END]]
        texts = [spaced(each.effect.text) for each in concerned if each.effect]
        if problem.need and problem.need[0] is Need.RANGE:
            self._add(Need.RANGE, problem.need[1], said)
            name = re.escape(problem.need[1].rpartition(".")[2])
            assigns = re.compile(rf"\b{name}\s*(?:[-+*/:]?=(?!=)|\+\+|--)|(?:\+\+|--)\s*{name}\b")
            texts = list(filter(assigns.search, self._behaviours)) or texts
        else:
            texts = [text for text in texts if re.search(r"(?i)\bsend\b|\^", text)]
            texts = texts[:1] if "signal" in said or "for ever" in said else []
        if self._add_all(Need.BEHAVIOUR, texts, said):
            return
        if "no branch" in said:
            guards = (text for each in concerned for text in conditions_of(each))
            if any(self._add(Need.GUARD, text, said) for text in guards if text != "else"):
                return
        for element in concerned[-1:] or self._elements_at(problem)[:1]:
            self._leave_out(element, problem)

    def _leave_out(self, element: _Element, problem: Problem) -> None:
        said = _gist(problem)
        if isinstance(element, Property):
            self._add(Need.VALUE, element.name, said)
        elif isinstance(element, Part):
            name = setting_for(self._document, element)
            self._absent.add(name)
            self._needs[Need.COUNT][name] = (
                Blank(name, _ENDLESS, "0")
                if self._contains_itself(element)
                else Blank(name, f"{said} Give 0 to leave the part out.")
            )
        else:
            self._add(Need.VERTEX if isinstance(element, Vertex) else Need.END, element.id, said)

    def _elements_at(self, problem: Problem) -> list[_Element]:
        place = problem.location
        found = self._at.get(place) or self._at.get((place.file, place.element), [])
        gone = self._needs[Need.END].keys() | self._needs[Need.VERTEX].keys()
        return [each for each in found if each.id not in gone]

    def _concerned(self, problem: Problem) -> list[Transition]:
        """The transitions that the problem names, or else those at its place."""
        if problem.need and problem.need[0] is Need.TIME:
            return self._fired(problem.need[1].split("\n"))
        here = self._elements_at(problem)
        sources = {each.id for each in here if isinstance(each, Vertex)}
        firings = self._system.transitions if self._system else ()
        said = _gist(problem)
        named = self._fired(each.name for each in firings if f"'{each.name}'" in said)
        if "at once" in said or "no branch" in said or "sum to" in said:
            leaving = [each for each in self._transitions.values() if each.source in sources]
            # A message lists only a dozen.
            return named if named and " more' " not in said else leaving or named
        return [each for each in here if isinstance(each, Transition)]

    def _fired(self, names: Iterable[str]) -> list[Transition]:
        ids = {each.name: each.id for each in self._system.transitions} if self._system else {}
        keys = dict.fromkeys(ids.get(name, "") for name in names)
        return [self._transitions[key] for key in keys if key in self._transitions]

    def _can_take_time(self, transition: Transition) -> bool:
        """A signal that is sent fires its transition at once, so that can have no rate."""
        source = self._vertices.get(transition.source or "")
        holds = (VertexKind.STATE, VertexKind.CHOICE, VertexKind.JUNCTION, VertexKind.JOIN)
        return (
            source is not None
            and source.kind in holds
            and not self._document.about(transition.id).timing
            and all(each.kind is EventKind.CHANGE for each in transition.triggers)
        )

    def _contains_itself(self, part: Part) -> bool:
        waiting, seen = [part.block], {part.block}
        for key in waiting:
            block = self._document.blocks.get(key)
            inner = [each for each in block.parts if each.composite] if block else []
            if any(each.id == part.id for each in inner):
                return True
            waiting += (fresh := {each.block for each in inner} - seen)
            seen |= fresh
        return False

    def _leaves_simple_state(self, transition: Transition) -> bool:
        source = self._vertices[transition.source or ""]
        inner = (
            r for chart in self._charts for r in chart.regions.values() if r.state == source.id
        )
        return source.kind is VertexKind.STATE and not source.submachine and not any(inner)

    @cached_property
    def _conditions(self) -> dict[str, None]:
        return dict.fromkeys(text for t in self._transitions.values() for text in conditions_of(t))

    @cached_property
    def _behaviours(self) -> dict[str, None]:
        return dict.fromkeys(spaced(each.text) for each in self._behaviour_texts() if each)

    def _behaviour_texts(self) -> Iterator[Text | None]:
        yield from (each.effect for each in self._transitions.values())
        for vertex in self._vertices.values():
            yield from (vertex.entry, vertex.exit, vertex.activity)


def possible_starts(vertices: Iterable[Vertex], region: str, needs: Needs) -> list[Vertex]:
    own = [
        each
        for each in vertices
        if each.region == region and each.kind.can_be_marked and each.id not in needs[Need.VERTEX]
    ]
    return [each for each in own if each.kind is VertexKind.STATE] or own


def _gist(problem: Problem) -> str:
    """The message without the path to the fault."""
    return problem.message.partition(" Path: ")[0]
