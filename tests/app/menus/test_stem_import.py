"""Import Stems, with a folder whose stems do not simply add up."""

import numpy as np
import pytest
import soundfile
from PySide6.QtWidgets import QFileDialog

from tests.sounds import RATE, assert_adds_up, read, sdr
from unweave import load
from unweave.project.marks import Box


def names(app):
    return [source.name for source in app.sources]


def stems(app):
    return app.window.results.take.separation.stems()


@pytest.fixture
def import_stems(opened, trio, monkeypatch):
    """Two of the three stems, late, and their sum."""
    folder = trio.folder / "theirs"
    folder.mkdir()
    low, hits, _ = np.pad(trio.stems, ((0, 0), (1105, 0), (0, 0)))
    for name, samples in (("backing", low + hits), ("hits", hits), ("low", low)):
        soundfile.write(folder / f"{name}.wav", samples, RATE, "FLOAT")
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(folder))

    def import_stems():
        opened.window.commands["import_stems"].trigger()
        opened.settle()

    return import_stems


def test_the_window_says_what_it_did_and_exports_what_adds_up(app, trio, import_stems):
    import_stems()
    assert names(app) == ["backing", "hits", "low", "rest"]
    for words in ("“backing” is left out", "1105 samples", "“rest” holds"):
        assert words in app.message
    assert not app.window.results.outdated
    assert sdr(trio.samples, app.heard()) > 90
    app.export(trio.folder / "out")
    written = {path.stem: read(path) for path in (trio.folder / "out").iterdir()}
    assert set(written) == {"hits", "low", "rest"}
    np.testing.assert_array_equal(written["low"], trio.stems[0])
    assert_adds_up(list(written.values()), trio.samples)
    app.document.history.undo()
    assert not app.sources


def test_a_bad_file_changes_nothing(app, trio, import_stems):
    app.window.commands["add"].trigger()
    before = app.sources
    (trio.folder / "theirs/broken.wav").write_text("no sound")
    import_stems()
    assert "broken.wav" in app.message
    assert app.sources == before


def test_the_stems_are_there_after_reopening(app, trio, import_stems, monkeypatch):
    import_stems()
    before = stems(app)
    path = trio.folder / "kept.unweave"
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))
    app.press("Ctrl+S")
    app.settle()
    assert load(path).sources[0].left_out
    app.open(trio.path)
    app.open(path)
    assert not app.window.results.outdated
    np.testing.assert_equal(stems(app), before)


def test_live_follows_marks_deletions_and_undo(app, trio, import_stems):
    import_stems()
    results = app.window.results
    history = app.document.history
    results.set_live(True)
    app.session.messages.clear()
    app.document.edit_source("Mark", 1, marks=(Box((1, 2), (0, 8000), says="not here"),))
    app.settle()
    assert np.abs(stems(app)["hits"][18_000:30_000]).max() < 1e-5
    assert not app.message
    for index in (2, 1):
        app.document.select(index)
        app.window.commands["delete_source"].trigger()
        app.settle()
    assert list(stems(app)) == ["backing", "rest"]
    assert sdr(trio.stems[:2].sum(axis=0), stems(app)["backing"]) > 90
    while names(app) != ["backing", "hits", "low", "rest"]:
        history.undo()
        app.settle()
        assert history.canRedo()
    assert not results.outdated
    assert list(stems(app)) == ["hits", "low", "rest"]
