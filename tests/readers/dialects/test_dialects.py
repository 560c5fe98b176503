"""One pump, as each modeller writes it, and the quirks of each."""

import csv
from collections import Counter
from pathlib import Path

import pytest

import sysml2ram
from sysml2ram.readers.formats import read_model
from tests.support.outcomes import close

FOLDER = Path(__file__).parents[3] / "fixtures" / "dialects"
RATES = FOLDER / "rates.csv"
MODELS = sorted(path.name for path in FOLDER.iterdir() if path.suffix not in (".csv", ".md"))
EA, OLD_EA = "enterprise-architect-xmi251.xml", "enterprise-architect-xmi21.xml"
VP, STAR = "visual-paradigm.xmi", "staruml.xmi"
LIFE = 800 + 200
MISSION = 1e6


@pytest.fixture
def edited(tmp_path):
    """A copy of a fixture with passages replaced."""

    def edit(name, *changes):
        text = (FOLDER / name).read_text(encoding="latin-1")
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / name).write_text(text, encoding="latin-1")
        return tmp_path / name

    return edit


def life_and_uptime(path, rates=RATES):
    report = sysml2ram.load(path).analyze(time=f"{MISSION} h", rates=rates, up="Running")
    return report.measures["mttf"], report.measures["interval_availability"] * MISSION


def transitions(path):
    machines = read_model(path).machines.values()
    return {key: each for machine in machines for key, each in machine.transitions.items()}


def without_wear(tmp_path):
    path = tmp_path / "rates.csv"
    path.write_text("element,mean,unit\nfail,200,h\nswapped,10,h\n")
    return path


def before(passage, addition):
    return passage, addition + passage


@pytest.mark.parametrize("name", MODELS)
def test_the_pump_and_its_two_spares_each_last_one_life(name):
    assert life_and_uptime(FOLDER / name) == close((LIFE, 3 * LIFE))


def test_the_counts_of_the_manifest(shared):
    corpus = shared / "corpus" / "xmi"
    lines = (corpus / "manifest.tsv").read_text(encoding="utf-8").splitlines()
    rows = [r for r in csv.DictReader(lines, delimiter="\t") if "umbrello" not in r["file"]]
    expected, found = {}, {}
    for row in rows:
        document = read_model(corpus / row["file"])
        drawn = (m for m in document.machines.values() if not m.synthetic)
        machines = [m for m in drawn if m.location.file == document.file]
        kinds = Counter(v.kind.value for machine in machines for v in machine.vertices.values())
        arrows = sum(len(machine.transitions) for machine in machines)
        found[row["file"]] = [kinds["state"], kinds["final"], arrows]
        expected[row["file"]] = [int(row[k]) for k in ("states", "final_states", "transitions")]
    assert rows
    assert found == expected


CONNECTOR = '<connector xmi:idref="t2">'
STAR_WEAR = '<ownedMember xmi:type="uml:AnyReceiveEvent" xmi:id="t2-event"'
VP_WEAR = '<trigger xmi:idref="wear"/>'
MODELIO_WEAR = '<trigger xmi:type="uml:Trigger" xmi:id="t2-trigger"'


def on_connector(content):
    return CONNECTOR, CONNECTOR + content


def extension(content):
    return f"<xmi:Extension>{content}</xmi:Extension>"


