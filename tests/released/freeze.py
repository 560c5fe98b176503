"""Records what a release offers and answers. README.md says how to run it."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

from surface import command_surface, json_keys, python_surface

# The keys whose values must last. Sizes, methods and sentences may change, and so may a sample.
_LASTING = """
    schema_version name semantics time_unit mission_time measures maintainability age observed
    downtime_by_cause downtime_by_state time_in_state transition_counts rewards inputs levels
    mission_phases categories coverage requirements alternatives uncertainty sensitivity importance
    assumptions sweep policy kind results axes columns points value met top probability complement
    cut_set_count mttf cut_sets propagation targets system subsystems machines blocks parameters
    annotations candidates skipped
""".split()  # noqa: SIM905
_CHANGING = "warnings message remedy method relative_error error left_out reason shown".split()  # noqa: SIM905


def _may_change(key, value):
    """Whether a later release may change the entry. A numeric `states` is a chain's size."""
    return key in _CHANGING or (key == "states" and isinstance(value, int))


def lasting(value):
    """The value without the entries that may change."""
    if isinstance(value, list):
        return [lasting(item) for item in value]
    if isinstance(value, dict):
        return {key: lasting(item) for key, item in value.items() if not _may_change(key, item)}
    return value


def record(command):
    """A command's exit status, and the keys and the lasting values of its JSON."""
    arguments = [sys.executable, "-m", "sysml2ram", *shlex.split(command), "--json"]
    result = subprocess.run(arguments, stdout=subprocess.PIPE, check=False)
    document = json.loads(result.stdout)
    values = {key: lasting(value) for key, value in document.items() if key in _LASTING}
    return {"status": result.returncode, "keys": sorted(set(json_keys(document))), "values": values}


def main(folder):
    os.chdir(folder)
    lines = [*sorted(set(python_surface())), *sorted(set(command_surface()))]
    Path("surface.txt").write_text("".join(f"{line}\n" for line in lines))
    records = {each: record(each) for each in Path("commands.txt").read_text().splitlines()}
    rows = (f"{json.dumps(command)}: {json.dumps(found)}" for command, found in records.items())
    Path("outputs.json").write_text("{\n" + ",\n".join(rows) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1])
