"""The units that value types state. Each model's MTTF is 30 of the unit, or 1 / 30 of it."""

import pytest
from lxml import etree

import sysml2ram
from tests.support.outcomes import analyze, close, refusal, warnings
from tests.support.xmi import NAMESPACES, Element, machine

ISO = "http://www.omg.org/spec/SysML/20150709/ISO80000.xmi#"
QUDV = "http://www.omg.org/spec/SysML/20150709/QUDV.xmi#"


def failing(timing, **parameters):
    life = machine(**parameters)
    life.initial("Ok")
    life.state("Failed", down=True)
    life.transition("Ok", "Failed", **timing)
    return life


class Typed:
    """A model whose parameter `life` has the value type `kind`."""

    def __init__(self, form="mean", value=30, name="Lifetime"):
        self.life = failing({form: "life"})
        self.model = self.life.model
        self.kind = Element(self.model, "packagedElement", "DataType", name)
        self.kind.apply("ValueType", prefix="Blocks")
        self.application = self.model.root[-1]
        self.property = self.life.property("life", value)
        self.property.node.set("type", self.kind.id)

    def instance(self, name, **features):
        made = Element(self.model, "packagedElement", "InstanceSpecification", name)
        for feature, values in features.items():
            slot = Element(made, "slot", "Slot")
            etree.SubElement(slot.node, "definingFeature", href=f"{QUDV}QUDV.Unit.{feature}")
            for value in values if isinstance(values, list) else [values]:
                if isinstance(value, Element):
                    Element(slot, "value", "InstanceValue", instance=value.id)
                elif str(value).startswith(ISO):
                    link = Element(slot, "value", "InstanceValue")
                    etree.SubElement(link.node, "instance", href=value)
                else:
                    Element(slot, "value", "LiteralString", value=value)
        return made

    def measured_in(self, unit):
        if isinstance(unit, Element):
            self.application.set("unit", unit.id)
        else:
            etree.SubElement(self.application, "unit", href=unit)
        return analyze(self.life, only=["mttf"])


def mttf(report):
    return report.measures["mttf"]


@pytest.mark.parametrize(
    ("name", "hours"),
    [
        *((name, 1000) for name in ("kilohour", "Kilo-Hours", "kh", "1,000 hours", "10^3 h")),
        *((name, 1e6) for name in ("megahour", "million operating hours", "Mh")),
        *((name, 1e-6 / 3600) for name in ("microsecond", "\N{MICRO SIGN}s", "us")),
        ("Ms", 1e6 / 3600),
        ("ms", 1e-3 / 3600),
        ("minute", 1 / 60),
        ("kiloyear", 8.76e6),
    ],
)
def test_a_unit_of_time_by_its_name(name, hours):
    typed = Typed()
    report = typed.measured_in(typed.instance(name))
    assert mttf(report) == close(30 * hours)
    assert "unit" not in warnings(report)


@pytest.mark.parametrize(
    ("name", "hours"),
    [
        *((name, 1 / 3600) for name in ("hertz", "second to the power minus one", "s⁻¹")),
        *((name, 24) for name in ("reciprocal day", "PerDay", "1/d", "d^-1", "failures_per_day")),
        *((name, 1e6) for name in ("FailuresPerMillionHours", "1/(10^6 h)", "f/Mh")),
        *((name, 1e9) for name in ("failure in time", "FIT", "per gigahour")),
        ("millihertz", 1000 / 3600),
        ("MHz", 1e-6 / 3600),
        ("%/1000 h", 1e5),
    ],
)
def test_a_unit_of_rate_by_its_name(name, hours):
    typed = Typed("rate")
    assert mttf(typed.measured_in(typed.instance(name))) == close(hours / 30)


@pytest.mark.parametrize(
    "key",
    [
        "ISO80000.ISO80000-3_Space_and_Time.Units.day",
        "ISO80000-3%20Space%20and%20Time::Units::day",
        "ISO80000-Units-day",
        "ISO-80000_PackageableElement-Units_PackageableElement-day_PackageableElement",
        "SysML.package_packagedElement_Units.instanceSpecification_packagedElement_day",
    ],
)
def test_a_reference_to_a_library_gives_the_name_away(key):
    report = Typed().measured_in(ISO + key)
    assert mttf(report) == close(720)
    assert "unit" not in warnings(report)


