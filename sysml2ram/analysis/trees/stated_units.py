"""Converts the units that an Open-PSA formula states, so that all of it is in one unit of time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from fractions import Fraction

from sysml2ram.errors import InputError, Problem, listing
from sysml2ram.language.expressions import Apply, Expr, Literal, symbols
from sysml2ram.language.units import HOUR, Unit, find_unit
from sysml2ram.model.fault_tree import BUILT_INS, IN_UNIT, TIME

_NO_UNIT = ("bool", "int", "float", "demands", "demand", "demands-1", "demand-1")
_POWERS = {"rate": -1, "repair rate": -1, "probability on demand": 0, "shape": 0}  # others are 1
_AS_SCRAM = "SCRAM takes a unit for a mere label; give hours for both to agree."
Warn = Callable[[str, str], None]


def unit_of(node: Expr | None) -> Unit | None:
    """The unit of time or of rate that is stated for the whole of this formula, under its name."""
    if not (isinstance(node, Apply) and node.op.startswith(IN_UNIT)):
        return None
    if (name := node.op.removeprefix(IN_UNIT)).casefold() in _NO_UNIT:
        return unit_of(node.args[0])
    unit = find_unit(plain := name.removesuffix("-1").removeprefix("1/").removeprefix("/"))
    if unit is None or not unit.power:
        remedy = "Use hours, hours-1, years, years-1, fit or demands."
        raise InputError(Problem(f"The unit '{name}' is not known.", remedy))
    sign = 1 if plain == name else -1
    return Unit(name, unit.factor**sign, unit.power * sign)


def stated(value: Expr, time_unit: Unit, power: int) -> Expr:
    """The value, marked as a duration (power 1) or a rate (-1) in this unit of time."""
    return Apply(f"{IN_UNIT}{time_unit.symbol}{'-1' * (power < 0)}", (value,))


def scaled(value: Expr, factor: Fraction) -> Expr:
    ratio = Apply("/", (Literal(factor.numerator), Literal(factor.denominator)))
    return value if factor == 1 else Apply("*", (value, ratio))


def hours_of(unit: Unit) -> Fraction:
    """The length of the time that the unit counts, or counts events in."""
    return unit.factor**unit.power


def converted(formula: Expr, time_unit: Unit, warn: Warn | None = None) -> Expr:
    """The formula with no marks of units. TIME is in `time_unit`.

    With `warn` it is an event's, and its bare numbers are in the unit that it states for the
    mission time. Otherwise it is a parameter's, and its value is in `time_unit`.
    """
    nodes = _nodes(formula)
    units: dict[Expr, Unit] = {node: unit for node in nodes if (unit := unit_of(node))}
    if not any(node.op.startswith(IN_UNIT) for node in nodes):
        return formula
    clocks = {hours_of(unit): unit for node, unit in units.items() if _bare(node) == TIME}
    if len(clocks) > 1:
        message = f"It reads the mission time in {listing(u.symbol for u in clocks.values())}."
        raise InputError(Problem(message, "Use one unit."))
    clock = next(iter(clocks.values()), time_unit) if warn else time_unit
    others = {unit for unit in units.values() if hours_of(unit) != time_unit.factor}
    if not (warn and others):
        return _Conversion(units, time_unit, True).of(formula, time_unit.factor)
    names = listing(sorted(unit.symbol for unit in others))
    if formula in units and symbols(formula):  # no probability has a unit, so its numbers do
        clock, formula = clock if clocks else units[formula], _bare(formula)
    if formula in units:
        message = f"An event's value in {names} is taken as it stands, for a probability."
        warn(message, "For a failure rate, put it in an <exponential>.")
        return _Conversion(units, time_unit, True).of(formula, hours_of(units[formula]))
    if _converts_by_itself(nodes, others):
        message = f"A formula has the factor between hours and {names}, so it is not converted."
        warn(message, "If that number means something else, make it a parameter with a unit.")
        return _Conversion(units, time_unit, False).of(formula, time_unit.factor)
    _check_powers(nodes, units, hours_of(clock))
    message = f"Values in {names} are converted, and bare numbers beside them are taken in"
    warn(f"{message} '{'hours' if clock == HOUR else clock.symbol}'.", _AS_SCRAM)
    return _Conversion(units, time_unit, True).of(formula, hours_of(clock))


class _Conversion:
    def __init__(self, units: dict[Expr, Unit], time_unit: Unit, converts: bool) -> None:
        self._units, self._time_unit = units if converts else {}, time_unit
        self._known: dict[tuple[Expr, Fraction], Expr] = {}

    def of(self, node: Expr, hours: Fraction) -> Expr:
        """The formula in a unit of time that is so many hours long."""
        if not isinstance(node, Apply):
            return scaled(node, self._time_unit.factor / hours) if node == TIME else node
        if (node, hours) not in self._known:
            self._known[node, hours] = self._applied(node, hours)
        return self._known[node, hours]

    def _applied(self, node: Apply, hours: Fraction) -> Expr:
        if not node.op.startswith(IN_UNIT):
            return Apply(node.op, tuple(self.of(each, hours) for each in node.args))
        if (unit := self._units.get(node)) is None:
            return self.of(node.args[0], hours)
        if (inner := self._units.get(node.args[0])) and inner.power != unit.power:
            message = f"A value in '{inner.symbol}' is used as one in '{unit.symbol}'."
            raise InputError(Problem(message, "Correct one of the units."))
        own = hours_of(unit)
        return scaled(self.of(node.args[0], own), (own / hours) ** unit.power)


def _nodes(formula: Expr) -> list[Apply]:
    found: dict[Apply, None] = {}
    waiting = [formula]
    while waiting:
        if isinstance(node := waiting.pop(), Apply) and node not in found:
            found[node] = None
            waiting += node.args
    return list(found)


def _bare(node: Expr) -> Expr:
    while isinstance(node, Apply) and node.op.startswith(IN_UNIT):
        node = node.args[0]
    return node


def _converts_by_itself(nodes: Iterable[Apply], units: Iterable[Unit]) -> bool:
    """Whether it multiplies or divides by a bare number that is one of the units in hours."""
    factors = [float(unit.factor) ** sign for unit in units for sign in (1, -1) if unit.factor != 1]
    operands = (each for node in nodes if node.op in ("*", "/") for each in node.args)
    numbers = (_bare(each) for each in operands if not unit_of(each))
    return any(
        isinstance(each, Literal) and math.isclose(each.value, factor, rel_tol=1e-3)
        for each in numbers
        for factor in factors
    )


def _check_powers(nodes: Iterable[Apply], units: dict[Expr, Unit], hours: Fraction) -> None:
    """Refuses to convert a rate that is stated as a duration, and the like."""
    for node in (each for each in nodes if each.op in BUILT_INS):
        for name, given in zip(BUILT_INS[node.op][len(node.args)], node.args, strict=True):
            unit = units.get(given)
            if unit and unit.power != _POWERS.get(name, 1) and hours_of(unit) != hours:
                message = f"The {name} of its <{node.op}> cannot be in '{unit.symbol}'."
                raise InputError(Problem(message, "Correct the unit, or the order of arguments."))
