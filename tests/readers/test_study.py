import csv
import tomllib
from pathlib import Path

import pytest

import sysml2ram
from tests.readers.test_xmi import xmi
from tests.support.cli import pump, run
from tests.support.filling import fill_study
from tests.support.outcomes import close
from tests.support.xmi import Model, machine


@pytest.fixture
def study(tmp_path):
    def written(model, text, encoding="utf-8"):
        model.write(tmp_path)
        path = tmp_path / "study.toml"
        path.write_bytes(f'model = "model.xmi"\n{text}\n'.encode(encoding))
        return path

    return written


def mttf(path, **options):
    return sysml2ram.load(path).analyze(**options).measures["mttf"]


def refusal(path):
    with pytest.raises(sysml2ram.InputError) as raised:
        sysml2ram.load(path).analyze()
    return str(raised.value)


def test_a_flag_beats_the_study_which_beats_the_table_which_beats_the_model(study, tmp_path):
    (tmp_path / "rates.csv").write_text("element,mean\nOk -> Failed,2 * life\n")
    table, life = 'rates = "rates.csv"\ntime = "1 d"', "[parameters]\nlife = 10"
    entry = '[transitions."Ok -> Failed"]\nMTTF = "3 * life"\nsource = "Test 7"'
    assert mttf(study(pump(), "")) == close(1000)
    assert mttf(study(pump(), f"{table}\n{life}")) == close(20)
    path = study(pump(), f"{table}\n{life}\n{entry}")
    report = run("analyze", path, "--json").json
    assert (report["measures"]["mttf"], report["mission_time"]) == (close(30), 24)
    assert [row["origin"] for row in report["inputs"] if row["source"]] == [f"{path}:7"]
    report = run("analyze", path, "--json", "--set", "life=100", "--time", "5").json
    assert (report["measures"]["mttf"], report["mission_time"]) == (close(300), 5)


def test_the_study_holds_what_the_flags_can_say(study):
    text = 'down = "Failed"\nsemantics = "Paper"\nonly = "mttf"\nmachine = "Pump"\ntime_unit = "d"'
    path = study(pump(marked=False), text)
    assert run("analyze", path, "--json").json["measures"] == close({"mttf": 1 + 1000 / 24})
    flags = ("--semantics", "standard", "--up", "Failed")
    assert run("analyze", path, "--json", *flags).json["measures"] == {"mttf": 0}
    assert run("analyze", study(pump(), "max_states = 1")).status == 3


def controller():
    """As an engineer draws it: no start, no marks, no rates, and guards in code."""
    life = machine()
    life.choice("check")
    life.transition("Idle", "check", on="poll")
    life.transition("check", "Alarm", guard="sensor.read() > LIMIT")
    life.transition("check", "Idle", guard="else")
    life.transition("Idle", "Test", on="selfTest")
    return life


@pytest.mark.parametrize(
    ("guard", "expected"),
    [("true", 2), ("false", float("inf")), ("0.25", 8), ('"10%"', 20), ('"!Test"', 2)],
)
@pytest.mark.parametrize("by", ["text", "transition"])
def test_an_unreadable_guard_a_missing_start_and_a_transition_switched_off(
    study, guard, expected, by
):
    where = {
        "text": f'[guards]\n"sensor.read()  > LIMIT" = {guard}',
        "transition": f'[transitions."check -> Alarm"]\nguard = {guard}',
    }
    text = f"""initial = ["Idle"]
    states.Alarm = "Failure"
    [transitions]
    poll.mean = "2 h"
    selfTest.enabled = false
    {where[by]}"""
    assert mttf(study(controller(), text)) == close(expected)


def test_a_study_can_add_variables_behaviours_and_rewards(study):
    life = machine()
    life.initial(life.state("Run", do="spin()"))
    life.transition("Run", "Run", rate=2, effect="wear.add(1)", name="cycle")
    text = """down = "worn = 300"
    time = 1e6
    [parameters]
    worn = 0
    [variables.worn]
    max = 300
    [behaviours]
    "wear.add(1)" = "worn = min(worn + 1, 300)"
    [states.Run]
    do = false
    rewards = {cost = 3}
    [transitions.cycle]
    rewards = {cost = 1}"""
    report = sysml2ram.load(study(life, text)).analyze()
    assert (report.measures["mttf"], report.rewards[0].long_run) == close((150, 5))
    assert not report.warnings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('tmie = "1 y"', "study.toml:2: There is no key 'tmie'. Did you mean 'time'"),
        ('[transitions."Ok -> Failed"]\nraet = 1', "study.toml:3: There is no key 'raet'"),
        ('[transitions."Ok -> Failed"]\nup = "Ok"', "Move it above the first [table]"),
        ('[transitions."Ok -> Faild"]\nrate = 1', "Did you mean 'Ok -> Failed'"),
        ('[transitions."Ok -> Failed"]\nrate = "3 h"', "study.toml:3: Ok -> Failed: '3 h' is a"),
        ('[transitions."Ok -> Failed"]\nrate = 1\nmean = 1', "more than one rate"),
        ('[transitions."Ok -> Failed"]\nrate = 0,1', "study.toml:3: This is not TOML"),
        ('[states]\nFaild = "down"', "study.toml:3: Faild: No state is called"),
        ('[states]\nFailed = "broken"', "study.toml:3: 'mark' has a value that does not fit"),
        ("[parameters]\nlamb = 1", "study.toml:3: lamb: The model has no parameter"),
        ('[guards]\n"x" = true', "None of the model's guards has this text"),
        ("[variables.x]\nmax = 1", "No property is called 'x'"),
        ('initial = ["Ok", "Failed"]', "in the same region"),
        ("version = 2", "Upgrade"),
        ("time = [1]", "one number or one text"),
    ],
)
def test_faulty_studies(study, text, words):
    assert words in refusal(study(pump(), text))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_studies_as_people_save_them(study, encoding, line_end):
    text = line_end.join(["[ States ]", '" 故障 " = " Down "', "[Set]", 'lam = "0,5"'])
    assert mttf(study(pump("故障", marked=False), text, encoding)) == close(2)


