"""Runs the command line inside the test's own process."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

import pytest

from sysml2ram.cli import main
from tests.support.xmi import machine


@dataclass(frozen=True)
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


def run(*arguments, encoding="utf-8"):
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2))
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return Run(
        stop.value.code or 0, *(each.buffer.getvalue().decode(encoding) for each in (out, err))
    )


def pump(failed="Failed", marked=True):
    """Fails at the rate `lam` and is restored in `mttr`, so A = 1 / (1 + lam * mttr)."""
    made = machine("Pump", lam="1e-3/h", mttr="10 h")
    down = made.state(failed, down=marked)
    made.initial("Ok")
    made.transition("Ok", down, rate="lam")
    made.transition(down, "Ok", mean="mttr")
    return made
