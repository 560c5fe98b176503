"""Storm reads what we export, and agrees with what we report."""

import os
import re
from collections import Counter
from unittest import mock

import pytest
from hypothesis import Phase, given, note, settings

import sysml2ram
from sysml2ram.calculus import composition
from sysml2ram.calculus.composition import entries
from sysml2ram.errors import Problem
from tests.support.chart_xmi import draw, spell
from tests.support.outcomes import close, warnings
from tests.support.storm import Storm, confirm, is_flat
from tests.support.strategies import systems
from tests.support.xmi import machine
from tests.test_shared_semantics import answers, reference_models

EXAMPLES = int(os.environ.get("SYSML2RAM_EXAMPLES", "30"))


def flat_export(path, time, **options):
    refusal = composition.NotComposableError(Problem("Composition is switched off."))
    with mock.patch("sysml2ram.analysis.export.compose", side_effect=refusal):
        export = sysml2ram.load(path, **options).export("prism", time)
    assert is_flat(export)
    return export


@pytest.fixture
def confirmed(tmp_path):
    """The export of a model, once Storm has confirmed both that and the flat form."""

    def export(element, time=2, flat=False, **options):
        path = element.write(tmp_path)
        model = sysml2ram.load(path, **options)
        report, exported = model.analyze(time), model.export("prism", time)
        assert is_flat(exported) == flat
        confirm(report, exported)
        confirm(report, flat_export(path, time, **options))
        return exported

    return export


def unit(owner, fails=0.1, **repair):
    owner.initial("Ok")
    owner.transition("Ok", "Failed", rate=fails)
    owner.transition("Failed", "Ok", **(repair or {"rate": 1}))
    owner.state("Failed", down=True)
    return owner


def commands(export):
    return set(re.findall(r"^  \[(\w+)\] .* ->", export.text, re.MULTILINE))


@pytest.mark.parametrize(
    "up",
    [
        "count(unit.Ok) >= 2",
        "unit[1].Ok & (unit[2].Ok | unit[3].Ok) & unit[4].Ok",
        "unit[1].Ok & unit[2].Ok | count(unit.Ok) - 2 * unit[1].Ok > 2",
        "0.1 * unit[1].Ok + 0.25 * unit[2].Ok + 0.5 * unit[3].Ok + unit[4].Ok > 0.7",
    ],
)
def test_failures_of_a_long_condition(confirmed, monkeypatch, up):
    monkeypatch.setattr(entries, "_LONG", 0)
    monkeypatch.setattr(entries, "_SHORT", 6)
    part = unit(machine("Unit"))
    part.transition("Ok", "Failed", on="Shock")
    part.model.signal("Shock", rate=0.05)
    plant = part.model.block("Plant")
    plant.part("unit", part, 4)
    assert "!failed_before" in confirmed(plant, up=up).text


def test_failures_of_a_machine_with_many_down_states(confirmed):
    ring = machine()
    ring.initial("S0")
    for n in range(200):
        ring.state(f"S{n}", down=True if n % 5 > 2 else None)
        ring.transition(f"S{n}", f"S{(n + 1) % 200}", rate=1 + n % 3)
    assert "!failed_before" in confirmed(ring).text


def test_parts_with_random_starts_beside_one_with_none(confirmed):
    chancy = machine("Chancy")
    chancy.initial(chancy.choice("draw"))
    chancy.transition("draw", "Ok", probability=0.75)
    chancy.transition("draw", "Failed", probability=0.25)
    chancy.transition("Ok", "Failed", rate=0.1)
    chancy.transition("Failed", "Ok", rate=1)
    plant = chancy.model.block("Plant")
    plant.part("chancy", chancy, 2)
    plant.part("sure", unit(plant.model.machine("Sure")))
    assert len(commands(confirmed(plant, up="count(chancy.Ok) + sure.Ok >= 2"))) == 4 + 6


