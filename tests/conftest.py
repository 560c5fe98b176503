import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference models and other people's files."""
    folder = os.environ.get("SYSML2RAM_SHARED")
    if not folder:
        pytest.skip("SYSML2RAM_SHARED does not name the folder of reference models")
    return Path(folder)


@pytest.fixture(scope="session")
def fixtures():
    return Path(__file__).parent.parent / "fixtures"
