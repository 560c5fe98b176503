"""M(t): the length of a failed spell that starts as failures do in the long run."""

from __future__ import annotations

import math
from collections.abc import Sequence

from sysml2ram import solvers
from sysml2ram.errors import LimitError, Location, Problem
from sysml2ram.model.system import FAILED
from sysml2ram.results.report import Maintainability, Restoration
from sysml2ram.submodels.chain import ChainSubmodel
from sysml2ram.submodels.plan import Plan
from sysml2ram.submodels.submodel import LONG_RUN

_WORTH_JOINING = 100_000  # states, unless the user has asked for M(t)


def restoration_times(
    plan: Plan, mttr: float, within: Sequence[float]
) -> tuple[Maintainability, solvers.Curve]:
    """M(t) at these times and at round ones near its mean, and the solver's own result."""
    leaf = _one_chain(plan, asked=bool(within))
    failed, rates = leaf.evaluate(plan.label(FAILED)), leaf.chain.rates
    shares = leaf.occupancy(LONG_RUN, [leaf.chain.entry_rates(failed)]).values
    entries = (rates.T @ (shares * ~failed)) * failed
    times = sorted({*within, *_round_times_near(mttr)})
    curve = solvers.passage_curve(rates, entries / entries.sum(), ~failed, times, (0.5, 0.95))
    median, percentile_95 = map(float, curve.quantiles)
    points = (min(float(probability), 1.0) for probability in curve.probabilities)
    return Maintainability(median, percentile_95, tuple(map(Restoration, times, points))), curve


def _one_chain(plan: Plan, asked: bool) -> ChainSubmodel:
    """The subsystems that bear on failure, joined: one may fail while another is restored."""
    failed, subsystems = plan.label(FAILED), plan.subsystems
    if leaf := plan.product.only_leaf(failed):
        return leaf
    read = plan.product.read_by(failed)
    states = subsystems.states_of({n: subsystems.leaf(n).chain.size for n in read})
    if states <= (subsystems.max_states if asked else min(subsystems.max_states, _WORTH_JOINING)):
        return subsystems.joined(read, "")
    digits = round(math.log10(states))
    message = f"It needs {len(read)} subsystems as one chain, of about 10^{digits} states."
    remedy = "The MTTR is its mean."
    if states <= subsystems.max_states:
        remedy = "To have it all the same, give --restore-within."
    raise LimitError(Problem(message, remedy, Location(plan.system.file)))


def _round_times_near(mean: float) -> list[float]:
    """1, 2, 5, 10 and so on, from a tenth of the mean to ten times it."""
    decade = math.floor(math.log10(mean))
    steps = (float(f"{digit}e{decade + power}") for power in range(-1, 3) for digit in (1, 2, 5))
    return [time for time in steps if 0.099 * mean <= time <= 10.1 * mean]
