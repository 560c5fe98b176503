"""Effects and entry and exit behaviours: assignments and sends. Other text is skipped aloud."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from sysml2ram.calculus.name_lookup import only
from sysml2ram.calculus.names import Names
from sysml2ram.calculus.properties import Slot
from sysml2ram.calculus.routing import Message, Routing
from sysml2ram.calculus.structure import Context, Structure
from sysml2ram.errors import InputError, Need, Problem, did_you_mean, listing
from sysml2ram.language.expressions import Expr, Reference, Symbol
from sysml2ram.language.parser import Assignment, Send, Statement, parse_statement
from sysml2ram.model.annotations import Text

_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
_CONTROL_FLOW = re.compile(r"\b(if|else|while|for|switch|case)\b\s*\(|\b(if|then|endif)\b|[{}]")
_CONTINUED_LINE = re.compile(
    r"(?<=[-+*/=(,?:&|<>])(?<!\+\+)(?<!--)\s*\n|\n\s*(?=[*/=)?:&|<>]|\+(?!\+)|-(?!-))"
)
_ASSIGNED = re.compile(r"(\w+)'?\s*(?:[-+*/:]?=(?!=)|\+\+|--)|(?:\+\+|--)\s*(\w+)")
_SPACED_SIGNAL = re.compile(r"(?i)^(send\s+)(?!.* (?:to|via) )(\w+(?: \w+)+)$")
_WORD = re.compile(r"\w+")
_MOST_NOTES = 5


@dataclass(frozen=True, slots=True)
class Update:
    variable: str
    value: Expr


Action: TypeAlias = Update | Message
_Site: TypeAlias = tuple[Text, Context]


class Behaviours:
    """Reading them settles which properties are variables, so it comes before any binding."""

    def __init__(self, structure: Structure, names: Names, routing: Routing) -> None:
        self._names, self._routing = names, routing
        self._diagnostics = names.diagnostics
        self._statements: dict[_Site, list[Statement]] = {}
        self._skipped: list[tuple[str, Text, Context]] = []
        self._actions: dict[_Site, list[Action]] = {}
        sites = [(arc.effect, arc.context) for arc in structure.arcs()]
        for node in structure.nodes():
            if vertex := node.vertex:
                sites += [(vertex.entry, node.context), (vertex.exit, node.context)]
                if vertex.activity:
                    self._skipped.append((vertex.activity.text, vertex.activity, node.context))
        for text, context in dict.fromkeys(sites):
            if text:
                with self._diagnostics.collecting(text.location, _need(text)):
                    self._read(text, context)
        self._report_skipped()
        for (text, context), statements in self._statements.items():
            actions = self._actions[text, context] = []
            for statement in statements:
                with self._diagnostics.collecting(text.location, _need(text)):
                    actions += self._bind(statement, text, context)

    def __call__(self, text: Text | None, context: Context) -> list[Action]:
        return self._actions.get((text, context), []) if text else []

    def messages(self) -> Iterable[tuple[Message, Text, Context]]:
        """Every send in the system, with where it stands."""
        for (text, context), actions in self._actions.items():
            yield from ((each, text, context) for each in actions if isinstance(each, Message))

    def _read(self, text: Text, context: Context) -> None:
        body = _COMMENT.sub("", text.text).strip().removeprefix("/")
        if _CONTROL_FLOW.search(body):  # no line of it is sure to run
            self._skipped.append((body, text, context))
            return
        statements = self._statements[text, context] = []
        for piece in filter(
            None, map(str.strip, re.split("[;\n]", _CONTINUED_LINE.sub(" ", body)))
        ):
            try:
                statement = parse_statement(_SPACED_SIGNAL.sub(r"\1'\2'", piece))
            except InputError:
                self._skipped.append((piece, text, context))
                continue
            if isinstance(statement, Assignment):
                slot = self._slot(statement.target, context)
                if slot is None:
                    self._skipped.append((piece, text, context))
                    continue
                slot.assigned = True
            statements.append(statement)

    def _slot(self, target: Reference, context: Context) -> Slot | None:
        found = self._names.properties.find(target, context)
        return only(found, target) if found else None

    def _report_skipped(self) -> None:
        notes: dict[Problem, None] = {}
        properties = self._names.properties
        for piece, text, context in self._skipped:
            targets = [a or b for a, b in _ASSIGNED.findall(piece)]
            variables = [
                word
                for word in _WORD.findall(piece)
                for slot in properties.find(Reference((word,)), context)
                if slot.assigned or word in targets or properties.is_bounded(slot)
            ]
            shown = " ".join(piece.split())
            shown = shown if len(shown) <= 60 else f"{shown[:57]}..."
            if variables or re.search(r"(?i)(?<![\w.])send\s+['\"\w]", piece):
                what = f"mentions the variable {listing(variables)}" if variables else "sends"
                self._diagnostics.error(
                    text.location,
                    f"The behaviour '{shown}' {what}, but is not one that can be analysed.",
                    "In an effect or an entry or exit behaviour, write statements such as "
                    "n = n - 1, n = c ? 1 : n and send Wake.",
                    _need(text),
                )
            else:
                known = {slot.declared.name for slot in properties.lookup.items}
                hint = did_you_mean(targets[0], known).strip() if targets else ""
                if named := [word for word in _WORD.findall(piece) if word in known]:
                    hint = f"So {listing(named)} never changes; if it should, write n = n - 1."
                notes[Problem(f"The behaviour '{shown}' is skipped.", hint, text.location)] = None
        ordered = sorted(notes, key=lambda note: not note.remedy)
        self._diagnostics.warnings += ordered[:_MOST_NOTES]
        if rest := ordered[_MOST_NOTES:]:
            self._diagnostics.warn(
                rest[0].location, f"This behaviour is skipped too, and so are {len(rest) - 1} more."
            )

    def _bind(self, statement: Statement, text: Text, context: Context) -> Sequence[Action]:
        if isinstance(statement, Send):
            return self._routing.messages(statement, context, text.location)
        slot = self._slot(statement.target, context)
        assert slot is not None
        variable = self._names.properties.typed(slot)
        with self._names.binder(text, context) as binder:
            value = binder.bind(statement.value)
        if (variable.dimension is None) != (value.dimension is None):
            kinds = ("a boolean", "a number") if value.dimension else ("a number", "a condition")
            raise InputError(
                Problem(
                    f"'{statement.target}' is {kinds[0]}, but is assigned {kinds[1]}.",
                    "Give it a default value of the kind that it should hold.",
                )
            )
        assert isinstance(variable.expression, Symbol)
        return [Update(variable.expression.name, value.expression)]


def _need(behaviour: Text) -> tuple[Need, str]:
    return Need.BEHAVIOUR, " ".join(behaviour.text.split())
