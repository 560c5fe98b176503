import pytest

import sysml2ram
from tests.support.outcomes import close, warnings
from tests.support.xmi import Model, machine


@pytest.fixture
def analyze(tmp_path):
    def analyzed(model, table, **options):
        path = tmp_path / "rates.csv"
        path.write_bytes(table.encode() if isinstance(table, str) else table)
        return sysml2ram.load(model.write(tmp_path), rates=path).analyze(**options)

    return analyzed


def pump(failed="Failed", **annotation):
    life = machine()
    life.initial("Ok")
    life.state(failed, down=True)
    life.transition("Ok", failed, on="Overheat", name="trip", **annotation)
    return life


@pytest.mark.parametrize(
    "element",
    ["trip", "Overheat", "OVERHEAT", "Ok -> Failed", "main.Ok→Failed", "ok->failed [Overheat]"],
)
@pytest.mark.parametrize("annotation", [{}, {"rate": 7}])
def test_ways_to_name_an_element_and_the_table_beats_the_model(analyze, element, annotation):
    report = analyze(pump(**annotation), f"element,mean,source\n{element},40 h,Handbook\n")
    assert report.measures["mttf"] == close(40)
    assert (report.inputs[0].origin[-11:], report.inputs[0].source) == ("rates.csv:2", "Handbook")


@pytest.mark.parametrize(
    "table",
    [
        "element,rate,unit\ntrip,25000000,FIT",
        "Element;MTBF [d]\r\n\r\ntrip;1,6666666666666667\r\n",
        "Failure data, issue 3\n\n ELEMENT \t Rate (1/h) \t\n trip \t 0,025 \t\n\t\t\n",
        "sep=;\relement;mean;probability\rtrip;20;50%\r",
        'element,rate,probability [%],note\ntrip,"0,05",50,"two\nlines"\n',
        "element,mean\ntrip,40".encode("utf-16"),
        "element,mean\ntrip,40".encode("utf-16-be"),
        "element,mean\ntrip,40".encode("utf-8-sig"),
    ],
)
def test_tables_as_people_save_them(analyze, table):
    assert analyze(pump(), table).measures["mttf"] == close(40)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Défaillant", "cp1252"), ("故障中", "cp932"), ("损坏", "gbk"), ("Отказ", "cp1251")],
)
def test_a_code_page_is_told_by_the_models_names(analyze, name, encoding):
    table = f"element,mean\nOk -> {name},40\n".encode(encoding)
    assert analyze(pump(name), table).measures["mttf"] == close(40)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("element,rate\nOverhaet,1", "rates.csv:2: No transition or trigger is called"),
        ("element,rate\nOverhaet,1", "Did you mean 'Overheat'"),
        ("element,rate\ntrip,0,001", "under no header"),
        ("element,rate\ntrip,1\nOk -> Failed,2", "Line 2 gives this element its rate already"),
        ("element,rate,mean\ntrip,1,2", "fills in 'rate' and 'mean'"),
        ("element,rate,probabilty\ntrip,1,0.5", "Did you mean 'probability'"),
        ("element,rate,unit\ntrip,24,h", "is a duration, but a rate belongs"),
        ('element,mean\ntrip,"1,000"', "ambiguous"),
        ("element,rate\ntrip;1", "No transition or trigger"),
        ("what,rate\ntrip,1", "no header row"),
    ],
)
def test_faulty_tables(analyze, table, words):
    with pytest.raises(sysml2ram.InputError) as raised:
        analyze(pump(), table)
    assert words in str(raised.value)


def two_units(as_parts):
    model = Model()
    life = model.machine("Unit")
    for region in [life] if as_parts else map(life.region, "AB"):
        region.initial("Ok")
        region.transition("Ok", "Failed", on="Flare")
    if as_parts:
        model.block("System").part("unit", life, 2)
    return model


@pytest.mark.parametrize(
    ("element", "as_parts", "mttf", "warned"),
    [
        ("each Flare", False, 1.5, False),
        ("each Flare", True, 1.5, False),
        ("signal Flare", False, 1, False),
        ("signal Flare", True, 1, False),
        ("Flare", False, 1, True),
        ("Flare", True, 1.5, True),
    ],
)
def test_a_row_says_whether_units_fail_together(analyze, element, as_parts, mttf, warned):
    report = analyze(two_units(as_parts), f"element,rate\n{element},1", up="count(Ok) > 0")
    assert report.measures["mttf"] == close(mttf)
    assert ("is taken to" in warnings(report)) == warned


def test_a_route_that_several_transitions_take_is_ambiguous(analyze):
    with pytest.raises(sysml2ram.InputError, match="ambiguous"):
        analyze(two_units(as_parts=False), "element,rate\nOk -> Failed,1", up="A.Ok")


def test_an_unquoted_decimal_comma_before_an_empty_cell_is_refused(analyze):
    with pytest.raises(sysml2ram.InputError, match="'2,5' falls under 'rate' and 'source'"):
        analyze(pump(), "element,rate,source\ntrip,2,5,\n")


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("element,mean,source\ntrip,48,217\n", "'48,217' falls under"),
        ("element,MTBF [h],unit\ntrip,2,d\n", "unit 'd' is used"),
    ],
)
def test_a_row_with_two_readings_is_warned_of(analyze, table, words):
    report = analyze(pump(), table)
    assert report.measures["mttf"] == close(48)
    assert words in warnings(report)


def test_a_row_with_no_value_is_skipped(analyze):
    assert analyze(pump(), "element,mean\nPumps,\ntrip,40,\n").measures["mttf"] == close(40)


def test_transitions_of_one_name_in_one_machine_need_each(analyze):
    life = pump()
    life.transition("Ok", "Failed", name="trip")
    life.transition("Ok", "Failed", name="trip")
    with pytest.raises(sysml2ram.InputError, match=r"ambiguous.*\(id t3\)"):
        analyze(life, "element,rate\ntrip,1")
    assert analyze(life, "element,rate\neach trip,1").measures["mttf"] == close(1 / 3)
