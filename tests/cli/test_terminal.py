"""A long run in a process of its own, with a terminal for its standard error."""

import os
import select
import signal
import subprocess
import sys

import pytest

from tests.support.cli import pump

pty = pytest.importorskip("pty")


def test_progress_shows_and_ctrl_c_leaves_no_file(tmp_path):
    model, (screen, terminal) = pump().write(tmp_path), pty.openpty()
    endless = ("--simulate", "--runs", "1000000", "--time", "1e7", "-o", tmp_path / "out.md")
    before, shown = set(tmp_path.iterdir()), b""
    command = [sys.executable, "-m", "sysml2ram", "analyze", model, *endless]
    with subprocess.Popen(
        command,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            while b"Simulating" not in shown and select.select([screen], [], [], 60)[0]:
                shown += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
            os.close(screen)
            os.close(terminal)
    assert b"Simulating" in shown
    assert set(tmp_path.iterdir()) == before
