import numpy as np
from PySide6.QtWidgets import QFileDialog

import unweave
from tests.separators import published_card
from unweave.separator import installed_separators, shipped_cards


def get_model(app, monkeypatch, url):
    monkeypatch.setitem(shipped_cards(), "tiny", published_card(url))
    app.choose(app.window.first_guess.model, "Get a neural model…")
    app.choose(app.window.dialog.model, "Tiny")
    return app.window.dialog


def pick(app, monkeypatch, path):
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_, **__: (str(path), ""))
    app.window.commands["get_model"].trigger()
    app.click(app.window.dialog.pick)
    app.settle()


def test_it_asks_first_and_then_separates_with_the_model(opened, server, monkeypatch, model_runs):
    dialog = get_model(opened, monkeypatch, f"{server}/whole")
    assert "1 MB from 127.0.0.1.\nFor tests only." in dialog.notice.text()
    opened.settle()
    assert not installed_separators()
    opened.click(dialog.confirm)
    opened.settle()
    assert opened.window.first_guess.model.currentText() == "Tiny"
    opened.window.commands["setup_band"].trigger()
    stems = opened.separate().separation.stems()
    assert model_runs
    np.testing.assert_array_equal(
        stems["bass"], unweave.separate(opened.document.project).stems["bass"]
    )


def test_the_next_recording_gets_the_same_model(app, tiny_model, monkeypatch, trio):
    pick(app, monkeypatch, tiny_model)
    app.open(trio.path)
    assert app.window.first_guess.model.currentText() == "tiny.onnx"
    assert app.document.history.isClean()


def test_a_broken_download_or_a_wrong_file_changes_nothing(opened, server, monkeypatch, trio):
    opened.click(get_model(opened, monkeypatch, f"{server}/cut").confirm)
    opened.settle()
    assert "the connection broke" in opened.message
    pick(opened, monkeypatch, trio.path)
    assert "trio.wav: not an ONNX model" in opened.message
    assert opened.document.project.settings.first_guess is None


def test_a_project_opens_with_its_stems_when_the_model_has_gone(
    opened, tiny_model, monkeypatch, trio
):
    pick(opened, monkeypatch, tiny_model)
    opened.window.commands["setup_band"].trigger()
    stems = opened.separate().separation.audio
    path = trio.folder / "p.unweave"
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(path), ""))
    opened.press("Ctrl+S")
    opened.settle()
    tiny_model.unlink()
    opened.open(path)
    np.testing.assert_array_equal(opened.window.results.take.separation.audio, stems)
    opened.separate()
    assert "tiny.onnx: no such file" in opened.message
