"""Disjoint sets. networkx has them too, but importing it takes a tenth of a small model's run."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TypeVar

_Item = TypeVar("_Item", bound=Hashable)


def partition(links: Iterable[Iterable[_Item]]) -> dict[_Item, int]:
    """The number of each item's class. Items that a link has together are in one class."""
    classes: dict[_Item, list[_Item]] = {}
    for link in links:
        met = {id(own): own for item in link for own in [classes.setdefault(item, [item])]}
        largest = max(met.values(), key=len, default=[])
        for other in met.values():
            if other is not largest:
                largest += other
                classes |= dict.fromkeys(other, largest)
    numbers: dict[int, int] = {}
    return {item: numbers.setdefault(id(own), len(numbers)) for item, own in classes.items()}
