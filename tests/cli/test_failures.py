"""Exit statuses and messages."""

import os
import re
import subprocess
import sys

import pytest

from sysml2ram.errors import AccuracyError, Problem
from tests.support.cli import pump, run


@pytest.fixture
def model(tmp_path):
    return pump().write(tmp_path)


@pytest.fixture
def failing(monkeypatch):
    def make_analyze_raise(error):
        def analyze(*_, **__):
            raise error

        monkeypatch.setattr("sysml2ram.Model.analyze", analyze)

    return make_analyze_raise


def test_all_problems_come_at_once_and_each_on_one_line(tmp_path):
    broken = pump()
    broken.transition("Ok", "Failed", rate="lamb")
    broken.transition("Ok", "Failed", rate="3 h")
    path = broken.write(tmp_path)
    result = run("analyze", path, "--json")
    assert (result.status, result.out) == (2, "")
    first, second = result.err.splitlines()
    assert re.match(rf"error: {re.escape(str(path))}:\d+: .*Ok.*'lamb'.*'lam'", first)
    assert "duration" in second


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["--set", "lam"], "NAME=VALUE"),
        (["--set", "lamb=1"], "'lam'"),
        (["--up", "Ok", "--down", "Failed"], "both"),
        (["--up", "Okk"], "--up"),
        (["--time", "soon"], "--time"),
        (["--only", "mtf"], "mttf"),
        (["--machine", "Pomp"], "Pump"),
        (["--max-states", "0"], "--max-states"),
        (["--semantics", "other"], "paper"),
        (["--rates", "absent.csv"], "absent.csv"),
        (["--unknown"], "--unknown"),
    ],
)
def test_a_bad_flag_is_status_2(model, arguments, named):
    result = run("analyze", model, *arguments)
    assert (result.status, result.out) == (2, "")
    assert named in result.err


def test_the_state_limit_is_status_3(model):
    result = run("analyze", model, "--max-states", "1")
    assert (result.status, result.out) == (3, "")
    assert "--max-states" in result.err


def test_past_the_limit_bounds_come_with_the_error(model, tmp_path):
    result = run("analyze", model, "--max-states", 1, "--time", 100, "-o", tmp_path / "r.md")
    assert (result.status, result.out, (tmp_path / "r.md").exists()) == (3, "", False)
    assert "Bounds, not exact values" in result.err


@pytest.mark.parametrize(
    ("error", "status", "messages"),
    [
        (MemoryError(), 3, 1),
        (AccuracyError(Problem("No method converged.")), 3, 1),
        (KeyboardInterrupt(), 130, 0),
        (KeyError("slip"), 70, 1),
        (EOFError("slip"), 70, 1),
    ],
)
def test_no_traceback_reaches_the_user(model, failing, error, status, messages):
    failing(error)
    result = run("analyze", model)
    assert (result.status, result.err.count("error: ")) == (status, messages)
    assert "Traceback" not in result.err


@pytest.mark.parametrize("place", [0, 1, 2])
def test_debug_shows_the_traceback_from_any_place(model, failing, place):
    failing(KeyError("slip"))
    arguments = ["analyze", model]
    arguments.insert(place, "--debug")
    result = run(*arguments)
    assert result.status == 70
    assert "Traceback" in result.err


def test_an_error_carries_no_control_characters(tmp_path):
    result = run("analyze", tmp_path / "a\x1b[2J.xmi")
    assert result.status == 2
    assert r"a\x1b[2J.xmi" in result.err


@pytest.mark.skipif(os.name != "posix", reason="Windows reports a closed pipe differently")
def test_a_closed_pipe_is_quiet(model):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "sysml2ram", "inspect", model]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_version():
    assert re.fullmatch(r"sysml2ram \d+\.\d+\.\d+\n", run("--version").out)


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "sysml2ram", "analyze", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "lxml", "networkx"}
