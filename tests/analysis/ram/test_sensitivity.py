"""Derivatives against differences in 60-digit arithmetic, and importance against the textbook."""

import math

import mpmath
import pytest
from pytest import approx

import sysml2ram
from tests.support.cli import pump
from tests.support.xmi import Model, machine

mp = mpmath.mp.clone()
mp.dps = 60
VALUES = {"lam": "1e-5", "repair": "20", "coverage": "0.99", "rebuild": "0.02"}
TIME = 5000
MEASURES = (
    *("steady_availability", "steady_unavailability", "mttf", "mtbf", "mttr"),
    *("point_availability", "point_unavailability", "interval_availability", "downtime"),
    *("reliability", "unreliability", "expected_failures"),
)


def duplex():
    made = machine("Duplex", lam=1e-5, repair="20 h", coverage=0.99)
    made.state("None", down=True)
    made.choice("caught")
    made.initial("Two")
    made.transition("Two", "caught", rate="2 * lam")
    made.transition("caught", "One", probability="coverage")
    made.transition("caught", "None", guard="else")
    made.transition("One", "Two", mean="repair")
    made.transition("One", "None", rate="lam")
    made.transition("None", "Two", rate=0.02, name="rebuild")
    return made


def exact(lam, repair, coverage, rebuild):
    q = mp.matrix(
        [
            [-2 * lam, 2 * lam * coverage, 2 * lam * (1 - coverage)],
            [1 / repair, -1 / repair - lam, lam],
            [rebuild, 0, -rebuild],
        ]
    )
    mttf = ((-q[:2, :2]) ** -1 * mp.ones(2, 1))[0]
    both = mp.zeros(6)
    both[:3, :3], both[:3, 3:] = q, mp.eye(3)
    row, kept = mp.expm(both * TIME)[0, :], mp.fsum(mp.expm(q[:2, :2] * TIME)[0, :])
    down = 1 / (1 + rebuild * mttf)
    values = (1 - down, down, mttf, mttf + 1 / rebuild, 1 / rebuild)
    values += (1 - row[2], row[2], 1 - row[5] / TIME, row[5])
    values += (kept, 1 - kept, row[3] * q[0, 2] + row[4] * q[1, 2])
    return dict(zip(MEASURES, values, strict=True))


@pytest.fixture(scope="module")
def differences():
    point, found = {name: mp.mpf(text) for name, text in VALUES.items()}, {}
    for name, value in point.items():
        step = value * mp.mpf("1e-20")
        above, below = (exact(**point | {name: value + side * step}) for side in (1, -1))
        found[name] = {key: float((above[key] - below[key]) / (2 * step)) for key in MEASURES}
    return found


def slopes(report, key):
    (found,) = (each for each in report.sensitivity if each.measure == key)
    return {slope.element.rpartition(".")[2]: slope for slope in found.slopes}


def test_derivatives_agree_with_high_precision_differences(differences, tmp_path):
    report = sysml2ram.load(duplex().write(tmp_path)).analyze(TIME, sensitivity=MEASURES)
    for key in MEASURES:
        found = slopes(report, key)
        for name, expected in differences.items():
            (slope,) = (
                s
                for element, s in found.items()
                if name in element
                and s.value == approx(float(VALUES[name]))
                and (name == "rebuild" or s.quantity == "parameter")
            )
            if abs(expected[key]) < 1e-30:
                assert abs(slope.elasticity) < 1e-9
            else:
                assert slope.derivative == approx(expected[key], rel=1e-6), (key, name)
        sizes = [abs(slope.elasticity) for slope in found.values()]
        assert sizes[0] == approx(max(sizes), rel=1e-8)


def plant(units):
    model = Model()
    made = model.machine("Unit")
    made.initial("Ok")
    made.transition("Ok", "Failed", rate="lam")
    made.transition("Failed", "Ok", rate="mu")
    block = model.block("Plant", lam=1e-3, mu=0.1)
    block.part("unit", made, units)
    return block


@pytest.mark.parametrize(("units", "without"), [(4, "all"), (4, ()), (11, "all")])
def test_a_parameter_that_many_parts_share(units, without, tmp_path):
    """With 11 units and no reduction, the chain is too large for dense matrices."""
    model = sysml2ram.load(plant(units).write(tmp_path), up=f"count(unit.Ok) >= {units - 1}")
    report = model.analyze(
        30, only="point_unavailability", sensitivity="point_unavailability", without=without
    )

    def down(lam, mu):
        q = lam / (lam + mu) * -mp.expm1(-(lam + mu) * 30)
        return 1 - (1 - q) ** units - units * q * (1 - q) ** (units - 1)

    found = slopes(report, "point_unavailability")
    for name, orders in {"lam": (1, 0), "mu": (0, 1)}.items():
        expected = mp.diff(down, (mp.mpf("1e-3"), mp.mpf("0.1")), orders)
        assert found[name].derivative == approx(float(expected), rel=1e-6)


def test_the_scale_of_a_delay(tmp_path):
    made = machine("Unit", life="100 h")
    made.state("Failed", down=True)
    made.initial("Ok")
    made.transition("Ok", "Failed", delay="erlang(2, life)")
    report = sysml2ram.load(made.write(tmp_path)).analyze(30, sensitivity="reliability")
    expected = mp.diff(lambda life: (1 + 60 / life) * mp.exp(-60 / life), 100)
    assert slopes(report, "reliability")["life"].derivative == approx(float(expected), rel=1e-6)


def test_through_the_phases_of_a_mission(tmp_path):
    pump().write(tmp_path)
    (tmp_path / "s.toml").write_text(
        'model = "model.xmi"\n[mission]\n'
        "storage = {duration = 500, parameters = {lam = 1e-4}}\nuse = 100"
    )
    report = sysml2ram.load(tmp_path / "s.toml").analyze(sensitivity="reliability")
    expected = -100 * math.exp(-500e-4 - 100e-3)
    found = slopes(report, "reliability")
    assert found["lam in use"].derivative == approx(expected, rel=1e-6)
    assert found["lam in storage"].derivative == approx(5 * expected, rel=1e-6)


def test_a_parameter_in_a_guard_has_no_derivative_and_says_so(tmp_path):
    block = plant(3)
    block.property("needed", 2)
    model = sysml2ram.load(block.write(tmp_path), up="count(unit.Ok) >= needed")
    (found,) = model.analyze(sensitivity="mttf").sensitivity
    assert [name for name in found.left_out if name.endswith("needed")]


@pytest.mark.parametrize("without", ["all", ()])
def test_importance_of_a_part_in_series_with_a_pair(without, tmp_path):
    model, down = Model(), {"a": 0.01, "b": 0.1, "c": 0.2}
    block = model.block("System")
    for name, share in down.items():
        part = model.machine(name.upper())
        part.initial("Ok")
        part.transition("Ok", "Failed", rate=share)
        part.transition("Failed", "Ok", rate=1 - share)
        block.part(name, part)
    loaded = sysml2ram.load(block.write(tmp_path), up="a.Ok & (b.Ok | c.Ok)", without=without)

    def risk(a, b, c):
        return 1 - (1 - a) * (1 - b * c)

    rows = loaded.analyze(sensitivity="steady_unavailability").importance
    assert [(row.part, row.single_point) for row in rows] == [
        ("a", True),
        ("b", False),
        ("c", False),
    ]
    for row in rows:
        best, worst = (risk(**down | {row.part: held}) for held in (0, 1))
        assert (row.birnbaum, row.risk_achievement, row.risk_reduction) == approx(
            (worst - best, worst / risk(**down), risk(**down) / best), rel=1e-6
        )
