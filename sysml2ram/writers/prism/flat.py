"""The chain state by state, for a model whose zero-time steps do not compose."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from sysml2ram.errors import Problem
from sysml2ram.model.chain import FlatChain
from sysml2ram.model.system import FAILED, UP, System
from sysml2ram.writers.prism import common
from sysml2ram.writers.prism.common import aside, comment, reward_structure
from sysml2ram.writers.prism.expressions import joined
from sysml2ram.writers.prism.queries import FAILURES, TIME, TIME_WITH_LABEL, own_rewards

MODULE = "module Chain\n  s :"  # how the one module begins


def flat_model(
    system: System, chain: FlatChain, notes: Sequence[Problem]
) -> tuple[str, list[Problem]]:
    """The text, and the notes with any of its own on what is not exact."""
    random = np.count_nonzero(chain.initial) > 1
    warnings = [*notes, *common.start_warnings(system, bool(random), chain.start_rewards)]
    text = common.document(
        common.heading(system, warnings),
        [f"const double start_rate = {common.start_rate(system)!r};"] if random else [],
        _module(chain, bool(random)),
        *_labels(system, chain, bool(random)),
        *_rewards(system, chain),
    )
    return text, warnings


def _module(chain: FlatChain, random: bool) -> Iterator[str]:
    """The lines of the one module. A random start is one more state, after the chain's."""
    size, rates, failed = len(chain.initial), chain.rates, chain.labels[FAILED]
    starts = np.flatnonzero(chain.initial)
    yield "module Chain"
    yield f"  s : [0..{max(size if random else size - 1, 1)}] init {size if random else starts[0]};"
    if random:
        yield f"  [] s={size} -> {_branches(starts, chain.initial[starts], 'start_rate*')};"
    for state in range(size):
        row = slice(rates.indptr[state], rates.indptr[state + 1])
        targets, weights = rates.indices[row], rates.data[row]
        failing = failed[targets] & ~failed[state]
        yield f"  {comment(f's={state}: {chain.describe(state)}')}"
        for action, chosen in (("", ~failing), ("fail", failing)):
            if chosen.any():
                yield f"  [{action}] s={state} -> {_branches(targets[chosen], weights[chosen])};"
    if (stuck := np.diff(rates.indptr) == 0).any():
        yield from (f"  {common.STAYING}", f"  [] {_among(stuck)} -> 1 : true;")
    yield "endmodule"


def _branches(targets: NDArray[np.integer], rates: NDArray[np.float64], scale: str = "") -> str:
    pairs = zip(targets.tolist(), rates.tolist(), strict=True)
    return " + ".join(f"{scale}{rate!r} : (s'={target})" for target, rate in pairs)


def _labels(system: System, chain: FlatChain, random: bool) -> Iterator[list[str]]:
    yield [
        f"formula is_{name} = {_among(np.append(holds, random and name == UP))};"
        for name, holds in chain.labels.items()
    ]
    yield [f'label "{name}" = is_{name};' for name in chain.labels]
    yield [
        f'label "{label}" = {_among(chain.active[name])};{aside(label, name)}'
        for name, label in common.state_labels(system).items()
    ]


def _rewards(system: System, chain: FlatChain) -> Iterator[list[str]]:
    for name, label in TIME_WITH_LABEL.items():
        yield reward_structure(name, [f"is_{label} : 1"])
    failed = chain.labels[FAILED]
    can_fail = (chain.rates @ failed.astype(float))[~failed].any()
    yield reward_structure(FAILURES, ["[fail] true : 1"] if can_fail else [])
    yield reward_structure(TIME, [f"s<{len(failed)} : 1"])
    for name, identifier in own_rewards(system).items():
        earned = chain.state_rewards[name] + chain.firing_rewards[name]
        items = [f"s={s} : {amount!r}" for s, amount in enumerate(earned.tolist()) if amount]
        note = [comment("What transitions earn is included, as rate times reward.")]
        structure = reward_structure(identifier, items, name)
        yield note + structure if chain.firing_rewards[name].any() else structure


def _among(holds: NDArray[np.bool_]) -> str:
    """The states as runs of consecutive numbers."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False)).reshape(-1, 2).tolist()
    runs = [f"s={a}" if b == a + 1 else f"(s>={a} & s<{b})" for a, b in edges]
    return joined("|", runs) or "false"
