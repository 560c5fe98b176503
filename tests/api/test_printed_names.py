"""Every name that a report or a message prints is accepted as input."""

import csv
import json

import pytest

import sysml2ram
from tests.support.cli import run
from tests.support.outcomes import analyze, close, warnings
from tests.support.storm import confirm
from tests.support.xmi import Model, machine

AWKWARD = ["Heat up", "On/Off", "b'", 'a "b" c\'', "v1.2", "not", "2nd try?", "A -> B", "Über [1]"]


def plant(failed="Failed", second="spare"):
    """A `Pump` twice in `duty` and once more, each of which fails at the rate 1."""
    model = Model()
    pump = model.machine("Pump", lam=1)
    pump.initial("Ok")
    pump.transition("Ok", pump.state(failed), rate="lam", name="trip")
    site = model.block("Site")
    site.part("duty", pump, 2)
    site.part(second, pump)
    return model


@pytest.fixture
def report(tmp_path):
    def of(model, rates=(), study="", **options):
        model.write(tmp_path)
        with (tmp_path / "rates.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([("element", "rate"), *dict(rates).items()])
        text = f'model = "model.xmi"\nrates = "rates.csv"\n{study}'
        (tmp_path / "s.toml").write_text(text, encoding="utf-8")
        return sysml2ram.load(tmp_path / "s.toml").analyze(**options)

    return of


@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("trip: duty.Ok -> duty.Failed", 21),
        ("trip: duty[2].Ok -> duty[2].Failed", 12),
        ("'trip: spare.Ok -> spare.Failed'", 12),
        ("duty[1].Ok -> duty[1].Failed", 12),
        ("spare.Ok -> Failed [trip]", 12),
        ("Pump::PumpLife::Ok -> Failed (trip)", 30),
        ("Pump::PumpLife::Ok -> Failed (trip) (id t2)", 30),
    ],
)
def test_a_rate_goes_to_the_instances_that_are_named_and_no_others(report, name, total):
    down = "count(Failed) > 0"
    assert report(plant(), {name: 10}, down=down).measures["mttf"] == close(1 / total)
    entry = f"[transitions.{json.dumps(name)}]\nrate = 10"
    assert report(plant(), study=entry, down=down).measures["mttf"] == close(1 / total)


def test_the_narrower_name_wins_and_parts_that_differ_are_not_merged(report):
    rates = {"trip": 5, "duty.Ok -> duty.Failed": 2, "duty[2].Ok -> duty[2].Failed": 3}
    found = report(plant(), rates, up="count(duty.Ok) > 0")
    assert found.measures["mttf"] == close(1 / 2 + 1 / 3 - 1 / 5)


def test_the_export_of_an_instances_own_rate_agrees_with_storm(report, tmp_path):
    study = 'time = "1 h"\nup = "count(Ok) > 1"'
    found = report(plant(), {"duty[2].Ok -> duty[2].Failed": 3}, study)
    confirm(found, sysml2ram.load(tmp_path / "s.toml").export("prism"))


@pytest.mark.parametrize("part", ["pump", "Pump"])
def test_a_part_that_is_called_as_its_block_is(report, part):
    model, down, route = plant(second=part), "count(Failed) > 0", f"{part}.Ok -> {part}.Failed"
    drawn = report(model, {route: 10}, down=down)
    assert drawn.measures["mttf"] == close(1 / 30)
    assert f"write '{route} #1'" in warnings(drawn)
    alone = report(model, {f"{route} #1": 10}, down=down)
    assert (alone.measures["mttf"], alone.warnings) == (close(1 / 12), ())
    for name, mttf in ((f"{part}.Failed", 1 / 3), (f"{part}.Failed #1", 1)):
        assert report(model, study=f'states."{name}" = "down"').measures["mttf"] == close(mttf)
    study = f'initial = ["{part}.Ok"]\ntransitions."{route}".guard = "lam > 0"'
    assert report(model, study=study, down=down).measures["mttf"] == close(1 / 3)


def test_a_part_that_is_called_as_another_block_is(report):
    model = Model()
    site = model.block("Site")
    for part, block, rate in (("duty", "Pump", 1), ("pump", "Motor", 3)):
        life = model.machine(block)
        life.initial("Ok")
        life.transition("Ok", "Failed", rate=rate)
        site.part(part, life)
    drawn = report(model, study='states."pump.Failed" = "down"')
    assert drawn.measures["mttf"] == close(1)
    assert "write 'pump.Failed #1'" in warnings(drawn)
    assert report(model, study='states."pump.Failed #1" = "down"').measures["mttf"] == close(1 / 3)
    for name, total in (("pump.Ok -> Failed", 13), ("pump.Ok -> Failed #1", 11)):
        found = report(model, {name: 10}, down="count(Failed) > 0")
        assert found.measures["mttf"] == close(1 / total)


