"""The written profiles hold the documented stereotypes, and the reader understands their use."""

import pytest
from lxml import etree

import sysml2ram
from sysml2ram.model.annotations import Cause
from sysml2ram.readers.formats import read_model
from sysml2ram.writers.profile import SUFFIXES, profile_text
from tests.support.outcomes import close, shares
from tests.support.xmi import XMI_ID, XMI_TYPE, machine

UML_TOOLS = ("papyrus", "cameo")
DOCUMENTED = {
    "Rate": (["Transition", "Signal", "Event"], ["rate", "mean", "category"]),
    "Probability": (["Transition"], ["probability"]),
    "Delay": (["Transition"], ["distribution", "category"]),
    "Down": (["State", "Pseudostate"], ["cause"]),
    "Up": (["State", "Pseudostate"], ["level"]),
    "Reward": (["State", "Pseudostate", "Transition"], ["name", "value"]),
    "Variable": (["Property"], ["min", "max"]),
    "Player": (["Region", "Property"], ["name"]),
    "Decision": (["Transition"], []),
    "Analysis": (["StateMachine", "Class"], ["up", "missionTime", "timeUnit"]),
}
EA_TYPES = {"Event": [], "Pseudostate": ["StateNode"], "Property": ["Attribute", "Property"]}
CAUSES = ["failure", "maintenance", "interruption"]
REFERENCES = (
    *("annotatedElement", "association", "element", "eType", "instance"),
    *("memberEnd", "metaclassReference", "references", "type"),
)
# For each tag: a value, and where the reader must put it.
SAMPLES = {
    "rate": ("250 FIT", lambda read: read.timing.form == "rate" and read.timing.value.text),
    "mean": ("24 h", lambda read: read.timing.form == "mean" and read.timing.value.text),
    "probability": ("99%", lambda read: read.probability.text),
    "distribution": ("erlang(2, 3 h)", lambda read: read.timing.value.text),
    "category": ("wear-out", lambda read: read.category),
    "cause": ("maintenance", lambda read: read.mark.cause),
    "level": ("0.5", lambda read: read.mark.level.text),
    "name": ("cost", lambda read: read.player.text if read.player else read.rewards[0].name),
    "value": ("40", lambda read: read.rewards[0].value.text),
    "min": ("1", lambda read: read.bounds.low.text),
    "max": ("7", lambda read: read.bounds.high.text),
    "up": ("Ok", lambda read: read.up.text),
    "missionTime": ("10 y", lambda read: read.mission_time.text),
    "timeUnit": ("d", lambda read: read.time_unit.text),
}


def parsed(tool):
    return etree.fromstring(profile_text(tool).encode("ascii"))


def of_type(root, kind):
    return [node for node in root.iter() if node.get(XMI_TYPE) == kind and node.get(XMI_ID)]


def by_id(root):
    return {node.get(XMI_ID): node for node in root.iter() if node.get(XMI_ID)}


def offered(tool):
    """The metaclasses and tags of each stereotype in the tool's file."""
    if tool == "ea":
        return {
            node.get("name"): (node.xpath("AppliesTo/Apply/@type"), node.xpath("*/Tag/@name"))
            for node in parsed(tool).iterfind("Content/Stereotypes/Stereotype")
        }
    return {
        node.get("name"): (
            [href.split("#")[1] for href in node.xpath("ownedAttribute[@association]/type/@href")],
            node.xpath("ownedAttribute[not(@association)]/@name"),
        )
        for node in of_type(parsed(tool), "uml:Stereotype")
    }


def apply(tool, element, stereotype, metaclass, **values):
    """As the tool saves it. Enterprise Architect puts it inside the model, with every tag."""
    model = element.model
    if tool == "ea":
        parent, space = model.node, "http://www.sparxsystems.com/profiles/RAM/1.0"
        values = dict.fromkeys(offered(tool)[stereotype][1], "") | values
    else:
        parent, space = model.root, of_type(parsed(tool), "uml:Profile")[0].get("URI")
        values = {XMI_ID: model.new_id(stereotype)} | values
    attributes = {f"base_{metaclass}": element.id} | values
    etree.SubElement(parent, f"{{{space}}}{stereotype}", attributes, nsmap={"RAM": space})


def one_of_each_metaclass():
    pump = machine("Pump")
    pump.initial("Ok")
    wear = pump.transition("Ok", "Worn", on="Wear")
    signal, event = pump.model.events["Wear"]
    end, count = pump.terminate("Scrapped"), pump.property("count", 1)
    pump.transition("Worn", end)
    return {
        "Transition": wear,
        "Signal": signal,
        "Event": event,
        "State": pump.state("Ok"),
        "Pseudostate": end,
        "Region": pump.main,
        "StateNode": end,
        "Property": count,
        "Attribute": count,
        "StateMachine": pump,
        "Class": pump.block,
    }


@pytest.mark.parametrize("tool", UML_TOOLS)
def test_uml_profiles_hold_the_documented_stereotypes(tool):
    assert offered(tool) == DOCUMENTED


