"""The text of a behaviour as a tree: statements, and the `if`s round them.

Behaviours are often written in a programming language, so text that is no statement of ours is
kept as it stands, for the calculus to judge.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

from sysml2ram.errors import InputError
from sysml2ram.language.parser import MAX_NESTING, Statement, parse_statement

_QUOTED = r"""(?<!\w)'[^'\n]*'|"[^"\n]*\""""
_COMMENT = re.compile(rf"({_QUOTED})|//[^\n]*|/\*.*?\*/", re.DOTALL)
_CONTINUED_LINE = re.compile(
    r"(?<=[-+*/=(,?:&|<>])(?<!\+\+)(?<!--)\s*\n|\n\s*(?=[*/=)?:&|<>]|\+(?!\+)|-(?!-))"
)
_TOKEN = re.compile(rf"(?is){_QUOTED}|\.?\w+|.")
_SPACED_SIGNAL = re.compile(r"(?i)^(send\s+)(?!.* (?:to|via) )(\w+(?: \w+)+)$")
# No guard can read a signal's data, so arguments that only name values change nothing.
_SIGNAL_ARGUMENTS = re.compile(r"(?i)^(send\s+)(?:new\s+)?([\w.:]+)\s*\([\w\s.,'\"]*\)")
_HIDDEN_STEP = re.compile(r"=.*(?:\+\+|--)\s*[^\W\d]")  # m = ++n would parse as two signs
_ELSE_IF = ("elseif", "elsif", "elif")
_KEYWORDS = ("if", "then", "else", "endif", *_ELSE_IF)
_LOOPS = ("while", "for", "switch", "case")
_JUMPS = ("return", "break", "continue", "throw", "goto")
_SEPARATORS = (";", "\n")


@dataclass(frozen=True, slots=True)
class Simple:
    """A statement with no other inside it."""

    text: str
    statement: Statement | None  # None if it cannot be read


@dataclass(frozen=True, slots=True)
class If:
    condition: str
    then: Block
    otherwise: Block


Block: TypeAlias = tuple[Simple | If, ...]


@lru_cache(maxsize=4096)
def parse_behaviour(text: str) -> Block:
    """The statements of the text.

    With any control flow but `if`, no line is sure to run, so the whole is one that is not read.
    """
    body = without_comments(text).strip().removeprefix("/")
    try:
        return _Reader(_CONTINUED_LINE.sub(" ", body)).behaviour()
    except _OtherFlowError:
        return (Simple(body, None),)


def without_comments(text: str) -> str:
    return _COMMENT.sub(lambda found: found[1] or "", text)


def flattened(block: Iterable[Simple | If]) -> Iterator[Simple | If]:
    """All statements at any depth, in the order of the text."""
    for each in block:
        yield each
        if isinstance(each, If):
            yield from flattened((*each.then, *each.otherwise))


class _OtherFlowError(Exception):
    """The text has a loop, a jump, or brackets and keywords that do not pair."""


