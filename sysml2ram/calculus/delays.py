"""DELAY: a clock goes through its phases while its transition is enabled, and then fires it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from sysml2ram.calculus.clocks import Clocks
from sysml2ram.calculus.quantities import Inscription, Lifetime
from sysml2ram.calculus.structure import Arc, Area, Node
from sysml2ram.errors import Problem, listing
from sysml2ram.language.arithmetic import number
from sysml2ram.language.expressions import (
    ONE,
    ZERO,
    Expr,
    Literal,
    Symbol,
    any_of,
    apply,
    both,
    choose,
    product,
    total,
)
from sysml2ram.model.delays import Delay, Law
from sysml2ram.model.network import Branch, Check, Command, Variable
from sysml2ram.model.statechart import TransitionKind, VertexKind
from sysml2ram.model.system import Settings

# The default number of phases is such that all clocks together multiply the states by about 1,000.
_BUDGET, _FEWEST, _MOST_IF_FIXED, _MOST_IF_FITTED = 1000, 6, 100, 32
_ENOUGH, _CLOSE = 16, 1e-3  # phases, if they fit to this error in probability
_LIMIT_IF_FITTED = 60
_STARTING = -2  # the priority of starting a true clock, which comes after all else


@dataclass(frozen=True)
class _Clock:
    node: Node
    arc: Arc
    lifetime: Lifetime
    rates: Sequence[float]
    exits: Sequence[float]
    delay: Delay


class Delays:
    def __init__(
        self, clocks: Clocks, inscriptions: Mapping[Arc, Inscription], settings: Settings
    ) -> None:
        self._settings, self._clocks = settings, dict[str, _Clock]()
        lifetimes = {
            name: (node, arc, lifetime)
            for (node, arc), name in reversed(clocks.names.items())
            if (lifetime := inscriptions[arc].lifetime)
        }
        racing: dict[Area, Counter[Node]] = {}
        for node, _, lifetime in lifetimes.values():
            if not lifetime.law.is_exact:
                racing.setdefault(node.area, Counter())[node] += 1
        self._at_once = sum(max(counts.values()) for counts in racing.values())
        for name in reversed(lifetimes):
            self._clocks[name] = self._clock(name, *lifetimes[name])

    @property
    def delays(self) -> tuple[Delay, ...]:
        return tuple(clock.delay for clock in self._clocks.values())

    def variables(self) -> Iterator[Variable]:
        for name, clock in self._clocks.items():
            last = Literal(max(len(clock.rates) - 1, 1))
            yield Variable(name, ZERO, last, ZERO, clock.node.area.name)

    def commands(self, name: str, firings: Sequence[Command]) -> Iterator[Command]:
        """The commands that advance one clock, and those that fire when it ends.

        `firings` take the transitions, with their probabilities for weights.
        """
        clock, phase = self._clocks[name], Symbol(name)
        if any(_always_ends_before(other, clock) for other in self._clocks.values()):
            return
        running, place = any_of(each.guard for each in firings), clock.arc.location
        chances = [choose(c.guard, b.weight, ZERO) for c in firings for b in c.branches]
        onward = {name: total((phase, ONE))}
        checks = (_one_at_a_time(firings, chances),)
        if self._settings.true_delays:  # 1 says that the simulator has drawn its time
            start = both(running, apply("=", phase, ZERO))
            yield Command(name, start, (Branch(ONE, onward),), place, _STARTING, checks)
            ending: Expr = ONE
        else:
            steps = list(zip(clock.rates, clock.exits, strict=True))
            speed = clock.lifetime.speed
            ending = product(speed, _by_phase(phase, [rate * end for rate, end in steps]))
            going = product(speed, _by_phase(phase, [rate * (1 - end) for rate, end in steps]))
            unfinished = both(running, apply("<", phase, Literal(len(steps) - 1)))
            yield Command(name, unfinished, (Branch(going, onward),), place, clock=name)
        if clock.arc.about.probability:  # with what remains, the delay starts again
            idle = Branch(apply("rest", *chances), {})
            firings = [*firings, Command(name, running, (idle,), place)]
        for each in firings:
            branches = tuple(
                replace(b, weight=product(ending, b.weight), updates={**b.updates, name: ZERO})
                for b in each.branches
            )
            yield replace(each, branches=branches, checks=(*each.checks, *checks), clock=name)

    def _clock(self, name: str, node: Node, arc: Arc, lifetime: Lifetime) -> _Clock:
        from sysml2ram.calculus import phase_type

        law = lifetime.law
        if law.is_exact or self._settings.true_delays:
            fit = phase_type.erlang(1 if self._settings.true_delays else int(law.shape), False)
        elif law.family == "fixed":
            fit = phase_type.erlang(self._phases(law), fixed=True)
        else:
            fit = phase_type.coxian(law.family, law.shape, self._phases(law))
        delay = Delay(
            name,
            lifetime.element,
            lifetime.text,
            law,
            len(fit.rates),
            fit.probability_error,
            fit.time_error,
        )
        return _Clock(node, arc, lifetime, fit.rates, fit.exits, delay)

    def _phases(self, law: Law) -> int:
        from sysml2ram.calculus import phase_type

        fixed = law.family == "fixed"
        affordable = max(int(_BUDGET ** (1 / self._at_once) + 1e-9), _FEWEST)
        usual = min(affordable, _MOST_IF_FIXED if fixed else _MOST_IF_FITTED)
        if not (fixed or self._settings.delay_stages) and usual > _ENOUGH:
            close = phase_type.coxian(law.family, law.shape, _ENOUGH).probability_error <= _CLOSE
            usual = _ENOUGH if close else usual
        wanted = self._settings.delay_stages or usual
        wanted = wanted if fixed else min(wanted, _LIMIT_IF_FITTED)
        return max(1, round(wanted * self._settings.fineness))


def _always_ends_before(first: _Clock, second: _Clock) -> bool:
    """Whether the first timer is sure to end before the second.

    As phases, the later of two timers could win.
    """
    arc, laws = first.arc, (first.lifetime.law, second.lifetime.law)
    return (
        first.node is second.node is arc.source is second.arc.source
        and all(law.family == "fixed" for law in laws)
        and laws[0].scale < laws[1].scale
        and not (arc.guard or arc.change or arc.about.probability)
        and arc.kind is TransitionKind.EXTERNAL
        and arc.target.kind in (VertexKind.STATE, VertexKind.FINAL, VertexKind.CHOICE)
        and arc.about.category == second.arc.about.category
    )


def _by_phase(phase: Expr, values: Sequence[float]) -> Expr:
    """The value of the current phase, as an expression.

    Phases with one value in a row are one term.
    """
    terms, first = [], 0
    for last, value in enumerate(values):
        if values[last + 1 : last + 2] != [value]:
            bounds = apply(">=", phase, Literal(first)), apply("<=", phase, Literal(last))
            within = apply("=", phase, Literal(last)) if first == last else both(*bounds)
            terms.append(choose(within, Literal(number(repr(value))), ZERO))
            first = last + 1
    return total(terms)


def _one_at_a_time(firings: Sequence[Command], chances: Sequence[Expr]) -> Check:
    problem = Problem(
        f"{listing(each.name for each in firings)} have the same delay and are enabled at once, "
        "with chances that sum to more than 1.",
        "Give them probabilities that sum to 1, or guards that exclude one another.",
        firings[0].location,
    )
    return Check(apply(">", total(chances), Literal(Decimal("1.000000001"))), problem)
