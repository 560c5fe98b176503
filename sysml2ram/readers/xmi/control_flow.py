"""The flow of tokens through an activity, as statements with `if` and `else`.

Tokens are moved as in UML 2.5.1, 15.2 and 15.3, which gives a graph of the ways that a run can
take. Each token is followed as far as it goes before the next, one of the orders that UML allows.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cache
from graphlib import CycleError, TopologicalSorter
from itertools import permutations
from typing import TypeAlias

UNKNOWN = "?"  # which no statement can be read with
_MOST_MARKINGS = 5000
_MOST_NESTING = 60
_LONGEST_TEXT = 100_000
_TOO_MANY_WAYS = "too many ways through it"
_ASSIGNED = re.compile(r"(\w+)['\"]?\s*(?:[-+*/:]?=(?!=)|\+\+|--)|(?:\+\+|--)\s*(\w+)")
_COUNTING = re.compile(r"\w+\s*(?:\+\+|--|[-+]=)|\b(\w+)\s*:?=\s*\1\s*[-+]")  # in any order
_YES, _NO = ("true", "yes"), ("false", "no")


class UnreadableError(Exception):
    """The activity has something that statements cannot say. The argument names it."""


class Role(Enum):
    ACTION = auto()  # waits for all its edges, and feeds all; so do initial nodes and joins
    MERGE = auto()  # passes each token on to all its edges; so does a fork
    DECISION = auto()
    FINAL = auto()


@dataclass(frozen=True, eq=False)
class FlowNode:
    name: str
    role: Role
    # Its statements and its result, from the values that come in at each pin.
    run: Callable[[Mapping[str, str]], tuple[str, str]]
    acts: bool = False  # it has statements


@dataclass(frozen=True, eq=False)
class FlowEdge:
    source: FlowNode
    target: FlowNode
    guard: str = ""
    pin: str = ""  # of the target, if it carries a value there
    has_value: bool = False


@dataclass(frozen=True)
class _Token:
    edge: FlowEdge
    value: str = ""
    guard: str = ""  # that it has yet to pass


_Marking: TypeAlias = tuple[_Token, ...]
# Each way on with its condition, the last with none; or one way with the statements on it.
_Ways: TypeAlias = list[tuple[str, _Marking]]


def statements_of(nodes: Sequence[FlowNode], edges: Sequence[FlowEdge]) -> str:
    """The text that does what the nodes and edges do."""
    return _Flow(nodes, edges).text()


def assigned_in(statements: str) -> set[str]:
    return {a or b for a, b in _ASSIGNED.findall(statements)}


class _Flow:
    def __init__(self, nodes: Sequence[FlowNode], edges: Sequence[FlowEdge]) -> None:
        self._into: dict[FlowNode, list[FlowEdge]] = defaultdict(list)
        self._out: dict[FlowNode, list[FlowEdge]] = defaultdict(list)
        for edge in edges:
            self._into[edge.target].append(edge)
            self._out[edge.source].append(edge)
        _check_acyclic({node: [edge.source for edge in self._into[node]] for node in nodes})
        for node in nodes:
            if node.role is not Role.DECISION and len(self._out[node]) > 1:
                self._check_races(self._out[node])
        starts = [n for n in nodes if n.role is Role.ACTION and not self._into[n]]
        self._start = tuple(_Token(FlowEdge(node, node)) for node in starts)
        self._idle = {node: None for node in nodes if node.acts}
        self._ways: dict[_Marking, _Ways] = {}
        waiting = [self._start]
        while waiting:
            if (marking := waiting.pop()) and marking not in self._ways:
                self._ways[marking] = self._step(marking)
                waiting += (after for _, after in self._ways[marking])
            if len(self._ways) > _MOST_MARKINGS:
                raise UnreadableError(_TOO_MANY_WAYS)
        for node in self._idle:  # mostly two branches that meet in an action, with no merge node
            raise UnreadableError(f"'{node.name}', which never gets a token on all its edges")

    def text(self) -> str:
        meeting = self._post_dominators()

        @cache
        def between(marking: _Marking, end: _Marking, depth: int) -> str:
            pieces = []
            while marking != end:
                *branches, (statements, last) = self._ways[marking]
                onward = meeting[marking]
                if branches:
                    if depth > _MOST_NESTING:
                        raise UnreadableError(_TOO_MANY_WAYS)
                    bodies = [(c, between(m, onward, depth + 1)) for c, m in branches]
                    statements = _conditional(bodies, between(last, onward, depth + 1))
                pieces.append(statements)
                marking = onward
            if len(text := "; ".join(filter(None, pieces))) > _LONGEST_TEXT:
                raise UnreadableError(_TOO_MANY_WAYS)
            return text

        return between(self._start, (), 0)

    def _check_races(self, parallel: Sequence[FlowEdge]) -> None:
        """Refuses parallel flows whose order matters. Guarded ones may exclude each other."""
        reached = {edge: self._reached(edge.target) for edge in parallel}
        words = cache(self._words)
        for one, other in permutations(parallel, 2):
            if all(each.guard not in ("", "true") for each in (one, other)):
                continue
            ours, theirs = (
                "; ".join(map(words, reached[a] - reached[b]))
                for a, b in ((one, other), (other, one))
            )
            counted = assigned_in(ours) & assigned_in(theirs)
            rest = {*re.findall(r"\w+", _COUNTING.sub("", f"{ours}; {theirs}"))}
            if (assigned_in(ours) & {*re.findall(r"\w+", theirs)}) - (counted - rest):
                raise UnreadableError("parallel flows whose order matters")

    def _reached(self, start: FlowNode) -> set[FlowNode]:
        found, waiting = {start}, [start]
        while waiting:
            new = {edge.target for edge in self._out[waiting.pop()]} - found
            found |= new
            waiting += new
        return found

    def _words(self, node: FlowNode) -> str:
        return "; ".join((*node.run({}), *(edge.guard for edge in self._out[node])))

    def _post_dominators(self) -> dict[_Marking, _Marking]:
        """For each marking, the first that all ways from it lead to."""
        graph = {marking: [after for _, after in ways] for marking, ways in self._ways.items()}
        rank = {each: n for n, each in enumerate(TopologicalSorter(graph).static_order())}
        meeting: dict[_Marking, _Marking] = {}
        for marking in filter(None, rank):
            heads = set(graph[marking])
            while len(heads) > 1:
                heads.remove(earliest := max(heads, key=rank.__getitem__))
                heads.add(meeting[earliest])
            meeting[marking] = heads.pop()
        return meeting

    def _step(self, marking: _Marking) -> _Ways:
        for place, token in enumerate(marking):  # guards are read before anything else runs
            if token.guard:
                before, after = marking[:place], marking[place + 1 :]
                passed = (*before, replace(token, guard=""), *after)
                return [(token.guard, passed), ("", (*before, *after))]
        # A final node ends the other flows, so they get their turn first.
        for token in (each for each in marking if each.edge.target.role is not Role.FINAL):
            if taken := self._taken(token, marking):
                rest = list(marking)
                for each in taken:
                    rest.remove(each)
                return self._fire(token.edge.target, taken, tuple(rest))
        return [("", ())]

    def _taken(self, token: _Token, marking: _Marking) -> list[_Token]:
        """The tokens with which this one's target fires; none if it must wait."""
        node = token.edge.target
        if node.role is Role.MERGE or not self._into[node]:
            return [token]
        inputs: dict[object, _Token | None] = {
            _input(edge, node): None for edge in self._into[node]
        }
        for each in reversed(marking):
            if each.edge.target is node:
                inputs[_input(each.edge, node)] = each
        taken = [each for each in inputs.values() if each]
        return taken if len(taken) == len(inputs) else []

    def _fire(self, node: FlowNode, taken: Sequence[_Token], rest: _Marking) -> _Ways:
        self._idle.pop(node, None)
        values = {each.edge.pin: each.value for each in taken if each.edge.has_value}
        statements, result = node.run(values)
        if node.role is Role.DECISION:
            return self._decide(node, result, values.get("", ""), rest)
        if written := assigned_in(statements):  # a value that was read before is out of date
            rest = tuple(
                replace(t, value=UNKNOWN) if written & {*re.findall(r"\w+", t.value)} else t
                for t in rest
            )
        new = [
            _Token(e, value := result if e.has_value else "", _test(e.guard, value))
            for e in self._out[node]
        ]
        others = " | ".join(f"({t.guard})" for t in new if t.guard.lower() not in ("", "else"))
        otherwise = others and f"!({others})"
        new = [replace(t, guard=otherwise) if t.guard.lower() == "else" else t for t in new]
        return [(statements, (*new, *rest))]

    def _decide(self, node: FlowNode, subject: str, value: str, rest: _Marking) -> _Ways:
        edges = self._out[node]
        guards = [edge.guard.lower() for edge in edges]
        if not subject and any(guard in ("yes", *_NO) for guard in guards):
            subject = node.name.rstrip("? ") or UNKNOWN  # the question is in the node's name
        ways: _Ways = []
        others = []
        for edge, guard in zip(edges, guards, strict=True):
            after = (_Token(edge, value if edge.has_value else ""), *rest)
            if condition := "" if guard == "else" else _test(edge.guard, subject):
                ways.append((condition, after))
            else:
                others.append((guard == "else", after))
        if sum(not is_else for is_else, _ in others) > 1 or sum(e for e, _ in others) > 1:
            raise UnreadableError("a decision whose guards do not choose")
        if not others and len(ways) == 2 and {*guards} & {*_YES} and {*guards} & {*_NO}:
            return [ways[0], ("", ways[1][1])]
        # A token that no guard lets through goes no further.
        return [*ways, ("", min(others, key=lambda way: way[0])[1] if others else rest)]


def _input(edge: FlowEdge, node: FlowNode) -> object:
    """What stands for the edge among those that its target waits for. A pin needs one of its."""
    return edge.pin if edge.pin or node.role is Role.DECISION else edge


def _test(guard: str, subject: str) -> str:
    """The guard as a condition, for a token with this value if any; empty if it always holds."""
    word = guard.lower()
    if not subject or not guard:
        return "" if word == "true" else guard
    if word in (*_YES, *_NO):
        return subject if word in _YES else f"!({subject})"
    if re.match(r"[<>=]|!=", guard):
        return f"({subject}) {guard}"
    return f"({subject}) == {guard}" if re.fullmatch(r"-?[\d.]+", guard) else guard


def _conditional(branches: Sequence[tuple[str, str]], otherwise: str) -> str:
    text = f"{{ {otherwise} }}" if otherwise else ""
    for condition, body in reversed(branches):
        if body or text:
            text = f"if ({condition}) {{ {body} }}" + (text and f" else {text}")
    return text


def _check_acyclic(sources: Mapping[FlowNode, Sequence[FlowNode]]) -> None:
    try:
        TopologicalSorter(sources).prepare()
    except CycleError:
        raise UnreadableError("a loop") from None
