"""PRISM-games runs an export by the commands in its .props file, to hold our values against."""

import os
import re
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.support.cli import run
from tests.support.outcomes import close

PRISM = os.environ.get("SYSML2RAM_PRISM") or os.environ.get("PRISM") or shutil.which("prism")
needs_prism = pytest.mark.skipif(
    not PRISM, reason="prism is not on the path, and neither SYSML2RAM_PRISM nor PRISM names it"
)

TOLERANCE = 1e-6
START_LAG = 1e-5  # what the fast step of a random start may cost a time-bounded measure
RESOLUTION = 1e-9  # uniformisation is cut off at an absolute error


@dataclass(frozen=True)
class Entry:
    """A query of a .props file, with what its comments say."""

    name: str
    query: str
    ours: float | None
    apart: bool  # the first line does not run it
    command: str | None


def entries(properties):
    found = []
    for paragraph in properties.split("\n\n"):
        if query := re.search(r'^(?:"(\w+)": )?([^/\n]*=\?.*);$', paragraph, re.MULTILINE):
            value = re.search(r"^// sysml2ram: (\S+)", paragraph, re.MULTILINE)
            command = re.search(r"^// (prism .*)", paragraph, re.MULTILINE)
            apart = "// Not run by the first line" in paragraph
            ours = float(value[1]) if value else None
            found.append(Entry(query[1] or query[2], query[2], ours, apart, command and command[1]))
    return found


def export(folder, source, *flags, name="model.prism"):
    """Writes the two files as a user would, and returns the path of the .props file."""
    result = run("export", source, *flags, "-o", folder / name)
    assert result.status == 0, result.err
    return (folder / name).with_suffix(".props")


def first_line(props):
    line = props.read_text(encoding="utf-8").partition("\n")[0]
    assert line.startswith("// prism ")
    return line.removeprefix("// ")


def prism(command, folder):
    """The value and the stated error of each result of a command, which a shell runs."""
    program = Path(PRISM) / "bin" / "prism" if Path(PRISM).is_dir() else PRISM
    line = f"{shlex.quote(str(program))}{command.removeprefix('prism')} -javamaxmem 1g"
    done = subprocess.run(line, shell=True, cwd=folder, capture_output=True, text=True, check=False)
    errors = re.findall(r"^Error.*", done.stdout, re.MULTILINE)
    assert (done.returncode, errors) == (0, []), f"{command}\n{errors or done.stdout}{done.stderr}"
    return [_number(each) for each in re.findall(r"^Result: (.*)", done.stdout, re.MULTILINE)]


def _number(result):
    top, _, bottom = result.split()[0].partition("/")
    error = re.search(r"\+/- (\S+) with probability", result)
    value = int(top) / int(bottom) if bottom else float(top)
    return value, error and float(error[1])


def confirm(props):
    """PRISM gives our values, by the first line and by each query's own command. Returns them."""
    asked = entries(props.read_text(encoding="utf-8"))
    usual = [each for each in asked if not each.apart]
    pairs = list(zip(usual, prism(first_line(props), props.parent), strict=True))
    for each in asked:
        if each.command:
            (result,) = prism(each.command, props.parent)
            pairs.append((each, result))
    lags = "start_rate" in props.with_suffix(".prism").read_text(encoding="utf-8")
    apart = {
        each.name: (value, each.ours)
        for each, (value, error) in pairs
        if not _agrees(each, value, error, lags)
    }
    assert not apart, f"PRISM's value and ours: {apart}"
    return {each.name: value for each, (value, _) in pairs}


def _agrees(entry, value, error, lags):
    if entry.ours is None:
        return False
    if error is not None:  # simulated, with an interval of 99%
        return value == close(entry.ours, TOLERANCE) or abs(value - entry.ours) <= 2 * error
    timed = re.search(r"<=T|\[T,T\]", entry.query)
    if timed and 0 < entry.ours < RESOLUTION:
        return value < RESOLUTION
    return value == close(entry.ours, START_LAG if timed and lags else TOLERANCE)
