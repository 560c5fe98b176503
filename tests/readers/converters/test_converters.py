"""UML 1.x, Capella and Gaphor. Each test edits the pump of fixtures/dialects."""

import copy
import random
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest
from lxml import etree

import sysml2ram
from sysml2ram.errors import Diagnostics
from sysml2ram.readers import converters
from sysml2ram.readers.formats import read_model
from tests.support.outcomes import close

FOLDER = Path(__file__).parents[3] / "fixtures" / "dialects"
ARGO, XMI10, EA = "argouml.xmi", "uml13-xmi10.xmi", "ea-xmi11.xml"
CAPELLA, GAPHOR = "capella.capella", "gaphor.gaphor"
TOOLS = {
    ARGO: "ArgoUML 0.34",
    XMI10: "Novosoft UML Library 0.4.19",
    EA: "Enterprise Architect 2.5",
    CAPELLA: "Capella 7.0.0",
    GAPHOR: "Gaphor 2.27.0",
}
SWAPPING = '<UML:SimpleState xmi.id="swapping" name="Swapping"/>'
EVENT = '<UML:SignalEvent xmi.id="wear" name="wear"/>'


@pytest.fixture
def edited(tmp_path):
    def edit(name, *replacements):
        text = (FOLDER / name).read_text(encoding="utf-8")
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new, 1)
        path = tmp_path / "model.txt"  # the format is told by content
        path.write_text(text, encoding="utf-8")
        return path

    return edit


def pump(path):
    return read_model(path).machines["pump"]


def analyze(path):
    return sysml2ram.load(path, rates=FOLDER / "rates.csv").analyze(up="Running")


def converted(path):
    siblings = converters.Siblings(str(path), Diagnostics())
    return converters.convert(etree.parse(path).getroot(), siblings)


def applications(path):
    return [
        (etree.QName(node).localname, {k: v for k, v in node.items() if k != "source-line"})
        for node in converted(path).iterchildren("{urn:tagged-values}*")
    ]


def comments(path):
    return [
        (n.getparent().get("name"), n.get("body")) for n in converted(path).iter("ownedComment")
    ]


def swapping_with(body, kind="SimpleState", more=""):
    return SWAPPING, f'<UML:{kind} xmi.id="swapping" name="Swapping" {more}>{body}</UML:{kind}>'


def action(script):
    body = f'<UML:Action.script><UML:ActionExpression body="{script}"/></UML:Action.script>'
    return f"<UML:CallAction>{body}</UML:CallAction>"


@pytest.mark.parametrize("name", TOOLS)
def test_every_format_gives_the_pump(edited, name):
    path = edited(name)
    document = read_model(path)
    chart = document.machines["pump"]
    assert (document.tool, document.warnings, document.defects) == (TOOLS[name], (), {})
    assert list(document.machines) == ["pump"]
    assert (len(chart.regions), len(chart.vertices), len(chart.transitions)) == (2, 8, 7)
    assert chart.transitions["t5"].guard.text == "spares > 0"
    assert chart.transitions["t5"].effect.text == "spares = spares - 1"
    assert [(p.name, p.default.text) for p in document.properties["unit"]] == [("spares", "2")]
    assert 'id="worn"' in path.read_text().splitlines()[chart.vertices["worn"].location.line - 1]
    assert analyze(path).measures["mttf"] == close(800 + 200)


@pytest.mark.parametrize("name", TOOLS)
def test_damage_ends_in_a_result_or_our_own_error(tmp_path, name):
    chance, whole, read = random.Random(name), etree.parse(FOLDER / name), 0
    for _ in range(120):
        tree = copy.deepcopy(whole)
        nodes = list(tree.getroot().iterdescendants("*"))
        values = [value for node in nodes for value in node.values()]
        for node, other in zip(chance.sample(nodes, 3), chance.sample(nodes, 3), strict=True):
            if node.attrib and chance.random() < 0.6:
                node.set(chance.choice(node.keys()), chance.choice([*values, "", "gone", "a#b"]))
            elif chance.random() < 0.5:
                other.append(copy.deepcopy(node))
            elif node.getparent() is not None:
                node.getparent().remove(node)
        tree.write(tmp_path / name)
        with suppress(sysml2ram.InputError):
            read += bool(read_model(tmp_path / name).machines)
    assert read > 60


