"""Our values for the queries of an export, where they come cheaply."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from sysml2ram.analysis.checking import answer_queries
from sysml2ram.analysis.checking.rewards import TIME_WHILE
from sysml2ram.analysis.cross_check.effort import effort_of
from sysml2ram.errors import InputError, LimitError, Location
from sysml2ram.language import queries
from sysml2ram.language.expressions import TRUE, Literal, Symbol, both
from sysml2ram.model.system import FAILED, System
from sysml2ram.results.export import CrossCheck, Effort, Question
from sysml2ram.submodels.build import build_space
from sysml2ram.submodels.plan import Plan
from sysml2ram.submodels.submodel import LONG_RUN, At, Over, WithError

# An export must stay quick, so it solves no larger chain, and plays no longer game.
_MOST_STATES = 20_000
_MOST_ROUNDS = 200_000  # times the states
_COSTLY = "it needs a chain of more than {:,} states, which an export does not solve"


def check_chain(plan: Plan, questions: Iterable[Question], time: float) -> CrossCheck:
    """The values on a ctmc. The plan is left with a lower limit on states."""
    subsystems = plan.subsystems
    explored = not plan.build_all()
    most = subsystems.max_states = min(subsystems.max_states, _MOST_STATES)
    if not explored or any(chain.size > most for chain in subsystems.chains):
        effort = effort_of(plan) if explored else None
        return CrossCheck(dict.fromkeys(questions, _COSTLY.format(most)), effort)
    values = {each: _tried(partial(_on_plan, plan, each, time), most) for each in questions}
    return CrossCheck(values, effort_of(plan))


def check_steps(
    system: System, questions: Iterable[Question], rounds: int, max_states: int
) -> CrossCheck:
    """The values on a model in discrete time."""
    try:
        space = build_space(system, most := min(max_states, _MOST_STATES))
    except LimitError:
        return CrossCheck(dict.fromkeys(questions, _COSTLY.format(most)), None)
    effort = Effort(space.size, space.size, 1)
    if system.network.players and rounds * space.size > _MOST_ROUNDS:
        reason = f"an export does not play {rounds:,} rounds on {space.size:,} states"
        return CrossCheck(dict.fromkeys(questions, reason), effort)

    def value(question: Question) -> float:
        asking = replace(system, queries=(_query(system, question, rounds),))
        (answer,), _ = answer_queries(asking, space, most)
        return float(answer.value or 0)

    return CrossCheck({each: _tried(partial(value, each), most) for each in questions}, effort)


def _tried(solve: Callable[[], float], most: int) -> float | str:
    try:
        return solve()
    except (InputError, LimitError) as error:
        message = error.problems[0].message
        return _COSTLY.format(most) if f"{most:,}" in message else message.rstrip(".")


def _on_plan(plan: Plan, question: Question, time: float) -> float:
    """The value that the export has, which leaves out what is earned at the start."""
    found = plan.accurate(_with_error(plan, question, time)).value
    if question.own and question.form == "total":
        subsystems = plan.subsystems
        chains = (subsystems.leaf(number).chain for number in range(subsystems.count))
        return found - sum(chain.firing_reward(question.subject)[1] for chain in chains)
    return found


def _with_error(plan: Plan, question: Question, time: float) -> WithError:
    subject = question.subject
    match question.form:
        case "share":
            return plan.mean(plan.label(subject), LONG_RUN)
        case "at":
            return plan.mean(plan.label(subject), At(time))
        case "by":
            return plan.first_passage(plan.label(subject)).reached(time)
        case "never":
            return plan.first_passage(plan.label(subject)).survival(time)
        case "time to":
            return plan.first_passage(plan.label(subject)).mean_time()
    when = Over(time) if question.form == "total" else LONG_RUN
    if question.own:
        return plan.reward(subject, when)
    if subject in TIME_WHILE:
        return plan.mean(plan.label(TIME_WHILE[subject]), when)
    return plan.frequency(plan.label(FAILED), when)


def _query(system: System, question: Question, rounds: int) -> queries.Query:
    labels, within = system.network.labels, queries.Interval(high=Literal(rounds))
    subject: queries.Expectation | queries.Probability
    if question.form == "total":
        subject = queries.Expectation(question.subject, "C", within)
    else:
        if question.form == "by":
            path = queries.Until(TRUE, labels[question.subject], within)
        else:
            active = next(s.active for s in system.states if s.name == question.subject)
            path = queries.Until(TRUE, both(active, labels[FAILED]))
        subject = queries.Probability(Symbol("\0path"), {"\0path": path})
    operator = queries.Operator(subject, question.optimum, None, None, question.coalition)
    place = Location(system.file)
    return queries.Query("", question.subject, place, Symbol("\0asked"), {"\0asked": operator})
