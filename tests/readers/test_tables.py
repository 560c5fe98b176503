"""Rate tables as engineers keep them. Most say that the MTTF is 500,000 h and the MTTR 720 h."""

import math

import pytest

import sysml2ram
from tests.support.outcomes import close, warnings
from tests.support.xmi import machine


@pytest.fixture
def analyze(tmp_path):
    def analyzed(table):
        life = machine()
        life.initial("Ok")
        life.state("Failed", down=True)
        life.transition("Ok", "Failed", name="fail", rate=1)
        life.transition("Failed", "Ok", name="fix", rate=1)
        (tmp_path / "rates.csv").write_text(table, encoding="utf-8")
        model = sysml2ram.load(life.write(tmp_path), rates=tmp_path / "rates.csv")
        return model.analyze(only=["mttf", "mttr"])

    return analyzed


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("λ", "2x10^-6"),
        ("λ [FIT]", "2000"),
        ("λ / FIT", "2000"),
        ("λ/h", "2e-6"),
        ("λ / 10⁻⁶ h⁻¹", "2"),
        ("FIT", "2000"),
        ("FIT rate", "2 000"),
        ("FPMH", "2"),
        ("Failure rate (λ)", "2e-6"),
        ("Failure rate λ (FIT)", "2000"),
        ("Failure rates, FIT", "2000"),
        ("failure_rate_per_year", "0.01752"),
        ("Failure rate (per million hours)", "2"),
        ("Failure rate per 1,000,000 operating hours", "2"),
        ("Failures per million hours", "2"),
        ("Failures / 10^9 h", "2000"),
        ("Failure rate (f/Mh)", "2"),
        ("Failure rate [1/(10^6 h)]", "2"),
        ("Failure rate (x10-6/h)", "2"),
        ("Failure rate (E-6) [1/h]", "2"),
        ("Failure rate x 10^-6", "2"),
        ("Failure rate (%/1000 h)", "0.2"),
        ("Failure rate (per year)", "1.752%"),
        ("Failure rate (per 2000 h)", "0.004"),
        ("Failure rate (2024)", "2e-6"),
        ("Failure rate 2024", "2e-6"),
        ("Failure rate in 2024", "2e-6"),
        ("Failure rate (FIT, 2019-2023)", "2000"),
        ("Failure rate (2023/24) [FIT]", "2000"),
        ("Failure rate (2024 FIT)", "2000"),
        ("Failure rate (MIL-HDBK-217F, 40 °C) [FPMH]", "2"),
        ("Predicted failure rate (FIT)*", "2000*"),
        ("Failure rate (FIT)²", "2000 [1]"),
        ("2024 failure rate (Jan 2024)", "2e-6"),
        ("Failure rate\uff08FIT\uff09", "2000"),
        ("Failures per hundred thousand hours", "0.2"),
        ("MTBF (2000)", "500000"),
        ("MTBF [2]", "500 000"),
        ("MTBF hours", "0.5 million"),
        ("MTBF / h", "5e5"),
        ("MTBF (thousands of hours)", "500"),
        ("MTBF (x1000 h)", "500"),
        ("MTBF (khrs)", "500"),
        ("Mean time between failures (MTBF), hrs.", "500,000.0"),
    ],
)
def test_headers(analyze, header, value):
    report = analyze(f'element,"{header}"\nfail,"{value}"')
    assert report.measures["mttf"] == close(5e5)
    assert "rates.csv" not in warnings(report)


