"""The exports, as far as they can be checked without another tool."""

import csv
import io
import re

import numpy as np
import pytest
from scipy.io import mmread

import sysml2ram
from sysml2ram.writers.prism.names import Names
from tests.support.outcomes import close, warnings
from tests.support.xmi import machine


def pump(failed="Failed"):
    model = machine("Pump", life="3 h")
    model.initial("Ok")
    state = model.state(failed, down=True)
    model.transition("Ok", state, mean="life")
    model.transition(state, "Ok", rate=0.5)
    return model


@pytest.fixture
def export(tmp_path):
    return lambda model, to, **options: sysml2ram.load(model.write(tmp_path)).export(to, **options)


def test_prism_text_keeps_the_names_and_the_parameters(export):
    exported = export(pump(), "prism", time="2 d")
    assert "const double life = 3;" in exported.text
    assert "[Ok_to_Failed] main_state=Ok -> 1/life : (main_state'=Failed);" in exported.text
    assert "const double T = 48.0;" in exported.properties
    assert exported.warnings == ()


@pytest.mark.parametrize("up", [None, "count(unit.Failed) < 3"])
def test_prism_text_grows_in_step_with_the_number_of_parts(export, up):
    def length(count):
        unit = pump()
        plant = unit.model.block("Plant")
        plant.part("unit", unit, count)
        return len(export(plant, "prism", up=up, max_states=100).text)

    assert length(160) < 2.2 * length(80)


def test_identifiers():
    wanted = ["a b", "a_b", "rate", "Größe", "λ", "Bjørn", "泵", "2nd", "?", "A -> B"]
    assert list(Names().each(wanted).values()) == [
        *("a_b_2", "a_b", "rate_", "Grosse", "lambda", "Bjorn", "u6CF5", "x2nd", "x", "A_to_B")
    ]


@pytest.mark.parametrize("to", ["prism", "csv", "mtx"])
def test_an_error_that_only_exploration_finds_stops_the_export(export, to):
    model = pump()
    model.property("n", 0, min=0, max=2)
    model.transition("Ok", "Ok", rate="1 + n", effect="n = n + 1")
    with pytest.raises(sysml2ram.InputError, match="range"):
        export(model, to)


def test_past_the_state_limit_prism_text_comes_with_a_warning(export):
    unit = pump()
    unit.transition("Ok", "Failed", on="Shock")
    unit.model.signal("Shock", rate=0.01)
    plant = unit.model.block("Plant")
    plant.part("unit", unit, 40)
    exported = export(plant, "prism", max_states=20)
    assert (
        exported.text.count("\nmodule ")
        == len(re.findall(r"\[Shock\] .* -> ", exported.text))
        == 40
    )
    assert "not checked" in warnings(exported)
    with pytest.raises(sysml2ram.LimitError):
        export(plant, "csv", max_states=100)


def test_the_table_has_every_digit_and_no_formula(export):
    rows = list(csv.reader(io.StringIO(export(pump('=A1,"x"'), "csv").text)))
    assert rows == [
        ["source", "target", "source_configuration", "target_configuration", "rate"],
        ["1", "2", "Ok", '\'=A1,"x"', repr(1 / 3)],
        ["2", "1", '\'=A1,"x"', "Ok", "0.5"],
    ]


def test_the_matrix_is_the_generator(export):
    text = export(pump(), "mtx").text
    assert mmread(io.StringIO(text)).toarray() == close(np.array([[-1 / 3, 1 / 3], [0.5, -0.5]]))
    assert {"% initial: 1=1.0", "% down: 2", "% failed: 2"} <= set(text.splitlines())


def test_the_drawing_shows_structure_inscriptions_and_marks(export):
    model = machine("Plant", n=0)
    running = model.state("Running")
    model.initial(running)
    for name in "AB":
        running.region(name).initial("Ok")
    model.choice("which")
    model.state("Failed", down=True)
    model.transition(running, "which", on="Trip", guard="n < 3", effect="n = n + 1")
    model.transition("which", "Failed", probability=0.25)
    model.transition("Failed", running, on="Unrated")
    model.model.signal("Trip", mean="5 h")
    text = export(model, "dot").text
    assert text.count("subgraph cluster_") == 4  # the machine, the state and its two regions
    assert text.count(" -> ") == 6
    assert re.search(r'label="Trip \[n < 3\] / n = n \+ 1\\nmean 5 h", ltail=cluster_', text)
    assert re.search(r'label="Failed\\ndown: failure".*fillcolor', text)
    assert "shape=diamond" in text
    assert "probability 0.25" in text


def test_a_name_stays_inside_its_label(export):
    text = export(pump('x\\"]; INTRUDER\n&lt; \\N'), "dot").text
    assert r'"x\\\"]; INTRUDER &amp;lt; \\N\ndown: failure"' in text
    assert "INTRUDER" not in re.sub(r'"(?:[^"\\]|\\.)*"', "", text)
