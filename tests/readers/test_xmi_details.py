"""Details of an export that would change the numbers if they were passed over."""

import pytest

import sysml2ram
from sysml2ram.readers.formats import read_model
from tests.readers.test_xmi import LIFE, RATED, xmi

STATION = """<packagedElement xmi:type="uml:Class" xmi:id="s" name="Station">
<ownedAttribute xmi:id="part" name="pump" aggregation="composite" {}>{}</ownedAttribute>
</packagedElement>"""
IN_A_USED_PROJECT = """<type href="{}#x"><xmi:Extension>
<referenceExtension referentPath="Parts::Pump" referentType="{}"/></xmi:Extension></type>"""


@pytest.fixture
def read(tmp_path):
    def document(text):
        (tmp_path / "model.xmi").write_bytes(text.encode())
        return read_model(tmp_path / "model.xmi")

    return document


def defects(document, key):
    return " ".join(map(str, document.defects.get(key, ())))


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_lines_beyond_65535(read, end):
    text = xmi(stereotypes=RATED.replace("/>", "/>\n")).replace("<uml:M", "\n" * 70_000 + "<uml:M")
    document = read(text.replace("\n", end))
    life = document.machines["sm"]
    for marker, found in [
        ('id="r"', life.regions["r"]),
        ('id="a"', life.vertices["a"]),
        ('id="t"', life.transitions["t"]),
        ("<P:Rate", document.about("t").timing.value),
    ]:
        assert found.location.line == text.count("\n", 0, text.index(marker)) + 1


@pytest.mark.parametrize(
    "reference",
    [
        '<type xmi:type="uml:Class" href="sysml-library.uml#x"/>',
        IN_A_USED_PROJECT.format("sysml-library.uml", "Class"),
    ],
)
def test_a_part_whose_block_is_in_a_missing_file_is_a_defect(read, reference):
    document = read(xmi(others=STATION.format("", reference)))
    assert "'sysml-library.uml' is missing" in defects(document, "s")


@pytest.mark.parametrize(
    ("reference", "warned"),
    [
        ('<type href="library.uml#x"/>', True),
        ('<type href="pathmap://UML_LIBRARIES/Types.library.uml#Real"/>', False),
        (IN_A_USED_PROJECT.format("types.mdzip", "DataType"), False),
    ],
)
def test_a_missing_type_that_need_not_be_a_block_stops_nothing(read, reference, warned):
    document = read(xmi(others=STATION.format("", reference)))
    assert not document.defects
    assert bool(document.warnings) == warned


def test_cameo_keeps_a_bound_of_one_in_an_extension(read):
    bounds = """<upperValue xmi:type="uml:LiteralUnlimitedNatural" value="4"/><xmi:Extension>
    <modelExtension><lowerValue xmi:type="uml:LiteralInteger" value="1"/></modelExtension>
    </xmi:Extension>"""
    (part,) = read(xmi(others=STATION.format('type="c"', bounds))).blocks["s"].parts
    assert (part.lower, part.upper) == ("1", "4")


@pytest.mark.parametrize(
    "link",
    [
        '<extendedStateMachine xmi:idref="sm"/>',
        '<extendedStateMachine href="gone.uml#sm"/>',
        '<generalization general="sm"/>',
        '<region xmi:id="r2" extendedRegion="r"/>',
    ],
)
def test_a_machine_that_extends_another_is_a_defect(read, link):
    child = f'<packagedElement xmi:type="uml:StateMachine" xmi:id="sm2">{link}</packagedElement>'
    document = read(xmi(others=child))
    assert "extends another" in defects(document, "sm2")
    assert not defects(document, "sm")


def test_a_connection_reference_to_several_points_is_a_defect(read):
    state = """name="Ok"><connection xmi:id="ref" entry="e1 e2"/>
    <connectionPoint xmi:id="e1" name="Cold" kind="entryPoint"/>
    <connectionPoint xmi:id="e2" name="Warm" kind="entryPoint"/></subvertex>"""
    assert "'Cold' and 'Warm'" in defects(read(xmi().replace('name="Ok"/>', state)), "ref")


