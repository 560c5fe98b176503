"""Binds the guards, rates, probabilities and rewards, and checks those that are constant."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

from sysml2ram.calculus.names import Names
from sysml2ram.calculus.structure import Arc, Context, Structure
from sysml2ram.errors import InputError, Need, Problem
from sysml2ram.language.expressions import ONE, TRUE, Expr, apply, both, total
from sysml2ram.language.units import DURATION, PURE, RATE, Dimension
from sysml2ram.model.annotations import Reward, Text, Timing, Up
from sysml2ram.model.system import Input

PER_TIME_OR_PURE, TIME_OR_PURE = Dimension.of(-1, 0), Dimension.of(0, 1)


@dataclass
class Inscription:
    """What is written on an arc."""

    guard: Expr = TRUE
    rate: Expr | None = None
    probability: Expr | None = None
    rewards: dict[str, Expr] = field(default_factory=dict)


class Quantities:
    def __init__(self, structure: Structure, names: Names) -> None:
        self._names = names
        self._collecting = names.diagnostics.collecting
        self.inscriptions = {arc: self._inscription(arc) for arc in structure.arcs()}
        self.state_rewards = {
            node: self._rewards(node.about.rewards, node.context, PER_TIME_OR_PURE)
            for node in structure.nodes()
        }
        for node in structure.nodes():
            if isinstance(mark := node.about.mark, Up) and mark.level:
                with self._collecting(mark.level.location):
                    self._share(mark.level, node.context, "level")

    def rate(self, timing: Timing, context: Context, element: str) -> Expr:
        text = timing.value
        if timing.form == "distribution":
            raise InputError(
                Problem(
                    f"The delay '{text.text}' is not exponential, and only those can be analysed.",
                    "If an exponential delay will do, give a mean instead.",
                    text.location,
                )
            )
        given = self._names.number(text, context, RATE if timing.form == "rate" else DURATION)
        value = self._record(element, timing.form, text, given)
        if value is not None:
            if timing.form == "rate" and not 0 <= value < math.inf:
                raise _out_of_range(text, "rate", value, "zero or more, and finite")
            if timing.form == "mean" and not 0 < value < math.inf:
                raise _out_of_range(text, "mean", value, "more than zero, and finite")
        return given if timing.form == "rate" else apply("/", ONE, given)

    def duration(self, text: Text, context: Context, what: str) -> float:
        bound = self._names.number(text, context, DURATION)
        value = self._names.properties.constant(bound, used=True)
        if value is None or not 0 <= float(value) < math.inf:
            shown = math.nan if value is None else float(value)
            raise _out_of_range(text, what, shown, "a fixed time of zero or more")
        return float(value)

    def _inscription(self, arc: Arc) -> Inscription:
        inscription = Inscription(rate=ONE if arc.waits and not arc.event else None)
        element = arc.name.replace(arc.context.name, arc.context.family)
        for text in (arc.change, None if arc.is_else else arc.guard):
            if text:
                with self._collecting(text.location, (Need.GUARD, " ".join(text.text.split()))):
                    condition = self._names.condition(_unbracketed(text), arc.context)
                    inscription.guard = both(inscription.guard, condition)
        if arc.timing:
            with self._collecting(arc.location, (Need.RATE, arc.id)):
                inscription.rate = self.rate(arc.timing, arc.context, element)
        if text := arc.about.probability:
            with self._collecting(text.location):
                inscription.probability = self._share(text, arc.context, "probability")
                self._record(element, "probability", text, inscription.probability)
        inscription.rewards = self._rewards(arc.about.rewards, arc.context, TIME_OR_PURE)
        return inscription

    def _share(self, text: Text, context: Context, what: str) -> Expr:
        share = self._names.number(text, context, PURE)
        value = self._names.properties.constant(share)
        if value is not None and not 0 <= float(value) <= 1:
            raise _out_of_range(text, what, float(value), "from 0 to 1, or a percentage with %")
        return share

    def _rewards(
        self, rewards: Iterable[Reward], context: Context, dimension: Dimension
    ) -> dict[str, Expr]:
        terms: dict[str, list[Expr]] = {}
        for reward in rewards:
            with self._collecting(reward.value.location):
                earned = self._names.number(reward.value, context, dimension)
                value = self._names.properties.constant(earned)
                if value is not None and not math.isfinite(value):
                    raise _out_of_range(reward.value, "reward", float(value), "finite")
                terms.setdefault(reward.name, []).append(earned)
        return {name: total(parts) for name, parts in terms.items()}

    def _record(
        self,
        element: str,
        quantity: Literal["rate", "mean", "probability"],
        text: Text,
        bound: Expr,
    ) -> float | None:
        constant = self._names.properties.constant(bound)
        value = None if constant is None else float(constant)
        self._names.properties.record(Input(element, quantity, text, value))
        return value


def _unbracketed(guard: Text) -> Text:
    """People type a guard's brackets, though the modeller draws its own."""
    text = guard.text.strip().removesuffix(";")
    return replace(guard, text=text[1:-1] if text.startswith("[") and text.endswith("]") else text)


def _out_of_range(text: Text, what: str, value: float, allowed: str) -> InputError:
    outcome = "has no value" if math.isnan(value) else f"is {value:g}"
    return InputError(
        Problem(f"The {what} '{text.text}' {outcome}.", f"It must be {allowed}.", text.location)
    )