@pytest.mark.parametrize(
    "table",
    [
        "element,rate,mean\n,FIT,days\nfail,2000,\nfix,,30",
        "element;rate;mean\nUnit;[1e-6/h];[d]\nfail;2;\nfix;;30",
        "element,rate,mean\n-,(per million hours),(days)\nfail,2,\nfix,,30",
        "Pump data\nUnits:,FIT,d\n\nelement,rate,mean\nfail,2000,\nfix,,30",
        "Mission time,10 y\nelement,mean\nfail,5e5\nfix,720",
        "Date,2024-03-01\nIssue,A\nelement,mean\nfail,5e5\nfix,720",
        "Unit,Pump A\nelement,mean\nfail,5e5\nfix,29 days and 24 hours",
        "Pump data,FIT,d\nelement,rate,mean\nfail,2000,\nfix,,30",
        ",Values,\nelement,rate (FIT),mean (d)\nfail,2000,\nfix,,30",
        "Item,Description,λ (x10^-9),MTTR\n,,FIT,d\n1,fail,2000,\n2,fix,,30",
        ",2024,2023\nelement,rate,mean\nfail,2e-6,\nfix,,720",
        "element,rate (x10^-6),mean (d)\n,1/h,days\nfail,2,\nfix,,30",
        ",Failure rate,MTTR\nelement,FIT,d\nfail,2000,\nfix,,30",
        ",Failure rate (FPMH),,,MTTR\nelement,Lower,Mean,Upper,d\nfail,1.0,2.0,9.0,\nfix,,,,30",
        "element,MTBF,Unit,MTTR,Unit\nfail,500,1000 h,,d\nfix,,h,30,d",
        "element,rate,mean,Rate unit,Unit of mean\nfail,2000,,FIT,\nfix,,30,,d",
        "element,rate,Einheit,mean\nfail,2000,FIT,\nfix,,,30 d",
        "element,rate,mean,UoM\nfail,2,,failures per million hours\nfix,,30,days",
        "Failure rates in FIT; MTTR in days\nelement,rate,MTTR\nfail,2000,\nfix,,30",
        "element,rate*,MTTR\nfail,2000,\nfix,,30 d\n* Rates are per billion hours",
        "Item,Component,λ (FIT),Repair time\n1,fail,2000,\n2,fix,,29 d 24 h",
        "Component,Transition,λ (FIT),MTTR\nPump,fail,2000,\nPump,fix,,720:00:00",
        "element,Component,Item,rate,μ (1/d)\nfail,Pump,1,2e-6,\nfix,Pump,2,,1/30",
        "Item,FIT,MTBF (h),MTTR (d)\nfail*,2000,5e5,\nfix (1),,,30",
        "element,mean,Date,Unit cost,State\nfail,5e5,2024-03-01,12.5,ok\nfix,720,1.2.2024,3.5,ok",
        "element,FIT,MTTR\nfail,2000,\nSubtotal pumps,2000,\nfix,,720\nTOTAL:,2000,720",
        "No.,element,FIT,MTTR\n1,fail,2000,\n2,fix,,720\nTotal,,2000,",
        "element,FIT,MTTR\nPumps (2 off),,\nfail,2000,\nfix,,720\n1) From field data, see report 7",
        "element,FIT,MTTR\nfail,2000,\nfix,,720\n\nSource: OREDA, 2015, page 3, table 2",
        "element,FIT,MTTR\nfail,2000,\nfix,,720\n\nAll data were reviewed on 3 May, by the team",
        'element,mean\nfail,"500,000"\nfix,720.0',
    ],
)
def test_layouts(analyze, table):
    measures = analyze(table).measures
    assert (measures["mttf"], measures["mttr"]) == close((5e5, 720))


