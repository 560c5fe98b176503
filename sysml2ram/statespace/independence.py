"""Parts of a network that share no variable, and so run without regard to one another."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from sysml2ram.language.expressions import ZERO, Expr, operands, symbols, total
from sysml2ram.model.network import Network
from sysml2ram.model.partition import partition


def independent_parts(network: Network) -> list[Network]:
    """The constants must be fixed. The parts have no labels, and their rewards add up."""
    terms = {name: list(operands("+", [value])) for name, value in network.rewards.items()}
    touched = [command.reads | command.writes for command in network.commands]
    conditions = [
        *(check.violated for check in network.checks),
        *(t for ts in terms.values() for t in ts),
    ]
    alone = ([variable.name] for variable in network.variables)
    sets = partition((*alone, *touched, *map(symbols, conditions)))
    leaders = list(dict.fromkeys(sets[variable.name] for variable in network.variables))

    def leader(names: Iterable[str]) -> int:
        return next((sets[name] for name in names), leaders[0])

    def earned(part: int, own: list[Expr]) -> Expr:
        return total(term for term in own if leader(symbols(term)) == part) if own else ZERO

    owners = list(map(leader, touched))
    return [
        replace(
            network,
            variables=tuple(each for each in network.variables if sets[each.name] == part),
            commands=tuple(
                c for c, owner in zip(network.commands, owners, strict=True) if owner == part
            ),
            checks=tuple(each for each in network.checks if leader(symbols(each.violated)) == part),
            labels={},
            rewards={name: earned(part, own) for name, own in terms.items()},
        )
        for part in leaders
    ]
