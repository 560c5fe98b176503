"""The .props file and what PRISM needs of an export, as far as that shows without PRISM."""

import hashlib
import math
import re
import shlex

import pytest

import sysml2ram
from tests.support.cli import pump, run
from tests.support.outcomes import close, warnings
from tests.support.prism import value
from tests.support.prism_games import entries, export, first_line
from tests.support.xmi import machine

KEYWORDS = ["F0", "Fc", "array", "disc", "maxmax", "maxmin", "minmax", "minmin", "stpg", "tptg"]


def triple(lam, count=3):
    """Units in parallel, each with its own repair at the rate 1."""
    unit = machine("Unit")
    unit.initial("Ok")
    unit.transition("Ok", "Failed", rate=lam)
    unit.transition("Failed", "Ok", rate=1)
    plant = unit.model.block("Plant")
    plant.part("unit", unit, count)
    return plant


def slowly_mixing(slow):
    """Two busy pairs of states with rare steps between them. It is down a quarter of the time."""
    made = machine()
    made.initial("A")
    for one, other in ("AB", "BA", "CD", "DC"):
        made.transition(one, other, rate=1)
    made.transition("B", "C", rate=slow)
    made.transition("C", "B", rate=3 * slow)
    made.state("C", down=True)
    made.state("D", down=True)
    return made


def awkward():
    ring, names = machine(), [*KEYWORDS, "mttf", "downtime", "mission_cost"]
    ring.initial(names[0])
    for number, name in enumerate(names):
        ring.state(name, down=name == "downtime" or None, rewards={"cost": number, "time": 2})
        ring.transition(names[number - 1], name, rate=1 + number)
    return ring


def dividing():
    """Its n is 2 and 1 by turns, and never the 0 that its range allows."""
    made = machine(n=2, m=0)
    made.initial("Ok")
    made.state("Failed", down=True, rewards={"cost": "6 / n"})
    effect = "m = 4 / n; n = n > 1 ? n - 1 : 2"
    made.transition("Ok", "Failed", rate="0.5 / n", effect=effect, rewards={"cost": "ln(n)"})
    made.transition("Failed", "Ok", rate="1 / (3 - n)")
    return made


def losing(repair=-30):
    """It is up for 10 of 11 hours, and is repaired once in them."""
    made = machine()
    made.initial("Ok")
    made.state("Ok", rewards={"profit": 5})
    made.state("Failed", down=True)
    made.transition("Ok", "Failed", rate=0.1)
    made.transition("Failed", "Ok", rate=1, rewards={"profit": repair})
    return made


@pytest.fixture
def exported(tmp_path):
    return lambda model, *time, **options: sysml2ram.load(model.write(tmp_path), **options).export(
        "prism", *time
    )


def by_name(result):
    return {each.name: each for each in entries(result.properties)}


@pytest.mark.parametrize("name", ["pump.sm", "it's a $pump.prism", "-pump.prism"])
def test_the_first_line_is_a_command_with_the_files_names(tmp_path, name):
    props = export(tmp_path, pump().write(tmp_path), name=name)
    program, *files = shlex.split(first_line(props))[:3]
    assert program == "prism"
    assert [tmp_path / each for each in files] == [tmp_path / name, props]
    assert not any(each.startswith("-") for each in files)


def test_a_file_that_the_first_release_sealed_is_replaced_unless_edited(tmp_path):
    body, props = "// Queries on Pump\n", tmp_path / "model.props"
    checksum = hashlib.sha256(body.encode()).hexdigest()[:16]
    old = f"// Written by sysml2ram, which keeps this file once you edit it. Checksum {checksum}\n"
    for text, kept in ((old + body, False), (old + body + "// mine\n", True)):
        props.write_text(text, encoding="utf-8")
        export(tmp_path, pump().write(tmp_path))
        assert (props.read_text(encoding="utf-8") == text) == kept


def test_each_query_has_our_value(exported):
    lam, mu, time = 1e-3, 0.1, 20
    share, decay = lam / (lam + mu), 1 - math.exp(-(lam + mu) * time)
    downtime = share * (time - decay / (lam + mu))
    ours = {name: each.ours for name, each in by_name(exported(pump(), time)).items()}
    assert ours == close(
        {
            "steady_availability": 1 - share,
            "steady_unavailability": share,
            "point_availability": 1 - share * decay,
            "point_unavailability": share * decay,
            "uptime": time - downtime,
            "downtime": downtime,
            "maintenance_time": 0,
            "reliability": math.exp(-lam * time),
            "unreliability": -math.expm1(-lam * time),
            "expected_failures": lam * (time - downtime),
            "mttf": 1 / lam,
            "failure_frequency": mu * share,
            "failed_share": share,
        },
        1e-8,
    )


