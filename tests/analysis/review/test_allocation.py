"""The worked values are those of section 1.5.4 of ESA's reliability prediction handbook."""

import math
from unittest.mock import Mock

import pytest
from pytest import approx

import sysml2ram
from sysml2ram.statespace import independence
from tests.support.cli import run
from tests.support.xmi import Model

GRADED = {
    "Power": ("6,5,5,5", 0.98686),
    "TC/TM": ("6,4,7,6", 0.98239),
    "Propulsion": ("5,6,5,5", 0.98686),
    "Orbit": ("8,8,5,7", 0.96128),
    "Structure": ("4,2,10,8", 0.98878),
    "Payload": ("7,6,7,2", 0.98969),
}


@pytest.fixture
def table(tmp_path):
    def write(*lines):
        (tmp_path / "parts.csv").write_text("\n".join(lines))
        return tmp_path / "parts.csv"

    return write


def test_equal(table):
    found = run("allocate", table("name", *GRADED), "--target", "0.9", "--json").json
    assert found["targets"] == approx(dict.fromkeys(GRADED, 0.98259), rel=1e-5)


def test_arinc(table):
    found = sysml2ram.allocate(table("name,failures", "Power,15", "Rest,85"), 0.9, time="10 y")
    power = found.subsystems[0]
    assert power.reliability == approx(0.98432, rel=1e-5)
    assert power.failure_probability == approx(1 - 0.9**0.15, rel=1e-9)
    assert power.failure_rate == approx(-0.15 * math.log(0.9) / 87600, rel=1e-9)


def test_feasibility_of_objectives(table):
    rows = (f"{name},{grades}" for name, (grades, _) in GRADED.items())
    found = sysml2ram.allocate(table("name,intricacy,state of art,time,environment", *rows), "90%")
    assert found.targets == approx({name: each[1] for name, each in GRADED.items()}, rel=1e-5)


@pytest.mark.parametrize(
    "lines",
    [
        ("name,failure rate,unit", "A,100,FIT", "B,1e-7,/h"),
        ("name,failure rate (FIT)", "A,100", "B,1e-7/h"),
        ("#,name,Qty", "1,A,4", "2,B,1"),
        ("name,complexity,maturity,Product", "A,2,3,6", "B,3,2,7"),
    ],
)
def test_units_count_and_numbering_does_not(lines, table):
    assert [each.weight for each in sysml2ram.allocate(table(*lines), 0.9).subsystems] == approx(
        [0.5, 0.5]
    )


@pytest.mark.parametrize(
    "lines",
    [
        ("name,MTBF (h)", "A,1000", "B,9000"),
        ("name,MTTF", "A,1", "B,9"),
        ("Item,Component,Predicted MTBF,MTTR (h)", "1,A,1 y,4", "2,B,78840 h,8"),
        ("name;MTBF;unit", "A;5;d", "B;1080;h", "Total;4,5;d"),
        ("name,MTBF (h),λ (FIT)", 'A,"1,000,000",', "B,,1000/9"),
        ("name,MTBF (h),FIT", "A,1e6,1000", "B,9e6,111.1111"),
        ("name,failures per million hours", "A,9", "B,1", ",10", "", "* From the 2024 campaign"),
        ("name,failures (2024),Date,Unit cost", "A,9e3,2024-03-01,4.5", "B,1 000,2024-03-01,2"),
        ("name,complexity,MTTR,Unit cost,Date", "A,9,2,3,2024-03-01", "B,1,5,4,2024-03-02"),
        ("name,λ", ",FIT", "A,9", "B,1", "Total for the bus,10", "1) Both are from the vendor"),
    ],
)
def test_weights_from_tables_as_engineers_keep_them(lines, table):
    found = sysml2ram.allocate(table(*lines), 0.9)
    assert found.targets == approx({"A": 0.9**0.9, "B": 0.9**0.1}, rel=1e-9)


def test_a_subsystem_may_be_named_like_a_total_or_a_footnote(table):
    names = ["Total", "Total pressure probe", "3 axis gyro unit", "NB IoT modem"]
    path = table("name,parent", "Total,", *(f"{name},Total" for name in names[1:]))
    assert list(sysml2ram.allocate(path, 0.9).targets) == names


