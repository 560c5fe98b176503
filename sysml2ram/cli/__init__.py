"""The command line."""

import json
import sys
from typing import Annotated

import typer

import sysml2ram

app = typer.Typer(pretty_exceptions_enable=False)


@app.callback()
def _root() -> None:
    """RAM from SysML."""


@app.command()
def analyze(
    model: str,
    machine: str | None = None,
    time: str | None = None,
    up: str | None = None,
    down: str | None = None,
    rates: str | None = None,
    semantics: str = "standard",
    as_json: Annotated[bool, typer.Option("--json")] = False,
) -> None:
    """The RAM report."""
    loaded = sysml2ram.load(model, machine=machine, up=up, down=down, rates=rates)
    report = loaded.analyze(time, semantics="paper" if semantics == "paper" else "standard")
    print(json.dumps(report.to_dict(), indent=2))


def main() -> None:
    try:
        app()
    except sysml2ram.Error as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, sysml2ram.InputError) else 3)
