"""PRISM-games runs what we export by the .props file's own commands, and agrees with us."""

import os
import re
from pathlib import Path

import pytest
from hypothesis import Phase, assume, given, settings

from tests.calculus.test_rounds import inspection_game
from tests.support.chart_xmi import draw, spell
from tests.support.cli import run
from tests.support.outcomes import close
from tests.support.prism_games import confirm, entries, export, first_line, needs_prism, prism
from tests.support.strategies import systems
from tests.support.xmi import machine
from tests.test_shared_semantics import answers, reference_models
from tests.writers.test_props import awkward, dividing, losing, slowly_mixing, triple

pytestmark = needs_prism

FIXTURES = Path(__file__).parent.parent / "fixtures"
LARGE = "large/constellation.xmi"
FLAGS = {
    "wheels.xmi": ("--rates", FIXTURES / "wheels-rates.csv", "--up", "count(wheel.Ok) >= 3"),
    "dialects": ("--rates", FIXTURES / "dialects" / "rates.csv", "--up", "Running"),
    "mttf-triple.xmi": ("--up", "count(unit.Ok) >= 1"),
}
EXAMPLES = int(os.environ.get("SYSML2RAM_EXAMPLES", "5"))


def fixture_models():
    paths = (each for each in FIXTURES.rglob("*.*") if each.suffix not in (".md", ".csv"))
    names = {each.relative_to(FIXTURES).as_posix() for each in paths}
    return sorted(names - {LARGE, "trees/flooding.xmi"})  # that tree has no data but its study's


def shared_exports():
    folder = os.environ.get("SYSML2RAM_SHARED")
    return sorted(p.name for p in Path(folder).glob("cases/export/*.xmi")) if folder else ["none"]


@pytest.fixture(scope="module")
def confirmed():
    """Confirms an export, unless it differs from an earlier one only in its descriptions."""
    seen = set()

    def once(props):
        text = props.with_suffix(".prism").read_text(encoding="utf-8")
        queries = entries(props.read_text(encoding="utf-8"))
        if (key := (re.sub(r"//.*", "", text), first_line(props), *queries)) not in seen:
            confirm(props)
            seen.add(key)

    return once


def by_default_engine(props):
    """PRISM's symbolic engines, which check unreachable states too, take the model."""
    ((value, _),) = prism("prism model.prism -pf 'P=? [ F<=0 true ]'", props.parent)
    assert value == 1


@pytest.mark.parametrize("name", fixture_models())
def test_fixture(confirmed, tmp_path, name):
    confirmed(export(tmp_path, FIXTURES / name, *FLAGS.get(name.partition("/")[0], ())))


def test_the_large_fixture_is_simulated(tmp_path):
    props = export(tmp_path, FIXTURES / LARGE, "--time", "1000")
    assert "-sim " in first_line(props)
    names = (each.name for each in entries(props.read_text(encoding="utf-8")) if not each.apart)
    found = dict(zip(names, prism(first_line(props), tmp_path), strict=True))
    ours = {each.name: each.ours for each in entries(props.read_text(encoding="utf-8"))}
    for name in ("uptime", "mission_unplannedStops"):
        value, error = found[name]
        assert value == close(ours[name], 1e-3) or abs(value - ours[name]) < 2 * error


def test_a_smaller_configuration_of_the_large_fixture(tmp_path):
    smaller = ("--set", "satellite=2", "--set", "needed=1", "--time", "1000")
    confirm(export(tmp_path, FIXTURES / LARGE, *smaller))


@pytest.mark.parametrize("name", reference_models())
def test_reference_model(shared, tmp_path, name):
    answer, path = answers(shared)[name], shared / "semantics" / name
    if "refused" in answer:
        assert run("export", path, *answer["args"], "--to", "prism").status
    else:
        confirm(export(tmp_path, path, *answer["args"]))


@pytest.mark.parametrize("name", shared_exports())
def test_model_that_prism_once_refused(shared, tmp_path, name):
    props = export(tmp_path, shared / "cases" / "export" / name, *FLAGS.get(name, ()))
    confirm(props)
    by_default_engine(props)


@pytest.mark.parametrize("kind", ["dtmc", "mdp"])
def test_masking(tmp_path, kind):
    tree = FIXTURES / "trees" / "solar-array-redundant.xml"
    assert confirm(export(tmp_path, tree, "--masking", "5%", "--kind", kind))


@pytest.mark.parametrize("lam", [1e-2, 1e-3, 1e-4, 1e-6])
def test_the_mttf_of_a_stiff_chain(tmp_path, lam):
    plant = triple(lam).write(tmp_path)
    mttf = 11 / (6 * lam) + 7 / (6 * lam**2) + 1 / (3 * lam**3)
    assert confirm(export(tmp_path, plant, "--up", "count(unit.Ok) >= 1"))["mttf"] == close(
        mttf, 1e-6
    )


@pytest.mark.parametrize("slow", [1e-2, 1e-5, 1e-11])
def test_the_long_run_of_a_chain_that_settles_slowly(tmp_path, slow):
    found = confirm(export(tmp_path, slowly_mixing(slow).write(tmp_path), "--time", "10"))
    assert found["steady_unavailability"] == close(1 / 4, 1e-6)


def test_a_system_that_is_failed_throughout(tmp_path):
    found = confirm(export(tmp_path, triple(0.1).write(tmp_path), "--up", "count(unit.Ok) > 3"))
    assert found["reliability"] == 0


@pytest.mark.parametrize("flags", [(), ("--down", "Referee.Found")])
def test_a_game_that_counts_its_rounds_and_needs_chance(tmp_path, flags):
    game = inspection_game()
    game.region("Referee").state("Open").reward({"wait": "rounds"})
    assert confirm(export(tmp_path, game.write(tmp_path), "--time", "3", *flags))


def test_a_long_chain(tmp_path):
    ring = machine()
    ring.initial("S0")
    for n in range(120):
        ring.state(f"S{n}", down=True if n == 119 else None)
        ring.transition(f"S{n}", f"S{(n + 1) % 120}", rate=1 + n % 3)
        if n % 10 == 5:
            ring.transition(f"S{n}", f"S{n - 3}", rate=0.5)
    confirm(export(tmp_path, ring.write(tmp_path), "--time", "50"))


@pytest.mark.parametrize("model", [awkward, dividing, losing])
def test_what_prism_would_refuse(tmp_path, model):
    props = export(tmp_path, model().write(tmp_path), "--time", "5")
    confirm(props)
    by_default_engine(props)


def test_file_names_that_a_shell_would_split(tmp_path):
    props = export(tmp_path, losing().write(tmp_path), name="-it's $a b.prism")
    assert confirm(props)


def test_random_statecharts(tmp_path, monkeypatch):
    monkeypatch.setattr("sysml2ram.calculus.deferral.CAPACITIES", (2,))  # keeps the chains small

    @settings(max_examples=EXAMPLES, phases=[Phase.generate])
    @given(systems())
    def agree(system):
        path = draw(system).write(tmp_path)
        flags = ("--machine", "System", "--up", spell(system.up), "--semantics", system.semantics)
        assume(run("analyze", path, *flags).status == 0)
        props = export(tmp_path, path, *flags, "--time", "3")
        confirm(props)
        by_default_engine(props)

    agree()
