import pytest
from lxml import etree

import sysml2ram
from tests.support.cli import pump, run
from tests.support.xmi import XMI_TYPE, machine


def names(rows):
    return [row["name"] for row in rows]


@pytest.fixture
def plant(tmp_path):
    """A plant of two pumps, and beside it a valve that lacks a rate and a condition."""
    unit = pump()
    unit.model.block("Plant").part("pump", unit, 2)
    valve = unit.model.machine("Valve")
    valve.initial("Open")
    valve.transition("Open", "Stuck", on="Jam")
    return unit.write(tmp_path)


def test_machines_are_listed_as_drawn(tmp_path):
    top = machine("Top")
    repair = top.model.machine("Repair", block=False)
    repair.initial("Fixing")
    repair.transition("Fixing", repair.exit_point("done"), mean="1 h")
    broken = top.state("Broken", submachine=repair)
    done, choice = broken.connection("done"), top.choice("which")
    top.initial(broken)
    top.transition(done, choice)
    top.transition(choice, top.final("End"))

    outer, inner = run("inspect", top.write(tmp_path), "--json").json["machines"]
    assert (names(outer["states"]), names(outer["final_states"])) == (["Broken"], ["End"])
    assert {each["kind"] for each in outer["pseudostates"]} == {"choice", "initial"}
    assert {each["kind"] for each in inner["pseudostates"]} == {"exitPoint", "initial"}
    assert (done.id, choice.id) in [(t["source"], t["target"]) for t in outer["transitions"]]
    assert outer["states"][0]["submachine"] == inner["id"]


def test_what_is_missing_is_data_and_no_failure(plant):
    document = run("inspect", plant, "--json").json
    missing = {each["name"]: each["missing"] for each in document["candidates"]}
    assert missing["Plant"] == []
    [rate] = [each for each in missing["ValveLife"] if "Stuck" in (each["element"] or "")]
    assert rate["file"] == str(plant)
    assert "<transition" in plant.read_text().splitlines()[rate["line"] - 1]
    assert rate["remedy"]
    assert "Still missing for an analysis of ValveLife" in run("inspect", plant).out


def test_options_supply_what_is_missing(plant, tmp_path):
    table = tmp_path / "rates.csv"
    table.write_text("element,rate\nJam,1e-5\n")
    found = sysml2ram.load(plant).inspect(machine="Valve", rates=table, up="Open")
    assert [each.missing for each in found.candidates] == [()]
    assert [(row.tag, row.origin) for row in found.annotations] == [("rate", f"{table}:2")]


def test_a_machine_narrows_the_listing(plant):
    document = run("inspect", plant, "--machine", "Plant", "--json").json
    assert names(document["machines"]) == ["PumpLife"]
    assert names(document["blocks"]) == ["Pump", "Plant"]
    assert document["blocks"][1]["parts"][0]["multiplicity"] == "2"
    defaults = {row["name"]: row["default"] for row in document["parameters"]}
    assert defaults == {"lam": "1e-3/h", "mttr": "10 h"}
    assert {(row["element"], row["tag"], row["text"]) for row in document["annotations"]} == {
        ("Failed", "down", "failure"),
        ("Ok -> Failed", "rate", "lam"),
        ("Failed -> Ok", "mean", "mttr"),
    }


def test_an_unknown_machine_is_an_error(plant):
    assert run("inspect", plant, "--machine", "Boiler").status == 2


@pytest.mark.parametrize("suffix", [".md", ".csv", ".json"])
def test_an_inspection_goes_to_a_file(plant, suffix):
    assert run("inspect", plant, "-o", plant.with_suffix(suffix)).status == 0
    assert "Stuck" in plant.with_suffix(suffix).read_text(encoding="utf-8-sig")


def test_a_machine_from_a_sibling_file_is_listed_apart_and_never_replaced(tmp_path):
    repair = machine("Library").model.machine("Repair", block=False)
    repair.initial("Fixing")
    library = repair.write(tmp_path / "library.uml")
    top = machine("Top")
    broken = top.state("Broken")
    link = {XMI_TYPE: "uml:StateMachine", "href": f"library.uml#{repair.id}"}
    etree.SubElement(broken.node, "submachine", link)
    top.initial(broken)
    path = top.write(tmp_path)

    document = run("inspect", path, "--json").json
    assert names(document["machines"]) == ["TopLife"]
    assert "Repair" in names(document["referenced_machines"])
    (tmp_path / "out.json").hardlink_to(library)
    assert "being read" in run("inspect", path, "-o", tmp_path / "out.json").err
