"""A Boolean formula as a graph of shared terms, and its independent modules.

A term is a positive number, and its negation the negative. An OR is a negated AND.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from sysml2ram.model.fault_tree import children_first

TRUE, FALSE = 1, -1
ALL, ODD = 0, -1


class Term(NamedTuple):
    least: int  # of its inputs that must hold; or ALL, or ODD
    inputs: tuple[int, ...]


class Formula:
    def __init__(self) -> None:
        self.terms: dict[int, Term] = {}
        self._numbers: dict[tuple[int, ...], int] = {}
        self._last = TRUE

    def variable(self) -> int:
        self._last += 1
        return self._last

    def all_of(self, inputs: Iterable[int]) -> int:
        kept = dict.fromkeys(each for each in inputs if each != TRUE)
        if FALSE in kept or any(-each in kept for each in kept):
            return FALSE
        return self._term(ALL, tuple(kept)) if len(kept) > 1 else next(iter(kept), TRUE)

    def any_of(self, inputs: Iterable[int]) -> int:
        return -self.all_of(-each for each in inputs)

    def at_least(self, least: int, inputs: Sequence[int]) -> int:
        least, kept = least - inputs.count(TRUE), [each for each in inputs if abs(each) != TRUE]
        if not 0 < least <= len(kept):
            return TRUE if least <= 0 else FALSE
        if least in (1, len(kept)):
            return self.any_of(kept) if least == 1 else self.all_of(kept)
        return self._term(least, tuple(kept))

    def odd(self, inputs: Sequence[int]) -> int:
        kept, sign = [each for each in inputs if abs(each) != TRUE], (-1) ** inputs.count(TRUE)
        return int(sign) * (self._term(ODD, tuple(kept)) if kept else FALSE)

    def _term(self, least: int, inputs: tuple[int, ...]) -> int:
        if (key := (least, *sorted(inputs))) not in self._numbers:
            self._numbers[key] = self.variable()
            self.terms[self._last] = Term(least, inputs)
        return self._numbers[key]

    def modules(self, root: int) -> tuple[dict[int, Term], list[int]]:
        """The terms, regrouped, and those that share nothing with the rest, inner ones first."""
        terms = _coalesced(self.terms, abs(root))
        first, last, left = _dates(terms, abs(root))
        spans: dict[int, tuple[float, float]] = {}  # of the visits to a term and all below it
        modules = []
        for key in below(terms, abs(root)):
            inputs = terms[key].inputs if key in terms else ()
            own = [spans[abs(each)] for each in inputs]
            low, high = (
                min((s[0] for s in own), default=math.inf),
                max((s[1] for s in own), default=0),
            )
            spans[key] = min(low, first[key]), max(high, last[key])
            if inputs and terms[key].least == ALL:
                for group in _private_groups(inputs, spans, first[key], left[key]):
                    modules.append(self.variable())
                    others = (each for each in terms[key].inputs if each not in group)
                    terms[key] = Term(ALL, (*others, modules[-1]))
                    terms[modules[-1]] = Term(ALL, tuple(group))
            if inputs and first[key] < low and high < left[key]:
                modules.append(key)
        return terms, modules


def below(terms: Mapping[int, Term], root: int) -> list[int]:
    return children_first([root], {key: map(abs, term.inputs) for key, term in terms.items()})


def _coalesced(terms: Mapping[int, Term], root: int) -> dict[int, Term]:
    """The terms, where each AND has absorbed the ANDs that only it reads."""
    used = [key for key in below(terms, root) if key in terms]
    readers = Counter(abs(each) for key in used for each in terms[key].inputs)
    merged: dict[int, Term] = {}
    for key in used:
        least, inputs = terms[key]
        if least == ALL:
            opened = (
                merged.pop(each).inputs
                if each in merged and readers[each] == 1 and merged[each].least == ALL
                else (each,)
                for each in inputs
            )
            inputs = tuple(dict.fromkeys(each for some in opened for each in some))
        merged[key] = Term(least, inputs)
    return merged


def _dates(terms: Mapping[int, Term], root: int) -> tuple[dict[int, int], ...]:
    """When a depth-first walk first and last meets each term, and when it has finished with it.

    These tell the modules in linear time (Dutuit and Rauzy, 1996).
    """
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    left: dict[int, int] = {}
    waiting, date = [root], 0
    while waiting:
        key, date = waiting.pop(), date + 1
        (left if key < 0 else last)[abs(key)] = date
        if key > 0 and first.setdefault(key, date) == date and key in terms:
            waiting += [-key, *map(abs, reversed(terms[key].inputs))]
    return first, last, left


def _private_groups(
    inputs: Sequence[int], spans: Mapping[int, tuple[float, float]], entered: int, left: int
) -> Iterator[dict[int, None]]:
    """Inputs that share only with one another. Those that share nothing make one group."""
    clusters: list[tuple[float, float, list[int]]] = []
    for each in sorted(inputs, key=lambda each: spans[abs(each)]):
        low, high = spans[abs(each)]
        if clusters and low <= clusters[-1][1]:
            low, earlier, members = clusters.pop()
            clusters.append((low, max(high, earlier), [*members, each]))
        else:
            clusters.append((low, high, [each]))
    private = [members for low, high, members in clusters if entered < low and high < left]
    for group in (*private, [members[0] for members in private if len(members) == 1]):
        if 1 < len(group) < len(inputs):
            yield dict.fromkeys(group)
