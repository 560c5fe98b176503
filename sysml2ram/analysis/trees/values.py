"""Works out a tree's parameters and its events' values, and unfolds its common-cause groups."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING, cast

from sysml2ram.analysis.trees.formulas import folded, law_of, value_of
from sysml2ram.analysis.trees.stated_units import converted, hours_of, scaled, stated, unit_of
from sysml2ram.errors import (
    Diagnostics,
    InputError,
    LimitError,
    Location,
    Problem,
    did_you_mean,
    listing,
)
from sysml2ram.language.arithmetic import number
from sysml2ram.language.expressions import (
    Apply,
    Expr,
    Literal,
    Reference,
    Symbol,
    fix_constants,
    symbols,
)
from sysml2ram.language.units import BARE_PARAMETER, DURATION, PURE, RATE, Dimension, Unit
from sysml2ram.model.annotations import Text
from sysml2ram.model.delays import ARGUMENTS, Family, Law
from sysml2ram.model.fault_tree import (
    TIME,
    UNSUPPORTED,
    Amount,
    CommonCause,
    Event,
    EventParameters,
    FaultTree,
    Gate,
    Kind,
)

if TYPE_CHECKING:
    from sysml2ram.language.binding import Typed

_LARGEST_GROUP = 12  # members; each subset is an event
_MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")


class Parameters:
    """The values of a tree's parameters, and the scope in which its texts are bound."""

    def __init__(
        self, tree: FaultTree, given: Mapping[str, Text], unit: Unit, diagnostics: Diagnostics
    ) -> None:
        self.time_unit, self._diagnostics = unit, diagnostics
        self._drawn, self._file = tree.parameters, Location(tree.files[0])
        self._definitions = {**tree.parameters, **given}
        self._known: dict[str, tuple[Expr, Dimension | None] | None] = {}

    @property
    def used(self) -> set[str]:
        return set(self._known)

    def expression(self, amount: Amount, expected: Dimension) -> Expr:
        """The amount as an expression that reads nothing but TIME."""
        if isinstance(amount, Text):
            from sysml2ram.language.binding import Binder

            placing = Diagnostics()
            with placing.collecting(amount.location):
                truth = {"true": "1", "false": "0"}.get(amount.text.lower(), amount.text)
                bound = Binder(truth, self).number(expected, amount.unit)
            placing.raise_errors()
            return fix_constants(bound, {})
        if isinstance(amount, Literal):
            return amount
        formula = converted(self._inlined(amount), self.time_unit, self._warn_of_units)
        return formula if symbols(formula) else Literal(value_of(formula))

    def _inlined(self, node: Expr) -> Expr:
        """The formula with the parameters' definitions put in, and their units still marked."""
        if isinstance(node, Apply):
            return Apply(node.op, tuple(map(self._inlined, node.args)))
        if not isinstance(node, Symbol) or node == TIME:
            return node
        value, dimension = self._value(node.name)
        if not isinstance(given := self._definitions[node.name], Text):
            return value
        drawn, powers = self._drawn.get(node.name), dimension.powers if dimension else frozenset()
        is_bare = not (dimension and dimension.stated)
        if isinstance(drawn, Apply) and (unit := unit_of(drawn)):
            if not (is_bare or unit.power in powers):
                message = f"'{given.text}' is {dimension}, but '{node.name}' is in '{unit.symbol}'."
                raise InputError(Problem(message, "Correct its unit.", given.location))
            factor = (self.time_unit.factor / hours_of(unit)) ** unit.power
            if is_bare and factor != 1:
                message = (
                    f"'{given.text}' has no unit, so its unit of time is "
                    f"'{self.time_unit.symbol}', though it replaces a value in '{unit.symbol}'."
                )
                self._diagnostics.warn(given.location, message, "Write its unit.")
            return Apply(drawn.op, (folded(scaled(value, factor)),))
        if not is_bare and powers in ({1}, {-1}):
            return stated(value, self.time_unit, int(min(powers)))
        return value

    def _warn_of_units(self, message: str, remedy: str) -> None:
        self._diagnostics.warn(self._file, message, remedy)

    def number(
        self, amount: Amount, expected: Dimension, what: str, most: float = math.inf
    ) -> float:
        found = self.expression(amount, expected)
        if not isinstance(found, Literal):
            raise InputError(Problem(f"Its {what} changes with time.", "Give a fixed one."))
        if not (0 <= (value := float(found.value)) <= most and math.isfinite(value)):
            remedy = f"Give one from 0 to {most:g}." if most < math.inf else "Give 0 or more."
            problem = Problem(f"Its {what} is {value:g}.", remedy)
            raise InputError(
                replace(problem, location=amount.location) if isinstance(amount, Text) else problem
            )
        return value

    def _value(self, name: str) -> tuple[Expr, Dimension | None]:
        if name.startswith(UNSUPPORTED):
            message = f"{name.removeprefix(UNSUPPORTED)} is not supported."
            raise InputError(Problem(message, "Give the value as a <float>."))
        if (definition := self._definitions.get(name)) is None:
            raise InputError(self.unknown(Reference((name,))))
        if name not in self._known:
            self._known[name] = None
            try:
                if isinstance(definition, Text):
                    from sysml2ram.language.binding import Binder

                    typed = Binder(definition.text, self).value()
                    self._known[name] = fix_constants(typed.expression, {}), typed.dimension
                else:
                    self._known[name] = self._inlined(definition), BARE_PARAMETER
            finally:
                if self._known[name] is None:
                    del self._known[name]
        if (value := self._known[name]) is None:
            raise InputError(
                Problem(f"The parameter '{name}' is defined by itself.", "Break the cycle.")
            )
        return value

    def lookup(self, reference: Reference) -> Typed | None:
        from sysml2ram.language.binding import Typed

        if str(reference) not in self._definitions:
            return None
        value, dimension = self._value(str(reference))
        return Typed(folded(converted(value, self.time_unit)), dimension)

    def unknown(self, reference: Reference) -> Problem:
        hint = did_you_mean(str(reference), self._definitions.keys() - {str(reference)})
        return Problem(
            f"The parameter '{reference}' has no value.", f"{hint}Define it, or give --set."
        )

    def state(self, reference: Reference) -> Expr:
        raise InputError(self.unknown(reference))

    def count(self, references: Sequence[Reference]) -> Expr:
        raise InputError(self.unknown(references[0]))

    def warn(self, message: str, remedy: str, location: Location | None = None) -> None:
        self._diagnostics.warn(location or Location(), message, remedy)