def test_enterprise_architect_gets_them_under_its_own_types():
    assert offered("ea") == {
        name: ([each for kind in kinds for each in EA_TYPES.get(kind, [kind])], tags)
        for name, (kinds, tags) in DOCUMENTED.items()
    }
    (cause,) = parsed("ea").xpath("//Tag[@type='enumeration']")
    assert (cause.get("values").split(","), cause.get("default")) == (CAUSES, "failure")


@pytest.mark.parametrize("tool", UML_TOOLS)
def test_ids_are_unique_and_every_reference_resolves(tool):
    root = parsed(tool)
    ids = [node.get(XMI_ID) for node in root.iter() if node.get(XMI_ID)]
    used = {
        key for node in root.iter() for name in REFERENCES for key in node.get(name, "").split()
    }
    assert len(ids) == len(set(ids))
    assert used
    assert used <= set(ids)


@pytest.mark.parametrize("tool", UML_TOOLS)
def test_each_base_has_an_optional_extension_of_an_imported_metaclass(tool):
    root = parsed(tool)
    nodes, bases = by_id(root), root.xpath("//ownedAttribute[@association]")
    imports = of_type(root, "uml:Profile")[0].get("metaclassReference").split()
    imported = {nodes[key].find("importedElement").get("href") for key in imports}
    assert imported == {base.find("type").get("href") for base in bases}
    assert len(of_type(root, "uml:Extension")) == len(bases)
    for base in bases:
        extension = nodes[base.get("association")]
        end = extension.find("ownedEnd")
        assert base.get("name") == "base_" + base.find("type").get("href").split("#")[1]
        assert {nodes[key] for key in extension.get("memberEnd").split()} == {base, end}
        assert nodes[end.get("type")] is base.getparent()
        assert end.get("aggregation") == "composite"
        assert end.find("lowerValue").get("value", "0") == "0"


@pytest.mark.parametrize("tool", UML_TOOLS)
def test_tags_are_text_but_for_the_cause(tool):
    root = parsed(tool)
    for tag in root.xpath("//ownedAttribute[not(@association)]"):
        if tag.get("name") == "cause":
            assert by_id(root)[tag.get("type")].xpath("ownedLiteral/@name") == CAUSES
        else:
            assert tag.find("type").get("href").endswith("#String")


def test_the_ecore_definition_mirrors_the_papyrus_profile():
    root = parsed("papyrus")
    (package,) = root.xpath("*/eAnnotations/contents")
    assert package.xpath("eClassifiers/@name") == ["Cause", *DOCUMENTED]
    for classifier in package.iterfind("eClassifiers"):
        origin = by_id(root)[classifier.find("eAnnotations").get("references")]
        assert classifier.get("name") == origin.get("name")
        assert classifier.xpath("*/@name") == origin.xpath("*/@name")
    for base in package.xpath("*/*[starts-with(@name, 'base_')]"):
        assert base.get("name") == "base_" + base.find("eType").get("href").split("#//")[1]


@pytest.mark.parametrize(
    ("tool", "stereotype", "metaclass", "tag"),
    [
        (tool, stereotype, metaclass, tag)
        for tool in SUFFIXES
        for stereotype, (metaclasses, tags) in offered(tool).items()
        for metaclass in metaclasses
        for tag in tags
    ],
)
def test_the_reader_understands_every_tag_wherever_it_is_offered(
    tool, stereotype, metaclass, tag, tmp_path
):
    element, (value, place) = one_of_each_metaclass()[metaclass], SAMPLES[tag]
    apply(tool, element, stereotype, metaclass, **{tag: value})
    document = read_model(element.write(tmp_path))
    assert not document.defects
    assert place(document.about(element.id)) == value


def test_the_cause_that_papyrus_leaves_out_is_the_one_the_reader_assumes(tmp_path):
    (default,) = parsed("papyrus").xpath("//@defaultValueLiteral")
    state = one_of_each_metaclass()["State"]
    apply("papyrus", state, "Down", "State")
    assert read_model(state.write(tmp_path)).about(state.id).mark.cause is Cause(default)


@pytest.mark.parametrize("tool", SUFFIXES)
def test_a_model_annotated_with_the_profile_is_analysed(tool, tmp_path):
    pump = machine("Pump")
    pump.initial("Ok")
    apply(tool, pump.state("Failed"), "Down", "State", cause="failure")
    apply(tool, pump.transition("Ok", "Failed"), "Rate", "Transition", rate="1e-3/h")
    apply(tool, pump.transition("Failed", "Ok"), "Rate", "Transition", mean="10 h")
    if tool == "cameo":  # an imported profile is saved as a part of the project
        definition, *tags = parsed(tool)
        definition.tag = "packagedElement"
        pump.model.node.append(definition)
        pump.model.root.extend(tags)
    report = sysml2ram.load(pump.write(tmp_path)).analyze()
    assert shares(report) == close({"Ok": 100 / 101, "Failed": 1 / 101})
