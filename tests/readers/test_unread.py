"""In the analysed system, everything is used, or cannot change a number, or is named."""

from contextlib import suppress

import pytest

from sysml2ram import Error
from sysml2ram.readers.formats import read_model
from sysml2ram.readers.xmi import assembly, elements, features, unread
from tests.support.cli import pump
from tests.support.outcomes import analyze, warnings
from tests.support.xmi import Element, Model

LEAD = "The analysis does not use"


def test_a_plain_model_has_no_such_warning():
    assert LEAD not in warnings(analyze(pump().comment("Text.")))


def wired():
    """A system with one of each kind of element, by name."""
    made = pump()
    state = made.state("Spare")
    transition = made.transition("Ok", state, on="Swap")
    event = made.model.signal("Swap", rate=1)
    system = made.model.block("Plant")
    idle = made.model.block("Frame")
    system.part("frame", idle)
    connector = Element(system, "ownedConnector", "Connector")
    return {
        "system": system,
        "part": system.part("pump", made),
        "idle part": idle,
        "block": made.block,
        "port": Element(made.block, "ownedAttribute", "Port", "out"),
        "connector": connector,
        "end": Element(connector, "end", "ConnectorEnd"),
        "machine": made,
        "region": made.main,
        "state": state,
        "transition": transition,
        "event": event,
        "signal": made.model.events["Swap"][0],
    }


@pytest.mark.parametrize("where", wired())
def test_whatever_is_unknown_is_named(where):
    element = wired()[where]
    element.node.set("isWorn", "true")
    Element(element, "ownedOddity", "Oddity")
    element.apply("Derated", prefix="Blocks")
    said = warnings(analyze(element, machine="Plant"))
    assert all(each in said for each in (LEAD, "'isWorn'", "the Oddity", "«Derated»"))


def test_an_invariant_a_loose_rule_and_an_activity_that_does_not_run_are_named():
    parts = wired()
    Element(parts["state"], "stateInvariant", "Constraint")
    Element(parts["transition"], "ownedRule", "DurationConstraint")
    activity = Element(parts["idle part"], "ownedBehavior", "Activity")
    parts["idle part"].node.set("classifierBehavior", activity.id)
    said = warnings(analyze(parts["system"], machine="Plant"))
    assert all(each in said for each in ("the Constraint", "DurationConstraint", "the Activity"))


def test_what_is_outside_the_system_is_not_named():
    model = Model()
    for name in ("A", "B"):
        made = model.machine(name)
        made.initial("Ok")
        made.transition("Ok", made.state("Failed", down=True), rate=1)
    made.node.set("isWorn", "true")
    assert LEAD not in warnings(analyze(model, machine="A"))
    assert "isWorn" in warnings(analyze(model, machine="B"))


def test_every_feature_that_counts_as_used_is_read_in_every_real_file(shared, monkeypatch):
    """The readers are watched, so that no feature can be listed as used and yet be passed over."""
    read, claimed, auditing = set(), {}, []

    def watch(method):
        original = getattr(elements.Element, method)

        def watched(element, *names):
            if not auditing:
                read.update((element.node, name) for name in names)
            return original(element, *names)

        monkeypatch.setattr(elements.Element, method, watched)

    def audit(owner, marks):
        auditing.append(owner)
        for element in unread.elements_of(owner):
            kind = unread.kind_of(element)
            for name in features.USED.get(kind, set()) & set(unread.features_of(element)):
                claimed[element.node, name] = kind, name, str(element.location)
        found = unread.unread_in(owner, marks)
        auditing.pop()
        return found

    for method in ("text", "texts", "children", "_values"):
        watch(method)
    monkeypatch.setattr(assembly, "unread_in", audit)
    passed_over, count = {}, 0
    folders = (shared / "corpus" / each for each in ("xmi", "projects", "profiles"))
    for path in (each for folder in folders for each in folder.rglob("*") if each.is_file()):
        with suppress(Error):
            read_model(path)
        passed_over |= {what[:2]: what[2] for key, what in claimed.items() if key not in read}
        count += len(claimed)
        read.clear()
        claimed.clear()
    assert count > 10_000
    assert not passed_over


def test_a_second_machine_of_a_block_is_named():
    made = pump()
    made.block.machine("Ageing").initial("New")
    assert "the state machine 'Ageing'" in warnings(analyze(made, machine="Pump"))