@pytest.mark.parametrize(
    ("name", "old", "new", "role"),
    [
        (ARGO, 'xmi.idref="fail"', 'xmi.idref="gone"', "trigger"),
        (EA, 'xmi.id="t4"', 'xmi.id="t4" guard="gone"', "guard"),
        (CAPELLA, 'guard="#t5-guard"', 'guard="#gone"', "guard"),
        (CAPELLA, 'effect="#take"', 'effect="#gone"', "effect"),
        (GAPHOR, 'refid="t5-guard"', 'refid="gone"', "guard"),
        (GAPHOR, 'refid="t5-action"', 'refid="gone"', "effect"),
    ],
)
def test_a_lost_part_of_a_transition_stops_the_analysis(edited, name, old, new, role):
    with pytest.raises(sysml2ram.InputError, match=f"Its {role} cannot be found"):
        sysml2ram.load(edited(name, (old, new))).analyze(up="Running")


@pytest.mark.parametrize("kind", ["SynchState", "StubState"])
def test_what_uml_2_lacks_stops_the_analysis(edited, kind):
    with pytest.raises(sysml2ram.InputError, match=kind):
        analyze(edited(ARGO, (SWAPPING, f'{SWAPPING}<UML:{kind} xmi.id="odd"/>')))


def test_a_zargo_with_a_doctype_is_read_without_its_activities(tmp_path, edited):
    graph = """<UML:ActivityGraph xmi.id="g"><UML:StateMachine.top><UML:CompositeState xmi.id="c">
      <UML:CompositeState.subvertex><UML:Pseudostate xmi.id="p"/></UML:CompositeState.subvertex>
      </UML:CompositeState></UML:StateMachine.top><UML:StateMachine.transitions>
      <UML:Transition xmi.id="flow" source="p" target="p"/>
      </UML:StateMachine.transitions></UML:ActivityGraph>"""
    path = edited(ARGO, (EVENT, EVENT + graph), ("<XMI ", "<!DOCTYPE XMI SYSTEM 'u.dtd'><XMI "))
    with zipfile.ZipFile(tmp_path / "pump.zargo", "w") as archive:
        archive.write(path, "pump.xmi")
        archive.writestr("pump.argo", "<argo/>")
    machines = read_model(tmp_path / "pump.zargo").machines
    assert [len(machine.transitions) for machine in machines.values()] == [7]


def test_the_children_of_a_concurrent_state_are_regions_unless_they_act(edited):
    body = f"""<UML:CompositeState.subvertex><UML:CompositeState xmi.id="a">
      <UML:CompositeState.subvertex><UML:SimpleState xmi.id="in-a"/></UML:CompositeState.subvertex>
      </UML:CompositeState><UML:CompositeState xmi.id="b">
      <UML:State.entry>{action("x = 1")}</UML:State.entry>
      </UML:CompositeState></UML:CompositeState.subvertex>"""
    chart = pump(edited(ARGO, swapping_with(body, "CompositeState", 'isConcurrent="true"')))
    regions = [key for key, region in chart.regions.items() if region.state == "swapping"]
    assert regions == [chart.vertices["in-a"].region, chart.vertices["b"].region]
    assert chart.vertices["b"].entry.text == "x = 1"


def test_uml_1_actions_and_internal_transitions(edited):
    body = f"""<UML:State.exit><UML:ActionSequence><UML:ActionSequence.action>{action("x = 1;")}
      <UML:SendAction signal="s"/></UML:ActionSequence.action></UML:ActionSequence></UML:State.exit>
      <UML:State.internalTransition><UML:Transition xmi.id="i" trigger="wear"/>
      </UML:State.internalTransition>"""
    signal = '<UML:Signal xmi.id="s" name="all clear"/>'
    chart = pump(edited(ARGO, swapping_with(body), (EVENT, EVENT + signal)))
    internal = chart.transitions["i"]
    assert chart.vertices["swapping"].exit.text == "x = 1; send 'all clear'"
    assert (internal.kind, internal.source) == ("internal", "swapping")
    assert internal.triggers[0].name == "wear"


@pytest.mark.parametrize(
    ("kind", "role", "text"), [("Time", "when", "5 h"), ("Change", "changeExpression", "x == 1")]
)
def test_uml_1_time_and_change_events(edited, kind, role, text):
    body = f'<UML:{kind}Event.{role}><UML:Expression body="{text}"/></UML:{kind}Event.{role}>'
    event = f'<UML:{kind}Event xmi.id="wear">{body}</UML:{kind}Event>'
    (trigger,) = pump(edited(ARGO, (EVENT, event))).transitions["t3"].triggers
    assert (trigger.kind, trigger.expression.text) == (kind.lower(), text)


def test_a_uml_1_composition_is_a_part_of_the_marked_end(edited):
    station = """<UML:Class xmi.id="station" name="Station"/><UML:Association xmi.id="has">
      <UML:Association.connection><UML:AssociationEnd type="station" aggregation="composite"/>
      <UML:AssociationEnd name="pumps" type="unit" multiplicity="3"/>
      </UML:Association.connection></UML:Association>"""
    blocks = read_model(edited(ARGO, (EVENT, EVENT + station))).blocks
    (part,) = blocks["station"].parts
    assert (part.name, part.block, part.upper, part.composite) == ("pumps", "unit", "3", True)
    assert blocks["unit"].parts == ()


