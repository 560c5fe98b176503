"""Chooses how to solve a system: as one chain, or by exact reductions where that is large."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

from sysml2ram.analysis.ram import importance
from sysml2ram.analysis.ram.breakdown import Breakdown, PartsBreakdown, WholeBreakdown
from sysml2ram.analysis.ram.cut_sets import combinations
from sysml2ram.analysis.ram.measures import Measures, Undefined
from sysml2ram.analysis.ram.product_form import ProductForm
from sysml2ram.errors import LimitError, Location, Problem, listing
from sysml2ram.language.queries import Filter, expressions
from sysml2ram.model.system import DOWN, FAILED, IN_MAINTENANCE, INTERRUPTED, System
from sysml2ram.results.measures import CAPACITIES, RESTORATION
from sysml2ram.results.report import Combination, Maintainability, Method
from sysml2ram.results.review import Importance
from sysml2ram.statespace import Chain, Space, build
from sysml2ram.statespace.independence import independent_parts
from sysml2ram.statespace.layout import Layout
from sysml2ram.statespace.structure_function import structure_function
from sysml2ram.statespace.symmetry import Symmetry, find_symmetry
from sysml2ram.submodels.build import explore, never_fired, placed_in
from sysml2ram.submodels.chain import ChainSubmodel

FIRST_FAILURE_MEASURES = frozenset({"reliability", "unreliability", "mttf"})

# Up to these numbers of states a reduction saves nothing, and the plain chain tells more.
WORTH_REDUCING = 1000
WORTH_SEPARATING = 5000
_WORTH_JOINING = 100_000  # states of a whole chain that is built for what the parts do not give
_LARGEST_PART = 400
_FILTERS_OF_CLASSES = ("min", "max", "forall", "exists")  # the others count or single out states


@dataclass(frozen=True)
class Solved:
    """A system's measures, each computed when it is asked for."""

    measure: Callable[[str], float | Undefined]
    maintainability: Callable[[Sequence[float]], Maintainability | None]
    breakdown: Callable[[], Breakdown]
    importance: Callable[[], tuple[Importance, ...]]
    cut_sets: Callable[[], tuple[Combination, ...]]
    whole: Callable[[], ChainSubmodel | None]  # None where the parts would make too large a chain
    until_failure: Callable[
        [], ChainSubmodel | None
    ]  # a chain that is right up to the first failure
    unavailabilities: Callable[[Sequence[float]], list[float]]
    # These grow as the work is done.
    chains: list[Chain]
    methods: Sequence[list[Method]]
    reductions: list[str]
    warnings: list[Problem]


def solve(
    system: System,
    keys: Sequence[str],
    max_states: int,
    earlier: Space | None = None,
    for_any_values: bool = False,
) -> Solved:
    """With `for_any_values`, parts are not alike just because their constants are equal now."""
    return _Planner(system, max_states, earlier, for_any_values).solved(keys)


def symmetry_for_queries(system: System, max_states: int) -> Symmetry:
    """Of the instances that neither the statechart nor any condition in a query tells apart."""
    operators = (each for query in system.queries for each in query.operators.values())
    # A PRISM model keeps the states that its author counts.
    if not system.states or any(
        isinstance(each, Filter) and each.reduction not in _FILTERS_OF_CLASSES for each in operators
    ):
        return Symmetry()
    asked = {each for query in system.queries for each in expressions(query)}
    labels = {f"\0{number}": each for number, each in enumerate(asked)}
    network = replace(system.network, labels={**system.network.labels, **labels})
    return _Planner(replace(system, network=network), max_states, None, False).symmetry


def described(symmetry: Symmetry) -> tuple[str, ...]:
    return tuple(
        f"symmetry: {listing(group.names, most=4)} are counted, not told apart"
        for group in symmetry.groups
    )


