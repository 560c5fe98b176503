"""Conditions on inputs: properties that the world outside changes, and the model never does."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress

from sysml2ram.errors import InputError
from sysml2ram.language.expressions import Apply, Expr, Reference
from sysml2ram.language.parser import parse_expression
from sysml2ram.model.statechart import EventKind, Transition
from sysml2ram.model.system import System


def spaced(text: str) -> str:
    return " ".join(text.split())


def conditions_of(transition: Transition) -> list[str]:
    """The texts of its guard and its change events, as a study's [guards] spells them."""
    changes = (each.expression for each in transition.triggers if each.kind is EventKind.CHANGE)
    return [spaced(each.text) for each in (transition.guard, *changes) if each]


def frozen_inputs(
    conditions: Iterable[str], system: System | None, valueless: Collection[str]
) -> dict[str, list[str]]:
    """For each condition with a clause that reads parameters alone, those parameters.

    `count(Ok) < needed` has none: there the parameter is a threshold.
    """
    inputs = [each for each in system.inputs if each.quantity == "parameter"] if system else []
    frozen = {each.element.rpartition(".")[2] for each in inputs if each.constants} | {*valueless}
    found: dict[str, list[str]] = {}
    for text in conditions:
        bare = text.removesuffix(";")
        with suppress(InputError):
            whole = parse_expression(bare[1:-1] if bare[:1] + bare[-1:] == "[]" else bare)
            for clause in _clauses(whole):
                if (names := list(_names(clause))) and frozen.issuperset(names):
                    found.setdefault(text, []).extend(names)
    return found


def _clauses(condition: Expr) -> Iterator[Expr]:
    if isinstance(condition, Apply) and condition.op in ("&", "|", "!"):
        for operand in condition.args:
            yield from _clauses(operand)
    else:
        yield condition


def _names(expression: Expr) -> Iterator[str]:
    """The last segment of each name that it reads. Units and functions are none."""
    if isinstance(expression, Reference):
        yield expression.path[-1]
    elif isinstance(expression, Apply):
        operands = {"call": expression.args[1:], "unit": expression.args[:1]}
        for operand in operands.get(expression.op, expression.args):
            yield from _names(operand)
