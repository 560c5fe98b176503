"""UML 2 XMI in the forms that Papyrus and Cameo give it."""

import io
import zipfile

import pytest

import sysml2ram
from sysml2ram.readers.formats import read_model
from tests.support.outcomes import close
from tests.support.xmi import Model, machine

HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<xmi:XMI xmlns:xmi="http://www.omg.org/spec/XMI/20131001"
  xmlns:uml="http://www.omg.org/spec/UML/20131001" xmlns:sysml="http://www.omg.org/spec/SysML/1"
  xmlns:P="http://www.magicdraw.com/schemas/RAM.xmi">
"""
REGION = """<region xmi:id="r">
<subvertex xmi:type="uml:Pseudostate" xmi:id="i"/>
<subvertex xmi:type="uml:State" xmi:id="a" name="Ok"/>
<subvertex xmi:type="uml:State" xmi:id="b" name="Failed"/>
<transition xmi:id="t0" source="i" target="a"/>
<transition xmi:id="t" source="a" target="b">{}</transition>
</region>"""
RATED = '<P:Rate base_Transition="t" mean="life"/><P:Down base_State="b"/>'
LIFE = """<ownedAttribute xmi:id="p" name="life" {}>
{}<defaultValue xmi:type="uml:LiteralReal" value="30"/></ownedAttribute>"""
UNTYPED = LIFE.format("", "")


def xmi(transition="", attributes=UNTYPED, others="", stereotypes=RATED):
    return f"""{HEAD}<uml:Model xmi:id="m" name="M">
