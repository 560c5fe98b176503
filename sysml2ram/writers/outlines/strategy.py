"""A strategy or a policy as a table that an operator can follow."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sysml2ram.model.strategies import Policy, Rule
from sysml2ram.writers.numbers import hours_in, number, probability
from sysml2ram.writers.outline import Section

_PREVIEW = 20


def rules_section(title: str, rules: Sequence[Rule]) -> Section:
    timed = any(each.first_step or each.last_step is not None for each in rules)
    mixed = any(each.probability < 1 for each in rules)
    rows = [
        (
            r.state or "any",
            *([_steps(r)] if timed else []),
            r.action,
            *([number(r.probability, 4)] if mixed else []),
        )
        for r in rules
    ]
    headings = (
        "When in",
        *(["After steps"] if timed else []),
        "Do",
        *(["With probability"] if mixed else []),
    )
    return Section(title, rows, headings, [] if rows else ["No choice comes up."], preview=_PREVIEW)


def policy_sections(policy: Policy | None, time_unit: str) -> Iterator[Section]:
    if policy is None:
        return
    values, year = (policy.best, policy.worst), hours_in("y") / hours_in(time_unit)
    is_downtime = policy.objective == "unavailability"
    figures = (probability(1 - v, v) if is_downtime else number(v * year) for v in values)
    what = "Availability" if is_downtime else f"{policy.objective} per year"
    rows = list(zip((f"{what}, best policy", f"{what}, worst policy"), figures, strict=True))
    yield Section(
        "Decisions", rows, notes=["All other figures are for the best policy."], leads=True
    )
    yield rules_section("The best policy", policy.rules)


def _steps(rule: Rule) -> str:
    if rule.last_step is None:
        return f"{rule.first_step} or more"
    if rule.last_step > rule.first_step:
        return f"{rule.first_step} to {rule.last_step}"
    return str(rule.first_step)
