"""What was released still holds: its files give the same answers, and its names are offered."""

import json
import shlex
from pathlib import Path

import pytest
from pytest import approx

from tests.released.surface import command_surface, json_keys, python_surface
from tests.support.cli import run

FOLDER = Path(__file__).parent / "v1"
OUTPUTS = json.loads((FOLDER / "outputs.json").read_text())
TOLERANCE = 2e-6  # the released figure and today's may each be off by the promised 1e-6


def differences(released, now, path=""):
    """Where today's value departs from the released one. New keys do not count, nor does rank."""
    if isinstance(released, dict) and isinstance(now, dict):
        for key, item in released.items():
            yield from differences(item, now.get(key, "(absent)"), f"{path}.{key}")
    elif isinstance(released, list) and isinstance(now, list):
        # Rows that tie may swap, so each needs only to have its like.
        for place, item in enumerate(released):
            if all(any(differences(item, other)) for other in now):
                other = now[place] if place < len(now) else "(absent)"
                yield from differences(item, other, f"{path}[{place}]")
        if len(now) > len(released):
            yield f"{path} had {len(released)} rows and has {len(now)}"
    elif now != (approx(released, rel=TOLERANCE, abs=0) if type(released) is float else released):
        yield f"{path} was {released!r} and is {now!r}"


def test_every_released_name_argument_field_and_flag_is_offered():
    offered = {*python_surface(), *command_surface()}
    assert [s for s in (FOLDER / "surface.txt").read_text().splitlines() if s not in offered] == []


@pytest.mark.parametrize("command", OUTPUTS)
def test_a_released_file_gives_the_released_keys_and_values(command, monkeypatch):
    monkeypatch.chdir(FOLDER)
    released, result = OUTPUTS[command], run(*shlex.split(command), "--json")
    assert result.status == released["status"], result.err
    document = json.loads(result.out)
    assert set(released["keys"]) - set(json_keys(document)) == set()
    assert list(differences(released["values"], document)) == []


@pytest.mark.parametrize(
    "now",
    [{}, {"a": []}, {"a": [{"b": 1.00001e-9}]}, {"a": [{"b": None}]}, {"a": [{"b": 1e-9}, {}]}],
)
def test_a_lost_or_changed_value_is_noticed(now):
    released = {"a": [{"b": 1e-9}]}
    assert any(differences(released, now))
    assert not any(differences(released, {"a": [{"b": 1e-9, "new": 1}]}))
