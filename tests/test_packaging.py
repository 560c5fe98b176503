"""An installed copy, with only the dependencies that it declares, does the main job anywhere."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.cli import pump

pytestmark = pytest.mark.skipif(
    not os.environ.get("SYSML2RAM_PACKAGING"),
    reason="downloads packages; set SYSML2RAM_PACKAGING=1 to run it",
)


def call(*command, folder):
    # A variable of git's or Python's could lead back to the checkout.
    clean = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("GIT_") and name != "PYTHONPATH"
    }
    done = subprocess.run(
        command, cwd=folder, env=clean, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(source):
    wheels = source.parent / "wheels"
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", wheels, ".", folder=source)
    [built] = wheels.glob("*.whl")
    return built


def git_url(source):
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for step in (("init",), ("add", "."), ("commit", "--no-gpg-sign", "-nm", "Snapshot")):
        call("git", *author, *step, folder=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("distribute", [wheel, git_url])
def test_an_installed_copy_does_the_main_job(tmp_path, distribute):
    source, elsewhere = tmp_path / "source", tmp_path / "elsewhere"
    leave_out = shutil.ignore_patterns(".git", ".venv", "__pycache__", ".*_cache", ".hypothesis")
    shutil.copytree(Path(__file__).parent.parent, source, ignore=leave_out)
    elsewhere.mkdir()
    call(sys.executable, "-m", "venv", "env", folder=tmp_path)
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    call(scripts / "pip", "install", "--no-compile", distribute(source), folder=elsewhere)
    source.rename(tmp_path / "gone")

    model, command = pump().write(elsewhere), scripts / "sysml2ram"
    report = json.loads(call(command, "analyze", model, "--time", "1y", "--json", folder=elsewhere))
    assert report["measures"]["steady_availability"] == pytest.approx(100 / 101, rel=1e-6, abs=0)
    assert "0.990099" in call(command, "analyze", model, folder=elsewhere)
    assert "ctmc" in call(command, "export", model, "--to", "prism", folder=elsewhere)