def test_a_unit_in_a_file_beside_the_model(tmp_path):
    library, typed = Typed(), Typed()
    unit = library.instance("shift", referenceUnit=library.instance("hour"), factor=8)
    library.life.write(tmp_path / "units.uml")
    etree.SubElement(typed.application, "unit", href=f"units.uml#{unit.id}")
    assert mttf(sysml2ram.load(typed.life.write(tmp_path)).analyze()) == close(240)


def test_a_unit_that_is_referred_to_by_its_stereotype():
    typed = Typed()
    typed.instance("Tag").apply("Unit", prefix="Blocks", symbol="d")
    typed.application.set("unit", "Tag.Unit")
    assert mttf(analyze(typed.life)) == close(720)


def test_a_type_that_specialises_one_in_a_library():
    typed = Typed()
    link = Element(typed.kind, "generalization", "Generalization")
    etree.SubElement(link.node, "general", href=f"{ISO}Quantities.time.time_u005Bday_u005D")
    assert mttf(analyze(typed.life)) == close(720)


@pytest.mark.parametrize("factor", ["7.5", "15/2", "Rational(15, 2)", None])
def test_a_linear_conversion_unit(factor):
    typed = Typed()
    factor = factor or typed.instance(None, numerator=15, denominator=2)
    shift = typed.instance("shift", referenceUnit=f"{ISO}Units.hour", factor=factor)
    tour = typed.instance("tour", referenceUnit=shift, factor=10)
    assert mttf(typed.measured_in(tour)) == close(30 * 75)


@pytest.mark.parametrize("in_library", [True, False])
def test_a_prefixed_unit(in_library):
    typed = Typed()
    prefix = f"{ISO}Prefixes.kilo" if in_library else typed.instance("Tausend", factor="10^3")
    unit = typed.instance("Tausendtag", referenceUnit=typed.instance("day"), prefix=prefix)
    assert mttf(typed.measured_in(unit)) == close(720_000)


def test_a_derived_unit():
    typed = Typed("rate")
    factor = typed.instance("f", unit=f"{ISO}Units.week", exponent=-1)
    assert mttf(typed.measured_in(typed.instance("weekly", factor=[factor]))) == close(168 / 30)


@pytest.mark.parametrize(("name", "hours", "warns"), [("day", 8, True), ("year", 8766, False)])
def test_a_definition_beats_the_name(name, hours, warns):
    typed = Typed()
    unit = typed.instance(name, referenceUnit=typed.instance("hour"), factor=hours)
    report = typed.measured_in(unit)
    assert mttf(report) == close(30 * hours)
    assert ("defines anew" in warnings(report)) == warns


@pytest.mark.parametrize(
    "unit",
    [
        lambda typed: "ISO-80000.uml#_Z-lO8LC1EeSAOqSI4duB-d",
        lambda typed: f"{ISO}Units.kilowatt-hour",
        lambda typed: typed.instance("shift"),
        lambda typed: typed.instance("metre per second"),
        lambda typed: typed.instance("mS"),
        lambda typed: typed.instance("late", referenceUnit=f"{ISO}Units.day", factor=1, offset=3),
        lambda typed: typed.instance("none", referenceUnit=f"{ISO}Units.day", factor="1/0"),
    ],
)
def test_a_unit_that_cannot_be_found_gets_a_warning(unit):
    typed = Typed()
    report = typed.measured_in(unit(typed))
    assert mttf(report) == close(30)
    assert "The unit of 'life'" in warnings(report)


def test_a_unit_that_is_defined_by_itself():
    typed = Typed()
    unit = typed.instance("loop", referenceUnit=typed.kind, factor=2)
    unit.node.find("slot/value").set("instance", unit.id)
    assert "The unit of 'life'" in warnings(typed.measured_in(unit))