def test_an_mtbf_is_no_grade_even_on_request(table):
    path = table("name,complexity,MTBF,MTBF target", "A,3,1000,5", "B,1,9000,7")
    found = sysml2ram.allocate(path, 0.9, method="foo")
    assert [each.weight for each in found.subsystems] == approx([0.75, 0.25])


def test_levels_and_a_rate_as_the_target(table):
    path = table("name,parent", "Bus,", "Payload,", "Power,Bus", "Thermal,Bus")
    found = sysml2ram.allocate(path, "4000 FIT", time="1 y")
    rates = {each.name: each.failure_rate for each in found.subsystems}
    assert rates == approx({"Bus": 2e-6, "Payload": 2e-6, "Power": 1e-6, "Thermal": 1e-6}, rel=1e-9)


def test_each_target_stands_beside_its_prediction(table, tmp_path):
    model = Model()
    unit = model.machine("Unit")
    unit.initial("Ok")
    unit.transition("Ok", "Failed", rate=1e-4)
    block = model.block("System").analysis(up="single.Ok & count(pair.Ok) >= 1", missionTime=700)
    block.part("single", unit)
    block.part("pair", unit, 2)
    path, model = table("name", "single", "pair"), block.write(tmp_path)
    single, pair = sysml2ram.allocate(path, 0.9, model=sysml2ram.load(model)).subsystems
    lost = -math.expm1(-0.07)
    assert (single.predicted_failure_probability, single.met) == (approx(lost, rel=1e-6), False)
    assert (pair.predicted_failure_probability, pair.met) == (approx(lost**2, rel=1e-6), True)
    assert run("allocate", path, "--target", "0.9", "--model", model).status == 1


def test_the_whole_system_is_cut_up_once_for_all_rows(table, tmp_path, monkeypatch):
    model, rates = Model(), {f"p{n}": 1e-4 * (n + 1) for n in range(6)}
    up = "p0.Ok & (p1.Ok | p2.Ok) & (p3.Ok ? 1 : 0) + (p4.Ok ? 1 : 0) + (p5.Ok ? 1 : 0) >= 2"
    block = model.block("System").analysis(up=up, missionTime=700)
    for name, rate in rates.items():
        unit = model.machine(name.upper() + "Life")
        unit.initial("Ok")
        unit.transition("Ok", "Failed", rate=rate)
        block.part(name, unit)
    rows = ("p0,", "pair,", "p1,pair", "p2,pair", "voted,", "p3,voted", "p4,voted", "p5,")
    split = Mock(wraps=independence.IndependentParts)
    monkeypatch.setattr(independence, "IndependentParts", split)
    loaded = sysml2ram.load(block.write(tmp_path), without="all")
    found = sysml2ram.allocate(table("name,parent", *rows), 0.9, model=loaded).subsystems
    lost = {name: -math.expm1(-700 * rate) for name, rate in rates.items()}
    expected = dict.fromkeys(rates, 0.0) | {
        "p0": lost["p0"],
        "pair": lost["p1"] * lost["p2"],
        "voted": lost["p3"] * lost["p4"],
    }
    predicted = {each.name: each.predicted_failure_probability for each in found}
    assert predicted == approx(expected, rel=1e-6, abs=0)
    assert split.call_count == 1


@pytest.mark.parametrize(
    ("lines", "target", "said"),
    [
        (("name", "A"), "90", "is no target"),
        (("name,parent", "A,B", "B,A"), "0.9", "part of itself"),
        (("name,parent", "A,Z"), "0.9", "No row is called 'Z'"),
        (("name,failures", "A,1", "B,"), "0.9", "no failures"),
        (("name,failures", "A,0", "B,0"), "0.9", "no proportion"),
        (("name,failure rate", "A,100", "B,1e-7/h"), "0.9", "has no unit"),
        (("name,failure rate", "A,10 y", "B,5 y"), "0.9", "10 y"),
        (("name,MTBF", "A,0", "B,5"), "0.9", "above zero"),
        (("name,MTBF", "A,100", "B,5 y"), "0.9", "has no unit"),
        (("name,MTBF,failures", "A,100 h,", "B,,5"), "0.9", "has no unit"),
        (("name", "A", "A"), "0.9", "earlier row"),
    ],
)
def test_refusals(lines, target, said, table):
    result = run("allocate", table(*lines), "--target", target)
    assert result.status == 2
    assert said in result.err
