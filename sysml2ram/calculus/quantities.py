"""Binds the guards, rates, probabilities and rewards, and checks those that are constant."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal, cast

from sysml2ram.calculus.names import Names
from sysml2ram.calculus.structure import Arc, Context, Node, Structure
from sysml2ram.errors import Diagnostics, InputError, Need, Problem
from sysml2ram.language.calls import split_call
from sysml2ram.language.expressions import ONE, TRUE, Expr, apply, both, product, total
from sysml2ram.language.units import DURATION, PURE, RATE, Dimension
from sysml2ram.model.annotations import Category, Reward, Text, Timing, Up
from sysml2ram.model.delays import ARGUMENTS, Family, Law
from sysml2ram.model.system import Input, Settings

PER_TIME_OR_PURE, TIME_OR_PURE = Dimension.of(-1, 0), Dimension.of(0, 1)
SLOWED = (Category.RANDOM, Category.SYSTEMATIC, Category.WEAR_OUT)  # by dormancy
_SHAPES = {"fixed": (1, 1), "erlang": (1, 10_000), "weibull": (0.2, 50), "lognormal": (0.02, 4)}


@dataclass(frozen=True)
class Lifetime:
    element: str
    text: Text
    law: Law
    speed: Expr  # the factor on the rates of a fit for the scale 1


@dataclass
class Inscription:
    """What is written on an arc. With a lifetime, the rate is 1."""

    guard: Expr = TRUE
    rate: Expr | None = None
    lifetime: Lifetime | None = None
    probability: Expr | None = None
    rewards: dict[str, Expr] = field(default_factory=dict)


class Quantities:
    def __init__(self, structure: Structure, names: Names, settings: Settings) -> None:
        self._names, self._handles = names, settings.handles
        self._collecting = names.diagnostics.collecting
        self.dormancy: Expr = ONE
        if settings.dormancy:
            with self._collecting(settings.dormancy.location):
                self.dormancy = self.share(settings.dormancy, structure.contexts[0], "dormancy")
        self.inscriptions = {arc: self._inscription(arc) for arc in structure.arcs()}
        self.state_rewards = {
            node: self._rewards(node.about.rewards, node.context, PER_TIME_OR_PURE)
            for node in structure.nodes()
        }
        self.levels: dict[Node, Expr] = {}
        for node in structure.nodes():
            if isinstance(mark := node.about.mark, Up) and mark.level:
                with self._collecting(mark.level.location):
                    self.levels[node] = self.share(mark.level, node.context, "level")

    def rate(self, timing: Timing, context: Context, element: str, arc: Arc) -> Expr:
        text = timing.value
        if timing.form == "distribution":
            raise InputError(
                Problem(
                    f"The delay '{text.text}' is on an event, and only a transition can have one.",
                    "Give it to each transition, or give the event a mean.",
                    text.location,
                )
            )
        given = self._names.number(text, context, RATE if timing.form == "rate" else DURATION)
        entry = self._record(element, timing.form, text, given, arc)
        if (value := entry.value) is not None:
            if timing.form == "rate" and not 0 <= value < math.inf:
                raise _out_of_range(text, "rate", value, "zero or more, and finite")
            if timing.form == "mean" and not 0 < value < math.inf:
                raise _out_of_range(text, "mean", value, "more than zero, and finite")
        given = self._handled(entry, given)
        return self._dormant(given if timing.form == "rate" else apply("/", ONE, given), arc)

    def _lifetime(self, timing: Timing, arc: Arc, element: str) -> Lifetime:
        text, properties = timing.value, self._names.properties
        if timing.foreign:
            message = f"The delay '{text.text}' is not exponential, and is in another notation."
            remedy = "Give it in a rate table or a study, as in weibull(2, 100 h)."
            raise InputError(Problem(message, remedy, text.location))
        placing = Diagnostics()
        with placing.collecting(text.location):
            family, arguments = split_call(text.text, ARGUMENTS)
        placing.raise_errors()
        *shapes, time = arguments[::-1] if family == "lognormal" else arguments
        given = Text(shapes[0] if shapes else "1", text.location)
        shape = properties.constant(self._names.number(given, arc.context, PURE), used=True)
        least, most = _SHAPES[family]
        whole = family != "erlang" or isinstance(shape, int)
        if shape is None or not least <= float(shape) <= most or not whole:
            kind = "a fixed whole number" if family == "erlang" else "fixed, and"
            value = math.nan if shape is None else float(shape)
            raise _out_of_range(given, "shape", value, f"{kind} from {least} to {most:,}")
        scale = self._names.number(replace(text, text=time), arc.context, DURATION)
        timers = (each.timing.value.text for each in arc.source.outgoing if each.timing)
        racing = sum(each.casefold().lstrip().startswith("fixed") for each in timers) > 1
        size = properties.constant(scale, used=racing)  # which of them ends first is decided now
        if size is None or not 0 < float(size) < math.inf:
            value = math.nan if size is None else float(size)
            raise _out_of_range(text, "time in", value, "fixed, more than zero, and finite")
        law = Law(cast(Family, family), float(shape), float(size))
        properties.record(entry := Input(element, "delay", text, law.mean, id=arc.id))
        speed = self._dormant(apply("/", ONE, self._handled(entry, scale)), arc)
        return Lifetime(element, text, law, speed)

    def _dormant(self, rate: Expr, arc: Arc) -> Expr:
        return product(self.dormancy, rate) if arc.about.category in SLOWED else rate

    def _handled(self, entry: Input, number: Expr) -> Expr:
        return product(self._names.properties.handle(entry), number) if self._handles else number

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
                if arc.is_delayed:
                    inscription.lifetime = self._lifetime(arc.timing, arc, element)
                else:
                    inscription.rate = self.rate(arc.timing, arc.context, element, arc)
        if text := arc.about.probability:
            with self._collecting(text.location):
                share = self.share(text, arc.context, "probability")
                entry = self._record(element, "probability", text, share, arc)
                # It can change alone only if a rate or an else takes up the difference.
                siblings = (each for each in arc.source.outgoing if each is not arc)
                free = any(each.is_else and not each.about.probability for each in siblings)
                alone = (free or arc.timing) and not arc.is_delayed
                inscription.probability = self._handled(entry, share) if alone else share
        inscription.rewards = self._rewards(arc.about.rewards, arc.context, TIME_OR_PURE)
        return inscription

    def share(self, text: Text, context: Context, what: str) -> Expr:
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
        arc: Arc,
    ) -> Input:
        constant = self._names.properties.constant(bound)
        value = None if constant is None else float(constant)
        self._names.properties.record(entry := Input(element, quantity, text, value, id=arc.id))
        return entry


def _unbracketed(guard: Text) -> Text:
    """The guard without the brackets that people type, though the modeller draws its own."""
    text = guard.text.strip().removesuffix(";")
    return replace(guard, text=text[1:-1] if text.startswith("[") and text.endswith("]") else text)


def _out_of_range(text: Text, what: str, value: float, allowed: str) -> InputError:
    outcome = "has no value" if math.isnan(value) else f"is {value:g}"
    return InputError(
        Problem(f"The {what} '{text.text}' {outcome}.", f"It must be {allowed}.", text.location)
    )
