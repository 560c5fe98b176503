"""Runs a command, and turns whatever stops it into a message and an exit status."""

from __future__ import annotations

import atexit
import gc
import io
import sys
import traceback
from collections.abc import Sequence
from enum import IntEnum
from typing import NoReturn

import typer

from sysml2ram.cli.commands import app
from sysml2ram.cli.streams import discard_output, say
from sysml2ram.errors import Error, InputError
from sysml2ram.inputs import recording

_COLLECT_AFTER = 200_000  # new objects


class Status(IntEnum):
    """The exit statuses. 1 is for a requirement that is not met; the last three follow Unix."""

    BAD_INPUT = 2
    LIMIT = 3
    FAULT = 70
    INTERRUPTED = 130
    CLOSED_PIPE = 141


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    if arguments is None:  # the process is ours, and collecting often would cost a fifth of a run
        gc.set_threshold(_COLLECT_AFTER)
        atexit.register(gc.freeze)
    given = list(sys.argv[1:] if arguments is None else arguments)
    debug = "--debug" in given
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        sys.exit(_run([word for word in given if word != "--debug"]))
    except (Exception, KeyboardInterrupt) as stop:
        if debug:
            traceback.print_exc()
        sys.exit(_explain(stop).value)


def _run(arguments: list[str]) -> int | str | None:
    try:
        with recording():
            app(arguments, prog_name="sysml2ram")
    except SystemExit as stop:
        # Typer turns these two into status 1, which means something else here.
        if isinstance(stop.__context__, BrokenPipeError):
            raise stop.__context__ from None
        if isinstance(stop.__context__, typer.Abort):
            raise stop.__context__.__cause__ or KeyboardInterrupt from None
        return stop.code
    return 0


def _explain(stop: BaseException) -> Status:
    match stop:
        case KeyboardInterrupt():
            return Status.INTERRUPTED
        case BrokenPipeError():
            discard_output()
            return Status.CLOSED_PIPE
        case Error():
            say("warning", *stop.warnings)  # one of which may be the cause
            say("error", *stop.problems)
            return Status.BAD_INPUT if isinstance(stop, InputError) else Status.LIMIT
        case MemoryError():
            say("error", "Memory ran out. Ask for less with --only, or make the model smaller.")
            return Status.LIMIT
    say(
        "error",
        f"sysml2ram failed through a fault of its own ({type(stop).__name__}: {stop}). "
        "Run it again with --debug, and report what that prints.",
    )
    return Status.FAULT
