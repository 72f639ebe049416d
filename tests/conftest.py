import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """No test sees or touches the user's own kinds, models, cache or settings."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("UNWEAVE_HOME", str(folder))
    return folder


@pytest.fixture(scope="session")
def shared():
    folder = os.environ.get("UNWEAVE_SHARED")
    if not folder:
        pytest.skip("UNWEAVE_SHARED does not name the folder of evaluation recordings")
    return Path(folder)


@pytest.fixture
def trio(tmp_path):
    from tests.sounds import Trio

    return Trio(tmp_path)