def event_parameters(event: Event, parameters: Parameters) -> EventParameters:
    dormancy = parameters.number(event.dormancy, PURE, "dormancy") if event.dormancy else None
    if dormancy is not None and dormancy > 1:
        parameters.warn(
            f"Its dormancy is {dormancy:g}, so as a spare it fails {dormancy:g} times as fast "
            "while it waits as while it works.",
            f"Give a factor from 0 (cold) to 1 (hot); {dormancy:g}% is {dormancy / 100:g}.",
            event.dormancy.location if isinstance(event.dormancy, Text) else event.location,
        )
    found = replace(_failure_model(event, parameters), dormancy=dormancy)
    if event.mttr is None:
        return found
    if found.rate is None or found.phases > 1:
        message, remedy = "Only an event with a failure rate has an MTTR.", "Give it a rate."
        raise InputError(Problem(message, remedy, event.mttr.location))
    if not (mttr := parameters.number(event.mttr, DURATION, "MTTR")):
        raise InputError(Problem("Its MTTR is 0.", "Give more than 0.", event.mttr.location))
    return replace(found, repair=1 / mttr)


def _failure_model(event: Event, parameters: Parameters) -> EventParameters:
    form, values = event.form, event.values
    if form == "state":
        return EventParameters(state=cast(Text, values[0]))
    if form == "probability":
        if isinstance(found := parameters.expression(values[0], PURE), Literal):
            parameters.number(values[0], PURE, "probability", most=1)
            is_sure = found.value in (0, 1)
            return EventParameters(probability=Literal(int(found.value)) if is_sure else found)
        return law_of(found) or EventParameters(probability=found)
    if form == "rate":
        failure, *repair = (parameters.number(each, RATE, "rate") for each in values)
        return EventParameters(rate=failure, repair=sum(repair))
    if form == "distribution":
        from sysml2ram.language.calls import split_call

        text = cast(Text, values[0])
        family, arguments = split_call(text.text, ARGUMENTS)
        *shape, time = arguments[::-1] if family == "lognormal" else arguments
        return _life(
            family,
            Text(shape[0] if shape else "1", text.location),
            replace(text, text=time),
            parameters,
        )
    if form == "mean":
        return _life("erlang", Literal(1), values[0], parameters)
    return _life(form, values[0], values[1], parameters) if form else EventParameters()


