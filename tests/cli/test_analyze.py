import csv
import json
import math
import re

import pytest

from tests.support.cli import pump, run
from tests.support.xmi import machine


def close(value):
    return pytest.approx(value, rel=1e-6, abs=0)


def shown(result, label):
    assert result.status == 0, result.err
    return re.search(rf"^  {re.escape(label)}  +(.*)$", result.out, re.MULTILINE)[1]


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    return pump().write(tmp_path)


def test_json_has_the_fixed_keys(model):
    document = run("analyze", model, "--time", "1000", "--json").json
    keys = ("schema_version", "states", "time_unit", "mission_time", "warnings")
    assert [document[key] for key in keys] == [1, 2, "h", 1000, []]
    assert document["measures"]["reliability"] == close(math.exp(-1))
    assert document["measures"]["steady_availability"] == close(100 / 101)


def test_the_report_leads_with_the_answer(model):
    result = run("analyze", model, "--time", "1000 h")
    assert shown(result, "Availability") == "0.990099"
    assert shown(result, "Downtime per year") == "86.7327 h"  # 8760 / 101
    assert shown(result, "Mean time to first failure (MTTF)") == "41.7 d (1000 h)"
    assert shown(result, "Reliability") == "0.367879"
    order = ["Availability", "Reliability", "What causes the downtime", "Inputs", "Methods"]
    assert sorted(order, key=result.out.index) == order
    assert max(map(len, result.out.splitlines()[1:])) <= 80


def test_downtime_per_year_follows_the_unit_of_time(tmp_path):
    in_days = pump()
    in_days.analysis(timeUnit="d")
    result = run("analyze", in_days.write(tmp_path))
    assert shown(result, "Downtime per year") == "86.7 h (3.61386 d)"


def test_a_double_of_one_is_not_shown_as_certainty(model):
    result = run("analyze", model, "--set", "lam=2.4e-19", "--time", "1e6")
    assert shown(result, "Availability") == "1 - 2.4e-18"
    assert shown(result, "Reliability") == "1 - 2.4e-13"
    assert shown(result, "Mean availability") == "1 - 2.4e-18"
    assert shown(result, "Ok").startswith("> 0.999999999")
    alone = run("analyze", model, "--set", "lam=2.4e-19", "--only", "steady_availability")
    assert shown(alone, "Availability") == "> 0.999999999"


def test_a_measure_with_no_value_gives_its_reason(tmp_path):
    lamp = machine("Lamp")
    lamp.state("Out", down=True)
    lamp.initial("On")
    lamp.transition("On", "Out", rate=1)
    assert (
        "No MTBF or MTTR: a failure can be permanent." in run("analyze", lamp.write(tmp_path)).out
    )


def test_a_flag_beats_the_table_which_beats_the_model(model, tmp_path):
    table = tmp_path / "rates.csv"
    table.write_text("element,mean\nFailed -> Ok,2 * mttr\n")
    document = run("analyze", model, "--rates", table, "--set", "mttr = 1 d", "--json").json
    assert document["measures"]["mttr"] == close(48)
    assert {"--set", f"{table}:2"} <= {row["origin"] for row in document["inputs"]}


@pytest.mark.parametrize("condition", [("--up", "Failed"), ("--down", "Ok")])
def test_a_condition_beats_the_marks(model, condition):
    measures = run("analyze", model, *condition, "--json").json["measures"]
    assert measures["steady_availability"] == close(1 / 101)


def test_only_takes_lists_and_repeats(model):
    document = run("analyze", model, "--only", "mttf,mttr", "--only", "mtbf", "--json").json
    assert document["measures"] == close({"mttf": 1000, "mttr": 10, "mtbf": 1010})


def test_restore_within(model):
    result = run("analyze", model, "--restore-within", "7 h")
    assert float(shown(result, "Restored within 7 h")) == close(1 - math.exp(-0.7))


def test_warnings_go_to_standard_error_and_into_every_document(tmp_path):
    noisy = pump()
    noisy.transition("Ok", "Failed", rate="lam", effect="send Alarm")
    result = run("analyze", noisy.write(tmp_path), "--json", "-o", tmp_path / "report.md")
    [warning] = result.json["warnings"]
    assert "Alarm" in warning
    assert result.err == f"warning: {warning}\n"
    assert "Alarm" in (tmp_path / "report.md").read_text(encoding="utf-8")


def test_each_kind_of_file_carries_the_report(model, tmp_path):
    printed = run("analyze", model, "--json", "-o", tmp_path / "r.JSON").json
    assert json.loads((tmp_path / "r.JSON").read_text()) == printed
    run("analyze", model, "-o", tmp_path / "r.md")
    assert "| Availability | 0.990099 |" in (tmp_path / "r.md").read_text()
    run("analyze", model, "-o", tmp_path / "r.csv")
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    values = {row["field"]: row["value"] for row in rows if row["section"] == "measures"}
    assert float(values["steady_availability"]) == printed["measures"]["steady_availability"]
    assert {"time_in_state", "inputs", "methods"} <= {row["section"] for row in rows}


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
@pytest.mark.parametrize("command", ["analyze", "inspect"])
def test_a_narrow_code_page_gets_escapes(tmp_path, command, encoding):
    result = run(command, pump("故障").write(tmp_path), encoding=encoding)
    assert result.status == 0
    assert r"\u6545\u969c" in result.out
