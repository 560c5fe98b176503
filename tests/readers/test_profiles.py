"""CHESS, MARTE and DAM, tagged values, and notes in braces."""

from pathlib import Path

import pytest
from lxml import etree

import sysml2ram
from tests.support.cli import run
from tests.support.outcomes import analyze, close, refusal, warnings
from tests.support.xmi import Element, Model, machine

FIXTURES = Path(__file__).parents[2] / "fixtures" / "profiles"
CHESS = "http://CHESS/Dependability/ThreatsPropagation"
MARTE = "http://www.eclipse.org/papyrus/GQAM/1"
PLAIN = "urn:tagged-values"
EA = "http://www.sparxsystems.com/profiles/thecustomprofile/1.0"


def apply(element, profile, stereotype, **tags):
    """A list becomes repeated children."""
    node = etree.SubElement(
        element.model.root, f"{{{profile}}}{stereotype}", base_NamedElement=element.id
    )
    for name, value in tags.items():
        if isinstance(value, list):
            for each in value:
                etree.SubElement(node, name).text = each
        else:
            node.set(name, value)
    return element


def tag(element, **tags):
    return apply(element, PLAIN, "TaggedValues", **tags)


def unit(down=True, mean="10 h", **failure):
    """The machine, its failure and its repair."""
    made = machine("Pump")
    made.initial("Ok")
    made.state("Failed", down=down)
    return (
        made,
        made.transition("Ok", "Failed", **failure),
        made.transition("Failed", "Ok", mean=mean),
    )


def mttf(element, **options):
    return analyze(element, **options).measures["mttf"]


def unavailability(element, **options):
    return analyze(element, **options).measures["steady_unavailability"]


# CHESS


def test_an_old_error_model_starts_healthy_and_keeps_its_branch_probabilities():
    report = sysml2ram.load(FIXTURES / "chess-valve.uml").analyze()
    assert report.measures["mttf"] == close(1000 + 0.75 * 20 + 0.25 * 100)
    ends = {each.name: each.long_run for each in report.time_in_state}
    assert (ends["Leaking"], ends["Stuck"]) == close((0.75, 0.25))
    for assumed in ("Fixed delays", "through ports", "permanentProb", "no unit", "vanishingTime"):
        assert assumed in warnings(report)


def error_model(occurrence="exp(0.01)"):
    made = machine("Sensor")
    apply(made, CHESS, "ErrorModel")
    made.initial(apply(made.state("Fine"), CHESS, "NormalState"))
    apply(made.state("Drifting"), CHESS, "ErrorState")
    apply(made.transition("Fine", "Drifting"), CHESS, "InternalFault", occurrence=occurrence)
    return made


def test_weights_choose_among_immediate_steps():
    made = error_model()
    apply(made.transition("Drifting", "Dead"), CHESS, "Failure", delay="det(0)")
    apply(made.transition("Drifting", "Fine"), CHESS, "InternalPropagation", weight="3")
    report = analyze(made)
    assert report.measures["mttf"] == close(4 * 100)
    assert "Fixed delays" not in warnings(report)


def test_exp_is_a_rate_even_in_a_delay():
    made = error_model()
    apply(made.transition("Drifting", "Dead"), CHESS, "Failure", delay="exp(0.5)")
    assert mttf(made) == close(102)


def test_a_lone_probability_scales_the_rate_and_is_reported():
    made = error_model()
    apply(made.state("Dead"), CHESS, "FailureMode")
    apply(made.transition("Drifting", "Dead"), CHESS, "Propagation", prob="0.8", propDelay="4")
    report = analyze(made)
    assert report.measures["mttf"] == close(100 + 4 / 0.8)
    assert "do not sum to 1" in warnings(report)


@pytest.mark.parametrize(
    ("occurrence", "message"),
    [("wei(2, 100)", "not exponential"), ("", "empty"), ("1-0E-05", "mistyped")],
)
def test_a_fault_with_no_usable_rate_is_refused(occurrence, message):
    assert message in refusal(error_model(occurrence))


