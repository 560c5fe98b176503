"""Results go to standard output, and everything else to standard error."""

from __future__ import annotations

import os
import sys

from sysml2ram.errors import InputError, Location, Problem
from sysml2ram.writers.outline import one_line


def say(kind: str, *messages: Problem | str) -> None:
    """Prints to standard error, one line for each message, so that scripts can search them."""
    for message in messages:
        print(f"{kind}: {one_line(str(message))}", file=sys.stderr)


def show(text: str) -> None:
    """Writes text for a reader to standard output, in the console's own encoding."""
    _send(text.encode(sys.stdout.encoding, "backslashreplace"))


def pipe(text: str) -> None:
    """Writes text for a program, as UTF-8 and unchanged. A terminal gets no control characters."""
    if sys.stdout.isatty():
        show("".join(f"{one_line(line)}\n" for line in text.splitlines()))
    else:
        _send(text.encode("utf-8", "backslashreplace"))


def _send(content: bytes) -> None:
    try:
        rest = memoryview(content)
        while rest:  # an unbuffered stream may take only a part
            rest = rest[sys.stdout.buffer.write(rest) :]
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        discard_output()
        message = f"The result could not be written: {error.strerror}."
        raise InputError(
            Problem(message, "Send it somewhere else.", Location("standard output"))
        ) from error


def discard_output() -> None:
    """Points standard output at the null device, or Python's flush on exit would fail again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