def test_a_named_trigger_whose_event_is_missing_goes_by_its_name(read):
    document = read(xmi('<trigger name="Flare"><event href="events.uml#e"/></trigger>'))
    assert document.machines["sm"].transitions["t"].triggers[0].name == "Flare"
    assert "'events.uml' is missing" in str(document.warnings[0])


@pytest.mark.parametrize(
    ("guard", "text"), [("true", "send Go"), ("n > 1", "if (n > 1) { send Go }")]
)
def test_a_guard_on_an_activitys_edge(read, guard, text):
    effect = f"""<effect xmi:type="uml:Activity"><node xmi:type="uml:InitialNode" xmi:id="n0"/>
    <node xmi:type="uml:SendSignalAction" xmi:id="n1" name="Go"/>
    <edge source="n0" target="n1"><guard xmi:type="uml:OpaqueExpression" body="{guard}"/></edge>
    </effect>"""
    assert read(xmi(effect)).machines["sm"].transitions["t"].effect.text == text


def test_a_called_activity_sends_its_signals(read):
    effect = """<effect xmi:type="uml:Activity">
    <node xmi:type="uml:CallBehaviorAction" xmi:id="n0" behavior="wake"/></effect>"""
    called = """<packagedElement xmi:type="uml:Activity" xmi:id="wake" name="wake">
    <node xmi:type="uml:SendSignalAction" xmi:id="n1" name="Go"/></packagedElement>"""
    assert read(xmi(effect, others=called)).machines["sm"].transitions["t"].effect.text == "send Go"


@pytest.mark.parametrize(
    ("name", "link", "tags", "unit"),
    [
        ("Span", '<generalization general="days"/>', "", "d"),
        ("Duration", "", 'unit="fortnight"', "fortnight"),
        ("Span", "", 'unit="fortnight" quantityKind="time"', "fortnight"),
        ("Mass", "", 'unit="kilogram"', ""),
    ],
)
def test_a_unit_that_is_inherited_or_unknown(read, name, link, tags, unit):
    types = f"""<packagedElement xmi:type="uml:DataType" xmi:id="days" name="Days"/>
    <packagedElement xmi:type="uml:DataType" xmi:id="v" name="{name}">{link}</packagedElement>"""
    stereotype = f'<sysml:ValueType base_DataType="v" {tags}/>'
    document = read(xmi("", LIFE.format('type="v"', ""), types, stereotype))
    assert document.properties["c"][0].unit == unit


def test_a_probability_that_is_given_twice_is_a_defect(read):
    stereotype = '<P:Probability base_Transition="t" probability="0.1" value="0.9"/>'
    assert "only one of them" in defects(read(xmi(stereotypes=stereotype)), "t")


@pytest.mark.parametrize("prolog", ["", "<!-- <old/> -->", '<!DOCTYPE x [<!ENTITY e "<a/>">]>'])
def test_a_prefix_that_is_not_declared(read, prolog):
    text = xmi(stereotypes=RATED.replace("P:Rate", 'thecustomprofile:Rate other:note="x"'))
    document = read(text.replace("<xmi:XMI", f"{prolog}<xmi:XMI"))
    assert document.about("t").timing.value.text == "life"


@pytest.mark.parametrize(("region", "state"), [("r", "c"), ("r2", "a"), ("a", "c")])
def test_a_repeated_id_does_not_make_a_state_contain_itself(tmp_path, region, state):
    inner = f'<subvertex xmi:type="uml:State" xmi:id="{state}" name="Inner"/>'
    nested = f'name="Ok"><region xmi:id="{region}">{inner}</region></subvertex>'
    text = xmi().replace('xmi:id="c"', 'xmi:id="pump"').replace('name="Ok"/>', nested)
    (tmp_path / "model.xmi").write_text(text)
    model = sysml2ram.load(tmp_path / "model.xmi")
    assert model.export("dot").text.count('"Inner"') == 1
    with pytest.raises(sysml2ram.InputError, match="both have the id"):
        model.analyze()
