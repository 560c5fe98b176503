import pytest

from sysml2ram.submodels import subsystems


@pytest.fixture
def eagerly(monkeypatch):
    """Reduces even the smallest system."""
    monkeypatch.setattr(subsystems, "WORTH_REDUCING", 0)
    monkeypatch.setattr(subsystems, "WORTH_SEPARATING", 0)
