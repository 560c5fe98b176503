"""RAAML trees, events that are states, and the cut sets of state machines."""

import math

from lxml import html
from pytest import approx

import sysml2ram
from tests.support.browser import visit
from tests.support.cli import run
from tests.support.raaml import connect, element
from tests.support.xmi import Element, Model, machine


def test_a_tree_of_dependencies(tmp_path):
    model = Model()
    a, b, c = (
        element(model, n, "BasicEvent", probability=p)
        for n, p in zip("abc", (0.1, 0.2, "30%"), strict=True)
    )
    vote = element(
        model, "vote", "IntermediateEvent", element(model, "gate", "MAJORITY_VOTE", a, b, c)
    )
    element(
        model,
        "top",
        "TopEvent",
        element(model, "gate", "OR", vote, element(model, "never", "ZeroEvent")),
    )
    report = sysml2ram.tree(model.write(tmp_path))
    assert (report.top, report.cut_set_count) == ("top", 3)
    assert report.probability == approx(0.02 + 0.03 + 0.06 - 2 * 0.006, rel=1e-9)


def test_a_tree_of_parts_and_connectors_with_a_shared_event(tmp_path):
    model = Model()
    tree = model.block("Tree")
    kinds = {"top": "TopEvent", "left": "IntermediateEvent", "right": "IntermediateEvent"}
    kinds |= {"both": "AND", "first": "OR", "second": "OR"}
    parts = {
        name: tree.part(name, element(model, name.title(), kind)) for name, kind in kinds.items()
    }
    for name, chance in zip("abc", (0.1, 0.2, 0.3), strict=True):
        parts[name] = tree.part(
            name, element(model, name.upper(), "BasicEvent", probability=chance)
        )
    links = "top-both left-both both-right first-left right-second"
    for link in f"{links} a-first first-b second-a c-second".split():
        connect(tree, *(parts[name] for name in link.split("-")))
    assert sysml2ram.tree(model.write(tmp_path)).probability == approx(0.1 + 0.9 * 0.06, rel=1e-9)


def test_gaphors_example_with_values_from_a_table(shared, tmp_path):
    path = shared / "corpus/profiles/gaphor-raaml/raaml-example.gaphor"
    bare = sysml2ram.tree(path)
    assert (bare.probability, bare.cut_set_count) == (None, 2)
    assert "Loss of Subsystem 1" in bare.warnings[0].message
    (tmp_path / "r.csv").write_text(
        "element,rate,unit\nLoss of Subsystem 1,100,FIT\nLoss of Subsystem 2,150,FIT"
    )
    assert sysml2ram.tree(path, rates=tmp_path / "r.csv").mttf == approx(4e6, rel=1e-6)


def shared_crew():
    """With one crew, the chances of 0, 1 and 2 failed are as 1 : 2r : 2r^2, for r = 0.1."""
    made = machine("Pair", lam=0.1)
    for name, other in (("A", "B"), ("B", "A")):
        region = made.region(name)
        region.initial("Ok")
        region.transition("Ok", "Failed", rate="lam")
        region.transition("Failed", "Ok", rate=f"{other}.Failed ? 0.5 : 1")
    return made


def test_events_that_are_states_depend_on_one_another(tmp_path):
    shared_crew().write(tmp_path)
    (tmp_path / "t.dft").write_text(
        "toplevel T; T or G c; G and a b; a prob=0; b prob=0; c prob=0.001;"
    )
    (tmp_path / "r.csv").write_text("event,state\na,A.Failed\nb,B.Failed")
    files = [tmp_path / "t.dft", tmp_path / "model.xmi"]
    report, both = sysml2ram.tree(files, rates=tmp_path / "r.csv"), 0.02 / 1.22
    assert report.probability == approx(1 - (1 - both) * 0.999, rel=1e-6)
    assert [(c.events, c.probability) for c in report.cut_sets] == [
        (("a", "b"), approx(both)),
        (("c",), approx(0.001)),
    ]
    changed = sysml2ram.tree(files, rates=tmp_path / "r.csv", top="G", parameters={"lam": 1})
    assert (changed.probability, changed.mttf) == approx((2 / 5, (3 + 1) / 2), rel=1e-6)


def test_a_state_feeds_a_raaml_event_of_the_same_model(tmp_path):
    made = machine("Pump").analysis(timeUnit="d")
    failed = made.state("Failed")
    made.initial("Ok")
    made.transition("Ok", failed, rate=1)
    made.transition(failed, "Ok", rate=3)
    event = element(made.model, "out", "BasicEvent")
    Element(made.model, "packagedElement", "Dependency", client=failed.id, supplier=event.id)
    element(made.model, "top", "TopEvent", event)
    report = sysml2ram.tree(made.write(tmp_path), "12 h")
    assert (report.probability, report.mttf) == approx((-math.expm1(-2) / 4, 24), rel=1e-6)


def test_a_state_that_the_model_lacks_is_named(fixtures, tmp_path):
    (tmp_path / "r.csv").write_text("event,state\nHeavy rain,Duty.Flooded")
    result = run("tree", fixtures / "trees/flooding.toml", "--rates", tmp_path / "r.csv")
    assert result.status == 2
    assert "r.csv:2" in result.err
    assert "Flooded" in result.err


