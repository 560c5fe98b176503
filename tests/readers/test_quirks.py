"""Faults of real exports, and the files of tools that write no XMI."""

import io
import sqlite3
import zipfile
from contextlib import closing

import pytest

import sysml2ram
from tests.support.cli import pump, run
from tests.support.outcomes import close

AVAILABILITY = 1 / 1.01


def availability(tmp_path, *changes):
    text = pump().model.text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "model.xmi").write_text(text, encoding="utf-8")
    return sysml2ram.load(tmp_path / "model.xmi").analyze().measures["steady_availability"]


COMMENT = ("</uml:Model>", '<ownedComment xmi:type="uml:Comment" xmi:id=""/></uml:Model>')


@pytest.mark.parametrize(
    "changes",
    [
        [COMMENT],
        [COMMENT, COMMENT, ('target="Failed"', 'target="Failed" guard="" trigger=""')],
        [('target="Failed"/>', 'target="Failed"><trigger xmi:idref=""/></transition>')],
        [('target="Failed"/>', 'target="Failed"><guard href=" "/></transition>')],
        [('xmi:id="lam"', 'xmi:id=" "'), ('xmi:id="mttr"', 'xmi:id=" "')],
    ],
)
def test_an_empty_id_refers_to_nothing(tmp_path, changes):
    assert availability(tmp_path, *changes) == close(AVAILABILITY)


@pytest.mark.parametrize(
    "changes",
    [
        [("<RAM:Rate", "<RAM:Stereotypes:Rate")],
        [("<RAM:Down", "<RAM::Marks::Down")],
        [("<RAM:", "<RAM:Marks:"), ("xmlns:RAM=", "xmlns:RAM:Marks=")],
        [("</xmi:XMI>", '<A:B:C:D base_Class="Pump" a:b:c="x > p:q:r"></A:B:C:D></xmi:XMI>')],
    ],
)
def test_a_stereotype_with_several_colons(tmp_path, changes):
    assert availability(tmp_path, *changes) == close(AVAILABILITY)


def zipped(name):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr(name, "<x/>")
    return data.getvalue()


def database(table):
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.execute(f"CREATE TABLE {table} (Name TEXT)")
        return connection.serialize()


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("m.xmi", b'<xmi:XMI xmlns:xmi="x" xmlns:sgraph="y"><sgraph:Statechart/>', "itemis"),
        ("m.xml", b'<?xml version="1.0"?>\n<!-- a -->\n<scxml initial="a"/>', "SCXML"),
        ("m.xml", "<scxml/>".encode("utf-16"), "SCXML"),
        ("m.zip", zipped("simulink/blockdiagram.xml"), "Stateflow has no export"),
        ("m.sfx", zipped("chart.xml"), "Stateflow has no export"),
        ("m.mdl", b'Model {\n  Name "m"\nmodel = 1;\n}', "Stateflow has no export"),
        ("m.json", b'\xef\xbb\xbf{\n\t"_type": "Project"}', "StarUML's XMI extension"),
        ("m.mdj", b'{"name": "m"}', "StarUML's XMI extension"),
        ("m.db", database("t_object"), "Enterprise Architect"),
        ("m.QEA", database("other"), "Publish > Model Exchange"),
        ("m.eap", b"\0\1\0\0Standard Jet DB\0" + bytes(500), "Publish > Model Exchange"),
        ("m.db", database("MODEL_ELEMENT"), "Visual Paradigm"),
        ("m.vpp", zipped("project.xml"), "Visual Paradigm"),
        ("m.sbs", b"I-Logix-RPY-Archive version 8", "XMI Toolkit"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_file_of_another_tool_is_named(tmp_path, name, data, words):
    (tmp_path / name).write_bytes(data)
    result = run("inspect", tmp_path / name)
    assert result.status == 2
    assert words in " ".join(result.err.split())


def test_a_model_is_read_whatever_its_suffix(tmp_path):
    report = sysml2ram.load(pump().write(tmp_path / "model.eap")).analyze()
    assert report.measures["steady_availability"] == close(AVAILABILITY)
