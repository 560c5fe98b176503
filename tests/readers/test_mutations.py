"""Damaged files end in a result or in one of our own errors."""

import copy
import os
import random
from contextlib import suppress
from pathlib import Path

import pytest
from lxml import etree

import sysml2ram

FIXTURES = Path(__file__).parents[2] / "fixtures"
SUFFIXES = (".xmi", ".xml", ".uml", ".capella", ".gaphor")
MODELS = sorted(
    path
    for path in FIXTURES.rglob("*")
    if path.suffix in SUFFIXES and path.parent.name not in ("large", "trees")
)
ROUNDS = int(os.environ.get("SYSML2RAM_MUTATIONS", "25"))
ODD_VALUES = ("", " ", "gone", "#gone", "a b", "-1", "1e999", "*", "else", "uml:State", "../x#y")


def mutated(data, chance):
    if chance.random() < 0.1:
        return data[: chance.randrange(len(data))]
    root = etree.fromstring(data)
    for _ in range(chance.randint(1, 3)):
        nodes = list(root.iter("*"))
        node, other = chance.choice(nodes[1:] or nodes), chance.choice(nodes)
        key = chance.choice(node.attrib.keys() or ["name"])
        match chance.randrange(7):
            case 0 if node is not root:
                node.getparent().remove(node)
            case 1 if node is not other and node not in other.iterancestors():
                other.append(node)
            case 2:
                other.append(copy.deepcopy(node))
            case 3:
                other[:] = chance.sample(list(other), len(other))
            case 4:
                node.attrib.pop(key, None)
            case 5:
                node.set(key, chance.choice(ODD_VALUES))
            case _:
                node.set(key, chance.choice([n.get(key) for n in nodes if n.get(key)] or [""]))
    return etree.tostring(root)


def attempt(path, **options):
    """Whether the file could be read. Any other exception fails the test."""
    try:
        model = sysml2ram.load(path, max_states=2000, **options)
    except sysml2ram.Error:
        return False
    for job in (model.inspect, model.analyze, lambda: model.export("dot"), model.init):
        with suppress(sysml2ram.Error):
            job()
    return True


@pytest.mark.parametrize("fixture", MODELS, ids=lambda path: path.name)
def test_mutated_models(fixture, tmp_path):
    chance, read = random.Random(fixture.name), 0
    rated = {"rates": fixture.with_name("rates.csv"), "up": "Running"}
    for number in range(ROUNDS):
        path = tmp_path / f"{number}{fixture.suffix}"
        path.write_bytes(mutated(fixture.read_bytes(), chance))
        read += attempt(path, **(rated if fixture.parent.name == "dialects" else {}))
    assert read > ROUNDS / 4  # or the damage is too gross to test anything


@pytest.mark.parametrize("name", ["solar-array.xml", "flooding.xmi"])
def test_mutated_trees(name, tmp_path):
    chance, read = random.Random(name), 0
    for number in range(ROUNDS):
        path = tmp_path / f"{number}-{name}"
        path.write_bytes(mutated((FIXTURES / "trees" / name).read_bytes(), chance))
        with suppress(sysml2ram.Error):
            read += bool(sysml2ram.tree([path, FIXTURES / "pump-station.xmi"], time="1 y"))
    assert read


@pytest.mark.parametrize("name", ["wheels.toml", "wheels-rates.csv"])
def test_mutated_studies_and_tables(name, tmp_path):
    chance, read = random.Random(name), 0
    for each in FIXTURES.glob("wheels*"):
        (tmp_path / each.name).write_bytes(each.read_bytes())
    for _ in range(4 * ROUNDS):
        data = bytearray((FIXTURES / name).read_bytes())
        at = chance.randrange(len(data))
        data[at : at + chance.choice((0, 1, 9, 999))] = chance.choices(b"\0\xff\n\"',;=[].0", k=1)
        (tmp_path / name).write_bytes(data)
        read += attempt(tmp_path / "wheels.toml")
    assert read
