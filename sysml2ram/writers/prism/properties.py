"""The .props file: how to run PRISM, and the queries with our values beside them."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator

from sysml2ram.model.system import FAILED, System
from sysml2ram.results.export import CrossCheck, Question
from sysml2ram.writers.prism.command import command
from sysml2ram.writers.prism.common import comment, document, state_labels
from sysml2ram.writers.prism.names import Names
from sysml2ram.writers.prism.queries import Query, horizon, own_rewards, player_names, queries_of
from sysml2ram.writers.prism.switches import Apart, ChainSwitches

_TEXTS = {
    "share": 'S=? [ "{subject}" ]',
    "at": 'P=? [ F[T,T] "{subject}" ]',
    "by": 'P{optimum}=? [ F<=T "{subject}" ]',
    "never": 'P=? [ !"{subject}" U[T,T] !"{subject}" ]',
    "time to": 'R{{"time"}}=? [ F "{subject}" ]',
    "total": 'R{{"{subject}"}}{optimum}=? [ C<=T ]',
    "rate": 'R{{"{subject}"}}=? [ S ]',
    "with failure": f'P{{optimum}}=? [ F "{{subject}}" & "{FAILED}" ]',
}
# Where only a random start happens, one step settles these, and PRISM is spared millions.
_AFTER_THE_START = {
    **dict.fromkeys(("share", "at", "by"), 'P=? [ X "{subject}" ]'),
    "never": 'P=? [ X !"{subject}" ]',
}
# PRISM stops with an error where the left side of an until holds in no state.
_FAILED_THROUGHOUT = {"never": 'P=? [ F[T,T] !"{subject}" ]'}
_RESOLUTION = 1e-9  # of PRISM's uniformisation


def properties(system: System, text: str, ours: CrossCheck, signed: Collection[str]) -> str:
    """The queries on the model with this text. `signed` are the rewards that can be negative."""
    network, (time, meaning), texts = system.network, horizon(system), _TEXTS
    chain = ChainSwitches(system, text, ours.effort, time) if network.kind == "ctmc" else None
    if chain and ours.effort and ours.effort.still and "const double start_rate" in text:
        texts = _TEXTS | _AFTER_THE_START
    elif ours.effort and ours.effort.always_failed:
        texts = _TEXTS | _FAILED_THROUGHOUT
    labels, rewards = state_labels(system), own_rewards(system)
    players = player_names(system, Names())

    def is_timed(question: Question) -> bool:
        return "T" in texts[question.form]

    def spelt(question: Question) -> str:
        names = labels if question.form == "with failure" else rewards if question.own else {}
        subject = names.get(question.subject, question.subject)
        side = ",".join(map(players.__getitem__, question.coalition or ()))
        asked = texts[question.form].format(subject=subject, optimum=question.optimum or "")
        return f"<<{side}>> {asked}" if side else asked

    def apart(question: Question) -> Apart | None:
        if question.own and question.subject in signed:
            return Apart("PRISM refuses a negative reward: subtract its losses from its gains")
        return chain.apart(question, is_timed(question)) if chain else None

    def paragraph(query: Query) -> Iterator[str]:
        question, value = query.question, ours.values[query.question]
        yield comment(query.meaning)
        yield comment(_ours(value, bool(chain) and is_timed(question)))
        if own := aparts[query]:
            yield comment(f"Not run by the first line. {own.reason}{':' if own.switches else '.'}")
            if own.switches:
                yield command(system.file, (own.switches, "-property", query.name))
        yield f'"{query.name}": {spelt(question)};' if query.name else f"{spelt(question)};"

    aparts = {query: apart(query.question) for query in queries_of(system)}
    switches = [chain.usual if chain else _in_steps(system, ours)]
    remarks = [chain.remark()] if chain else []
    if aparts and all(aparts.values()):  # the first line must run something
        lead = next(each for each in aparts.values() if each and each.switches)
        aparts = {query: None if each == lead else each for query, each in aparts.items()}
        switches, remarks = [lead.switches], [f"{lead.reason}."]
    # Those that the first line runs come first, so that its results are in the file's order.
    queries = sorted(aparts, key=lambda each: aparts[each] is not None)
    usual = sum(each is None for each in aparts.values())
    if usual < len(queries):
        switches.append(f"-property {','.join(str(n + 1) for n in range(usual))}")
    constant = f"const {'double' if chain else 'int'} T = {time!r};"
    return document(
        [
            command(system.file, switches),
            comment(f"Queries on {system.name}, exported by sysml2ram."),
            comment("The first line runs PRISM in the folder of the two files."),
            *map(comment, remarks),
        ],
        [comment(meaning), constant] if chain or network.players else [],
        *map(paragraph, queries),
    )


def _in_steps(system: System, ours: CrossCheck) -> str:
    """The switches for a game, or for a tree, which has no cycle for iteration to get wrong."""
    if system.network.players:  # even a bounded query stops once a round adds less than epsilon
        return "-explicit -epsilon 1e-300 -maxiters 2000000000"
    return "-explicit" if ours.effort else "-mtbdd -cuddepsilon 1e-100"


def _ours(value: float | str, uniformised: bool) -> str:
    if isinstance(value, str):
        return f"sysml2ram gives no value here: {value}."
    number = "Infinity" if value == math.inf else f"{value:.9g}"
    blurred = uniformised and 0 < abs(value) < _RESOLUTION
    return f"sysml2ram: {number}{' (PRISM may lose digits, or give 0)' if blurred else ''}"