def test_an_error_model_without_rates_gives_way_to_the_components_data():
    made = machine("Sensor")
    apply(made, CHESS, "ErrorModel").initial("Broken")
    apply(
        made.block,
        CHESS,
        "SimpleStochasticBehavior",
        failureOccurrence="exp(0.01)",
        repairDelay="exp(0.25)",
    )
    assert unavailability(made) == close(4 / 104)


def test_a_misprint_is_named_when_a_system_must_still_be_chosen():
    model = Model()
    apply(model.block("Disk"), CHESS, "StatefulHardware", faultOcc="1.0E-5", repairDelay="24")
    apply(model.block("Fan"), CHESS, "StatefulHardware", faultOcc="1-0E-05")
    assert "'1-0E-05' looks like a mistyped number" in refusal(model)
    assert unavailability(model, machine="Disk") == close(24 / 100_024)


# MARTE and DAM


@pytest.mark.parametrize(
    ("changes", "life", "n"),
    [
        ({}, 2400, 2),
        ({"life": 1}, 24, 2),
        ({"life": "50 h", "resMult": 3}, 50, 3),
        ({"resMult": 1}, 2400, 1),
    ],
)
def test_replicas_are_independent_and_variables_are_parameters(changes, life, n):
    report = sysml2ram.load(FIXTURES / "dam-servers.uml").analyze(parameters=changes)
    assert report.measures["steady_unavailability"] == close((8 / (life + 8)) ** n)


def test_inspect_lists_synthetic_machines_apart():
    found = run("inspect", FIXTURES / "dam-servers.uml", "--json").json
    assert found["machines"] == []
    assert [each["name"] for each in found["synthetic_machines"]] == ["Server"]


def test_replicas_without_repair():
    block = apply(Model().block("Lamp"), MARTE, "DaComponent", resMult="3", failure="(MTTF=(6, h))")
    assert mttf(block) == close(6 * (1 + 1 / 2 + 1 / 3))


@pytest.mark.parametrize(
    ("tags", "hours"),
    [
        ({"hostDemand": ["(expr=2*30, unit=min, statq=mean, source=est)"]}, 1),
        ({"hostDemand": ["(value=2,unit=h,statQ=min)", "(value=1,unit=day,statQ=max)"]}, 13),
        ({"hostDemand": ["(value=9,unit=h,statQ=max)", "(value=3,unit=h,statQ=mean)"]}, 3),
        ({"hostDemand": "(value=1,5, unit=h)"}, 1.5),
        ({"execTime": "[(worst=7.2e9, best=0, unit=us)]"}, 1),
        ({"failure": "(occurrenceRate=(value=2,unit=fail_yr))"}, 4380),
        ({"pattern": "open=(arrivalRate=(expr=1/7200, unit=Hz))"}, 2),
        ({"hostDemand": "(4, h)", "prob": "(expr=1-0.5)"}, 8),
    ],
)
def test_a_step_times_a_transition(tags, hours):
    made, failure, _ = unit()
    apply(failure, MARTE, "GaStep", **tags)
    assert mttf(made) == close(hours)


@pytest.mark.parametrize("context", ["in$t", "in$t={ 1, 2 }"])
def test_a_variable_without_one_value_asks_for_it(context):
    made, failure, _ = unit()
    apply(made, MARTE, "GaAnalysisContext", context=[context])
    apply(failure, MARTE, "GaStep", hostDemand="(expr=$t,unit=day)")
    assert "--set t=" in refusal(made)
    assert mttf(made, parameters={"t": 2}) == close(48)


def test_a_requirement_is_no_input_and_two_means_are_refused():
    data = {"failure": "(MTTF=(value=5,unit=h,source=req))"}
    message = refusal(apply(Model().block("Lamp"), MARTE, "DaComponent", **data))
    assert "no state machine" in message
    assert "«DaComponent»" in message
    made, failure, _ = unit()
    apply(failure, MARTE, "GaStep", hostDemand=["(1, h)", "(2, h)"])
    assert "2 values" in refusal(made)