def test_every_fixture(fixtures):
    wheels = {"rates": fixtures / "wheels-rates.csv", "up": "count(wheel.Ok) >= 3"}
    paths = sorted(fixtures.glob("*.xmi"))
    assert len(paths) >= 5
    for path in paths:
        model = sysml2ram.load(path, **(wheels if path.stem == "wheels" else {}))
        export = model.export("prism", 1000)
        assert not is_flat(export)
        confirm(model.analyze(1000), export)


@pytest.mark.parametrize("name", reference_models())
def test_reference_model(shared, name):
    answer = answers(shared)[name]
    flags = answer["args"]
    options = {flag[2:]: value for flag, value in zip(flags[::2], flags[1::2], strict=True)}
    time = options.pop("time", 100)
    model = sysml2ram.load(shared / "semantics" / name, **options)
    if "refused" in answer:
        with pytest.raises(sysml2ram.InputError):
            model.export("prism", time)
    else:
        confirm(model.analyze(time), model.export("prism", time))


def test_random_statecharts(tmp_path, monkeypatch):
    monkeypatch.setattr("sysml2ram.calculus.deferral.CAPACITIES", (2,))  # keeps the chains small
    tally = Counter()

    @settings(max_examples=EXAMPLES, phases=[Phase.generate])  # shrinking would take minutes
    @given(systems())
    def agree(system):
        note(f"The last model tried is in {tmp_path}.")
        path = draw(system).write(tmp_path)
        options = {"machine": "System", "up": spell(system.up), "semantics": system.semantics}
        model = sysml2ram.load(path, **options)
        try:
            report = model.analyze(3)
        except sysml2ram.InputError:
            with pytest.raises(sysml2ram.InputError):
                model.export("prism")
            tally["refused"] += 1
            return
        export = model.export("prism", 3)
        if "start_rate" in export.text and Storm(export).model.nr_states > 100:
            return  # the fast first step would cost Storm minutes
        confirm(report, export)
        confirm(report, flat_export(path, 3, **options))
        tally["flat" if is_flat(export) else "modular"] += 1

    agree()
    print(tally)
    assert tally["modular"] > 0.6 * EXAMPLES


def struck(units, **shock):
    part = unit(machine("Unit"))
    part.transition("Ok", "Failed", on="Shock", **shock)
    part.model.signal("Shock", rate=0.05)
    plant = part.model.block("Plant")
    plant.part("unit", part, units)
    return plant


def test_a_common_cause_is_one_command_however_many_it_strikes(confirmed):
    export = confirmed(struck(8), up="count(unit.Ok) >= 6")
    assert len(commands(export)) == 2 * 8 + 1


def test_a_common_cause_that_each_unit_may_survive(confirmed):
    confirmed(struck(4, probability=0.3), up="count(unit.Ok) >= 2")


def test_regions_of_one_state_that_count_their_failures(confirmed):
    plant = machine("Plant", lost=0)
    plant.property("cap", 7)
    plant.model.signal("Shock", rate=0.05)
    running = plant.state("Running")
    plant.initial(running)
    plant.transition(running, "Stopped", when="lost >= cap")
    plant.transition("Stopped", running, rate=2, effect="lost = 0")
    for number in range(7):
        region = running.region(f"R{number}")
        region.initial("Ok")
        region.transition("Ok", "Lost", on="Shock", effect="lost = lost + 1", rewards={"loss": 2})
        region.transition("Lost", "Ok", rate=1 + number, effect="lost = lost - 1")
    plant.transition(running, "Stopped", rate=0.01)
    export = confirmed(plant, down="Stopped")
    assert len(commands(export)) < 30


def test_units_that_wait_for_a_crew_have_equal_chances(confirmed):
    part = machine("Unit", lam=0.2)
    part.initial("Ok")
    part.transition("Ok", "Waiting", rate="lam")
    part.transition("Waiting", "Repair", guard="free > 0", effect="free = free - 1")
    part.transition("Repair", "Ok", rate=1, effect="free = free + 1")
    plant = part.model.block("Plant", crews=1)
    plant.property("free", "crews", min=0, max="crews")
    plant.part("unit", part, 5)
    export = confirmed(plant, up="count(unit.Ok) >= 3")
    assert "const int crews = 1;" in export.text
    assert len(commands(export)) <= 5 * (2 + 5)


