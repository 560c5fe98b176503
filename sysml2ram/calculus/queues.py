"""The queues of sent signals, as variables of the network."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from sysml2ram.calculus.routing import Message
from sysml2ram.calculus.structure import Namer
from sysml2ram.errors import Location, Problem
from sysml2ram.language.expressions import (
    ONE,
    ZERO,
    Expr,
    Literal,
    Symbol,
    apply,
    product,
    total,
)
from sysml2ram.model.network import Variable

SHARED_MODULE = "signals"  # of a queue that is no one part's
_EXACT_IN_A_FLOAT = 2**45  # above it, floor and mod would take a digit for a rounding error
_LEAST_COUNT = 63


@dataclass(frozen=True, slots=True)
class SignalGroup:
    """Messages that share a queue, and the part that the queue belongs to."""

    messages: Sequence[Message]
    module: str = SHARED_MODULE
    variables: Sequence[str] = ()  # of the parts that they couple


class Queue:
    """First in, first out, as the digits of one number with the head in the lowest place.

    A queue for one message has no order to keep, so its content is just its length.
    """

    def __init__(self, group: SignalGroup, sends: int, namer: Namer) -> None:
        self._module = group.module
        self._codes = {message: Literal(code) for code, message in enumerate(group.messages, 1)}
        self._base = base = len(self._codes) + 1
        self._is_count = len(self._codes) == 1
        self.content = self._length = Symbol(namer(f"{group.module} queue"))
        wanted = 4 * (sends + 1)
        if self._is_count:
            self._capacity = max(wanted, _LEAST_COUNT)
        else:
            self._length, self._capacity = Symbol(namer(f"{group.module} queue length")), 1
            while self._capacity < wanted and base ** (self._capacity + 1) <= _EXACT_IN_A_FLOAT:
                self._capacity += 1
        self.has_any = apply(">", self._length, ZERO)
        self.full = apply(">=", self._length, Literal(self._capacity))
        self.empty: dict[str, Expr] = {self.content.name: ZERO, self._length.name: ZERO}

    def push(self, message: Message) -> dict[str, Expr]:
        """The assignments that put the message at the end."""
        longer = {self._length.name: total((self._length, ONE))}
        if self._is_count:
            return longer
        digit = product(self._codes[message], apply("pow", Literal(self._base), self._length))
        return {self.content.name: total((self.content, digit)), **longer}

    def is_next(self, message: Message) -> Expr:
        if self._is_count:
            return self.has_any
        return apply("=", apply("mod", self.content, Literal(self._base)), self._codes[message])

    def pop(self) -> dict[str, Expr]:
        """The assignments that take the head away."""
        shorter = {self._length.name: apply("-", self._length, ONE)}
        if self._is_count:
            return shorter
        rest = apply("floor", apply("/", self.content, Literal(self._base)))
        return {self.content.name: rest, **shorter}

    def overflow(self, location: Location) -> Problem:
        return Problem(
            f"More than {self._capacity} signals wait at once.",
            "Look for signals that send one another without end.",
            location,
        )

    def variables(self) -> Iterator[Variable]:
        highs = {} if self._is_count else {self.content: self._base**self._capacity - 1}
        for symbol, high in {**highs, self._length: self._capacity}.items():
            yield Variable(
                symbol.name,
                ZERO,
                Literal(high),
                ZERO,
                self._module,
                transient=True,
                holds_events=True,
            )


class Queues:
    """One queue for each group. A message that nothing accepts has none."""

    def __init__(
        self, groups: Iterable[SignalGroup], sends: Iterable[Message], namer: Namer
    ) -> None:
        self.by_message: dict[Message, Queue] = {}
        self.by_variable: dict[str, Queue] = {}
        self._queues: list[Queue] = []
        counts = Counter(sends)
        for group in groups:
            queue = Queue(group, sum(counts[message] for message in group.messages), namer)
            self._queues.append(queue)
            self.by_message |= dict.fromkeys(group.messages, queue)
            self.by_variable |= dict.fromkeys(group.variables, queue)

    def variables(self) -> Iterator[Variable]:
        for queue in self._queues:
            yield from queue.variables()
