import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from unweave_app.system import keep_freed_memory

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
keep_freed_memory()  # as the command does
gc.set_threshold(50_000)  # compiling makes millions of objects, and few cycles


def pytest_collection_modifyitems(items):
    """Tests that start Unweave anew go in the middle. Earlier, their processes would compile the
    kernels again; last, a core would idle while they play sound."""
    starting = [i for i in items if "subprocess" in vars(i.module) and "app" in i.path.parts]
    others = [item for item in items if item not in starting]
    middle = len(others) // 2
    items[:] = [*others[:middle], *starting, *others[middle:]]


def pytest_collection_finish():
    """What the imports made lives to the end, so no collection need look at it again."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def shared_work(tmp_path_factory):
    from tests.shared_work import analyse_each_recording_once
    from unweave.runtime.threads import serial_blas

    analyse_each_recording_once()
    if "PYTEST_XDIST_WORKER" in os.environ:
        from tests.compiling import compile_each_kernel_once

        compile_each_kernel_once(tmp_path_factory.getbasetemp().parent)
    with serial_blas():  # once, and not for each of thousands of short runs
        yield


@pytest.fixture
def one_core(monkeypatch):
    """For tests with many small fits. The other test processes keep the cores busy, so threads
    would only hand work to and fro. `test_separation.py` shows that the stems are the same."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0}, raising=False)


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


@pytest.fixture
def tiny_model(tmp_path):
    from tests.separators import waveform_model

    return waveform_model(tmp_path / "models" / "tiny.onnx")


@pytest.fixture
def server(tiny_model, monkeypatch):
    """The address of a local server that has the tiny model."""
    from tests.separators import serving

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving(tiny_model.read_bytes()) as address:
        yield address


@pytest.fixture
def model_runs(monkeypatch):
    """The pieces that have gone through a separator."""
    from unweave.separator.session import Session

    separate = Session.separate
    pieces = []

    def counted(session, samples, options):
        pieces.append(samples)
        return separate(session, samples, options)

    monkeypatch.setattr(Session, "separate", counted)
    return pieces
