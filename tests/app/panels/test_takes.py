import shutil
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF
from PySide6.QtWidgets import QInputDialog

from tests.app.driver import stroke
from tests.sounds import read
from unweave_app.cli import main
from unweave_app.document import pins


def rows(app):
    listed = app.show_takes().list
    return [listed.item(row).text() for row in range(listed.count())]


def click_row(app, view, row):
    app.click(view, QPointF(view.visualRect(view.model().index(row, 0)).center()))


def test_takes_say_what_changed_and_a_named_one_outlives_the_window(
    placed, trio, monkeypatch, home, capsys
):
    panel = placed.show_takes()
    first = placed.separate()
    stroke(placed, "box")
    placed.choose(placed.window.sound.kind, "Bass")
    placed.separate()
    assert rows(placed) == ["2: 1 fix on low; kind of low", "1: low, hits, high"]

    click_row(placed, panel.list, 1)
    assert placed.window.results.take is first
    monkeypatch.setattr(QInputDialog, "getText", lambda *_, **__: ("<b>plain</b>", True))
    placed.click(panel.name)
    click_row(placed, panel.list, 0)
    placed.press("Ctrl+S")
    placed.settle()
    placed.open(placed.document.path)
    assert rows(placed)[1] == "<b>plain</b>: low, hits, high"
    click_row(placed, panel.list, 1)
    np.testing.assert_array_equal(
        placed.window.results.take.separation.audio, first.separation.audio
    )

    command = ["separate", str(placed.document.path), "-o", str(trio.folder / "out"), "--take"]
    assert main([*command, "other"]) == 2
    assert "the project has '<b>plain</b>'" in capsys.readouterr().err
    assert main([*command, "<b>plain</b>"]) == 0
    np.testing.assert_array_equal(read(trio.folder / "out/low.wav"), first.separation.audio[0])

    shutil.rmtree(home / "cache/stems")
    placed.open(placed.document.path)
    placed.show_takes()
    click_row(placed, panel.list, 0)
    placed.click(panel.back)
    placed.settle()
    np.testing.assert_array_equal(
        placed.window.results.take.separation.audio, first.separation.audio
    )


def test_quick_takes_push_out_no_full_one_and_nothing_pushes_out_a_pinned_one(placed):
    pinned = placed.separate()
    placed.click(placed.show_takes().pin)
    stroke(placed, "box")
    full = placed.separate()
    quick = replace(full, separation=replace(full.separation, is_draft=True))
    takes = [pinned]
    for number, take in enumerate([full] * 14 + [quick] * 5, 2):
        takes = pins.worth_keeping([*takes, replace(take, number=number)], placed.document.project)
    assert [take.number for take in takes] == [1, *range(4, 16), 20]


def test_a_click_in_the_history_goes_back(placed):
    first = stroke(placed, "box")
    stroke(placed, "brush")
    placed.show_takes().setCurrentIndex(1)
    history = placed.show_takes().history
    assert history.model().index(2, 0).data() == "Brush"
    click_row(placed, history, 1)
    assert placed.sources[0].marks == (first,)
