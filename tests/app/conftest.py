import gc
import threading

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication

from tests.app.driver import Driver


@pytest.fixture(autouse=True)
def few_threads(request):
    """These rooms are about the controls. The others have their work done on all cores."""
    if request.path.parent.name in ("menus", "panels", "tools", "views"):
        request.getfixturevalue("one_core")


@pytest.fixture
def app(qtbot, monkeypatch):
    """An empty window, and a user's hands on it."""
    from unweave_app.window import Window

    # On a busy machine, the hands would pause by chance. A test that is about pauses sets its own.
    monkeypatch.setattr("unweave_app.document.results.PAUSE_MS", 600_000)
    gc.collect(1)  # the last window, which its fixture held until now
    gc.disable()  # as in the application: Qt objects must not die on a worker's thread
    window = Window()
    window.session.preferences.set("file names", "{stem}")  # as the command line has them
    window.resize(1366, 740)
    window.show()
    qtbot.waitExposed(window)
    window.activateWindow()
    yield Driver(window, qtbot)
    window.document.history.setClean()
    assert window.close()
    assert not [t for t in threading.enumerate() if t.name in ("unweave-job", "unweave-sound")]
    window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect(0)  # all that the test made, as nothing has been collected since
    gc.enable()


@pytest.fixture
def opened(app, trio):
    app.open(trio.path)
    return app


@pytest.fixture
def placed(app, trio):
    """The trio with its three sources placed, and set for a quick fit."""
    from unweave import save
    from unweave.library import with_settings

    save(with_settings(trio.project, iterations=8), trio.folder / "trio.unweave")
    app.open(trio.folder / "trio.unweave")
    return app
