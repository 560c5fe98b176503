"""Binds queries, and the constants, formulas and labels that come with them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NoReturn

from sysml2ram.errors import Diagnostics, InputError, Location, Problem, did_you_mean, listing
from sysml2ram.language import program as syntax
from sysml2ram.language import queries
from sysml2ram.language.arithmetic import number
from sysml2ram.language.binding import Scope, Typed
from sysml2ram.language.expressions import (
    COMPARISONS,
    FALSE,
    TRUE,
    Apply,
    Expr,
    Literal,
    Reference,
    Symbol,
    any_of,
    both,
    negate,
)
from sysml2ram.language.parser import check_nesting
from sysml2ram.language.prism_binding import PrismBinder
from sysml2ram.language.prism_parser import NOTHING, parse_properties
from sysml2ram.language.queries import Expectation, Filter, Interval, Operator, Query, Until
from sysml2ram.language.units import BARE_PARAMETER, DURATION, Unit

MISSION_TIME = "T"

_TEMPORAL = frozenset({"X", "F", "G", "U", "W", "release"})
_CONSTANTS = ("int", "double", "bool")
_FUNCTIONS = {"multi": "Multi-objective", "quantile": "Quantile"}
_SPELLINGS = {"+": "sum", "&": "forall", "|": "exists"}
# Whether the operand is a condition, and whether the result is. None: either, and then the same.
_REDUCTIONS = {
    **dict.fromkeys(("min", "max", "sum", "avg"), (False, False)),
    **dict.fromkeys(("forall", "exists"), (True, True)),
    **dict.fromkeys(("state", "first"), (None, None)),
    "count": (True, False),
}


@dataclass(frozen=True)
class Surroundings:
    """What the model offers to queries."""

    scope: Scope
    labels: Mapping[str, Expr]
    mission_time: float | None
    time_is_given: bool  # by the user, so that it beats a property file's T
    settings: Collection[str] = ()  # the names that the user has given values
    conditions_count: bool = True  # as 0 or 1 in arithmetic, which PRISM does not allow


def bind_queries(
    sources: Iterable[tuple[str, str]], model: Surroundings, diagnostics: Diagnostics
) -> tuple[Query, ...]:
    """The queries of all the sources, bound to the model.

    Each source is a text, with one query or a whole file of them, and the name of its origin.
    """
    programs = []
    for text, origin in sources:
        with diagnostics.collecting(Location(origin)):
            programs.append(parse_properties(text, origin))
    if programs and not any(isinstance(i, syntax.Property) for p in programs for i in p.items):
        diagnostics.error(Location(programs[0].file), "There is no query.", "Add one.")
    scope, bound = _QueryScope(model, programs), []
    for program in programs:
        for item in program.items:
            if isinstance(item, syntax.Definition) and scope.hides(item):
                diagnostics.warn(
                    Location(program.file, item.line),
                    f"In the queries, this '{item.name}' hides the model's.",
                    "The model keeps its own; --set changes a constant in both.",
                )
            if isinstance(item, syntax.Definition) and item.kind in _CONSTANTS:
                with diagnostics.collecting(Location(program.file, item.line)):
                    scope.accept_setting(item)
            if isinstance(item, syntax.Property):
                place = Location(program.file, item.line if len(program.lines) > 1 else None)
                with diagnostics.collecting(place):
                    expression = scope.bind(item.formula, item.text).expression
                    bound.append(Query(item.name, item.text, place, expression, scope.operators))
    return tuple(bound)


class _QueryScope:
    def __init__(self, model: Surroundings, programs: Sequence[syntax.Program]) -> None:
        self._model, self.conditions_count = model, model.conditions_count
        self.operators: dict[str, Operator | Filter] = {}
        self._open: list[object] = []
        self._names: dict[str, tuple[Expr | None, str]] = {}
        self._labels: dict[str, tuple[Expr | None, str]] = {}
        self._titles: dict[str, tuple[Expr | None, str]] = {}
        self._kinds: dict[str, str] = {}
        self._shared_titles: set[str] = set()
        for program in programs:
            for item in program.items:
                if isinstance(item, syntax.Definition):
                    table = self._labels if item.kind == "label" else self._names
                    if item.kind in _CONSTANTS:
                        self._kinds[item.name] = item.kind
                    self._define(table, item.name, item.value, program.source(item.line))
                elif isinstance(item, syntax.Property) and item.name:
                    first, _ = self._titles.setdefault(item.name, (item.formula, item.text))
                    if first != item.formula:
                        self._shared_titles.add(item.name)
        self.state, self.count, self.warn = model.scope.state, model.scope.count, model.scope.warn

    @property
    def time_unit(self) -> Unit:
        return self._model.scope.time_unit

    def bind(self, formula: Expr, text: str) -> Typed:
        if any(formula is outer for outer in self._open):
            raise InputError(Problem(f"'{text}' is defined by itself.", "Break the circle."))
        check_nesting(formula)
        self._open.append(formula)
        try:
            return _QueryBinder(text, self).bind(formula)
        finally:
            self._open.pop()

    def hides(self, definition: syntax.Definition) -> bool:
        name = definition.name
        if definition.kind == "label":
            return name in self._model.labels
        with suppress(InputError):  # the name is ambiguous or has no value, and so is hidden too
            return self._is_own(name) and self._model.scope.lookup(Reference((name,))) is not None
        return True

    def accept_setting(self, constant: syntax.Definition) -> None:
        """Looks up a constant that was given a value, or the model would take it for misspelt."""
        if constant.name in self._model.settings:
            self.lookup(Reference((constant.name,)))

    def _is_own(self, name: str) -> bool:
        return self._names.get(name, (None,))[0] is not None and name not in self._model.settings

    def lookup(self, reference: Reference) -> Typed | None:
        typed, kind = self._meaning(reference), self._kinds.get(str(reference))
        checked = kind and not self.conditions_count
        if typed and checked and (typed.dimension is None) != (kind == "bool"):
            wanted = "true or false" if kind == "bool" else "a number"
            message = f"The value of the constant '{reference}' is no {kind}."
            raise InputError(Problem(message, f"Give it {wanted}."))
        return typed

    def _meaning(self, reference: Reference) -> Typed | None:
        model, name = self._model, str(reference)
        if not self._is_own(name) and (typed := model.scope.lookup(reference)):
            return typed
        value, text = self._names.get(name, (None, ""))
        timed = name == MISSION_TIME and model.mission_time is not None
        if timed and (model.time_is_given or value is None):
            return Typed(Literal(number(repr(model.mission_time))), BARE_PARAMETER)
        if value is not None:
            return self.bind(value, text)
        return Typed(model.labels[name]) if name in model.labels else None

    def label(self, name: str) -> Typed:
        built_in = {"init": Symbol(queries.INITIAL), "deadlock": Symbol(queries.DEADLOCK)}
        if name not in self._labels and (found := self._model.labels.get(name, built_in.get(name))):
            return Typed(found)
        value, text = (self._titles | self._labels).get(name, (None, ""))
        if name in self._shared_titles and name not in self._labels:
            raise InputError(Problem(f'Several queries are called "{name}".', "Rename one."))
        if value is not None:
            typed = self.bind(value, text)
            if name in self._labels and typed.dimension is not None and not self.conditions_count:
                raise InputError(Problem(f'The label "{name}" is a number.', "Use a formula."))
            return typed
        reference = Reference(tuple(name.replace("::", ".").split(".")))
        if (state := self._model.scope.lookup(reference)) and state.dimension is None:
            return state
        known = [*self._model.labels, *self._labels, *self._titles]
        remedy = f"{did_you_mean(name, known)}The labels are {listing([*known, *built_in])}."
        if name in ("up", "down", "failed"):
            remedy = "Give --up or --down, or mark the states."
        raise InputError(Problem(f'There is no label "{name}".', remedy))

    def unknown(self, reference: Reference) -> Problem:
        name = str(reference)
        if name == MISSION_TIME or name in self._names:
            flag = "--time" if name == MISSION_TIME else f"--set {name}=VALUE"
            return Problem(f"The constant '{name}' has no value.", f"Give {flag}.")
        return self._model.scope.unknown(reference)

    @staticmethod
    def _define(
        table: dict[str, tuple[Expr | None, str]], name: str, value: Expr | None, text: str
    ) -> None:
        if table.setdefault(name, (value, text))[0] != value:
            raise InputError(Problem(f"'{name}' is defined twice among the queries.", "Keep one."))


class _QueryBinder(PrismBinder):
    def __init__(self, text: str, scope: _QueryScope) -> None:
        super().__init__(text, scope)
        self._queries, self.conditions_count = scope, scope.conditions_count

    def bind(self, node: Expr) -> Typed:
        match node:
            case Apply("label", (Reference((name,)),)):
                return self._queries.label(name)
            case Apply("filter", (Reference((reduction,)), operand, states)):
                return self._filter(_SPELLINGS.get(reduction, reduction), operand, states)
            case Apply("P" | "S" | "R"):
                return self._operator(node)
            case Apply("call", (Reference((name,)), *_)) if name in _FUNCTIONS:
                message = f"{_FUNCTIONS[name]} queries are not supported."
                raise InputError(Problem(message, "docs/queries.md lists what is."))
            case Apply("next value"):
                self._unsupported("a variable's next value")
            case Apply(op) if op in _TEMPORAL:
                self._unsupported("a temporal operator inside another, or outside P [ ]")
            case Apply("=" | "!=", (Apply(op), Literal(boolean=False))) if op in COMPARISONS:
                self._scope.warn(
                    f"'{self._text}' compares a comparison, as 0 or 1, with a number.",
                    "Write x=2 & y=2 for x=y=2.",
                )
        return super().bind(node)

    def _state_formula(self, node: Expr) -> Expr:
        return self._condition(self.bind(node))

    def _symbol(self, meaning: Operator | Filter, boolean: bool) -> Typed:
        name = f"\0{len(self._queries.operators)}"
        self._queries.operators[name] = meaning
        return Typed(Symbol(name), None if boolean else BARE_PARAMETER)

    def _filter(self, reduction: str, operand: Expr, states: Expr) -> Typed:
        if reduction not in _REDUCTIONS:
            self._unsupported(
                f"the filter '{reduction}'", f"The filters are {listing(_REDUCTIONS)}."
            )
        takes_condition, gives_condition = _REDUCTIONS[reduction]
        typed = self.bind(operand)
        if takes_condition:
            self._condition(typed)
        elif takes_condition is not None:
            self._number(typed)
        boolean = typed.dimension is None if gives_condition is None else gives_condition
        return self._symbol(
            Filter(reduction, typed.expression, self._state_formula(states)), boolean
        )

    def _operator(self, node: Apply) -> Typed:
        structure, best, relation, threshold, body, players, modifier = node.args
        if modifier != NOTHING and (node.op, str(modifier)) != ("R", "exp"):  # the mean, as ever
            self._unsupported(f"the modifier ({modifier})")
        if str(best) not in ("", "min", "max"):
            self._unsupported(f"'{best}', for a model with intervals")
        names = (each.strip(" \t\n'\"") for each in str(players)[2:-2].split(","))
        coalition = None if players == NOTHING else tuple(filter(None, names))
        subject: queries.Probability | queries.LongRun | Expectation
        if node.op == "P":
            parts: dict[str, Until | queries.Next] = {}
            subject = queries.Probability(self._shape(body, parts), parts)
        elif node.op == "S":
            subject = queries.LongRun(self._state_formula(body))
        else:
            subject = self._expectation(structure, body)
        optimum: queries.Optimum = (
            None if best == NOTHING else "max" if str(best) == "max" else "min"
        )
        if relation == NOTHING:
            return self._symbol(Operator(subject, optimum, None, None, coalition), boolean=False)
        limit = self._number(self.bind(threshold))[0]
        return self._symbol(
            Operator(subject, optimum, str(relation), limit, coalition), boolean=True
        )

    def _shape(self, node: Expr, parts: dict[str, Until | queries.Next]) -> Expr:
        def part(meaning: Until | queries.Next) -> Expr:
            parts[name := f"path {len(parts)}"] = meaning
            return Symbol(name)

        if not _is_temporal(node):
            return part(Until(FALSE, self._state_formula(node)))  # it holds now, or never
        assert isinstance(node, Apply)
        if node.op in ("&", "|", "!"):
            return Apply(node.op, tuple(self._shape(arg, parts) for arg in node.args))
        if node.op == "=":
            left, right = (self._shape(arg, parts) for arg in node.args)
            return any_of((both(left, right), both(negate(left), negate(right))))
        if node.op not in _TEMPORAL:
            self._unsupported("a path formula under an operator other than &, |, !, => and <=>")
        interval, operands = self._interval(node.args[0]), map(self._state_formula, node.args[1:])
        if node.op == "X" and interval != Interval():
            self._unsupported("a time bound on X")
        meanings: dict[str, Callable[..., Expr]] = {
            "X": lambda goal: part(queries.Next(goal)),
            "F": lambda goal: part(Until(TRUE, goal, interval)),
            "U": lambda hold, goal: part(Until(hold, goal, interval)),
            "G": lambda hold: negate(part(Until(TRUE, negate(hold), interval))),
            "W": lambda a, b: negate(part(Until(negate(b), both(negate(a), negate(b)), interval))),
            "release": lambda a, b: negate(part(Until(negate(a), negate(b), interval))),
        }
        return meanings[node.op](*operands)

    def _expectation(self, structure: Expr, body: Expr) -> Expectation:
        reward: str | Expr | None = None
        if isinstance(structure, Apply) and structure.op == "label":
            reward = str(structure.args[0])
        elif isinstance(structure, Apply) and structure.args[0] == Reference(("disc",)):
            self._unsupported("a discount")
        elif structure != NOTHING:
            reward = self._number(self.bind(structure))[0]
        if isinstance(body, Apply) and body.op == "U" and body.args[1] == TRUE:
            body = Apply("F", body.args[::2])
        if not isinstance(body, Apply) or body.op not in ("F", "Fc", "C", "I", "long run"):
            self._unsupported("a reward over a path formula other than F, C, I or S")
        interval = self._interval(body.args[0])
        if body.op == "F" and interval != Interval():
            self._unsupported("a reward up to F with a time bound", "Use F alone, or C<=t.")
        if body.op == "C" and interval.low:
            self._unsupported("a lower time bound on C")
        goal = self._state_formula(body.args[1]) if body.op in ("F", "Fc") else None
        return Expectation(reward, body.op, interval, goal)

    def _interval(self, node: Expr) -> Interval:
        def time(end: Expr) -> Expr:
            value, dimension = self._number(self.bind(end))
            if not dimension.fits(DURATION):
                self._refuse(f"has {dimension} for a time bound", "Give a duration.")
            return value

        assert isinstance(node, Apply)
        low, high = (None if end == NOTHING else time(end) for end in node.args[:2])
        return Interval(low, high, strict=node.args[2] == TRUE)

    def _unsupported(self, what: str, remedy: str = "docs/queries.md lists what is.") -> NoReturn:
        self._refuse(f"has {what}, which is not supported", remedy)


def _is_temporal(node: Expr) -> bool:
    if not isinstance(node, Apply) or node.op in ("P", "S", "R", "filter"):
        return False
    return node.op in _TEMPORAL or any(map(_is_temporal, node.args))
