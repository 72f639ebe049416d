import numpy as np
from PySide6.QtWidgets import QFileDialog

import unweave
from tests.separators import mdx_net, published_card
from unweave.separator import chosen_processor, installed_separators, shipped_cards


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


def test_a_task_offers_the_model_that_suits_it(opened):
    offer = opened.window.first_guess.offer
    assert not offer.isVisible()
    opened.window.commands["task_karaoke"].trigger()
    opened.settle()
    opened.click(offer)
    dialog = opened.window.dialog
    assert dialog.model.currentText() == "SCNet"
    assert all(words in dialog.notice.text() for words in ("13 MB", "MIT", "takes about"))
    opened.choose(dialog.processor, "CPU")
    assert chosen_processor() == "cpu"


def test_the_built_in_stems_come_first_and_the_model_replaces_them_block_by_block(
    opened, tiny_model, monkeypatch
):
    pick(opened, monkeypatch, tiny_model)
    opened.document.edit_settings("Short blocks", block_s=1)
    results, previewed = opened.window.results, []

    def note_previews():
        if results.take and hasattr(results.stems, "previews"):
            previewed.append(len(results.stems.previews))

    results.changed.connect(note_previews)
    opened.window.commands["task_band"].trigger()
    opened.settle()
    assert [take.state.project.settings.first_guess for take in results.takes] == [
        None,
        str(tiny_model),
    ]
    assert max(previewed) > 1
    assert not results.outdated


def test_an_mdx_net_is_asked_about_and_can_join_another_model(
    opened, tiny_model, monkeypatch, tmp_path
):
    pick(opened, monkeypatch, tiny_model)
    model = mdx_net(tmp_path / "Kim.onnx")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_, **__: (str(model), ""))
    opened.window.commands["get_model"].trigger()
    opened.choose(opened.window.dialog.combine, "Averaged with tiny.onnx")
    opened.click(opened.window.dialog.pick)
    opened.settle()
    opened.window.dialog.n_fft.setValue(4096)
    opened.click(opened.window.dialog.confirm)
    opened.settle()
    assert opened.window.first_guess.model.currentText() == "tiny.onnx + Kim.onnx"
    path = tmp_path / "p.unweave"
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(path), ""))
    opened.press("Ctrl+S")
    assert unweave.load(path).settings.guesses == (str(tiny_model), str(model))
    opened.choose(opened.window.first_guess.model, "Built-in quality")
    assert not opened.document.project.settings.guesses