def retrying():
    pump = unit(machine(p=0.5))
    pump.choice("attempt")
    pump.junction("again")
    pump.transition("Ok", "attempt", rate=0.3)
    pump.transition("attempt", "again", probability="p", rewards={"cost": 3})
    pump.transition("again", "attempt")
    pump.transition("attempt", "Failed", guard="else")
    return pump


def test_a_zero_time_loop_makes_a_flat_chain_and_says_why(confirmed):
    export = confirmed(retrying(), flat=True)
    assert re.search(r"loop through '.*attempt.*flat chain", warnings(export))
    assert re.search(r"^// .*loop through", export.text, re.MULTILINE)


def test_too_many_cases_make_a_flat_chain(tmp_path):
    model = sysml2ram.load(struck(9, probability=0.3).write(tmp_path), up="count(unit.Ok) >= 2")
    export = model.export("prism", 5)
    assert "after 'Shock' can go too many ways" in warnings(export)
    confirm(model.analyze(5), export)


def test_a_random_start_and_what_it_earns(confirmed):
    pump = machine(p=0.25)
    pump.choice("delivered")
    pump.initial("delivered")
    pump.transition("delivered", "Failed", probability="p", rewards={"cost": 8})
    pump.transition("delivered", "Ok", guard="else")
    pump.transition("Ok", "Failed", rate=0.1, rewards={"cost": 1})
    pump.transition("Failed", "Ok", rate=1)
    pump.state("Failed", down=True, rewards={"cost": 2})
    export = confirmed(pump)
    assert "starts at random" in warnings(export)
    assert "'cost' earns 2 in zero time" in warnings(export)


@pytest.mark.parametrize(
    "edit",
    [
        {"life": 24.5},
        {"spares": 3},
        {"spares": 0},
        {"cold": True},
        {"cover": 0.5},
        {"mu": 0},
        {"cover": 0},
    ],
)
def test_editing_a_constant_is_setting_the_parameter(tmp_path, edit):
    pump = machine(life=24, spares=1, cold=False, cover=1, mu=1, lam="2 / life")
    pump.property("stock", "spares", min=0, max="spares")
    pump.choice("begin")
    pump.initial("begin")
    pump.transition("begin", "Failed", guard="cold")
    pump.transition("begin", "Ok", guard="else")
    pump.choice("covered")
    pump.transition("Ok", "covered", rate="lam")
    pump.transition("covered", "Swap", probability="cover")
    pump.transition("covered", "Failed", guard="else")
    pump.transition("Swap", "Ok", guard="stock > 0", effect="stock = stock - 1")
    pump.transition("Swap", "Failed", guard="stock = 0")
    pump.transition("Failed", "Ok", rate="mu", effect="stock = spares")
    model = sysml2ram.load(pump.write(tmp_path), down="Failed")
    export = model.export("prism", 20)
    ((name, value),) = edit.items()
    text, edits = re.subn(rf"(const \w+ {name} =) [^;]+", rf"\1 {str(value).lower()}", export.text)
    assert edits == 1
    confirm(model.analyze(20, parameters={name: str(value).lower()}), export, text)


