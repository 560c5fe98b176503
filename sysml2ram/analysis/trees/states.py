"""Events that are states of a state machine. Those that read one subsystem come together."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sysml2ram.analysis.trees.dependence import Composite, Dependent, Group
from sysml2ram.arrays import Mask
from sysml2ram.calculus.trees.static import gate_conditions
from sysml2ram.errors import InputError, Problem
from sysml2ram.language.expressions import ZERO, Apply, Expr, Literal, choose, symbols, total
from sysml2ram.model.annotations import Text
from sysml2ram.model.fault_tree import FaultTree
from sysml2ram.model.partition import partition
from sysml2ram.model.system import System
from sysml2ram.results.report import Method
from sysml2ram.solvers.results import Solution, methods_of
from sysml2ram.submodels.chain import ChainSubmodel
from sysml2ram.submodels.plan import Plan
from sysml2ram.submodels.product import Product
from sysml2ram.submodels.structure_function import TooWideError, classified
from sysml2ram.submodels.submodel import LONG_RUN, At, LongRun, WithError
from sysml2ram.submodels.subsystems import Subsystems

# From conditions to a system that has them for its queries, with its limit on states.
Machine = Callable[[Sequence[Text]], tuple[System, int]]
_MOST_TOGETHER = 10  # events over several subsystems, of whose cases there may be 2^n
_MOST_BITS = 62  # of the number that has a bit for each event


class States:
    """The state events of a tree, in independent groups."""

    def __init__(self, conditions: Mapping[str, Text], machine: Machine, hours: float) -> None:
        """`hours` is the length of the tree's unit of time."""
        system, max_states = machine(list(conditions.values()))
        network, self._scale = system.network, hours / float(system.time_unit.factor)
        holds = [network.fix(query.expression) for query in system.queries]
        variables = {each.name for each in network.variables}
        unlabelled = replace(
            system, network=replace(network, labels={}, rewards={}), level=None, condition=""
        )
        self._plan = plan = Plan(Subsystems(unlabelled, max_states, holds))
        for number, text in enumerate(conditions.values()):
            is_plain = len(holds) == len(conditions) and symbols(holds[number]) <= variables
            if not is_plain or plan.values(holds[number]).dtype != bool:
                message = f"'{text.text}' is no condition on states."
                raise InputError(
                    Problem(message, "Name a state, as in pump.Failed.", text.location)
                )
        plan.build_all()
        self._holds = dict(zip(conditions, holds, strict=True))
        self.warnings = *system.warnings, *plan.warnings()

    def groups(self, time: float | None) -> tuple[list[Group], Method]:
        """The groups at a time or in the long run, and how they were solved."""
        when = LONG_RUN if time is None else At(time * self._scale)
        groups, solved = list[Group](), list[WithError]()

        def probability(condition: Expr) -> float:
            return self._plan.accurate(self._plan.mean(condition, when)).value

        def dependent(own: Mapping[str, Expr]) -> Dependent:
            patterns, found = self._cases(list(own.values()), when)
            sides = [each for pattern in patterns for each in (pattern, ~pattern)]
            chances = (
                WithError(float(found.values @ s), float(found.errors @ s), found.method)
                for s in sides
            )
            solved.append(max(map(self._plan.accurate, chances), key=lambda c: c.relative_error))
            return Dependent(dict(zip(own, patterns, strict=True)), found.values)

        for own in self._independent(self._holds):
            atoms = dict.fromkeys(self._atoms(own.values()) if len(own) > _MOST_TOGETHER else ())
            named = {str(number): atom for number, atom in enumerate(atoms)}
            if len(parts := self._independent(named)) > 1:
                groups.append(Composite(own, named, list(map(dependent, parts)), probability))
            else:
                groups.append(dependent(own))
        states = sum(chain.size for chain in self._plan.subsystems.chains)
        method = methods_of(*(each.method for each in solved))
        error = sum(each.relative_error for each in solved)
        return groups, Method(f"the state machine, {states:,} states", method, error)

    def _independent(self, conditions: Mapping[str, Expr]) -> list[dict[str, Expr]]:
        """The conditions, in groups that share no subsystem."""
        product = self._plan.product
        reads = {n: product.read_by(each) or {product.anchor} for n, each in conditions.items()}
        sets, members = partition(reads.values()), defaultdict[int, dict[str, Expr]](dict)
        for name, read in reads.items():
            members[sets[min(read)]][name] = conditions[name]
        return list(members.values())

    def _atoms(self, conditions: Iterable[Expr]) -> Iterator[Expr]:
        """What the conditions join with AND, OR and NOT, down to what reads one subsystem."""
        for each in conditions:
            is_joined = isinstance(each, Apply) and each.op in ("&", "|", "!")
            if isinstance(each, Apply) and is_joined and len(self._plan.product.read_by(each)) > 1:
                yield from self._atoms(each.args)
            else:
                yield each

    def mean_time_to(self, tree: FaultTree, constants: Mapping[str, bool]) -> tuple[float, Method]:
        """The mean time to the top event of a static tree of these events and of constants."""
        events = {**{name: Literal(value) for name, value in constants.items()}, **self._holds}
        top = gate_conditions(tree, events)[tree.top]
        found = self._plan.accurate(self._plan.first_passage(top).mean_time())
        method = "the graph" if found.value == math.inf else found.method
        return found.value / self._scale, Method("MTTF", method, found.relative_error)

    def _cases(self, holds: Sequence[Expr], when: LongRun | At) -> tuple[Mask, Solution]:
        """A row for each condition and a column for each case, and the cases' probabilities."""
        code = total(
            choose(each, Literal(2 ** (n % _MOST_BITS)), ZERO) for n, each in enumerate(holds)
        )

        def cases(product: Product) -> tuple[Mask, Solution]:
            if leaf := product.only_leaf(code):
                return _cases_of_one_chain(leaf, holds, when)
            if len(holds) > _MOST_BITS:
                raise TooWideError
            (term,) = product.mean_terms(code, when)
            chances, bits = term.marginals, np.arange(len(holds))[:, None]
            found = Solution(chances.chances[-1][:, 0], chances.errors[:, 0], term.total().method)
            return term.combination.values >> bits & 1 == 1, found

        return self._plan.through(code, cases)


def _cases_of_one_chain(
    leaf: ChainSubmodel, holds: Sequence[Expr], when: LongRun | At
) -> tuple[Mask, Solution]:
    columns = list(map(leaf.evaluate, holds))
    case, rows = classified(leaf.chain.size, columns)
    # An iterative method must get each case right, since the top event may be the rarest.
    observed = (
        [case == each for each in range(len(rows))]
        if len(rows) <= 32
        else [np.all(columns, axis=0)]
    )
    found = leaf.occupancy(when, [*observed, *columns, *(~each for each in columns)])
    values, errors = (
        np.bincount(case, each).astype(float) for each in (found.values, found.errors)
    )
    return np.array(columns)[:, rows], Solution(values, errors, found.method)