def test_uml_1_tags_go_to_their_stereotype_and_bookkeeping_goes_nowhere(edited):
    profile = """<UML:Stereotype xmi.id="s" name="Reward"><UML:Stereotype.definedTag>
      <UML:TagDefinition xmi.id="d" name="value"/></UML:Stereotype.definedTag></UML:Stereotype>
      <UML:TaggedValue tag="MTTR [h]" value="4" modelElement="swapping"/>"""
    body = """<UML:ModelElement.taggedValue><UML:TaggedValue type="d">
      <UML:TaggedValue.dataValue>7</UML:TaggedValue.dataValue></UML:TaggedValue>
      <UML:TaggedValue tag="ea_localid" value="9"/><UML:TaggedValue tag="documentation" value="Hi"/>
      </UML:ModelElement.taggedValue>"""
    path = edited(ARGO, swapping_with(body, more='stereotype="s"'), (EVENT, EVENT + profile))
    assert applications(path) == [
        ("Reward", {"base_Element": "swapping", "value": "7"}),
        ("TaggedValues", {"base_Element": "swapping", "MTTR": "4 h"}),
    ]
    assert comments(path) == [("Swapping", "Hi")]


def test_enterprise_architect_without_a_machine_element_or_with_actions(edited):
    flow = '<UML:Transition xmi.id="flow" source="go" target="act"/></UML:StateMachine.transitions>'
    nodes = '<UML:PseudoState xmi.id="go"/><UML:ActionState xmi.id="act"/>'
    end = "</UML:CompositeState.substate>"
    path = edited(
        EA,
        ("<UML:StateMachine name", "<UML:Artifact name"),
        ("</UML:StateMachine>", "</UML:Artifact>"),
        ("</UML:StateMachine.transitions>", flow),
        (end, nodes + end),
    )
    (chart,) = read_model(path).machines.values()
    assert (chart.name, len(chart.vertices), len(chart.transitions)) == ("Pumps", 8, 7)


@pytest.mark.parametrize(
    ("label", "parts"),
    [
        ("go [x > 1] / y = 2", ("go", "x > 1", "y = 2")),
        ("go / y++ {rate = 1/h}", ("go {rate = 1/h}", None, "y++")),
        ("on/off", ("on/off", None, None)),
        ("{rate = 2 [1/h]}", ("{rate = 2 [1/h]}", None, None)),
    ],
)
def test_a_label_typed_as_a_name(edited, label, parts):
    tree = converted(edited(EA, ('xmi.id="t1"', f'xmi.id="t1" name="{label}"')))
    found = tree.find(".//transition[@source='start']")
    paths = ("@name", "guard/specification/@body", "effect/@body")
    assert tuple(next(iter(found.xpath(path)), None) for path in paths) == parts


def test_a_state_inside_itself_is_refused(edited):
    path = edited(GAPHOR, ('<state><ref refid="running"/>', '<state><ref refid="new"/>'))
    with pytest.raises(sysml2ram.InputError, match="contains itself"):
        read_model(path)


@pytest.fixture
def fragmented(tmp_path):
    tree = etree.parse(FOLDER / CAPELLA)
    (function,) = tree.iter("ownedSystemFunctions")
    (machine,) = tree.iter("ownedStateMachines")
    (tmp_path / "parts").mkdir()
    for node, name in ((function, "the%20functions"), (machine, "machine")):
        text = etree.tostring(node, encoding="unicode")
        text = text.replace('"#fail"', '"fa:Exchange the%20functions.capellafragment#fail"')
        (tmp_path / f"parts/{name.replace('%20', ' ')}.capellafragment").write_text(text)
        key = node.get("id")
        node.clear()
        node.set("href", f"parts/{name}.capellafragment#{key}")
    tree.write(tmp_path / CAPELLA)
    return tmp_path / CAPELLA


def test_capella_fragments_are_read(fragmented):
    assert analyze(fragmented).measures["mttf"] == close(1000)


def test_a_missing_capella_fragment_is_named(fragmented):
    (fragmented.parent / "parts/the functions.capellafragment").unlink()
    with pytest.raises(sysml2ram.InputError, match=r"'parts/the functions\.capellafragment' is mi"):
        sysml2ram.load(fragmented).analyze(up="Running")


