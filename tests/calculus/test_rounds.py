"""State machines with players, which run in rounds."""

import csv

import pytest
from pytest import approx

import sysml2ram
from tests.support.cli import run
from tests.support.xmi import Model, machine


def player(made, name, start):
    region = made.region(name).apply("Player")
    region.initial(start)
    return region


def toss(region, source, name, chance, yes, no, **details):
    choice = region.choice(f"{name}?")
    region.transition(source, choice, name=name, decision=True, **details)
    region.transition(choice, yes, probability=chance)
    region.transition(choice, no, guard="else")


def values(model, *queries, **arguments):
    return [each.value for each in model.check(queries, **arguments).results]


def inspection_game(marked=True):
    """The fault is found only if both pick one side, which on the left works half the time."""
    made = machine("Search")
    for name in ("Fault", "Crew"):
        region = player(made, name, "Start") if marked else made.region(name)
        region.initial("Start") if not marked else None
        for side in ("Left", "Right"):
            region.transition(
                "Start", side, name=f"{name}{side}", decision=marked, rewards={"moves": 1}
            )
    referee = made.region("Referee")
    referee.initial("Open")
    referee.transition("Open", "Found", guard="Fault.Left & Crew.Left", probability=0.5)
    referee.transition("Open", "Found", guard="Fault.Right & Crew.Right")
    return made


def test_players_choose_at_once_and_the_strategy_has_the_models_names(tmp_path):
    result = run(
        "check",
        inspection_game().write(tmp_path),
        "<<Crew>> Pmax=? [ F<=2 Found ]",
        "--strategy",
        "--json",
    )
    (answer,) = result.json["results"]
    assert answer["value"] == approx(1 / 3, rel=1e-6)
    assert {each["action"]: each["probability"] for each in answer["strategy"]} == approx(
        {"CrewLeft: Crew.Start -> Crew.Left": 2 / 3, "CrewRight: Crew.Start -> Crew.Right": 1 / 3}
    )
    assert answer["strategy"][0]["state"] == "Fault.Start, Crew.Start, Referee.Open"


def test_a_study_can_name_the_players_and_the_decisions(tmp_path):
    inspection_game(marked=False).write(tmp_path)
    decisions = "".join(
        f"{p}{s}.decision = true\n" for p in ("Fault", "Crew") for s in ("Left", "Right")
    )
    (tmp_path / "s.toml").write_text(
        f'model = "model.xmi"\nplayers = {{us = "Crew", them = ["Fault"]}}\n'
        f"[transitions]\n{decisions}"
    )
    assert values(sysml2ram.load(tmp_path / "s.toml"), "<<us>> Pmax=? [ F<=2 Found ]") == approx(
        [1 / 3]
    )


def test_the_export_reads_back_with_its_rounds_and_rewards(tmp_path):
    made = inspection_game()
    made.region("Referee").state("Open").reward({"wait": "rounds"})
    model = sysml2ram.load(made.write(tmp_path))
    (tmp_path / "g.prism").write_text(model.export("prism", time=3).text)
    queries = (
        '<<Crew>> Pmax=? [ F "Referee_Found" & rounds<=3 ]',
        '<<1>> R{"moves"}max=? [ C<=3 ]',
    )
    queries += ('<<*>> R{"wait"}max=? [ F rounds=3 ]',)
    for each in (model, sysml2ram.load(tmp_path / "g.prism")):
        assert values(each, *queries, time=3) == approx([0.75 / 1.75, 2, 3], rel=1e-6)


def test_parts_as_players_with_variables_and_nested_states(tmp_path):
    model = Model()
    unit = model.machine("Unit", tries=0)
    unit.property("left", 2, min=0, max=2)
    working = unit.state("Working")
    working.initial("Trying")
    unit.initial(working)
    unit.state("Done")
    toss(unit, working, "try", 0.5, "Done", working, guard="left > 0", effect="left = left - 1")
    block = model.block("Team")
    block.part("unit", unit, 2).apply("Player")
    found = values(
        sysml2ram.load(block.write(tmp_path)), "<<unit[1]>> Pmax=? [ F count(unit.Done) = 2 ]"
    )
    assert found == approx([0.75**2], rel=1e-6)