<packagedElement xmi:type="uml:Class" xmi:id="c" name="Pump">{attributes}
<ownedBehavior xmi:type="uml:StateMachine" xmi:id="sm" name="Life">{REGION.format(transition)}
</ownedBehavior></packagedElement>{others}</uml:Model>
{stereotypes}</xmi:XMI>"""


@pytest.fixture
def write(tmp_path):
    def written(content, name="model.xmi"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return written


def mttf(path, **options):
    return sysml2ram.load(path).analyze(**options).measures["mttf"]


def refusal(path, error=sysml2ram.InputError):
    with pytest.raises(error) as raised:
        sysml2ram.load(path).analyze()
    return str(raised.value)


def zipped(**entries):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "stereotype",
    [
        '<P:RATE base_Element="t" MTTF="30 h"/>',
        '<P:rate base_NamedElement="t" base_State="" lambda="1/30" mean=""/>',
        '<P:Rate><base_Transition xmi:idref="t"/><mtbf>1800</mtbf><unit>min</unit></P:Rate>',
        '<P:Rate base_Transition="t"><mean xmi:type="uml:LiteralInteger" value="30"/></P:Rate>',
        '<P:Rate base_Transition="t" mean="p"/>',
        '<sysml:Rate base_Transition="t" mean="30"/><sysml:Rate base_ObjectNode="p"/>',
    ],
)
def test_forms_of_a_stereotype(write, stereotype):
    text = xmi(stereotypes=stereotype + '<sysml:FailureState base_State="b"/>')
    assert mttf(write(text)) == close(30)


@pytest.mark.parametrize(
    ("stereotype", "words"),
    [
        ('<P:Rate base_Transition="t" rate="1"/>', "more than one rate"),
        ('<P:Rate base_Transition="t0" rate="1" mean="2"/>', "only one of them"),
        ('<P:Rate base_Transition="t0"/>', "empty"),
        ('<P:Rate base_Transition="t0" raet="1"/>', "Did you mean 'rate'"),
        ('<P:Rate base_State="a" rate="1"/>', "is on a state"),
        ('<P:Rate base_Transition="gone" rate="1"/>', "applied to no element"),
        ('<P:Dowm base_State="a"/>', "Did you mean 'Down'"),
        ('<P:Down base_State="a" cause="maintainance"/>', "Did you mean 'maintenance'"),
        ('<P:Up base_State="b"/>', "more than one «Up» or «Down»"),
    ],
)
def test_a_faulty_stereotype_is_refused_with_its_line(write, stereotype, words):
    text = xmi(stereotypes=f"{RATED}\n{stereotype}")
    message = refusal(write(text))
    assert words in message
    assert f"model.xmi:{text.count(chr(10)) + 1}:" in message


@pytest.mark.parametrize(
    ("attribute", "child", "others", "hours"),
    [
        ('type="v"', "", '<packagedElement xmi:type="uml:DataType" xmi:id="v" name="Days"/>', 720),
        ('type="w"', "", '<packagedElement xmi:type="uml:DataType" xmi:id="w" name="Span"/>', 0.5),
        (
            "",
            """<type href="ISO-80000.mdzip#x"><xmi:Extension>
            <referenceExtension referentPath="ISO-80000::time[day]"/></xmi:Extension></type>""",
            "",
            720,
        ),
        ("", '<type href="pathmap://UML_LIBRARIES/Types.library.uml#Real"/>', "", 30),
    ],
)
def test_a_parameter_takes_the_unit_of_its_type(write, attribute, child, others, hours):
    others += '<packagedElement xmi:type="uml:InstanceSpecification" xmi:id="u" name="minute"/>'
    stereotypes = RATED + '<sysml:ValueType base_DataType="w" unit="u"/>'
    text = xmi("", LIFE.format(attribute, child), others, stereotypes)
    assert mttf(write(text)) == close(hours)


@pytest.mark.parametrize(
    ("effect", "text"),
    [
        ('<effect xmi:type="uml:OpaqueBehavior" name="x" body="n = 1"/>', "n = 1"),
        ('<effect xmi:type="uml:FunctionBehavior" name="n = 1"/>', "n = 1"),
        ('<effect xmi:type="uml:Activity"><ownedComment body="n = 1"/></effect>', "n = 1"),
        (
            """<effect xmi:type="uml:Activity" name="wake">
            <node xmi:type="uml:SendSignalAction" xmi:id="n2" name="Wake up"/>
            <node xmi:type="uml:OpaqueAction" xmi:id="n1" body="n = 1"/>
            <edge source="n1" target="n2"/></effect>""",
            "n = 1; send 'Wake up'",
        ),
        (
            """<effect xmi:type="uml:Activity"><node xmi:type="uml:DecisionNode" xmi:id="n0"/>
            <node xmi:type="uml:SendSignalAction" xmi:id="n2" name="Go"/></effect>""",
            "send Go",
        ),
    ],
)
def test_where_an_effect_keeps_its_text(write, effect, text):
    assert read_model(write(xmi(effect))).machines["sm"].transitions["t"].effect.text == text


@pytest.mark.parametrize(
    ("child", "words"),
    [
        ('<guard xmi:idref="gone"/>', "Its guard cannot be found"),
        ('<trigger><event href="events.uml#e"/></trigger>', "'events.uml' is missing"),
        ('<trigger><event href="http://localhost:9/e.uml#e"/></trigger>', "only files beside"),
    ],
)
def test_a_reference_that_leads_nowhere_is_never_dropped(write, child, words):
    assert words in refusal(write(xmi(child)))


def test_a_submachine_in_a_sibling_file_brings_its_stereotypes(write):
    write(xmi(), "sub part.uml")
    outer = machine("Station")
    outer.initial(state := outer.state("Ok"))
    state.node.append(state.node.makeelement("submachine", href="sub%20part.uml#sm"))
    outer.property("life", 12)
    assert mttf(write(outer.model.text())) == close(12)


def test_inherited_machines_and_a_parts_own_values(write):
    others = """<packagedElement xmi:type="uml:Class" xmi:id="big" name="BigPump">
    <generalization general="c"/><ownedAttribute xmi:id="p2" name="life" redefinedProperty="p">
    <defaultValue xmi:type="uml:LiteralString" value="10 h"/></ownedAttribute></packagedElement>
    <packagedElement xmi:type="uml:InstanceSpecification" xmi:id="worn"><slot definingFeature="p">
    <value xmi:type="uml:LiteralReal" value="5"/></slot></packagedElement>
    <packagedElement xmi:type="uml:Class" xmi:id="s" name="Station">
    <ownedAttribute xmi:id="one" name="one" type="big" aggregation="composite"/>
    <ownedAttribute xmi:id="two" name="two" type="c" aggregation="composite">
    <defaultValue xmi:type="uml:InstanceValue" instance="worn"/></ownedAttribute>
    <ownedAttribute xmi:id="far" name="far" type="c"/></packagedElement>"""
    report = sysml2ram.load(write(xmi(others=others))).analyze()
    assert report.measures["mttf"] == close(1 / (1 / 10 + 1 / 5))
    assert "'far' does not run" in str(report.warnings)


def test_an_omitted_value_is_zero(write):
    attribute = LIFE.format("", "").replace(' value="30"', "")
    assert read_model(write(xmi(attributes=attribute))).properties["c"][0].default.text == "0"


def test_two_elements_with_one_id(write):
    assert "both have the id 'a'" in refusal(write(xmi(others='<packagedElement xmi:id="a"/>')))


def test_cameo_archives(write):
    assert mttf(write(zipped(**{"old.mdxml": xmi()}), "old.mdzip")) == close(30)
    entries = {
        "com.nomagic.magicdraw.uml_model.model": f"{HEAD}{RATED}</xmi:XMI>",
        "com.nomagic.magicdraw.uml_model.shared_model": xmi(stereotypes=""),
        "proxy.local__other$dmodel.uml_model.model": xmi(),
    }
    assert mttf(write(zipped(**entries), "new.mdzip")) == close(30)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("element,rate\n", "not XML"),
        ("<html/>", "root 'html'"),
        (xmi()[:-200], "not well formed"),
        (Model().text(), "no state machine"),
        ('<Diagram xmlns="http://www.eclipse.org/gmf/runtime/1.0.2/notation"/>', ".uml file"),
        (zipped(readme="text"), "holds no model"),
        (zipped(**{"a.mdxml": xmi()})[:-30], "damaged"),
    ],
    ids=range(8),
)
def test_files_that_hold_no_model(write, content, words):
    assert words in refusal(write(content))


def test_a_missing_file_and_a_folder(tmp_path):
    assert "no such file" in refusal(tmp_path / "gone.uml")
    assert "folder" in refusal(tmp_path)