ANNOTATED = {
    "tag": (EA, on_connector('<tags><tag name="MTBF" value="300 h"/></tags>')),
    "tag with notes": (EA, on_connector('<tags><tag name="mean" value="300 h#NOTES#Or"/></tags>')),
    "memo": (EA, on_connector('<tags><tag name="mean" value="&lt;memo>" notes="300 h"/></tags>')),
    "unit in the name": (EA, on_connector('<tags><tag name="MTBF [d]" value="12.5"/></tags>')),
    "note": (EA, on_connector('<documentation value="{&lt;b>mean&lt;/b> = 300 h}"/>')),
    "tag said twice": (
        EA,
        on_connector('<tags><tag name="mean" value="300 h"/></tags>'),
        before("</uml:Model>", '<thecustomprofile:mean base_Transition="t2" mean="300 h"/>'),
    ),
    "tag without a record": (
        EA,
        before("</uml:Model>", '<thecustomprofile:MTBF base_Transition="t2" MTBF="300 h"/>'),
    ),
    "stereotype said three times": (
        EA,
        on_connector(
            '<properties stereotype="Rate"/><xrefs value="@STEREO;Name=Rate;@ENDSTEREO;"/>'
            '<tags><tag name="mean" value="300 h#NOTES#Hours"/></tags>'
        ),
        before(
            "</uml:Model>",
            '<RAM:Rate xmlns:RAM="urn:RAM" base_Transition="t2" mean="300 h#NOTES#Hours"/>',
        ),
    ),
    "tag on a trigger": (
        EA,
        before(
            "</elements>",
            '<element xmi:idref="wear"><tags><tag name="mean" value="300 h"/></tags></element>',
        ),
    ),
    "StarUML stereotype": (
        STAR,
        before(STAR_WEAR, extension('<stereotype value="Rate"/><tag mean="300 h"/>')),
    ),
    "StarUML documentation": (
        STAR,
        before(STAR_WEAR, extension('<documentation value="{mean = 300 h}"/>')),
    ),
    "Visual Paradigm stereotype": (
        VP,
        before(
            VP_WEAR,
            extension(
                '<appliedStereotype xmi:value="Transition2_Rate_id"/>'
                '<taggedValue name="mean" value="300 h"/>'
            ),
        ),
    ),
    "Modelio annotation": (
        "modelio.xmi",
        before(
            MODELIO_WEAR,
            '<eAnnotations source="Objing"><contents name="mean"><defaultValue value="300 h"/>'
            "</contents></eAnnotations>",
        ),
    ),
}


@pytest.mark.parametrize("case", ANNOTATED)
def test_a_mean_time_kept_in_an_extension(edited, tmp_path, case):
    path = edited(*ANNOTATED[case])
    assert life_and_uptime(path, without_wear(tmp_path)) == close((500, 1500))


def test_a_faulty_tag_is_reported_on_its_own_line(edited, tmp_path):
    path = edited(EA, on_connector('\n\n<tags><tag name="mean" value="3 00 h"/></tags>'))
    line = path.read_text(encoding="latin-1").partition("3 00 h")[0].count("\n") + 1
    with pytest.raises(sysml2ram.InputError, match=f":{line}: "):
        life_and_uptime(path, without_wear(tmp_path))


def test_enterprise_architect_calls_every_transition_local():
    assert {each.kind.value for each in transitions(FOLDER / EA).values()} == {"external"}


@pytest.mark.parametrize("name", [EA, STAR, VP])
def test_triggers_of_different_names_are_different_events(name):
    triggers = [t for each in transitions(FOLDER / name).values() for t in each.triggers]
    assert len({trigger.event for trigger in triggers}) == len(triggers) == 3


def test_events_of_one_name_are_one_event(edited):
    found = transitions(edited(STAR, *[('name="fail"', 'name="wear"')] * 3))
    assert found["t2"].triggers[0].event == found["t3"].triggers[0].event


def test_what_only_the_extension_of_enterprise_architect_says(edited):
    gone = ("trigger", "guard", "effect", "defaultValue")
    path = edited(OLD_EA)
    text = path.read_text(encoding="latin-1")
    for tag in gone:
        text = text.replace(f"<{tag} ", "<lost ").replace(f"</{tag}>", "</lost>")
    path.write_text(text, encoding="latin-1")
    assert life_and_uptime(path) == close((LIFE, 3 * LIFE))


SWAPPING = 'xmi:id="Swapping" name="Swapping"'
TAKE = '<entry xmi:type="uml:Activity" name="e"><ownedOperation name="spares--"/></entry>'
RECORD = (
    '<element xmi:idref="Swapping"><operations><operation name="take"><type type="entry"/>'
    '<code value="spares = spares - 1"/></operation></operations></element>'
)


@pytest.mark.parametrize(
    "change",
    [(f"{SWAPPING}/>", f"{SWAPPING}>{TAKE}</subvertex>"), before("</elements>", RECORD)],
)
def test_an_entry_kept_as_an_operation_takes_a_second_spare(edited, change):
    assert life_and_uptime(edited(EA, change)) == close((LIFE, 2 * LIFE))