def test_a_missing_fragment_is_named_when_it_holds_the_only_machine(fragmented):
    (fragmented.parent / "parts/machine.capellafragment").unlink()
    with pytest.raises(sysml2ram.InputError, match=r"'parts/machine\.capellafragment' is missing"):
        read_model(fragmented)


def test_capella_property_values_descriptions_and_linked_text(edited):
    state = 'id="swapping" name="Swapping">'
    group = """<ownedPropertyValueGroups id="g" name="RAM.Repair">
      <ownedPropertyValues xsi:type="core:FloatPropertyValue" id="v" name="mean" value="2.5">
      <ownedPropertyValues xsi:type="core:StringPropertyValue" id="u" name="__UNIT__" value="d"/>
      </ownedPropertyValues></ownedPropertyValueGroups>"""
    path = edited(
        CAPELLA,
        (state, f'description="&lt;p>a &amp;lt; b&lt;/p>" {state}{group}'),
        ("<bodies>spares", '<bodies>&lt;a href="spares"/>'),
    )
    assert ("Repair", {"base_Element": "swapping", "mean": "2.5 d"}) in applications(path)
    assert comments(path) == [("Swapping", "a < b")]
    assert pump(path).transitions["t5"].guard.text == "spares > 0"


def test_gaphor_stereotypes_notes_and_literals(edited):
    more = """<UML:Stereotype id="s"><name><val>Rate</val></name></UML:Stereotype>
      <UML:Property id="p"><name><val>mean</val></name></UML:Property>
      <UML:InstanceSpecification id="i"><classifier><ref refid="s"/></classifier>
      <slot><ref refid="slot"/></slot></UML:InstanceSpecification>
      <UML:Slot id="slot"><definingFeature><ref refid="p"/></definingFeature>
      <value><ref refid="v"/></value></UML:Slot>
      <UML:LiteralString id="v"><value><val>3 h</val></value></UML:LiteralString></model>"""
    state = '<UML:State id="worn">'
    said = '<appliedStereotype><ref refid="i"/></appliedStereotype><note><val>Hi</val></note>'
    path = edited(GAPHOR, ("</model>", more), (state, state + said))
    assert applications(path) == [("Rate", {"base_Element": "worn", "mean": "3 h"})]
    assert comments(path) == [("Worn", "Hi")]


def test_gaphor_3_states_with_no_machine_belong_to_their_diagram(tmp_path):
    (tmp_path / "old").write_text("""<gaphor xmlns="http://gaphor.sourceforge.net/model">
      <Diagram id="d"><name><val>Modes</val></name></Diagram>
      <StateItem id="i"><diagram><ref refid="d"/></diagram></StateItem>
      <State id="s"><presentation><reflist><ref refid="i"/></reflist></presentation></State>
      </gaphor>""")
    (chart,) = read_model(tmp_path / "old").machines.values()
    assert (chart.name, list(chart.vertices)) == ("Modes", ["s"])


def test_files_of_drawings_are_refused_with_advice(tmp_path, edited):
    with pytest.raises(sysml2ram.InputError, match="Umbrello stores only drawings"):
        read_model(edited(ARGO, ("ArgoUML", "umbrello uml modeller")))
    (tmp_path / "a.aird").write_text("""<XMI xmlns:v="http://www.eclipse.org/sirius/1.1.0">
      <v:DAnalysis><semanticResources>My%20pump.capella</semanticResources></v:DAnalysis></XMI>""")
    with pytest.raises(sysml2ram.InputError, match=r"Give 'My pump\.capella'"):
        read_model(tmp_path / "a.aird")


def test_an_attribute_with_a_value_is_no_part_though_its_type_is_a_class(edited):
    integer = '<UML:Class xmi.id="int" name="Integer"/>'
    path = edited(ARGO, ('name="spares"', 'name="spares" type="int"'), (EVENT, EVENT + integer))
    assert analyze(path).measures["mttf"] == close(1000)


@pytest.mark.parametrize(
    ("name", "start", "annotation"),
    [
        (ARGO, "<XMI.content>", '<UML:TaggedValue tag="mean" value="{} h" modelElement="{}"/>'),
        (EA, "<XMI.content>", '<UML:Comment body="{{mean = {} h}}" annotatedElement="{}"/>'),
        (
            GAPHOR,
            "<model>",
            '<Comment id="c{0}"><body><val>{{mean = {0} h}}</val></body>'
            '<annotatedElement><ref refid="{1}"/></annotatedElement></Comment>',
        ),
    ],
)
def test_tags_and_comments_give_rates(edited, name, start, annotation):
    said = "".join(annotation.format(*each) for each in ((70, "t3"), (20, "t4"), (1, "t7")))
    report = sysml2ram.load(edited(name, (start, start + said))).analyze(up="Running")
    assert report.measures["mttf"] == close(70 + 20)
