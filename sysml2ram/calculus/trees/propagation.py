"""One fault on its way up a tree whose gates may mask it (Ammar, Hoque and Ait Mohamed).

One bottom event occurs. Where it feeds several gates, it takes one route. An AND gate expects one
of its inputs first, and if that is this one, the others then occur with their own probabilities.
A dtmc makes both choices with equal chances, and an mdp leaves them open.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

from sysml2ram.errors import Diagnostics
from sysml2ram.language.arithmetic import number
from sysml2ram.language.expressions import ONE, ZERO, Expr, Literal, Symbol, apply, product, total
from sysml2ram.model import network
from sysml2ram.model.fault_tree import FaultTree, Gate, Kind
from sysml2ram.model.network import Branch, Command, Network, Variable

_AT, _START, _LOST = "place of the fault", "not yet", "masked or absent"
_ALL_NEEDED = (Kind.AND, Kind.INHIBIT)


def propagation_network(
    tree: FaultTree,
    probability: Callable[[str], float],
    masking: Mapping[str, float],
    kind: network.Kind,
) -> tuple[Network, float]:
    """The network in which one fault occurs, and is masked or reaches the top.

    With it comes the sum that the events' probabilities are divided by, if that is more than 1.
    """
    diagnostics = Diagnostics()
    for gate in tree.gates.values():
        if gate.kind not in (*_ALL_NEEDED, Kind.OR, Kind.SAME):
            message = (
                f"Masking is defined for AND, OR and inhibit gates, and this is '{gate.kind}'."
            )
            diagnostics.error(gate.location, message, "Write it with those.")
    diagnostics.raise_errors()
    sources = [name for name, e in tree.events.items() if e.role not in ("house", "conditioning")]
    partners = (i for gate in tree.gates.values() if gate.kind in _ALL_NEEDED for i in gate.inputs)
    values = {f"p {name}": probability(name) for name in dict.fromkeys((*sources, *partners))}
    values |= {f"masking {name}": masking[name] for name in tree.gates}
    scale = max(sum(values[f"p {name}"] for name in sources), 1.0)
    waits = [(g.name, i) for g in tree.gates.values() if g.kind in _ALL_NEEDED for i in g.inputs]
    names = (
        _START,
        _LOST,
        *(f"at {n}" for n in (*tree.events, *tree.gates)),
        *(f"from {i} to {g}" for g, i in waits),
    )
    places = {name: Literal(n) for n, name in enumerate(dict.fromkeys(names))}

    def at(place: str) -> Expr:
        return apply("=", Symbol(_AT), places[place])

    def step(gate: Gate, source: str, *ways: tuple[Expr, str, list[str]]) -> Command:
        branches = [
            Branch(w, {_AT: places[to], **dict.fromkeys(seen, ONE)}) for w, to, seen in ways
        ]
        if (lost := apply("-", ONE, total(way[0] for way in ways))) != ZERO:
            branches.append(
                Branch(
                    apply("rest", *(way[0] for way in ways)) if ways else lost, {_AT: places[_LOST]}
                )
            )
        return Command(
            f"{source} to {gate.name}", at(source), tuple(branches), gate.location, module="tree"
        )

    def through(gate: Gate) -> Iterator[Command]:
        passing, inputs = (
            apply("-", ONE, Symbol(f"masking {gate.name}")),
            list(dict.fromkeys(gate.inputs)),
        )
        for each in inputs:
            if gate.kind not in _ALL_NEEDED:
                yield step(gate, f"at {each}", (passing, f"at {gate.name}", []))
                continue
            waiting, others = f"from {each} to {gate.name}", [i for i in inputs if i != each]
            chance = product(passing, *(Symbol(f"p {i}") for i in others))
            yield step(gate, f"at {each}", (ONE, waiting, []))
            yield step(
                gate, waiting, (chance, f"at {gate.name}", [i for i in others if i in sources])
            )
            yield from (step(gate, waiting) for i in others if i in tree.gates or i in sources)

    top, share = tree.gates[tree.top], Literal(number(repr(scale)))
    commands = [
        step(
            top,
            _START,
            *((apply("/", Symbol(f"p {name}"), share), f"at {name}", [name]) for name in sources),
        ),
        *(command for gate in tree.gates.values() for command in through(gate)),
        *(step(top, end, (ONE, end, [])) for end in (_LOST, f"at {tree.top}")),
    ]
    variables = [
        Variable(_AT, ZERO, Literal(len(places) - 1), ZERO, "tree", values=tuple(places)),
        *(Variable(name, ZERO, ONE, ZERO, "tree") for name in sources),
    ]
    labels = {n: apply("=", Symbol(n), ONE) for n in sources} | {
        n: at(f"at {n}") for n in tree.gates
    }
    constants = {name: Literal(number(repr(value))) for name, value in values.items()}
    return Network(tuple(variables), tuple(commands), constants, labels, kind=kind), scale
