"""The model with a module for each region, and its parameters as constants."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sysml2ram.errors import Problem
from sysml2ram.language.expressions import (
    FALSE,
    ONE,
    TRUE,
    ZERO,
    Apply,
    Expr,
    Literal,
    Symbol,
    all_of,
    apply,
    both,
    operands,
    symbols,
    total,
)
from sysml2ram.model.composed import Composed
from sysml2ram.model.network import Command, Variable
from sysml2ram.model.system import DOWN, System
from sysml2ram.writers.prism import common
from sysml2ram.writers.prism.common import aside, comment, reward_structure
from sysml2ram.writers.prism.expressions import Printer, types_in
from sysml2ram.writers.prism.names import Names
from sysml2ram.writers.prism.queries import FAILURES, TIME, TIME_WITH_LABEL, own_rewards
from sysml2ram.writers.prism.start import STARTED, with_start_step

_MOST_NAMED = 4  # transitions in a command's comment


def modular_model(composed: Composed, notes: Sequence[Problem]) -> tuple[str, list[Problem]]:
    """The text, and the notes with any of its own on what is not exact."""
    system, random = composed.system, bool(composed.random_start)
    warnings = [*notes, *common.start_warnings(system, random, composed.start_rewards)]
    if random:
        system = with_start_step(composed, common.start_rate(system))
    writer = _Writer(system, composed)
    text = common.document(
        common.heading(system, warnings),
        writer.parameters(),
        *writer.region_values(),
        *writer.modules(),
        *writer.labels(),
        *writer.rewards(),
    )
    return text, warnings


class _Writer:
    def __init__(self, system: System, composed: Composed) -> None:
        self._system, self._failing = system, composed.failing
        self._network = network = system.network
        self._running: Expr = Symbol(STARTED) if composed.random_start else TRUE
        self._stuck = both(self._running, composed.stuck)
        self._owner = {variable.name: variable.module for variable in network.variables}
        names = Names()
        regions = [variable for variable in network.variables if variable.values]
        plain = (variable.name for variable in network.variables if not variable.values)
        identifiers = names.each((*network.constants, *plain))
        identifiers |= {region.name: names.new(f"{region.name} state") for region in regions}
        self._modules = names.each(self._owner.values())
        values = {
            region.name: {n: names.new(value) for n, value in _values(region)} for region in regions
        }
        self._formulas = {label: names.new(f"is {label}") for label in network.labels}
        self._actions = {command.name: names.new(command.name) for command in network.commands}
        self._shared = {
            each: names.new("failed before" if each is composed.shared[-1] else "count before")
            for each in composed.shared
        }
        updates = [command.branches[0].updates for command in network.commands]
        self._print = Printer(network, identifiers, types_in(network, updates), values)

    def parameters(self) -> Iterator[str]:
        written = {i.element: i.text for i in self._system.inputs if i.quantity == "parameter"}
        for name, definition in self._network.constants.items():
            identifier, value = (
                self._print.identifiers[name],
                self._print.value_of(name, definition),
            )
            note = self._aside(name)
            if name in written and written[name].text != value:
                note = f" {comment(f'{name} = {written[name].text}')}"
            yield f"const {self._print.types[name]} {identifier} = {value};{note}"

    def region_values(self) -> Iterator[list[str]]:
        for variable in self._network.variables:
            if constants := self._print.values.get(variable.name):
                yield [
                    f"const int {constants[number]} = {number};{aside(constants[number], name)}"
                    for number, name in _values(variable)
                ]

    def modules(self) -> Iterator[list[str]]:
        bodies: dict[str, list[str]] = {module: [] for module in self._modules}
        for command in self._network.commands:
            for module, lines in self._shares(command):
                bodies[module] += lines
        if self._stuck != FALSE:
            loop = f"[] {self._print(self._stuck)} -> 1 : true;"
            bodies[next(iter(bodies))] += [common.STAYING, loop]
        declarations: dict[str, list[str]] = {module: [] for module in self._modules}
        for variable in self._network.variables:
            declarations[variable.module].append(self._declaration(variable))
        for module, identifier in self._modules.items():
            own = declarations[module]
            lines = [*own, "", *bodies[module]] if bodies[module] else own
            indented = (f"  {line}".rstrip() for line in lines)
            yield [f"module {identifier}{aside(identifier, module)}", *indented, "endmodule"]

    def labels(self) -> Iterator[list[str]]:
        labels, formulas = self._network.labels, []
        for name in sorted(labels, key=lambda name: name != DOWN):  # the others build on it
            formulas.append(self._print.define(self._formulas[name], labels[name]))
        self._print.formulas.clear()  # nothing else should change with an edit of what is down
        yield formulas
        yield [f'label "{name}" = {formula};' for name, formula in self._formulas.items()]
        names = common.state_labels(self._system)
        yield [
            f'label "{names[s.name]}" = {self._print(s.active)};{aside(names[s.name], s.name)}'
            for s in self._system.states
        ]

    def rewards(self) -> Iterator[list[str]]:
        for name, label in TIME_WITH_LABEL.items():
            yield reward_structure(name, [f"{self._formulas[label]} : 1"])
        yield [self._print.define(name, each) for each, name in self._shared.items()]
        failures = [
            f"[{self._actions[command]}] {self._print(entering)} : 1"
            for command, entering in self._failing.items()
            if entering != FALSE
        ]
        yield reward_structure(FAILURES, failures)
        yield reward_structure(TIME, [f"{self._print(self._running)} : 1"])
        for name, identifier in own_rewards(self._system).items():
            items = list(self._items(TRUE, self._network.rewards[name]))
            for command in self._network.commands:
                earned = command.branches[0].rewards.get(name, ZERO)
                items += [f"[{self._actions[command.name]}] {i}" for i in self._items(TRUE, earned)]
            yield reward_structure(identifier, items, name)

    def _items(self, guard: Expr, amount: Expr) -> Iterator[str]:
        match amount:
            case Apply("?", (test, then, Literal(0))):
                yield from self._items(both(guard, test), then)
            case Apply("+", terms) if all(isinstance(t, Apply) and t.op == "?" for t in terms):
                for term in terms:
                    yield from self._items(guard, term)
            case _ if amount != ZERO:
                yield f"{self._print(guard)} : {self._print(amount)}"

    def _declaration(self, variable: Variable) -> str:
        name, high = variable.name, variable.high
        if self._network.fix(variable.low) == self._network.fix(high):
            high = apply("max", high, total((variable.low, ONE)))  # PRISM wants two values
        bounds = (
            self._print(bound) if variable.values else self._print.value_of(name, bound)
            for bound in (variable.low, high)
        )
        kind = "bool" if variable.boolean else f"[{'..'.join(bounds)}]"
        initial = self._print.value_of(name, variable.initial)
        note = "" if variable.values else self._aside(name)
        return f"{self._print.identifiers[name]} : {kind} init {initial};{note}"

    def _shares(self, command: Command) -> Iterator[tuple[str, list[str]]]:
        """Each module's part in a command. The first has the rate, and the others rate 1."""
        (branch,) = command.branches
        terms = list(operands("&", [command.guard]))
        written = dict.fromkeys(self._owner[name] for name in branch.updates)
        tested = ({self._owner.get(name) for name in symbols(term)} for term in terms)
        lead = next((module for each in tested for module in written if module in each), None)
        lead = lead or next(iter(written or self._modules))
        for module in dict.fromkeys((lead, *written)):
            updates = {n: v for n, v in branch.updates.items() if self._owner[n] == module}
            used = symbols(*updates.values()).union(updates)
            # PRISM checks each module's updates against that module's guard alone.
            own = (t for t in terms if set() < self._owner.keys() & symbols(t) <= used)
            guard = command.guard if module == lead else all_of(own)
            assignments = " & ".join(
                f"({self._print.identifiers[name]}'={self._print.value_of(name, value)})"
                for name, value in updates.items()
            )
            rate = f"{self._print.factor(branch.weight)} : " if module == lead else ""
            line = f"[{self._actions[command.name]}] {self._print(guard)} -> {rate}"
            story = _story(branch.fired) if module == lead else []
            yield module, [*story, f"{line}{assignments or 'true'};"]

    def _aside(self, name: str) -> str:
        return aside(self._print.identifiers[name], name.rstrip("\0"))


def _values(region: Variable) -> list[tuple[int, str]]:
    assert isinstance(region.high, Literal)
    return list(enumerate(region.values[: int(region.high.value) + 1]))


def _story(fired: Sequence[str]) -> list[str]:
    """The transitions that a command takes, where its action does not tell them all."""
    named = list(dict.fromkeys(fired))
    if len(named) > _MOST_NAMED + 1:
        named[_MOST_NAMED:] = [f"{len(named) - _MOST_NAMED} more"]
    return [comment("; ".join(named))] if len(named) > 1 else []