@pytest.mark.parametrize(
    ("href", "warns"),
    [
        ("ISO-80000.mdzip#_18_0_2_b4c02e1_1", True),
        ("types.uml#Lifetime", True),
        ("pathmap://UML_LIBRARIES/UMLPrimitiveTypes.library.uml#Real", False),
        ("http://www.omg.org/spec/SysML/20150709/SysML.xmi#SysML_dataType.Real", False),
        (f"{ISO}Quantities.mass[kilogram]", False),
    ],
)
def test_a_type_that_is_not_at_hand(href, warns):
    life = failing({"mean": "life"})
    etree.SubElement(life.property("life", 30).node, "type", href=href)
    assert ("The unit of 'life'" in warnings(analyze(life))) == warns


@pytest.mark.parametrize(
    ("name", "hours"), [("Day(s)", 24), ("Item(s)", 1), ("MTBF [kh]", 1000), ("Life (years)", 8760)]
)
def test_a_unit_in_the_name_of_a_type(name, hours):
    assert mttf(analyze(Typed(name=name).life)) == close(30 * hours)


def test_the_id_of_a_lost_type_is_no_unit():
    typed = Typed()
    typed.property.node.set("type", "d")
    report = analyze(typed.life)
    assert mttf(report) == close(30)
    assert "The unit of 'life'" in warnings(report)


def test_a_unit_that_cameo_names_in_an_extension():
    typed = Typed()
    link = etree.SubElement(typed.application, "unit", href="ISO-80000.mdzip#_18_0_2_b4")
    extension = etree.SubElement(link, f"{{{NAMESPACES['xmi']}}}Extension")
    etree.SubElement(extension, "referenceExtension", referentPath="ISO-80000::Units::kilosecond")
    assert mttf(analyze(typed.life)) == close(30_000 / 3600)


def test_no_warning_of_a_value_that_has_its_own_unit_or_is_not_used():
    typed = Typed(value="30 d")
    typed.life.property("spare", 5).node.set("type", typed.kind.id)
    report = typed.measured_in("ISO-80000.uml#_a1")
    assert mttf(report) == close(720)
    assert "unit" not in warnings(report)


def test_an_unknown_unit_of_a_type_that_is_a_time_is_refused():
    typed = Typed(name="Duration")
    typed.application.set("unit", typed.instance("fortnight").id)
    assert "fortnight" in refusal(typed.life)


@pytest.mark.parametrize(
    ("timing", "parameters", "hours", "reading"),
    [
        ({"rate": "0.01/h"}, {"h": 0.5}, 100, "unit"),
        ({"rate": "1/d"}, {"d": 2}, 24, "unit"),
        ({"rate": "n * 10^-2/y"}, {"y": 3, "n": 2}, 438_000, "unit"),
        ({"rate": "n per d"}, {"d": 3, "n": 2}, 12, "unit"),
        ({"rate": "d * 0.5/d"}, {"d": 4}, 12, "unit"),
        ({"rate": "0.01/h"}, {"h": None}, 100, "unit"),
        ({"rate": "h"}, {"h": "0.01/h"}, 100, "unit"),
        ({"rate": "0.01/h"}, {"h": "5 h"}, 100, "unit"),
        ({"rate": "a / d"}, {"a": 1, "d": 50}, 50, "property"),
        ({"rate": "1/d"}, {"d": "50 h"}, 50, "property"),
        ({"mean": "100/s"}, {"s": 4}, 25, "property"),
        ({"rate": "10/d > 2 ? 0.1 : 0.5"}, {"d": 2}, 10, "property"),
        ({"rate": "1/(d)"}, {"d": 50}, 50, None),
        ({"rate": "1/(1 d)"}, {"d": 50}, 24, None),
        ({"mean": "d * 2 d"}, {"d": 3}, 144, None),
    ],
)
def test_a_property_with_the_name_of_a_unit(timing, parameters, hours, reading):
    report = analyze(failing(timing, **parameters), only=["mttf"])
    assert mttf(report) == close(hours)
    said = [each for each in ("unit", "property") if f"' is the {each}" in warnings(report)]
    assert said == ([reading] if reading else [])