@pytest.mark.parametrize(
    "rate",
    [
        *("1/3", "(n + 1)/(n + 2)", "2^(-n - 1)", "pow(n + 1, -2)", "sqrt(n + 2)", "exp(-n)"),
        *("-ln(r)", "log10(20 + n)", "log(5, 2)", "1e12 * (1 - exp(-1e-13 * (n + 1)))"),
        *("mod(n - 5, 3) + 1", "mod(r * 5, 2)", "abs(n - 5)/4", "floor(n/2) + ceil(r)"),
        *("min(1, r, n + 0.5)", "max(n, r)", "(n + 1) * 3000000000 / big", "n * r", "-(n - 3)"),
        *("(n + 1) * 50000 * 50000 / big", "1 - (r - n/4)", "1/(2 * (n + 1))", "Ok + (n > 1)"),
        *("(n > 0) = (r > 1) ? 1 : 2", "n > -1 & !(n = 1) ? r : 2"),
    ],
)
def test_arithmetic(confirmed, rate):
    pump = machine(n=0, r=0.9, big=10**10)
    unit(pump, rate, rate=1, effect="n = mod(n + 1, 3)")
    pump.transition("Ok", "Failed", rate=0.01)
    confirmed(pump)


def test_a_whole_value_from_a_division(confirmed):
    pump = machine(total=8, half="total / 2")
    pump.property("n", "half", min=-3, max="total")
    unit(pump, "(n + 4)/10", rate=1, effect="n = n = -1 ? half : n = 1 ? -1 : n / 2")
    confirmed(pump)


NAMES = [
    *("module", "init", "rate", "true", "min", "floor", "A", "F", "T", "S", "ma", "deadlock"),
    *("up", "failed", "Failed", "is_up", "time", "s", "start_rate", "main_state", "main"),
    *("a b", "a_b", "a-b", "Défaillance", "Defaillance", "λ", "泵", "Отказ", "2nd", "?", "_x"),
    *("module_x", "endmodule2", "init_x", "true_x", "min_x", "constant", "formula1", "integer"),
    *("labelled", "boolean", "e5", "doubled", "global_x", "rewards_x", "log_x", "ctmc_x"),
    *('say "no"', "two\nlines", "a // b", "end\\"),
]


def test_states_and_rewards_with_awkward_names(confirmed):
    ring = machine("Ring\nendmodule")
    states = [ring.state(name, rewards={name: n + 1}) for n, name in enumerate(NAMES)]
    ring.initial(states[0])
    for number, state in enumerate(states):
        ring.transition(states[number - 1], state, rate=5 + number, name=state.name)
    states[3].mark(down=True)
    export = confirmed(ring)
    assert 'label "Failed" =' in export.text
    assert 'rewards "time_2" // time' in export.text


@pytest.mark.parametrize("name", [name for name in NAMES if name.isidentifier() and name != "true"])
def test_parameters_and_regions_with_awkward_names(confirmed, name):
    pump = machine("Pump")
    pump.property(name, 0.25)
    unit(pump.region("R"), f"'{name}'")
    other = pump.region(name)
    other.initial("Idle")
    confirmed(pump)


def test_a_file_name_stays_in_its_comment(tmp_path):
    model = sysml2ram.load(unit(machine()).write(tmp_path / "a\nmodule b.xmi"))
    confirm(model.analyze(5), model.export("prism", 5))


def test_a_model_in_which_nothing_happens(confirmed):
    still = machine()
    still.initial("Ok")
    still.state("Ok", up=True, rewards={"cost": 2})
    confirmed(still)


def test_an_end_a_zero_rate_and_a_loop_that_only_earns(confirmed):
    pump = machine(never=0)
    pump.initial("Ok")
    pump.state("Ok", up=True)
    pump.terminate("end")
    pump.transition("Ok", "Ok", rate=2, rewards={"visits": 1})
    pump.transition("Ok", "Worn", rate="never", rewards={"visits": 5})
    pump.transition("Ok", "end", rate=0.1)
    confirmed(pump)


def test_a_large_flat_chain_has_labels_that_storm_can_parse(tmp_path):
    counter = machine("Counter")
    counter.property("n", 0, min=0, max=3000)
    counter.initial("On")
    counter.transition("On", "On", rate=1, guard="n < 3000", effect="n = n + 1")
    storm = Storm(flat_export(counter.write(tmp_path), 1, down="mod(n, 2) = 1"))
    assert storm["point_unavailability"] == close(0.5 * (1 - 2.718281828459045**-2), 1e-6)
