"""Oversized and entangled input is refused, and nothing outside the file is read."""

import zipfile

import pytest

from sysml2ram.readers import files
from tests.support.cli import pump, run
from tests.support.xmi import Model

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'


def with_doctype(doctype, name="Failed"):
    body = pump().model.text().partition("?>")[2].replace('name="Failed"', f'name="{name}"')
    return f"{DECLARATION}<!DOCTYPE XMI {doctype}>{body}"


@pytest.fixture
def inspect(tmp_path):
    def inspected(text):
        (tmp_path / "model.xmi").write_text(text, encoding="utf-8")
        return run("inspect", tmp_path / "model.xmi", "--json")

    return inspected


def test_a_harmless_doctype_is_accepted_and_its_dtd_is_not_read(inspect, tmp_path):
    (tmp_path / "uml.dtd").write_text("not a DTD at all")
    text = with_doctype(f'SYSTEM "{tmp_path / "uml.dtd"}" [<!ENTITY bad "Broken">]', "&bad;")
    assert "Broken" in [state["name"] for state in inspect(text).json["machines"][0]["states"]]


def test_an_external_entity_is_not_read(inspect, tmp_path):
    (tmp_path / "note.txt").write_text("private")
    result = inspect(with_doctype(f'[<!ENTITY x SYSTEM "{tmp_path / "note.txt"}">]', "&x;"))
    assert (result.status, "private" in result.out + result.err) == (2, False)
    assert "external entity" in result.err


def test_entity_expansion_is_bounded(inspect):
    entities = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 12))
    result = inspect(with_doctype(f'[<!ENTITY e0 "many">{entities}]', "&e11;"))
    assert (result.status, "expand without bound" in result.err) == (2, True)


def test_elements_nested_too_deeply(inspect):
    text = pump().model.text().replace("</uml:Model>", f"{'<a>' * 5000}{'</a>' * 5000}</uml:Model>")
    result = inspect(text)
    assert (result.status, "256 levels" in result.err) == (3, True)


def test_states_nested_as_deeply_as_a_file_allows(tmp_path):
    life = inner = pump()
    for depth in range(120):
        inner = inner.state(f"Level{depth}")
        if depth < 119:
            inner.initial(f"Level{depth + 1}")
    life.transition("Ok", "Level0", rate=1)
    assert run("analyze", life.write(tmp_path)).status == 0


def test_an_archive_that_unpacks_to_too_much(tmp_path):
    with zipfile.ZipFile(tmp_path / "model.mdzip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("model.mdxml", " " * 40_000_000)
    result = run("inspect", tmp_path / "model.mdzip")
    assert (result.status, "unpacks to" in result.err) == (3, True)


def test_a_file_that_is_too_large(tmp_path):
    with (tmp_path / "model.xmi").open("wb") as stream:
        stream.write(b"<")
        stream.truncate(files.MAX_FILE_SIZE + 1)
    result = run("inspect", tmp_path / "model.xmi")
    assert (result.status, "larger than" in result.err) == (3, True)


@pytest.mark.parametrize("counts", [[10**9], [1000, 1000, 1000]])
def test_multiplicities(tmp_path, counts):
    inner = pump()
    for level, count in enumerate(counts):
        inner, part = inner.model.block(f"Level{level}"), inner
        inner.part("part", part, count)
    assert run("analyze", inner.write(tmp_path)).status == 3


def test_submachines_that_double_at_every_level(tmp_path):
    model, inner = Model(), None
    for level in range(30):
        outer = model.machine(f"Level{level}", block=False)
        outer.initial(outer.state("A", submachine=inner))
        outer.state("B", submachine=inner)
        inner = outer
    assert run("analyze", model.write(tmp_path), "--up", "true").status == 3


def test_model_text_is_never_run(tmp_path):
    life, mark = pump(), tmp_path / "ran"
    code = f"__import__('pathlib').Path('{mark}').touch()"
    life.transition("Ok", "Failed", rate=code, guard=code, effect=code)
    assert (run("analyze", life.write(tmp_path)).status, mark.exists()) == (2, False)
