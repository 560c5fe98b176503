"""Finds what a partly qualified name means."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Generic, Protocol, TypeVar

from sysml2ram.calculus.structure import Context, Segment
from sysml2ram.errors import InputError, Problem, listing
from sysml2ram.language.expressions import Reference


class Named(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def path(self) -> tuple[Segment, ...]: ...

    @property
    def context(self) -> Context: ...


Item = TypeVar("Item", bound=Named)


class NameLookup(Generic[Item]):
    def __init__(self, items: Iterable[Item]) -> None:
        self.items = list(items)
        self._below: dict[tuple[Context, str], list[Item]] = defaultdict(list)
        for item in self.items:
            for context in item.context.outwards():
                for spelling in item.path[-1].spellings:
                    self._below[context, spelling].append(item)
        self._qualified: dict[tuple[Context, str], dict[str, list[Item]]] = {}
        self._found: dict[tuple[Context, tuple[str, ...]], list[Item]] = {}

    def within(self, context: Context, path: Sequence[str]) -> list[Item]:
        """What the name can mean in this context and its parts.

        Leading and middle segments may be left out, but a match that leaves out no middle one wins.
        """
        key = context, tuple(path)
        if key not in self._found:
            gaps = {item: _gaps(path, item.path) for item in self._candidates(context, path)}
            tight = [item for item, skipped in gaps.items() if skipped == 0]
            self._found[key] = tight or [item for item, n in gaps.items() if n is not None]
        return self._found[key]

    def _candidates(self, context: Context, path: Sequence[str]) -> list[Item]:
        """The items that end as the name does, and have the rarest of its other segments."""
        key = context, path[-1]
        items = self._below.get(key, [])
        if len(path) == 1 or len(items) < 2:
            return items
        if key not in self._qualified:
            index = self._qualified[key] = {}
            for item in items:
                for spelling in {each for part in item.path[:-1] for each in part.spellings}:
                    index.setdefault(spelling, []).append(item)
        return min((self._qualified[key].get(segment, []) for segment in path[:-1]), key=len)

    def nearest(self, context: Context, path: Sequence[str]) -> list[Item]:
        """The matches in the innermost context that has any."""
        if len(path) > 1 and path[0] in ("self", "this"):
            return self.within(context.instance, path[1:])
        return next(filter(None, (self.within(outer, path) for outer in context.outwards())), [])

    def spellings(self) -> set[str]:
        return {
            spelling for item in self.items for spelling in (item.name, *item.path[-1].spellings)
        }


def only(found: Sequence[Item], reference: Reference) -> Item:
    if len(found) > 1:
        options = listing((item.name for item in found), "or")
        raise InputError(
            Problem(
                f"'{reference}' is ambiguous: it could be {options}.",
                f"Qualify it, or write count({reference}) for the number of instances in a state.",
            )
        )
    return found[0]


def _gaps(written: Sequence[str], path: Sequence[Segment]) -> int | None:
    """How many telling segments the name leaves out in its middle; None if it does not match."""
    wanted = list(written)
    skipped = 0
    for segment in reversed(path):
        if wanted[-1] in segment.spellings:
            wanted.pop()
            if not wanted:
                return skipped
        elif not segment.minor:
            skipped += 1
    return None