@pytest.mark.parametrize(
    ("table", "mttf", "words"),
    [
        ('element,mean\nfail,"1,200"\nfix,"1,200,000"', 1200, "commas mark thousands"),
        ("element;mean\nfail;1,200\nfix;2,5", 1.2, "commas mark decimals"),
        ("element,mean\nfail,2:30", 2.5, "read as 2 h 30 min"),
        ("element,mean\nfail,40²", 40, "footnote mark"),
        ("element,MTBF (1000)\nfail,2", 2000, "multiply the values by 1000"),
        ("element,rate (10E-6/h)\nfail,2", 5e4, "multiply the values by 1e-05/h"),
        ("element,MTBF (d) (worst case)\nfail,2", 48, "'worst case' is not taken for a unit"),
        ("element,MTBF (y),FIT\nfail,57,2000", 57 * 8760, "'MTBF (y)' is used"),
        ("Rates per year\nelement,rate\nfail,2x10^-1", 5 * 8760, "are in 'per year'"),
        ("All rates x10^-3 per day\nelement,rate\nfail,2", 12000, "are in '10^-3 per day'"),
        ("element,rate (1/h)\nfail,2\nNote: all values x 10⁻³", 500, "By this line"),
        ("Rates in FIT\nelement,rate (1/h)\nfail,2", 0.5, "'FIT' in this line is not applied"),
        ("MTBF in years, MTTR in days\nelement,MTBF\nfail,2", 17520, "are in 'years'"),
        ("MTBF in days\nelement,MTBF\nfail,2 thousand", 48_000, "are in 'days'"),
        ("element;mean\nfail;1.200\nfix;1.200.000", 1200, "points mark thousands"),
        ("element,rate\nfail,2\nNote: 1 FIT = 1e-9 per hour", 0.5, "is not applied"),
        ("element,rate\nfail,2\n* The rates assume one start per day", 0.5, "is not applied"),
        ("Time unit,days\nProject,X\nelement,mean\nfail,2", 48, "are in 'days'"),
        (",Std.\nelement,MTBF\nfail,2", 2, "'Std.' stands above 'MTBF'"),
        (",Failure rate\nelement,mean\nfail,2", 2, "'Failure rate' stands above 'mean'"),
        ("element,rate (2024 survey)\nfail,2", 0.5, "'survey' is not taken for a unit"),
        ("element,rate", 1, "no row under its header"),
        ("Component,Parameter,Value\nfail,MTBF,2000", 2000, "its value is a mean time"),
        ("element,MTBF,FIT\nfail,40,2000", 40, "'MTBF' is used, and not its 'FIT'"),
        ("All times in days\nelement,mean\nfail,2", 48, "bare numbers under 'mean' are in 'days'"),
        ("Mission time in years\nelement,mean\nfail,2", 2, "'years' in this line is not applied"),
        ("element,mean\nfail,2\n# fix,3", 2, "taken for a note"),
        ("element,mean\nfail,2\nfix,3\n,5", 2, "taken for a total"),
        ("element,rate,probability (x10^-3)\nfail,1,500", 2, ""),
    ],
)
def test_what_has_two_readings_is_not_read_in_silence(analyze, table, mttf, words):
    report = analyze(table)
    assert report.measures["mttf"] == close(mttf)
    assert words in warnings(report)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("element;mean\nfail;1,200", "ambiguous"),
        ("element,rate\nfail,2\n\nelement,mean\nfix,3", "Another header starts here"),
        ("element,mean\nfail,1,200,000", "under no header"),
        ("element,rate (FIT)\n,1/h\nfail,2", "given two units, 'FIT' and '1/h'"),
        (",d\nelement,mean\n,h\nfail,2", "given two units"),
        ("Rates in FIT\nelement,rate\nfail,2\nNote: rates per year", "given two units"),
        ("element,MTBF (cycles)\nfail,2", "not a unit for 'MTBF (cycles)'"),
        ("element,MTBF\n,km\nfail,2", "'km' is not a unit"),
        (",cycles\nelement,MTBF\nfail,2", "'cycles' is not a unit"),
        ("element,rate (per 106 h)\nfail,2", "not a unit"),
        ("element,rate (x10^6)\nfail,2", "may multiply or divide"),
        ("element,MTBF (x10^-3)\nfail,2", "may multiply or divide"),
        ("element,value (MTBF)\nfail,2", "not a unit"),
        ("element,λ (FIT),MTTR\nfail,2000,8", "A failure and its repair each have a row"),
        ("element,FIT,FPMH\nfail,2000,3", "fills in 'FIT' and 'FPMH'"),
        ("element,rate,MTFB\nfail,1,\nfix,,3", "There is no column 'MTFB'"),
        ("element,rate\nfail,1\nTotal loss,3", "No transition or trigger is called 'Total loss'"),
        ("element,rate\nfail,1\nfix 3", "No transition or trigger is called 'fix 3'"),
        ("element,rate\nstall,1\nstop,3", "No row of this CSV file fits the model"),
    ],
)
def test_refusals(analyze, table, words):
    with pytest.raises(sysml2ram.InputError) as raised:
        analyze(table)
    assert words in str(raised.value)


@pytest.mark.parametrize(
    "table",
    [
        "Component,λ (FIT),MTTR (d)\nPump,2000,30\nTotal,2000,",
        "event,rate,Repair time\n,per million hours,days\nPump,2,30",
        "event,rate,unit,MTTR\nPump,2000,FIT,720",
    ],
)
def test_a_table_of_events_is_read_alike(tmp_path, table):
    (tmp_path / "tree.dft").write_text('toplevel "Top"; "Top" or "Pump"; "Pump" lambda=1;')
    (tmp_path / "rates.csv").write_text(table, encoding="utf-8")
    model = sysml2ram.load(tmp_path / "tree.dft", rates=tmp_path / "rates.csv")
    failure, repair = 2e-6, 1 / 720
    expected = failure / (failure + repair) * -math.expm1(-(failure + repair) * 1000)
    assert close(expected, 1e-6) in list(model.analyze(time=1000).measures.values())