def test_the_authors_satellite_game_as_a_state_machine(shared, tmp_path):
    """Their three players never wait for one another, and the staff decide all six values."""
    made = machine("Satellite")
    orbit, ground = player(made, "Orbit", "Standby"), player(made, "Ground", "Idle")
    orbit.state("Replace", rewards={"replace": 1, "cost": "rounds"})
    ground.state("Manufacture", rewards={"replace": 1})
    for source, target in ("Standby", "Standby"), ("Standby", "Update"), ("Update", "Standby"):
        orbit.transition(source, target, decision=True)
    toss(orbit, "Update", "check", "24 / 129624", "Check", "Standby")
    toss(orbit, "Check", "move", 0.8, "Replace", "NoSpare")
    orbit.transition("Replace", "Standby")
    orbit.transition("NoSpare", "Standby")
    for target in ("Idle", "Spare"):
        ground.transition("Idle", target, decision=True)
    toss(ground, "Spare", "build", "24 / 129624", "Build", "Idle")
    toss(ground, "Build", "make", "1440 / 131040", "Manufacture", "Idle")
    ground.transition("Manufacture", "Launch")
    ground.transition("Launch", "Idle", probability=0.9)
    found = values(
        sysml2ram.load(made.write(tmp_path)),
        "<<*>> Pmax=? [ F (Replace | Manufacture) & rounds<=T ]",
        '<<*>> R{"replace"}max=? [ F rounds=T ] / 30',
        '<<Orbit>> R{"cost"}max=? [ F rounds=T ]',
        time=30,
    )
    lines = (shared / "corpus/prism/satellite-game/values.tsv").read_text().splitlines()
    *_, row = csv.DictReader(lines, delimiter="\t")
    assert found == approx(
        [float(row[key]) for key in ("PRO1", "PRO3_T30", "PRO4_onOrbit")], rel=1e-5
    )


def test_the_first_rounds_of_the_fixture(fixtures):
    """A failure in round 1 and a spare in round 2; then also a failure in round 2."""
    model = sysml2ram.load(fixtures / "games" / "satellite-game.xmi")
    queries = (f"<<*>> Pmax=? [ F<={rounds} Replaced ]" for rounds in (1, 2, 3))
    assert values(model, *queries) == approx([0, 0.2 * 0.8, 0.36 * 0.8], rel=1e-6)


@pytest.mark.parametrize(
    ("details", "flags", "said"),
    [
        ({"rate": 1}, (), "no rates or triggers"),
        ({"decision": True}, (), "No player can take"),
        ({"effect": "n = 1", "guard": "n < 2"}, (), "all set 'n'"),
        ({"guard": "rounds > 2"}, (), "needs a last round"),
        ({"guard": "rounds > 9"}, ("--time", 5), "Raise --time"),
        ({"effect": "send Alarm"}, (), "no signals"),
    ],
)
def test_refusals(details, flags, said, tmp_path):
    made = inspection_game()
    made.property("n", 0)
    made.region("Crew").transition("Left", "Start", effect="n = 0")
    made.region("Referee").transition("Found", "Open", **details)
    result = run("check", made.write(tmp_path), "<<Crew>> Pmax=? [ F Found ]", *flags)
    assert result.status == 2
    assert said in result.err


def test_a_choice_with_no_way_on_is_refused(tmp_path):
    made = inspection_game()
    weather = made.region("Weather")
    weather.initial("Calm")
    weather.transition("Calm", weather.choice("which"), probability=0.5)
    weather.transition("which", "Storm", guard="Referee.Found")
    result = run("check", made.write(tmp_path), "<<Crew>> Pmax=? [ X Crew.Left ]")
    assert (result.status, "no branch's guard is true" in result.err) == (2, True)


def test_a_transition_that_a_decision_always_beats_gets_a_warning(tmp_path):
    made = inspection_game()
    made.region("Crew").transition("Start", "Asleep", probability=0.1)
    (warning,) = sysml2ram.load(made.write(tmp_path)).check("<<*>> Pmax=? [ F Asleep ]").warnings
    assert warning.message == "'Crew.Start -> Crew.Asleep' can never fire."


@pytest.mark.parametrize(
    ("path", "warned"), [("C<=4", False), ("F rounds=3", False), ("C<=5", True), ("F Found", True)]
)
def test_a_query_that_outlasts_the_count_of_rounds_gets_a_warning(path, warned, tmp_path):
    made = inspection_game()
    made.region("Referee").state("Open").reward({"wait": "rounds"})
    found = sysml2ram.load(made.write(tmp_path)).check(f'<<*>> R{{"wait"}}min=? [ {path} ]', time=3)
    assert ["stays at 4" in each.message for each in found.warnings] == [True] * warned