def test_every_effect_of_a_list_is_run(edited):
    second = '<effect xmi:type="uml:Activity" name="spares = spares - 1"/>'
    path = edited(STAR, before("<effect ", second))
    assert life_and_uptime(path) == close((LIFE, 2 * LIFE))


def test_a_label_typed_as_the_name(edited):
    path = edited(
        VP,
        ('body="spares &gt; 0"', 'body=""'),
        ('xmi:id="t4"', 'xmi:id="t4" name="take [spares > 1]"'),
    )
    assert life_and_uptime(path) == close((LIFE, 2 * LIFE))


def test_a_slash_in_a_name_is_no_effect(edited):
    found = transitions(edited(VP, ('xmi:id="t2"', 'xmi:id="t2" name="on/off"')))["t2"]
    assert (found.name, found.effect) == ("on/off", None)


def test_a_transition_owned_by_a_package(edited):
    loose = '<transition xmi:id="loose" source="New" target="Worn"/>'
    assert "loose" in transitions(edited(EA, before("</uml:Model>", loose)))


def test_loose_states_with_an_initial_of_their_own_are_another_machine(edited):
    valve = (
        '<ownedMember xmi:type="uml:Pseudostate" xmi:id="i" kind="initial"/>'
        '<ownedMember xmi:type="uml:State" xmi:id="Open" name="Open"/>'
        '<ownedMember xmi:type="uml:Transition" xmi:id="t" source="i" target="Open"/>'
    )
    machines = read_model(edited(VP, before("</uml:Model>", valve))).machines.values()
    sizes = {m.name: (len(m.vertices), len(m.transitions)) for m in machines}
    assert sizes == {"Pump": (8, 7), "Plant": (2, 1)}


def test_visual_paradigm_marks_a_termination_in_its_extension(edited):
    (machine,) = read_model(edited(VP, ("<finalState2/>", "<terminate/>"))).machines.values()
    assert machine.vertices["Scrapped"].kind.value == "terminate"


def test_a_timer_in_the_extension_of_a_trigger(edited):
    timer = '<eventType xmi:type="uml:TimeEvent" name="Time"><when body="300 h"/></eventType>'
    trigger = f'<trigger xmi:type="uml:AnyReceiveEvent" name="due">{extension(timer)}</trigger>'
    (found,) = transitions(edited(VP, (VP_WEAR, trigger)))["t2"].triggers
    assert (found.kind.name, found.name, found.expression.text) == ("TIME", "due", "300 h")


def test_a_composition_whose_association_owns_both_ends(edited):
    station = (
        '<ownedMember xmi:type="uml:Class" xmi:id="Station" name="Station"/>'
        '<ownedMember xmi:type="uml:Association" xmi:id="has">'
        '<ownedEnd xmi:type="uml:Property" xmi:id="whole" type="Station"/>'
        '<ownedEnd xmi:type="uml:Property" xmi:id="part" name="pump" type="PumpUnit"'
        ' aggregation="composite"><lowerValue xmi:type="uml:LiteralString" value="2"/></ownedEnd>'
        "</ownedMember>"
    )
    path = edited(VP, before("</uml:Model>", station))
    (part,) = read_model(path).blocks["Station"].parts
    assert (part.name, part.block, part.lower, part.upper) == ("pump", "PumpUnit", "2", "2")


def test_modelio_adds_no_names_and_no_blocks_of_its_own():
    assert {each.name for each in transitions(FOLDER / "modelio.xmi").values()} == {""}
    assert list(read_model(FOLDER / "modelio.xmi").blocks) == ["PumpUnit"]


def test_a_timeout_of_rhapsody_is_in_milliseconds(edited):
    path = edited("rhapsody.xmi", ('event="wear-event"', 'name="tm(500)"'))
    assert transitions(path)["t2"].triggers[0].expression.text == "500 ms"


def test_rhapsody_sends_with_a_macro(edited):
    path = edited("rhapsody.xmi", ("spares = spares - 1", "GEN(lost); itsLog->GEN(noted());"))
    assert transitions(path)["t4"].effect.text == "send lost; send noted to itsLog;"


def test_metaclasses_in_another_letter_case(edited):
    path = edited("umodel.xmi", ("uml:Pseudostate", "UML:PseudoState"), ("uml:StateM", "Statem"))
    assert life_and_uptime(path) == close((LIFE, 3 * LIFE))
