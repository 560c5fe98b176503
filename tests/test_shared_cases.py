"""The cases with known answers, from closed forms or from chains solved apart from the product."""

import pytest

from tests.support.cases import hold, listed


@pytest.mark.parametrize("case", listed("large"))
def test_large_systems(shared, case, tmp_path, monkeypatch):
    hold(case, shared / "cases" / "large", tmp_path, monkeypatch)


@pytest.mark.parametrize("case", listed("faults"))
def test_faults(shared, case, tmp_path, monkeypatch):
    hold(case, shared / "cases" / "faults", tmp_path, monkeypatch)


@pytest.mark.parametrize("case", listed("uml"))
def test_uml(shared, case, tmp_path, monkeypatch):
    hold(case, shared / "cases" / "uml", tmp_path, monkeypatch)