def _life(family: str, given: Amount, time: Amount, parameters: Parameters) -> EventParameters:
    shape, scale = (
        parameters.number(given, PURE, "shape"),
        parameters.number(time, DURATION, "time"),
    )
    if not (shape and scale) or (family == "erlang" and not (shape.is_integer() and shape <= 1e5)):
        remedy = "Give both above 0, and a whole number of phases."
        raise InputError(Problem(f"Its shape is {shape:g} and its time {scale:g}.", remedy))
    law = Law(cast(Family, family), shape, scale)
    return (
        EventParameters(rate=shape / scale, phases=int(shape))
        if law.is_exact
        else EventParameters(law=law)
    )


def without_groups(tree: FaultTree, parameters: Parameters, diagnostics: Diagnostics) -> FaultTree:
    """The tree with its common-cause groups unfolded into events.

    A member becomes an OR of the events in which it fails, alone or with others.
    """
    gates, events = dict(tree.gates), dict(tree.events)
    for group in (each for each in tree.groups if not events.keys().isdisjoint(each.members)):
        with diagnostics.collecting(group.location):
            causes: dict[str, list[str]] = {member: [] for member in group.members}
            if not symbols(whole := parameters.expression(group.probability, PURE)):
                parameters.number(whole, PURE, "probability", most=1)
            for size, share in _shares(group, parameters):
                chance = Apply("*", (Literal(number(repr(share))), whole))
                for members in combinations(group.members, size):
                    name = f"[{' '.join(members)}]"
                    events[name] = Event(
                        name, replace(group.location, element=name), "probability", (chance,)
                    )
                    for member in members:
                        causes[member].append(name)
            for member in events.keys() & causes:
                gates[member] = Gate(
                    member, Kind.OR, tuple(causes[member]), events.pop(member).location
                )
    tree = replace(tree, gates=gates, groups=())
    read = {each for gate in gates.values() for each in gate.inputs} | {tree.top}
    return replace(tree, events={name: each for name, each in events.items() if name in read})


def _shares(group: CommonCause, parameters: Parameters) -> Iterator[tuple[int, float]]:
    """For each size of event, the share of a member's probability that one such event has.

    The formulas are those of NUREG/CR-5485 for tests that are not staggered.
    """
    count, model = len(group.members), group.model
    if model not in _MODELS or count < 2:
        remedy = f"Use {listing(_MODELS, 'or')}, with two members or more."
        raise InputError(Problem(f"There is no model '{model}' for {count} members.", remedy))
    if count > _LARGEST_GROUP and model != "beta-factor":
        message = f"The group has more than {_LARGEST_GROUP} members."
        raise LimitError(Problem(message, "Use the beta-factor model.", group.location))
    factors = {
        k: parameters.number(v, PURE, "factor", most=1) for k, v in sorted(group.factors.items())
    }
    first = {"beta-factor": count, "MGL": 2}.get(model, 1)
    if not factors or list(factors) != list(range(first, count + 1))[: len(factors)]:
        raise InputError(
            Problem(
                "Its factors have a gap or a level too many.",
                f"Give those from {first} to {count}.",
            )
        )
    if not math.isclose(sum(factors.values()), 1, rel_tol=1e-4) and (
        model == "phi-factor" or (not sum(factors.values()) and model == "alpha-factor")
    ):
        raise InputError(Problem(f"Its factors sum to {sum(factors.values()):g}.", "Make that 1."))
    if model == "beta-factor":
        yield from ((1, 1 - factors[count]), (count, factors[count]))
        return
    for size in range(1, max(factors) + 1):
        ways = math.comb(count - 1, size - 1)
        if model == "MGL":
            reached = math.prod(factors[level] for level in range(2, size + 1))
            yield size, reached * (1 - factors.get(size + 1, 0)) / ways
        elif model == "alpha-factor":
            yield size, size * factors[size] / ways / sum(k * v for k, v in factors.items())
        else:
            yield size, factors[size]
