"""Time and peak memory of a whole process."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass

# Run as a program of its own, so that Storm's process loads nothing of ours.
_STORM = """
import sys, stormpy
stormpy.developer.set_log_level(stormpy.developer.LogLevel.ERR)
path, constants, text, solver = sys.argv[1:]
program = stormpy.parse_prism_program(path, prism_compatibility=True)
if constants:
    program, _ = stormpy.instantiate_constants(program, constants)
queries = stormpy.parse_properties(text, program)
model = stormpy.build_model(program, queries)
environment = stormpy.Environment()
if solver:
    settings = environment.solver()
    kinds = type(settings.get_linear_equation_solver_type())
    settings.set_linear_equation_solver_type(kinds.NATIVE)
    native = settings.native()
    native.method = type(native.method)[solver]
result = stormpy.model_checking(
    model, queries[0], only_initial_states=True, environment=environment
)
print(float(result.get_value(model.initial_states[0])))
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    output: str
    capped: bool


def python(*arguments, cap, repeats=1):
    """The quickest of the repeats. A run is stopped after `cap` seconds."""
    command = [sys.executable, *map(str, arguments)]
    return min((_once(command, cap) for _ in range(repeats)), key=lambda run: run.seconds)


def ours(*arguments, cap, repeats=1):
    return python("-m", "sysml2ram", *arguments, "--json", cap=cap, repeats=repeats)


def storm(path, query, constants="", solver="", *, cap, repeats=1):
    return python("-c", _STORM, path, constants, query, solver, cap=cap, repeats=repeats)


def scram(path, *, cap):
    return _once(["scram", "--bdd", "--probability", "true", "-l", "1", str(path)], cap)


def _once(command, cap):
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=out, stderr=err)
        timer = threading.Timer(cap, process.kill)
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        timer.cancel()
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        if process.returncode and seconds < cap:
            raise RuntimeError(f"Exit status {process.returncode}: {err.read()[-400:]}")
        return Run(seconds, usage.ru_maxrss / 1024, out.read(), bool(process.returncode))