class _Reader:
    """Reads `if (c) ... else ...`, with or without braces, and `if c then ... else ... endif`."""

    def __init__(self, text: str) -> None:
        self._tokens: list[str] = _TOKEN.findall(text)
        self._at = 0

    def behaviour(self) -> Block:
        block = self._block(0)
        if self._peek():
            raise _OtherFlowError
        return block

    def _block(self, depth: int) -> Block:
        """The statements up to whatever closes them."""
        found: list[Simple | If] = []
        while self._peek(_SEPARATORS) not in ("", "}", "else", *_ELSE_IF):
            self._skip(_SEPARATORS)
            if depth and self._closing():
                break
            found += self._statement(depth)
        self._skip(_SEPARATORS)
        return tuple(found)

    def _statement(self, depth: int) -> Block:
        if self._take("if"):
            return (self._if(depth + 1),)
        start = self._at
        while (word := self._peek()) not in ("", "}", "else", *_ELSE_IF, *_SEPARATORS):
            if depth and self._closing():
                break
            self._take(word)
            if word in ("{", *_KEYWORDS) or (word in _LOOPS and self._peek() == "("):
                raise _OtherFlowError
        words = [each for each in self._tokens[start : self._at] if not each.isspace()]
        if words and words[0] in _JUMPS and self._peek((*_SEPARATORS, "}")):
            raise _OtherFlowError
        return (_simple("".join(self._tokens[start : self._at]).strip()),) if words else ()

    def _if(self, depth: int) -> If:
        if depth > MAX_NESTING:
            raise _OtherFlowError
        if (condition := self._before_then()) is not None:
            return self._worded(condition, depth)
        condition, then = self._bracketed(), self._branch(depth)
        if self._peek(_SEPARATORS) not in ("else", *_ELSE_IF):
            return If(condition, then, ())
        self._skip(_SEPARATORS)
        if self._take(*_ELSE_IF):
            return If(condition, then, (self._if(depth + 1),))
        self._take("else")
        return If(condition, then, self._branch(depth))

    def _worded(self, condition: str, depth: int) -> If:
        """The rest of an `if` with `then`. Without its `endif`, each branch is one statement."""
        then = self._block(depth)
        otherwise: Block = ()
        if self._take(*_ELSE_IF):
            return If(condition, then, (self._if(depth + 1),))
        if self._take("else"):
            if self._peek() == "if":  # on one line, the two share an endif
                otherwise = self._statement(depth)
                if self._peek() == "endif":  # as in OCL, where each has its own
                    self._take("endif")
                return If(condition, then, otherwise)
            otherwise = self._block(depth)
        if length := self._closing():
            for _ in range(length):
                self._take(self._peek())
        elif len(then) > 1 or len(otherwise) > 1:
            raise _OtherFlowError
        return If(condition, then, otherwise)

    def _branch(self, depth: int) -> Block:
        self._skip(("\n",))
        if not self._take("{"):
            return self._statement(depth)
        block = self._block(depth)
        if not self._take("}"):
            raise _OtherFlowError
        return block

    def _before_then(self) -> str | None:
        """The text up to a `then` that belongs to this `if`, which is passed; None if none does."""
        for end in range(self._at, len(self._tokens)):
            word = self._tokens[end].lower()
            if word == "then":
                condition, self._at = "".join(self._tokens[self._at : end]), end + 1
                return condition.strip()
            if word in (";", "{", *_KEYWORDS):
                break
        return None

    def _bracketed(self) -> str:
        if not self._take("("):
            raise _OtherFlowError
        start, unclosed = self._at, 1
        for end in range(start, len(self._tokens)):
            unclosed += {"(": 1, ")": -1}.get(self._tokens[end], 0)
            if not unclosed:
                self._at = end + 1
                if self._peek() in ("&", "|", "and", "or", ":"):  # the condition goes on
                    break
                return "".join(self._tokens[start:end]).strip()
        raise _OtherFlowError

    def _closing(self) -> int:
        """The number of words of the `endif`, `end if` or `end` that comes next; else 0."""
        word, start = self._peek(), self._at
        if word != "end":
            return int(word == "endif")
        self._take(word)
        following, self._at = self._peek(), start
        return 2 if following == "if" else int(following in ("", "end", "else", *_SEPARATORS))

    def _next(self, passed: tuple[str, ...]) -> int:
        at, tokens = self._at, self._tokens
        while at < len(tokens) and (tokens[at] in passed or not tokens[at].strip(" \t\r\xa0")):
            at += 1
        return at

    def _peek(self, passed: tuple[str, ...] = ()) -> str:
        at = self._next(passed)
        return self._tokens[at].lower() if at < len(self._tokens) else ""

    def _skip(self, passed: tuple[str, ...]) -> None:
        self._at = self._next(passed)

    def _take(self, *words: str) -> bool:
        if found := self._peek() in words:
            self._at = self._next(()) + 1
        return found


def _simple(text: str) -> Simple:
    with suppress(InputError):
        if not _HIDDEN_STEP.search(text):
            plain = _SPACED_SIGNAL.sub(r"\1'\2'", _SIGNAL_ARGUMENTS.sub(r"\1\2", text))
            return Simple(text, parse_statement(plain))
    return Simple(text, None)
