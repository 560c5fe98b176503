"""An index of conditions by the variables that they read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from sysml2ram.language.expressions import Expr, Literal, operands, symbols, value_test


class Readers:
    """Finds the expressions that an update touches, without a pass over them all."""

    def __init__(self, expressions: Iterable[Expr]) -> None:
        # By variable, and by the one value at which the expression can hold, if there is one.
        self._positions: dict[str, dict[Expr | None, list[int]]] = {}
        for position, expression in enumerate(expressions):
            needed = dict(filter(None, map(value_test, operands("&", [expression]))))
            for name in symbols(expression):
                by_value = self._positions.setdefault(name, {})
                by_value.setdefault(needed.get(name), []).append(position)

    def of(self, names: Iterable[str]) -> list[int]:
        """The positions of those that read any of these variables, in order."""
        lists = (each for name in names for each in self._positions.get(name, {}).values())
        return sorted(set().union(*lists))

    def that_may_hold(self, updates: Mapping[str, Expr]) -> list[int]:
        """The conditions that read the updated variables, less some that the updates make false."""
        return sorted({n for name, value in updates.items() for n in self._at(name, value)})

    def _at(self, name: str, value: Expr) -> Iterator[int]:
        by_value = self._positions.get(name, {})
        for key in (value, None) if isinstance(value, Literal) else by_value:
            yield from by_value.get(key, ())