def test_init_lists_the_blanks_and_filling_them_in_is_enough(tmp_path):
    model = controller().write(tmp_path)
    assert run("init", model).status == 0
    study, table = tmp_path / "model.toml", tmp_path / "model-rates.csv"
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [row["element"] for row in rows] == ["Idle -> check [poll]", "Idle -> Test [selfTest]"]
    blanks = tomllib.loads(study.read_text())
    assert blanks["states"] == dict.fromkeys(("Idle", "Alarm", "Test"), "")
    assert blanks["guards"] == {"sensor.read() > LIMIT": ""}
    missing = run("inspect", study, "--json").json["candidates"][0]["missing"]
    assert len(missing) == 5  # two rates, the guard, the start, and what is up

    table.write_text(table.read_text().replace("[poll],", "[poll],4").replace("Test],", "Test],0"))
    filled = study.read_text().replace('LIMIT" = ""', 'LIMIT" = 0.5').replace('  "",', '  "Idle",')
    study.write_text(filled.replace('"Alarm" = ""', '"Alarm" = "failure"'))
    assert run("inspect", study, "--json").json["candidates"][0]["missing"] == []
    assert mttf(study) == close(0.5)


@pytest.mark.parametrize("existing", ["model.toml", "model-rates.csv"])
def test_init_never_overwrites(tmp_path, existing):
    model = controller().write(tmp_path)
    (tmp_path / existing).write_text("mine")
    assert run("init", model).status == 2
    assert {path.name for path in tmp_path.iterdir()} == {"model.xmi", existing}
    assert (tmp_path / existing).read_text() == "mine"


def test_init_spells_awkward_names_so_that_they_are_found_and_stay_text(tmp_path):
    model = Model()
    for name in ("One", "Two"):
        life = model.machine(name)
        life.initial(start := life.state('=cmd|" \\ x'))
        end = life.state("é.\n[2]")
        for _ in range(2):
            life.transition(start, end, on="go")
    (tmp_path / "out").mkdir()
    study, table = sysml2ram.load(model.write(tmp_path)).init(tmp_path / "out" / "s.toml")
    rows = list(csv.reader(table.read_text(encoding="utf-8-sig").splitlines()))[1:]
    assert len({row[0] for row in rows}) == 4
    assert not any(cell.startswith("=") for row in rows for cell in row)
    with table.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows([("element", "rate"), *((row[0], 1) for row in rows)])
    assert mttf(study, machine="Two", down="'é. [2]'") == close(0.5)


def test_inspect_names_what_only_exploration_shows(tmp_path):
    life = machine()
    life.initial("A")
    life.transition("A", "B")
    life.transition("B", "A")
    missing = run("inspect", life.write(tmp_path), "--json").json["candidates"][0]["missing"]
    assert ["for ever" in each["message"] for each in missing] == [False, True]


def blanks_of(path):
    study, table = sysml2ram.load(path).init()
    rows = csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines())
    return study, {row["element"]: row["note"] for row in rows}


def test_init_lists_every_branch_beside_one_that_is_always_open(tmp_path):
    life = machine()
    life.initial("Idle")
    life.transition("Idle", check := life.choice("check"), rate=1)
    life.transition(check, "Alarm", guard="hot()")
    life.transition(check, "Idle")
    assert blanks_of(life.write(tmp_path))[1].keys() == {"check -> Alarm", "check -> Idle"}


def test_init_says_what_an_id_stands_for(tmp_path):
    life = machine()
    life.initial("A")
    life.transition("A", "B")
    life.transition("A", "B")
    notes = blanks_of(life.write(tmp_path))[1].values()
    assert ["A -> B, on line" in note for note in notes] == [True, True]


def test_init_offers_to_leave_out_a_broken_transition_and_to_start_without_it(tmp_path):
    text = xmi().replace('target="a"/>', 'target="a"><trigger href="gone.uml#x"/></transition>')
    (tmp_path / "model.xmi").write_text(text)
    study, _ = blanks_of(tmp_path / "model.xmi")
    fill_study(study, "Failed")
    assert mttf(study) == close(30)


def test_init_lists_no_states_that_the_user_never_drew(tmp_path):
    model = Path(__file__).parents[2] / "fixtures" / "profiles" / "dam-servers.uml"
    study, _ = sysml2ram.load(model).init(tmp_path / "study.toml")
    assert "states" not in study.read_text()