class _Planner:
    def __init__(
        self, system: System, max_states: int, earlier: Space | None, for_any_values: bool
    ) -> None:
        self._for_any_values = for_any_values
        self._system, self._max_states, self._earlier = system, max_states, earlier
        self._fixed = system.network.mapped(system.network.fix)
        fields = Layout(self._fixed.variables).fields.values()
        most = math.prod(f.high - f.low + 1 for f in fields if not f.variable.transient)
        plain = (
            system.network.kind != "ctmc"
            or system.network.initial
            or any(c.action for c in system.network.commands)
        )
        self._reducible = most > WORTH_REDUCING and not plain
        self._chains: list[Chain] = []
        self._reductions: list[str] = []
        self._warnings: list[Problem] = []

    def solved(self, keys: Sequence[str]) -> Solved:
        if FIRST_FAILURE_MEASURES.issuperset(keys) and self._may_use("first-failure"):
            return self._whole(self._until_failure())
        if self._may_use("independence") and (product := self._product_form(keys)):
            return self._by_parts(product)
        return self._whole(self._chain(self._system))

    def _may_use(self, reduction: str) -> bool:
        system = self._system
        # A course is followed on the whole chain, and an observation may come after a failure.
        barred = {"independence": system.has_a_schedule, "first-failure": system.observation}
        return self._reducible and reduction not in system.without and not barred.get(reduction)

    @cached_property
    def symmetry(self) -> Symmetry:
        if not self._may_use("symmetry"):
            return Symmetry()
        system, fix = self._system, self._system.network.fix
        others = {
            "level": system.level,
            "seen": system.observation and system.observation.condition,
        }
        labels = {f"\0{name}": fix(each) for name, each in others.items() if each}
        network = replace(self._fixed, labels={**self._fixed.labels, **labels})
        if self._for_any_values:
            network = replace(network, commands=system.network.commands)
        found = find_symmetry(network, {state.name: fix(state.active) for state in system.states})
        category = {each.name: each.category for each in system.transitions}
        return (
            found if all(category.get(a) == category.get(b) for a, b in found.twins) else Symmetry()
        )

    def _chain(self, system: System) -> Chain:
        chain = explore(system, self._max_states, self._earlier, self.symmetry)
        self._chains.append(chain)
        self._warnings += chain.warnings
        self._reductions += described(self.symmetry)
        return chain

    def _until_failure(self) -> Chain:
        network = self._system.network
        stopped = replace(network, halt=network.labels[FAILED])
        # What never fires before a failure may well fire after it, so there is no such warning.
        chain = self._chain(replace(self._system, network=stopped, transitions=(), condition=""))
        self._reductions.append(
            "first-failure: reliability and MTTF need no state beyond a failure"
        )
        return chain

    def _whole(self, chain: Chain) -> Solved:
        horizons = ChainSubmodel(chain, self._system)
        measures = Measures(horizons)
        return Solved(
            measures.__getitem__,
            measures.maintainability,
            lambda: WholeBreakdown(self._system, horizons, self.symmetry),
            lambda: importance.of_whole(self._system, horizons, self.symmetry),
            lambda: combinations(self._system, horizons, self.symmetry),
            lambda: horizons,
            lambda: horizons,
            horizons.unavailabilities,
            self._chains,
            [horizons.methods],
            self._reductions,
            self._warnings,
        )

    def _product_form(self, keys: Sequence[str]) -> ProductForm | None:
        networks = independent_parts(self._fixed)
        if len(networks) < 2:
            return None
        try:
            with placed_in(self._system):
                spaces = [build(each, min(_LARGEST_PART, self._max_states)) for each in networks]
        except LimitError:
            return None
        parts = [space for space in spaces if isinstance(space, Chain)]
        if self._states_of_whole(parts) <= min(WORTH_SEPARATING, self._max_states):
            return None
        # Telling the causes apart makes the diagram many times wider.
        by_cause = any(key != "downtime" and not key.endswith("availability") for key in keys)
        names = (DOWN, FAILED, IN_MAINTENANCE, INTERRUPTED) if by_cause else (DOWN,)
        labels = {name: self._fixed.labels[name] for name in names}
        function = structure_function(labels, parts)
        return ProductForm(parts, function, self._system.mission_time) if function else None

    def _states_of_whole(self, parts: Sequence[Chain]) -> int:
        """With identical parts counted."""
        sizes = {frozenset(v.name for v in part.network.variables): part.size for part in parts}
        states = 1
        for group in reversed(self.symmetry.groups):
            if all(frozenset(names) in sizes for names in group.variables):
                size = max(sizes.pop(frozenset(names)) for names in group.variables)
                states *= math.comb(len(group.names) + size - 1, size - 1)
        return states * math.prod(sizes.values())

    def _by_parts(self, product: ProductForm) -> Solved:
        system, parts, methods = self._system, list(product.parts), [product.methods]
        self._chains += parts
        self._warnings += {each.location: each for part in parts for each in part.warnings}.values()
        self._warnings += never_fired(system, parts)
        digits = sum(math.log10(part.size) for part in parts)
        self._reductions.append(
            f"independence: {len(parts)} parts are solved one by one, in place of about "
            f"10^{digits:.0f} states"
        )
        first_failure = cache(partial(self._first_failure, methods))

        @cache
        def whole() -> ChainSubmodel | None:
            most = (
                self._max_states if system.restore_within else min(_WORTH_JOINING, self._max_states)
            )
            if self._states_of_whole(parts) > most:
                return None
            horizons = ChainSubmodel(self._chain(system), system)
            methods.append(horizons.methods)
            return horizons

        def measure(key: str) -> float | Undefined:
            if key in (*CAPACITIES, RESTORATION):
                horizons = whole()
                return Measures(horizons)[key] if horizons else Undefined("its chain is too large")
            if key not in FIRST_FAILURE_MEASURES:
                return product[key]
            horizons = first_failure()
            return (
                Measures(horizons)[key]
                if horizons
                else Undefined("its chain is past the state limit")
            )

        def maintainability(within: Sequence[float]) -> Maintainability | None:
            if isinstance(product["mttr"], Undefined):
                return None
            if horizons := whole():
                return Measures(horizons).maintainability(within)
            message = "M(t) is left out, since it needs the whole chain, and that is large."
            remedy = "To try all the same, give --without independence."
            self._warnings.append(Problem(message, remedy, Location(system.file)))
            return None

        return Solved(
            measure,
            maintainability,
            lambda: PartsBreakdown(system, product),
            lambda: importance.of_parts(system, product),
            lambda: combinations(system, joint, self.symmetry) if (joint := whole()) else (),
            whole,
            first_failure,
            product.unavailabilities,
            self._chains,
            methods,
            self._reductions,
            self._warnings,
        )

    def _first_failure(self, methods: list[list[Method]]) -> ChainSubmodel | None:
        """The other measures are worth having even where these are out of reach."""
        try:
            chain = (
                self._until_failure()
                if self._may_use("first-failure")
                else self._chain(self._system)
            )
        except LimitError as error:
            limit = error.problems[0]
            self._warnings.append(
                replace(limit, message=f"Reliability and MTTF are left out. {limit.message}")
            )
            return None
        horizons = ChainSubmodel(chain, self._system)
        methods.append(horizons.methods)
        return horizons