def test_what_cannot_differ_between_instances_is_refused(report):
    with pytest.raises(sysml2ram.InputError, match="Write 'Ok -> Failed' for all"):
        report(plant(), study='transitions."spare.Ok -> spare.Failed".enabled = false')


@pytest.mark.parametrize("failed", AWKWARD)
def test_a_state_as_it_is_printed(report, tmp_path, failed):
    name = f"duty[2].{failed}"
    marked = report(plant(failed), study=f'states.{json.dumps(name)} = "failure"')
    assert marked.measures["mttf"] == close(1)
    assert name in marked.condition
    for down, mttf in (
        (name, 1),
        (f"{name} & spare.{failed}", 1.5),
        (f"count({failed}) > 0", 1 / 3),
    ):
        assert report(plant(failed), down=down).measures["mttf"] == close(mttf)
    if "'" not in failed:
        assert report(plant(failed), down=f"'{name}'").measures["mttf"] == close(1)
        queries = [f"S=? [ '{name}' ]", f'S=? [ "{name}" ]', f"S=? [ count('duty.{failed}')=2 ]"]
        assert run("check", tmp_path / "model.xmi", *queries).status == 0


def test_a_text_that_reads_as_it_stands_keeps_its_meaning():
    life = machine()
    life.initial("Ok")
    life.transition("Ok", "A", rate=1)
    life.transition("A", "B", rate=1)
    life.transition("B", "A or B", rate=1)
    assert (bare := analyze(life, down="A or B")).measures["mttf"] == close(1)
    assert "write 'A or B'" in warnings(bare)
    assert analyze(life, down="'A or B'").measures["mttf"] == close(3)


def test_namesakes_go_by_their_numbers(report):
    life = machine()
    life.initial("Ok")
    life.state("Failed", down=True)
    life.transition("Ok", "Failed", rate=1)
    life.transition("Ok", "Failed", rate=2)
    printed = [each.element for each in analyze(life).inputs]
    both = report(life, dict(zip(printed, (10, 20), strict=True)))
    assert both.measures["mttf"] == close(1 / 30)
    assert "is taken as a whole name" in warnings(both)
    first = report(life, {"Ok -> Failed #1": 10})
    assert (first.measures["mttf"], first.warnings) == (close(1 / 12), ())


@pytest.mark.parametrize(("name", "mttf"), [("Stop", 1), ("Stop #1", 1), ("Stop #2", 2)])
def test_states_of_one_name(report, name, mttf):
    life = machine()
    life.initial("Ok")
    life.transition("Ok", first := life.state("Stop"), rate=1)
    life.transition(first, second := life.state("Second"), rate=1)
    second.node.set("name", "Stop")
    assert report(life, down=name).measures["mttf"] == close(mttf)
    assert report(life, study=f'states."{name}" = "down"').measures["mttf"] == close(mttf)


@pytest.mark.parametrize(
    ("name", "total"),
    [("duty.lam", 21), ("duty[1].lam", 12), ("'hot spare.lam'", 12), ("Pump::lam", 30)],
)
def test_a_parameter_as_it_is_printed(name, total):
    found = analyze(plant(second="hot spare"), down="count(Failed) > 0", parameters={name: 10})
    assert found.measures["mttf"] == close(1 / total)


def test_the_systems_own_parameter_beside_a_parts():
    model = Model()
    pump, site = model.machine("Pump", lam=1), model.machine("Site", lam=2)
    for life in (pump, site):
        life.initial("Ok")
        life.transition("Ok", "Failed", rate="lam")
    site.part("pump", pump)
    found = analyze(model, down="count(Failed) > 0", parameters={"lam": 5})
    assert found.measures["mttf"] == close(1 / 6)
    assert "not as 'pump.lam'" in warnings(found)


@pytest.mark.parametrize("name", ["duty", "Site.duty", "Site::duty"])
def test_a_multiplicity_as_it_is_printed(name):
    found = analyze(plant(), down="count(Failed) > 0", parameters={name: 4})
    assert found.measures["mttf"] == close(1 / 5)


@pytest.mark.parametrize("name", ["Two\nlines ", "Two lines", "Model::Two lines (id it)"])
def test_a_machine_as_it_is_printed(name):
    model = Model()
    for own, rate in (("Two\nlines ", 2), ("Other", 1)):
        life = model.machine(own, block=False)
        life.initial("Ok")
        life.transition("Ok", "Failed", rate=rate)
        name = name.replace("(id it)", f"(id {life.id})")
    assert analyze(model, machine=name, down="Failed").measures["mttf"] == close(0.5)


def test_a_report_names_its_system_apart_from_namesakes():
    model = Model()
    for block, rate in (("Fan", 1), ("Pump", 2)):
        life = model.block(block).machine("Life")
        life.initial("Ok")
        life.transition("Ok", "Failed", rate=rate)
    assert analyze(model, machine="Pump", down="Failed").name == "Pump::Life"
    assert analyze(model, machine="Pump::Life", down="Failed").measures["mttf"] == close(0.5)