def test_a_stiff_mttf_has_a_command_of_its_own(tmp_path):
    props = export(tmp_path, triple(1e-5).write(tmp_path), "--up", "count(unit.Ok) >= 1")
    *others, mttf = entries(props.read_text(encoding="utf-8"))
    assert mttf.command == "prism model.prism model.props -exact -property mttf"
    assert not any(each.apart for each in others)
    assert first_line(props).endswith(f"-property {','.join(map(str, range(1, 13)))}")


def test_identical_parts_count_as_prism_will_see_them(exported):
    """Twelve units are 13 states to us, and 4,096 to PRISM's exact engine."""
    assert "may take very long" in exported(triple(1e-5, 12), up="count(unit.Ok) >= 9").properties


def test_the_first_line_runs_something_where_every_query_needs_other_switches(exported):
    result = exported(slowly_mixing(1e-12), 1e12)
    assert re.match(r"// prism .* -exact -property 1,2,3,4\n", result.properties)
    assert by_name(result)["uptime"].command.endswith("-property uptime")


@pytest.mark.parametrize(("slow", "apart"), [(0.1, False), (1e-6, True), (1e-12, True)])
def test_a_long_run_that_iteration_would_miss(exported, slow, apart):
    query = by_name(exported(slowly_mixing(slow), 10))["steady_unavailability"]
    assert (query.apart, query.ours) == (apart, close(0.25, 1e-8))


def test_a_large_system_has_the_values_that_its_parts_give(exported):
    result = exported(triple(0.01, 60), 10, up="count(unit.Ok) >= 60")
    assert " -sim " in result.properties.partition("\n")[0]
    assert by_name(result)["steady_availability"].ours == close(1.01**-60, 1e-8)
    assert by_name(result)["mttf"].ours == close(1 / 0.6, 1e-8)


def test_a_value_that_is_out_of_reach_is_left_out_with_the_reason(exported):
    result = exported(triple(0.01, 60), 10, up="count(unit.Ok) >= 30", max_states=10)
    assert by_name(result)["steady_availability"].ours == close(1, 1e-8)
    assert by_name(result)["mttf"].ours is None
    assert "no value here: it needs a chain of more than 10 states" in result.properties


def test_keywords_and_the_names_of_queries_are_avoided(exported):
    result = exported(awkward())
    labels = set(re.findall(r'^label "(\w+)"', result.text, re.MULTILINE))
    assert labels.isdisjoint({*KEYWORDS, *by_name(result)})
    assert by_name(result)["long_run_time_2"].ours == close(2, 1e-8)


def test_a_rate_is_guarded_where_an_unreachable_state_would_divide_by_zero(exported):
    text = exported(dividing()).text
    assert re.search(r"\[Failed_to_Ok\] .*/\(3 - n\)<1e\+300 ->", text)
    assert value(text, 'S=? [ "down" ]') == close((2 + 1) / (4 + 2 + 2 + 1), 1e-9)


def test_a_negative_reward_is_split_and_warned_of(exported):
    result = exported(losing())
    assert "'profit' can be negative" in warnings(result)
    queries = by_name(result)
    ours = [queries[f"long_run_profit{part}"].ours for part in ("", "_gains", "_losses")]
    assert ours == close([20 / 11, 50 / 11, 30 / 11], 1e-8)
    assert [name for name in queries if queries[name].apart] == [
        "mission_profit",
        "long_run_profit",
    ]


def test_a_reward_that_is_negative_only_out_of_reach_is_left_alone(exported):
    made = dividing()
    made.state("Ok", rewards={"spare": "2 - n"})
    assert exported(made).warnings == ()


def test_a_game_has_the_standard_rewards(fixtures, tmp_path):
    game = fixtures / "games" / "satellite-game.xmi"
    assert entries(export(tmp_path, game).read_text(encoding="utf-8"))
    text = (tmp_path / "model.prism").read_text(encoding="utf-8")
    rewards = re.findall(r'^rewards "(\w+)"', text, re.MULTILINE)
    assert rewards == ["replacements", "cost", "availability", "downtime", "maintenance", "time"]
    # In the second round it is down with the chance of wear, which is 0.2.
    query = '<<Orbit,Ground>> R{"downtime"}min=? [ C<=2 ]'
    (answer,) = run("check", tmp_path / "model.prism", query, "--json").json["results"]
    assert answer["value"] == close(0.2, 1e-9)