# Tagged values


@pytest.mark.parametrize(
    "tags",
    [{"rate": "1e-3"}, {"MTBF": "1000 h"}, {"Failure_Rate": "1e6", "unit": "FIT", "author": "x"}],
)
@pytest.mark.parametrize("one_each", [False, True])
def test_tagged_values(tags, one_each):
    made, failure, _ = unit(down=None)
    for element, values in ((failure, tags), (made.find("Failed"), {"down": "true"})):
        for name, value in values.items() if one_each else ():
            apply(element, EA, name, **{name: value})
        tag(element, **values)
    report = analyze(made)
    assert (report.measures["steady_unavailability"], report.warnings) == (close(10 / 1010), ())


def test_tagged_values_fill_in_a_bare_stereotype():
    made, failure, _ = unit()
    apply(failure, EA, "Rate")
    apply(failure, EA, "MTBF", MTBF="2")
    apply(failure, EA, "unit", unit="d")
    apply(made.state("Ok"), EA, "down", down="false")
    report = analyze(made)
    assert (report.measures["mttf"], report.warnings) == (close(48), ())


def test_a_simulators_time_unit_is_not_ours():
    made, _, _ = unit(mean="1 d", rate="1/d")
    apply(made.block, "urn:simulation", "SimulationConfig", timeUnit="second")
    assert mttf(made) == close(24)
    assert mttf(tag(made, timeUnit="min")) == close(24 * 60)


def test_the_ram_profile_wins_with_a_warning():
    made, failure, _ = unit(rate="0.5")
    failure.comment("{rate = 0.1}")
    report = analyze(made)
    assert report.measures["mttf"] == close(2)
    assert "'rate 0.1' is not" in warnings(report)


def test_a_part_refines_the_data_of_its_type():
    model = Model()
    pump, plant = tag(model.block("Pump"), MTBF="90 h", MTTR="10 h"), model.block("Plant")
    tag(plant.part("inlet", pump), MTBF="40 h")
    tag(plant.part("outlet", pump, 2), MTTR="30 h")
    assert analyze(model).measures["steady_availability"] == close(0.8 * 0.75**2)
    assert unavailability(model, machine="inlet") == close(0.2)


def test_an_instance_has_data():
    model = Model()
    kind = model.block("Pump")
    instance = Element(model, "packagedElement", "InstanceSpecification", "p1", classifier=kind.id)
    assert mttf(tag(instance, failureRate="0.25/h"), machine="p1") == close(4)


def test_what_is_not_used_is_reported_in_few_lines():
    made, failure, _ = unit(rate="0.5")
    tag(made.block, MTBF="5 h", colour="red")
    tag(failure, rte="3")
    for number in range(30):
        apply(
            made.model.block(f"Event{number}"), "https://www.omg.org/spec/RAAML/FTA", "BasicEvent"
        )
    report = analyze(made)
    assert len(report.warnings) == 2
    assert all(each.location.line for each in report.warnings)
    for word in ("«BasicEvent» (lines", "25 more", "'MTBF' (line", "'rte'"):
        assert word in warnings(report)
    assert "colour" not in warnings(report)


# Notes


@pytest.mark.parametrize(
    "label",
    [
        {"name": "wear {rate = 0,5/h}"},
        {"on": "Wear {mean = max(1, 2) * 1 h}"},
        {"guard": "{rate = 0.5}"},
        {"guard": "true {rate: 1; probability = 50%}"},
        {"effect": "{mean = 1 h, probability = 0,5}"},
    ],
)
def test_braces_in_a_label(label):
    made, _, _ = unit(**label)
    report = analyze(made)
    assert (report.measures["mttf"], report.warnings) == (close(2), ())
    assert "{" not in "".join(each.name for each in report.transition_counts)


