"""Runs the cases with known answers that the folder of reference models lists."""

import json
import os
import shutil
from pathlib import Path

import pytest

from tests.support.cli import run


def listed(kind):
    """The cases of one folder, as parameters; or one that skips, where the folder is not named."""
    folder = os.environ.get("SYSML2RAM_SHARED")
    if not folder:
        return [pytest.param(None, id="unset")]
    cases = json.loads(Path(folder, "cases", kind, "cases.json").read_text(encoding="utf-8"))
    return [pytest.param(case, id=case["name"]) for case in cases]


def hold(case, folder, scratch, monkeypatch):
    """Runs a case in a copy of its folder, and asserts all that it states."""
    copy = shutil.copytree(folder, scratch / "cases")
    monkeypatch.chdir(copy)
    result = run(*case["args"], "--json")
    for original in (each for each in folder.rglob("*") if each.is_file()):
        assert (copy / original.relative_to(folder)).read_bytes() == original.read_bytes()
    document = json.loads(result.out) if result.out else {}
    said = " ".join([*result.err.split(), *document.get("warnings", [])]).casefold()
    for word in case.get("words", []):
        assert word.casefold() in said
    if "or_words" in case and all(word.casefold() in said for word in case["or_words"]):
        return
    if "status" in case or "values" in case:
        assert result.status == case.get("status", 0), result.err
    for path, expected in case.get("values", {}).items():
        if not isinstance(expected, str | bool | None):
            expected = pytest.approx(expected, rel=case.get("rel", 2e-6), abs=0)
        assert _at(document, path) == expected, path


def _at(document, path):
    for key in path.split("."):
        document = document[int(key) if isinstance(document, list) else key]
    return document
