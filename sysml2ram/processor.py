"""Getting the most from the processor: compiled loops, and jobs on two cores."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from functools import cache, wraps
from typing import ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_First = TypeVar("_First")
_Second = TypeVar("_Second")

COMPILED_FROM = 200_000  # transitions; below, loading the compiler costs more than it saves


def is_large(transitions: int) -> bool:
    """Whether even a single pass over them is worth compiling."""
    return transitions >= 5 * COMPILED_FROM


def compiled(loop: Callable[_Arguments, _First]) -> Callable[_Arguments, _First]:
    """The loop, which Numba compiles at its first call, so that small models never load Numba."""

    @cache
    def fast() -> Callable[_Arguments, _First]:
        import numba

        try:
            return numba.njit(cache=True, nogil=True, error_model="numpy")(loop)
        except RuntimeError:  # nowhere to keep the compiled code
            return numba.njit(nogil=True, error_model="numpy")(loop)

    @wraps(loop)
    def call(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _First:
        return fast()(*args, **kwargs)

    return call


def side_by_side(
    first: Callable[[], _First], second: Callable[[], _Second], worthwhile: bool = True
) -> tuple[_First, _Second]:
    """Both results. The second job gets a daemon thread, so that Ctrl-C does not wait for it."""
    if not worthwhile or (os.cpu_count() or 1) < 2:
        return first(), second()
    results: list[_Second] = []
    failures: list[Exception] = []

    def run() -> None:
        try:
            results.append(second())
        except Exception as failure:
            failures.append(failure)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    result = first()
    thread.join()
    if failures:
        raise failures[0]
    return result, results[0]