def test_braces_in_a_triggers_name_and_a_bare_constraint():
    made, failure, repair = unit(mean=None)
    Element(failure, "trigger", "Trigger", "{MTBF = 30 h}")
    Element(repair, "ownedRule", "Constraint").opaque(
        "specification", "OpaqueExpression", "mean = 10 h"
    )
    assert unavailability(made) == close(0.25)
    assert "does not use" not in warnings(analyze(made))


def test_braces_in_comments_and_a_states_name():
    made = machine("Pump")
    made.initial("Ok")
    stop = made.state("Service {down = maintenance}").comment("Takes a shift. {mean = 8 h}")
    made.transition("Ok", stop).comment(
        "<html><p>{mean&nbsp;= 1 d,<br>source = log, p. 4}</p></html>"
    )
    made.transition(stop, "Ok")
    report = analyze(made)
    assert (report.measures["mtbm"], report.measures["mttm"]) == close((32, 8))
    assert "Service" in [each.name for each in report.time_in_state]


def test_a_note_on_a_block():
    assert unavailability(Model().block("Fan {MTTF = 95 h, MTTR = 5 h}"), machine="Fan") == close(
        0.05
    )


@pytest.mark.parametrize(
    ("note", "message"),
    [
        ("{rtae = 1}", "Did you mean 'rate'"),
        ("{rate = 1, probabilty = 0.5}", "Did you mean 'probability'"),
        ("{rate = 1, mean = 2}", "Keep one"),
    ],
)
def test_a_faulty_note_is_refused(note, message):
    made, failure, _ = unit()
    failure.comment(note)
    assert message in refusal(made)


def test_an_equation_or_a_guard_is_no_note():
    made, _, _ = unit(rate="rate", guard="rate = 2")
    made.property("rate", 2)
    law = Element(made.model.block("Law"), "ownedRule", "Constraint")
    law.opaque("specification", "OpaqueExpression", "MTBF = 1/lambda")
    report = analyze(made)
    assert (report.measures["mttf"], report.warnings) == (close(0.5), ())


def test_other_braces_are_left_alone():
    made, failure, _ = unit(rate=1, name="wear {ordered}")
    failure.comment("{date = 2020} {a, b} {respTime = 5}")
    report = analyze(made)
    assert report.warnings == ()
    assert any("{ordered}" in each.name for each in report.transition_counts)


# Real files


@pytest.mark.parametrize(
    ("file", "system", "measure", "expected"),
    [
        ("chess/fordisplay2.uml", None, "mttf", 1e6 + 60),
        ("chess/ericsson.uml", "BoardSystem", "steady_unavailability", 24 / (1e7 + 24)),
        ("chess/grides.uml", "Sender", "mttf", 1e12),
        ("chess/reviewdemo.uml", "hwsystem", "mttf", 1 / 2e-5),
        ("chess/reviewdemo.uml", "Receiver_impl", "mttf", 1 / 4.5 + 0.6 * 2 + 0.4 * 3),
        ("marte-dam/SparkReliability.uml", None, "steady_unavailability", (0.1 / 1.6) ** 3),
        ("marte-dam/reliabilityHadoop.uml", None, "steady_unavailability", (0.05 / 1.05) ** 2),
    ],
)
def test_real_files_analyse_from_their_own_data(shared, file, system, measure, expected):
    report = sysml2ram.load(shared / "corpus/profiles" / file).analyze(machine=system)
    assert report.measures[measure] == close(expected)


@pytest.mark.parametrize("words", [["analyze"], ["analyze", "--machine", "PC"], ["inspect"]])
def test_the_misprint_in_a_real_file_is_reported_with_its_line(shared, words):
    done = run(words[0], shared / "corpus/profiles/chess/ericsson.uml", *words[1:])
    said = " ".join((done.out + done.err).split())
    assert "ericsson.uml:470: modelDeploymentView::PC: '1-0E-05'" in said
