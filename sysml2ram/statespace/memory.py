"""Refuses a chain that would not fit, before the system runs out of memory."""

from __future__ import annotations

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from sysml2ram.errors import LimitError, Problem

# The edge lists, the rate matrix and the copies of it that the solvers make.
_BYTES_PER_EDGE = 60
_BYTES_PER_STATE = 100
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_memory(states: int, words: int, edges: int) -> None:
    available = memory_size()
    needed = states * (_BYTES_PER_STATE + 24 * words) + edges * _BYTES_PER_EDGE
    if available and needed > available:
        raise LimitError(
            Problem(
                f"The chain has at least {states:,} states and {edges:,} transitions, which is too "
                f"much for {available / 2**30:.1f} GiB of memory.",
                "Analyse fewer parts or narrower variables at once.",
            )
        )


@cache
def memory_size() -> int | None:
    """The machine's memory in bytes, where the system tells."""
    sizes = []
    with suppress(AttributeError, OSError, ValueError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_text(encoding="ascii")))
    return min(sizes, default=None)
