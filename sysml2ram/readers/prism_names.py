"""The constants, formulas, labels and variables of a PRISM model."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager

from sysml2ram.errors import Diagnostics, InputError, Location, Problem, did_you_mean, listing
from sysml2ram.language.arithmetic import OPERATIONS, Value
from sysml2ram.language.binding import Binder, Typed
from sysml2ram.language.expressions import (
    Apply,
    Expr,
    Literal,
    Reference,
    Symbol,
    fix_constants,
    symbols,
)
from sysml2ram.language.parser import check_nesting
from sysml2ram.language.prism_binding import PrismBinder
from sysml2ram.language.program import Declaration, Definition, Program
from sysml2ram.language.units import BARE_PARAMETER, Unit
from sysml2ram.model.annotations import Text
from sysml2ram.model.network import PRIME
from sysml2ram.model.system import Input, Settings

_DEEPEST = 250  # generated models chain their conditionals
_LONGEST_CHAIN = 100  # of names that are each defined by the next


class PrismNames:
    """The names that a program declares.

    A constant is bound when it is first used, so one that nothing uses needs no value.
    """

    def __init__(
        self,
        program: Program,
        variables: Sequence[Declaration],
        settings: Settings,
        time_unit: Unit,
        diagnostics: Diagnostics,
    ) -> None:
        self.program, self.time_unit, self._diagnostics = program, time_unit, diagnostics
        self._overrides = settings.parameters
        self.declared: dict[str, Definition | Declaration] = {}
        self._labels: dict[str, Definition | Declaration] = {}
        items: list[Definition | Declaration] = [
            i for i in program.items if isinstance(i, Definition)
        ]
        items += variables
        for item in items:
            is_label = isinstance(item, Definition) and item.kind == "label"
            first = (self._labels if is_label else self.declared).setdefault(item.name, item)
            if first is not item:
                remedy = "Rename one; a copy of a module must rename all its variables."
                message = f"'{item.name}' is declared on line {first.line} already."
                diagnostics.error(Location(program.file, item.line), message, remedy)
        self.constants: dict[str, Expr] = {}
        self.inputs: list[Input] = []
        self.open: list[str] = []
        self._values: dict[str, Value] = {}
        self._scopes: dict[frozenset[tuple[str, str]], ModuleScope] = {}

    def scope(
        self, renaming: Mapping[str, str], labels: Mapping[str, Expr] | None = None
    ) -> ModuleScope:
        if labels:
            return ModuleScope(self, renaming, labels)
        return self._scopes.setdefault(frozenset(renaming.items()), ModuleScope(self, renaming, {}))

    def is_boolean(self, variable: str) -> bool:
        declared = self.declared[variable]
        return isinstance(declared, Declaration) and declared.type == "bool"

    def constant(self, expression: Expr) -> Value | None:
        fixed = fix_constants(expression, self._values)
        return fixed.value if isinstance(fixed, Literal) else None

    def labels(self) -> dict[str, Expr]:
        bound = {}
        for name, label in self._labels.items():
            with self._diagnostics.collecting(Location(self.program.file, label.line)):
                bound[name] = self.label(name)
        return bound

    def label(self, name: str) -> Expr:
        """A label's condition.

        Unlike a formula, it is not renamed with the module that reads it.
        """
        label = self._labels.get(name)
        if not isinstance(label, Definition):
            remedy = f"{did_you_mean(name, self._labels)}Declare it."
            raise InputError(Problem(f'The model has no label "{name}".', remedy))
        with self.defining(f'"{name}"', Location(self.program.file, label.line)):
            return self.scope({}).condition(label.value or Literal(False), label.line)

    def typed(self, name: str) -> Typed | None:
        """A variable or a constant. A value for a name that the model lacks declares a constant."""
        declared = self.declared.get(name)
        if isinstance(declared, Declaration):
            return Typed(Symbol(name), None if declared.type == "bool" else BARE_PARAMETER)
        if declared and declared.kind == "formula":
            message = f"A renaming leads to the formula '{name}', but formulas are expanded first."
            raise InputError(Problem(message, "Make it a constant."))
        if declared is None and name not in self._overrides:
            return None
        if name not in self._values:
            self._bind_constant(name, declared)
        return Typed(Symbol(name), None if isinstance(self._values[name], bool) else BARE_PARAMETER)

    def check_unused(self) -> None:
        """Checks the names and types in the constants and formulas that nothing has used."""
        used = {*self._values, *(name for each in self._scopes.values() for name in each.formulas)}
        scope = _DeclaredScope(self, checked={*self._values, *self._overrides})
        for name, item in self.declared.items():
            if isinstance(item, Definition) and name not in used:
                with self._diagnostics.collecting(Location(self.program.file, item.line)):
                    scope.lookup(Reference((name,)))

    def check_overrides(self, used_elsewhere: Collection[str]) -> None:
        constants = [
            n for n, d in self.declared.items() if isinstance(d, Definition) and d.kind != "formula"
        ]
        for name, text in self._overrides.items():
            if name not in (*self._values, *constants, *used_elsewhere):
                remedy = f"{did_you_mean(name, constants)}It has {listing(constants) or 'none'}."
                self._diagnostics.error(
                    text.location, f"The model has no constant '{name}'.", remedy
                )
            elif name not in (*self._values, *used_elsewhere):
                self._diagnostics.warn(
                    text.location, f"Nothing uses '{name}', so it has no effect."
                )

    def _bind_constant(self, name: str, declared: Definition | None) -> None:
        place = Location(self.program.file, declared.line if declared else None)
        text = self._overrides.get(name)
        with self.defining(name, text.location if text else place):
            if text:
                expression = Binder(text.text, self.scope({})).value().expression
            elif declared and declared.value:
                text = Text(self.program.source(declared.line).partition("=")[2].strip(" ;"), place)
                expression = self.scope({}).typed(declared.value, declared.line).expression
            else:
                raise InputError(
                    Problem(f"The constant '{name}' has no value.", f"Give --set {name}=VALUE.")
                )
            value, kind = self.constant(expression), declared.kind if declared else ""
            actual = (
                "bool" if isinstance(value, bool) else "int" if isinstance(value, int) else "double"
            )
            fits = kind in ("", actual) or (kind, actual) == ("double", "int")
            if value is None or math.isnan(value) or not fits:
                wanted = {"int": "a whole number", "bool": "true or false"}.get(kind, "a number")
                raise InputError(
                    Problem(f"The constant '{name}' cannot be '{text.text}'.", f"Give it {wanted}.")
                )
        self.constants[name], self._values[name] = expression, value
        self.inputs.append(
            Input(
                name, "parameter", text, value if isinstance(value, bool) else float(value), (name,)
            )
        )

    @contextmanager
    def defining(self, name: str, place: Location) -> Iterator[None]:
        if len(self.open) > _LONGEST_CHAIN:
            message = f"A chain of more than {_LONGEST_CHAIN} definitions is not supported."
            raise InputError(Problem(message, "Write some of them out.", place))
        if name in self.open:
            message = f"{listing(self.open)} are defined by one another."
            raise InputError(Problem(message, "Break the circle.", place))
        self.open.append(name)
        placing = Diagnostics()
        try:
            with placing.collecting(place):
                yield
        finally:
            self.open.pop()
        placing.raise_errors()


class ModuleScope:
    """The names as one module sees them, after its renaming.

    Formulas are expanded before a module is renamed, so the renaming reaches into them.
    """

    def __init__(
        self, names: PrismNames, renaming: Mapping[str, str], labels: Mapping[str, Expr]
    ) -> None:
        self._names, self._renaming, self._labels = names, renaming, labels
        self.formulas: dict[str, Typed] = {}

    @property
    def time_unit(self) -> Unit:
        return self._names.time_unit

    def renamed(self, name: str) -> str:
        return self._renaming.get(name, name)

    def typed(self, node: Expr, line: int) -> Typed:
        check_nesting(node, _DEEPEST)
        return _ModelBinder(self._names.program.source(line), self, self._names).bind(node)

    def condition(self, node: Expr, line: int) -> Expr:
        return self._of_kind(node, line, boolean=True)

    def number(self, node: Expr, line: int) -> Expr:
        return self._of_kind(node, line, boolean=False)

    def lookup(self, reference: Reference) -> Typed | None:
        names, name = self._names, str(reference)
        declared = names.declared.get(name)
        if isinstance(declared, Definition) and declared.kind == "formula" and declared.value:
            if name not in self.formulas:
                with names.defining(name, Location(names.program.file, declared.line)):
                    self.formulas[name] = self.typed(declared.value, declared.line)
            return self.formulas[name]
        label = self._labels.get(name)
        return self._typed(self.renamed(name)) or (Typed(label) if label else None)

    def unknown(self, reference: Reference) -> Problem:
        name, known = self.renamed(str(reference)), [*self._names.declared, *self._labels]
        remedy = f"{did_you_mean(name, known)}Declare it."
        return Problem(f"'{name}' is no variable, constant or formula of the model.", remedy)

    def state(self, reference: Reference) -> Expr:
        raise InputError(Problem("A PRISM model has no states to name.", "Compare its variables."))

    def count(self, references: Sequence[Reference]) -> Expr:
        return self.state(references[0])

    def warn(self, message: str, remedy: str) -> None:
        """Does nothing: the warnings are of names that hide units, and PRISM text has none."""

    def _typed(self, name: str) -> Typed | None:
        return self._names.typed(name)

    def _of_kind(self, node: Expr, line: int, boolean: bool) -> Expr:
        typed = self.typed(node, line)
        if (typed.dimension is None) != boolean:
            kinds = ("a number", "a condition") if boolean else ("a condition", "a number")
            message = (
                f"'{self._names.program.source(line)}' has {kinds[0]} where {kinds[1]} belongs."
            )
            raise InputError(Problem(message, "Check its types."))
        return typed.expression


class _DeclaredScope(ModuleScope):
    """The names with their declared types alone, so that no constant needs a value."""

    def __init__(self, names: PrismNames, checked: set[str]) -> None:
        super().__init__(names, {}, {})
        self._checked = checked

    def _typed(self, name: str) -> Typed | None:
        names, declared = self._names, self._names.declared.get(name)
        if not isinstance(declared, Definition):
            return super()._typed(name)
        boolean = declared.kind == "bool"
        if declared.value and name not in self._checked:
            with names.defining(name, Location(names.program.file, declared.line)):
                read = symbols(self._of_kind(declared.value, declared.line, boolean))
                if any(isinstance(names.declared.get(each), Declaration) for each in read):
                    message = f"The constant '{name}' depends on a variable."
                    raise InputError(Problem(message, "Make it a formula."))
            self._checked.add(name)
        return Typed(Symbol(name), None if boolean else BARE_PARAMETER)


class _ModelBinder(PrismBinder):
    def __init__(self, text: str, scope: ModuleScope, names: PrismNames) -> None:
        super().__init__(text, scope)
        self._label, self._renamed = names.label, scope.renamed

    def bind(self, node: Expr) -> Typed:
        if isinstance(node, Apply) and node.op == "label":
            return Typed(self._label(str(node.args[0])))
        if isinstance(node, Reference):
            typed = self._scope.lookup(node)
            if typed is None:
                raise InputError(self._scope.unknown(node))
            return typed
        if isinstance(node, Apply) and node.op == "next value":
            typed = self.bind(node.args[0])
            if not isinstance(typed.expression, Symbol):
                self._refuse("has the next value of a formula", "Only a variable has one.")
            return Typed(Symbol(typed.expression.name + PRIME), typed.dimension)
        if isinstance(node, Apply) and node.op not in (*OPERATIONS, "?", "call"):
            self._refuse("has a unit or a part of a query", "A model cannot have those.")
        return super().bind(node)

    def _call(self, written: str, args: list[Expr]) -> Typed:
        return super()._call(self._renamed(written), args)  # as in [ min=max ]