def voting(units):
    model = Model()
    unit = model.machine("Unit")
    unit.initial("Ok")
    unit.transition("Ok", "Failed", rate=0.1)
    unit.transition("Failed", "Ok", rate=0.9)
    block = model.block("System").analysis(up=f"bus.Ok & count(unit.Ok) >= {units - 1}")
    block.part("bus", unit)
    block.part("unit", unit, units)
    return block


def test_the_cut_sets_of_a_state_machine_share_its_downtime(tmp_path):
    """With all three failed, the time is split between the two cut sets."""
    found = sysml2ram.load(voting(2).write(tmp_path)).analyze().cut_sets
    assert [each.states for each in found] == [
        ("bus.Failed",),
        ("unit[1].Failed", "unit[2].Failed"),
    ]
    assert [each.share for each in found] == approx([0.0995 / 0.109, 0.0095 / 0.109], rel=1e-6)


def test_counted_instances_give_the_sum_of_their_cut_sets(tmp_path):
    model = sysml2ram.load(voting(10).write(tmp_path))
    counted, apart = (model.analyze(without=each).cut_sets for each in ((), "all"))
    assert [each.states for each in counted] == [("2 of unit.Failed",), ("bus.Failed",)]
    assert len(apart) == 1 + math.comb(10, 2)
    assert counted[0].share == approx(sum(e.share for e in apart if len(e.states) == 2), rel=1e-6)


def test_the_page_draws_every_event_and_keeps_names_as_text(tmp_path):
    names = [f"e{n}" for n in range(30)] + ["<script>x</script>"]
    events = "".join(f'"{name}" prob=0.1;' for name in names)
    (path := tmp_path / "t.dft").write_text(f"toplevel T; T or {' '.join(names)}; {events}")
    assert run("tree", path, "-o", tmp_path / "t.html").status == 0
    page = html.parse(tmp_path / "t.html").getroot()
    assert {each.text.strip() for each in page.xpath("//svg//title")} >= set(names)
    seen = visit(tmp_path / "t.html", tmp_path)
    assert (seen.errors, seen.requests, page.xpath("//script")) == ([], [], [])


def test_a_waiting_part_that_is_enough_by_itself_is_a_cut_set(fixtures):
    found = sysml2ram.load(fixtures / "games" / "workshop.xmi").analyze().cut_sets
    assert [each.states for each in found if "Compressor.Waiting" in each.states] == [
        ("Compressor.Waiting",)
    ]


def test_a_threshold_and_what_does_not_reach_the_top(tmp_path):
    model = Model()
    events = [element(model, n, "BasicEvent", probability=0.5) for n in "abcde"]
    gate = element(model, "gate", "MAJORITY_VOTE", *events[:4], model.block("Plain"))
    gate.property("m", 2)
    element(model, "top", "TopEvent", gate)
    report = sysml2ram.tree(model.write(tmp_path))
    assert report.probability == approx(11 / 16, rel=1e-9)
    assert [each.location.element for each in report.warnings] == ["Plain", "e"]
    Element(model, "packagedElement", "Dependency", client=gate.id, supplier=events[4].id)
    assert "a BasicEvent has no cause" in run("tree", model.write(tmp_path)).err


def test_many_events_that_share_one_part(tmp_path):
    """Each event is a unit or the bus, and the top is any of 15 pairs of events."""
    voting(30).write(tmp_path)
    pairs = "".join(f"g{n} and e{n} e{n + 15};" for n in range(1, 16))
    events = "".join(f"e{n} prob=0;" for n in range(1, 31))
    top = " ".join(f"g{n}" for n in range(1, 16))
    (tmp_path / "t.dft").write_text(f"toplevel T; T or {top}; {pairs} {events}")
    rows = "".join(f"e{n},unit[{n}].Failed | bus.Failed\n" for n in range(1, 31))
    (tmp_path / "r.csv").write_text(f"event,state\n{rows}")
    report = sysml2ram.tree([tmp_path / "t.dft", tmp_path / "model.xmi"], rates=tmp_path / "r.csv")
    assert report.probability == approx(1 - 0.9 * 0.99**15, rel=1e-6)
    assert [each.probability for each in report.cut_sets] == approx([0.109] * 15, rel=1e-6)
    first = report.importance[0]
    assert first.probability == approx(0.19, rel=1e-6)
    assert first.risk_achievement * report.probability == approx(1 - 0.81 * 0.99**14, rel=1e-6)


def test_an_input_that_cannot_be_followed_is_named(tmp_path):
    model = Model()
    events = [element(model, n, "BasicEvent", probability=0.5) for n in "ab"]
    gate = element(model, "gate", "AND", events[0])
    element(model, "top", "TopEvent", element(model, "any", "OR", gate, events[1]))
    Element(model, "packagedElement", "Dependency", client="gone", supplier=gate.id)
    Element(model, "packagedElement", "Abstraction", client=events[1].id, supplier=gate.id)
    said = " ".join(each.message for each in sysml2ram.tree(model.write(tmp_path)).warnings)
    assert "cannot be found" in said
    assert "does not make 'b' an input of 'gate'" in said