@pytest.mark.parametrize(
    ("table", "warned"),
    [
        ("Component,M.T.B.F. - hours\nfail,500000 hrs.", ""),
        ("Component,MTBF ('000 h)\nfail,500", ""),
        ("Component,MTBF\nfail,499999 1/2 h 30 min", ""),
        ("LRU,Annual failure rate\nfail,0.01752", ""),
        ("Part number,Item description,FIT value\nA1,fail,2000", ""),
        ("Component / Item,λ (per billion device-hours)\nfail,2000", ""),
        ("Component,Failure-rate per hundred years\nfail,1.752", ""),
        ("Component,λ\nfail,2.0 E-06", ""),
        ("Component,λ,Remarks\nfail,2000,FIT", "By the row's note"),
        ("Component,MTBF,Remarks\nfail,500000,57 y", ""),
        ("Component,λ,Remarks\nfail,2e-6,yearly", ""),
        ("Component,λ\nfail,2\n* per million hours", "By this line"),
        ("Annual failure rates\nComponent,λ\nfail,0.01752", "By this line"),
        ("MTBF (in thousands)\nComponent,MTBF (h)\nfail,500", "By this line"),
        ("All times in years\nComponent,λ\nfail,2e-6", "is not applied"),
        ("Component,λ,Unit\nfail,2000,FIT\nfix,100,", "does not take the 'FIT'"),
        ("Component,FIT\nfail,2000\nTotal,2000\nResulting MTBF,500000", "taken for a total"),
    ],
)
def test_units_and_headers_in_other_words(analyze, table, warned):
    report = analyze(table)
    assert report.measures["mttf"] == close(5e5)
    assert warned in warnings(report)


def test_micro_is_not_the_symbol_of_a_repair_rate(analyze):
    with pytest.raises(sysml2ram.InputError, match="not a unit"):
        analyze("Component,Failure rate [\N{MICRO SIGN}/h]\nfail,2")


@pytest.mark.parametrize(
    ("table", "weights"),
    [
        ("M.T.B.F.\nA,3\nB,1", (1, 3)),
        ("Time between failures (y)\nA,3\nB,1", (1, 3)),
        ("MTBF (h)\nA,3000\nB,1000\nComplete system,750", (1, 3)),
        ("λ\nA,100 FIT\nB,300 FIT\nWhole system,400 FIT", (1, 3)),
        ("FIT\nA,100.4\nB,301.2\nTotal plant,402", (1, 3)),
        ('FIT\nA,"1,200,000"\nB,"3,600,000"\nTotal plant,"4,800,000"', (1, 3)),
        ("FIT\nA,100\nB,300\nTotal,400\nMTBF (h),2500000", (1, 3)),
        ("FIT\nA,100\nB,300\nSystem controller,400", (1, 3, 4)),
        ("Number of failures\nA,0\nB,3", (0, 3)),
        ("Complexity,Power (W),Lead time\nA,2,5,4\nB,6,2,1\nAverage,4,3.5,2.5", (1, 3)),
    ],
)
def test_the_weights_of_subsystems(tmp_path, table, weights):
    (tmp_path / "parts.csv").write_text(f"Subsystem,{table}", encoding="utf-8")
    targets = sysml2ram.allocate(tmp_path / "parts.csv", target=0.9).subsystems
    assert [each.weight for each in targets] == close([w / sum(weights) for w in weights])


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("MTBF", "600000-400000"),
        ("MTBF", "400000-600000"),
        ("MTBF", "600 000 \N{EN DASH} 400 000"),
        ("MTBF", "60 y - 40 y"),
        ("MTBF", "6e5-4e5 h"),
        ("MTBF [y]", "1-0.5"),
        ("rate", "3e-6/h-1e-6/h"),
        ("FIT", "3000 to 1000"),
    ],
)
def test_a_range_is_refused(analyze, header, cell):
    with pytest.raises(sysml2ram.InputError, match="looks like a range"):
        analyze(f"element,{header}\nfail,{cell}\n")


def test_a_subtraction_in_brackets_is_no_range(analyze):
    assert analyze("element,MTBF\nfail,(600000-100000)\n").measures["mttf"] == close(500_000)


@pytest.mark.parametrize(
    ("headers", "cells", "warns"),
    [
        ("Qty", "2", False),
        ("No. of units,Remark", "2,new", False),
        ("Qty,Remark", "5,2", True),
        ("Qty", "000", True),
        ("Remark", "2", True),
    ],
)
def test_a_count_beside_a_value_is_not_its_decimals(analyze, headers, cells, warns):
    report = analyze(f"element,MTBF,{headers}\nfail,1000,{cells}\n")
    assert ("falls under" in warnings(report)) == warns
