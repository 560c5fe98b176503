"""Output files are whole, and replace nothing that the user would miss."""

import errno
import os
from pathlib import Path

import pytest

import sysml2ram
from sysml2ram.errors import Problem
from tests.support.cli import pump, run

posix = pytest.mark.skipif(os.name != "posix", reason="needs links and modes")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pump().write(tmp_path)
    Path("rates.csv").write_text("element,mean\nFailed -> Ok,5 h\n")


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize("output", ["report.pdf", "report", "absent/report.md", "folder.md"])
@pytest.mark.parametrize(
    ("function", "command"),
    [
        ("Model.analyze", ["analyze", "model.xmi"]),
        ("Model.sweep", ["analyze", "model.xmi", "--sweep", "mttr=1,2"]),
        ("Model.bounds", ["analyze", "model.xmi", "--bounds"]),
        ("Model.simulate", ["analyze", "model.xmi", "--simulate"]),
        ("Model.find", ["analyze", "model.xmi", "--find", "lam=1..2", "--target", "mttf>=1"]),
        ("Model.check", ["check", "model.xmi", 'S=? [ "up" ]']),
        ("Model.inspect", ["inspect", "model.xmi"]),
        ("api.trees.tree", ["tree", "tree.dft"]),
        ("api.allocate.allocate", ["allocate", "parts.csv", "--target", "0.9"]),
    ],
)
def test_an_unusable_name_is_refused_before_the_computation(monkeypatch, function, command, output):
    def compute(*_, **__):
        raise sysml2ram.InputError(Problem("It was computed."))

    Path("folder.md").mkdir()
    monkeypatch.setattr(f"sysml2ram.{function}", compute)
    assert "It was computed." in run(*command, "-o", "usable.md").err
    result = run(*command, "-o", output)
    assert (result.status, result.out) == (2, "")
    assert str(Path(output)) in result.err
    assert "It was computed." not in result.err


def test_a_file_that_a_trees_study_names_is_never_replaced():
    Path("tree.xml").write_text(
        '<opsa-mef><define-fault-tree name="t"><define-gate name="top"><basic-event name="a"/>'
        '</define-gate><define-basic-event name="a"/></define-fault-tree></opsa-mef>'
    )
    Path("events.csv").write_text("element,probability\na,0.25\n")
    Path("study.toml").write_text('model = "tree.xml"\nrates = "events.csv"\n')
    assert run("tree", "study.toml", "--json").json["probability"] == 0.25
    before = contents()
    for output in ("tree.xml", "events.csv"):
        result = run("tree", "study.toml", "-o", output)
        assert result.status == 2
        assert "being read" in result.err
    assert contents() == before


@posix
@pytest.mark.parametrize("command", ["analyze", "inspect", "export"])
@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("source", ["model.xmi", "rates.csv"])
def test_an_input_is_never_replaced(command, link, source):
    link(source, "out.csv")
    before = contents()
    for output in ("out.csv", source):
        result = run(command, "model.xmi", "--rates", "rates.csv", "-o", output)
        assert result.status == 2
        assert "being read" in result.err
    assert contents() == before


def test_every_output_is_written():
    assert run("analyze", "model.xmi", "-o", "a.md", "-o", "b.json").status == 0
    assert {"a.md", "b.json"} <= set(contents())


@posix
def test_a_link_and_a_mode_outlive_the_writing():
    Path("real.md").touch(0o600)
    Path("link.md").symlink_to("real.md")
    assert run("analyze", "model.xmi", "-o", "link.md").status == 0
    assert Path("link.md").is_symlink()
    assert "Availability" in Path("real.md").read_text()
    assert Path("real.md").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("error", "status"), [(OSError(errno.ENOSPC, "No space left"), 2), (KeyboardInterrupt(), 130)]
)
def test_a_failure_on_the_second_file_leaves_both_as_they_were(monkeypatch, error, status):
    run("export", "model.xmi", "-o", "pump.prism")
    before, synced = contents(), []

    def fsync(descriptor):
        synced.append(descriptor)
        if len(synced) == 2:
            raise error

    monkeypatch.setattr(os, "fsync", fsync)
    assert run("export", "model.xmi", "--set", "lam=1", "-o", "pump.prism").status == status
    assert contents() == before


def test_properties_are_renewed_until_they_are_edited():
    properties = Path("pump.props")
    run("export", "model.xmi", "--time", "111", "-o", "pump.prism")
    assert run("export", "model.xmi", "--time", "222", "-o", "pump.prism").err == ""
    assert "222" in properties.read_text()

    edited = properties.read_text() + 'S=? [ "down" ]\n'
    properties.write_text(edited)
    result = run("export", "model.xmi", "--set", "lam=0.125/h", "-o", "pump.prism", "--json")
    assert properties.read_text() == edited
    assert "pump.props" in result.err
    assert "pump.props" in result.json["warnings"][0]
    assert "0.125" in Path("pump.prism").read_text()


@pytest.mark.parametrize(
    ("to", "output"), [("prism", "a.sm"), ("dot", "a.gv"), ("csv", "a.csv"), ("mtx", "a.mtx")]
)
def test_the_suffix_names_the_format(to, output):
    assert run("export", "model.xmi", "-o", output).status == 0
    assert Path(output).read_bytes().decode() == run("export", "model.xmi", "--to", to).out
    assert Path("a.props").exists() == (to == "prism")


@pytest.mark.parametrize(
    "arguments",
    [[], ["-o", "a.txt"], ["--to", "prism", "-o", "a.dot"], ["--to", "prism", "-o", "a.props"]],
)
def test_a_missing_or_contradicted_format_is_refused(arguments):
    before = contents()
    assert run("export", "model.xmi", *arguments).status == 2
    assert contents() == before


@pytest.mark.parametrize("output", ["rates.csv", "link.csv"])
@pytest.mark.parametrize(
    "way", [["pump.xmi", "--compare", "other.toml"], ["main.toml"], ["main.toml", "--only", "mttf"]]
)
def test_the_table_of_a_compared_study_is_not_replaced(tmp_path, monkeypatch, way, output):
    monkeypatch.chdir(tmp_path)
    pump().write(tmp_path / "pump.xmi")
    table = "element,rate\nOk -> Failed,1000 FIT\n"
    (tmp_path / "rates.csv").write_text(table)
    (tmp_path / "link.csv").symlink_to("rates.csv")
    (tmp_path / "other.toml").write_text("model = 'pump.xmi'\nrates = 'rates.csv'")
    (tmp_path / "main.toml").write_text("model = 'pump.xmi'\nalternatives = { b = 'other.toml' }")
    result = run("analyze", *way, "-o", "report.json", "-o", output)
    assert result.status == 2 and "would replace a file that is being read" in result.err
    assert (tmp_path / "rates.csv").read_text() == table
    assert not (tmp_path / "report.json").exists()
