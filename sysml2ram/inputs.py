"""The files that a run has read, which none of its outputs may replace."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_FILES: ContextVar[set[str] | None] = ContextVar("files read", default=None)


@contextmanager
def recording() -> Iterator[None]:
    """Keeps a record of the files that are read inside."""
    token = _FILES.set(set())
    try:
        yield
    finally:
        _FILES.reset(token)


def record(file: str) -> None:
    if (files := _FILES.get()) is not None:
        files.add(file)


def files_read() -> frozenset[str]:
    """The paths that have been recorded so far."""
    return frozenset(_FILES.get() or ())
