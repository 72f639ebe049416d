from functools import partial

import numpy as np
import pytest
from PySide6.QtTest import QTest

from tests.app.driver import LEFT, PLAIN
from tests.app.playback.sound_systems import mac
from tests.sounds import RATE, Trio, read, sdr
from unweave import Position
from unweave.arrays import padded
from unweave.methods.projet import live
from unweave.methods.projet.demix import demix, fit_frames
from unweave.methods.projet.layout import Layout
from unweave.methods.projet.updates import Rule
from unweave.project.settings import Projet
from unweave.runtime.steps import run_to_end
from unweave.transforms.bands import pooled
from unweave.transforms.filtering import add_filtered

SLOW_CLICK_MS = 400


def test_frame_by_frame_equals_offline():
    trio = Trio(delays=(0, 3, 0))
    stft = live.listening_stft(RATE)
    positions = live.spotlight_layout(Position(0.6), [Position(0, 0.19)])
    projector = Layout.of(positions).projector(pooled(stft, 0), 1.0)
    offline = np.zeros((len(positions), *trio.samples.shape), np.float32)

    def split(spectrum, _):
        return demix(
            projector, fit_frames(projector, Rule.of(Projet()), live.ITERATIONS, spectrum), spectrum
        )

    run_to_end(add_filtered(offline, trio.samples, stft, split))
    spotlight = live.Spotlight(partial(padded, trio.samples), RATE, positions)
    played = np.concatenate([spotlight(start, 200) for start in range(0, len(trio.samples), 200)])
    assert sdr(offline[0], played) > 80
    assert sdr(offline[0, 777:1500], spotlight(777, 723)) > 80


@pytest.mark.parametrize("ending", ["let go", "finished", "paused", "unplugged"])
def test_a_press_that_began_as_listening_adds_no_source(opened, monkeypatch, ending):
    system = mac().install(monkeypatch)
    panmap = opened.window.panmap
    player = opened.window.player
    player.set_loop(True, None)
    opened.press("Space")
    opened.drag(panmap, panmap.to_pixel(0.6, 0.5), release=False)
    opened.qtbot.wait(SLOW_CLICK_MS)
    assert player.auditioning, opened.message
    if ending == "finished":
        player.set_loop(False, None)
        player.seek(3.9)
    elif ending == "paused":
        opened.press("Space")
    elif ending == "unplugged":
        system.unplug("Speakers")
    opened.wait(lambda: player.playing == (ending == "let go"))
    opened.release(panmap, panmap.to_pixel(0.6, 0.5))
    assert not opened.sources
    assert not player.auditioning


def test_a_slow_click_while_stopped_and_a_quick_one_while_playing_add_sources(opened, monkeypatch):
    mac().install(monkeypatch)
    panmap = opened.window.panmap
    opened.drag(panmap, panmap.to_pixel(0.6, 0.5), release=False)
    opened.qtbot.wait(SLOW_CLICK_MS)
    opened.release(panmap, panmap.to_pixel(0.6, 0.5))
    opened.press("Space")
    assert opened.window.player.playing, opened.message
    opened.click(panmap, panmap.to_pixel(-0.6, 0.5))
    assert [source.position.pan for source in opened.sources] == pytest.approx(
        [0.6, -0.6], abs=0.01
    )


def test_find_adds_what_is_not_yet_placed(opened, trio):
    opened.click(opened.window.panmap, opened.window.panmap.to_pixel(0, 0.5))
    opened.click(opened.window.pan_panel.find_button)
    opened.settle()
    assert [source.position.pan for source in opened.sources] == pytest.approx(
        [0, -0.6, 0.6], abs=0.01
    )
    opened.press("Ctrl+Z")
    opened.window.pan_panel.count.setValue(2)
    opened.click(opened.window.pan_panel.find_button)
    opened.settle()
    assert len(opened.sources) == 2


def test_a_lower_number_keeps_so_many_sources_unless_they_are_painted(opened):
    def find(count):
        opened.window.pan_panel.count.setValue(count)
        opened.click(opened.window.pan_panel.find_button)
        opened.settle()
        return [source.name for source in opened.sources]

    names = find(3)
    assert find(2) == names[:2]
    assert find(3) == names
    opened.document.edit_source("Pause", 1, silent=((0, 1),))
    assert find(2) == names
    assert "Delete those" in opened.message


def test_find_says_when_there_is_nothing_to_find(app, tmp_path):
    app.open(Trio(tmp_path, pans=(0, 0, 0)).path)
    app.click(app.window.pan_panel.find_button)
    app.settle()
    assert "nothing to find" in app.message
    assert "Paint" in app.message


def test_the_delay_view_places_a_source_by_pan_and_delay(app, tmp_path):
    app.open(Trio(tmp_path, delays=(0, -8, 0)).path)
    app.choose(app.window.pan_panel.view, "By delay (ms)")
    panmap = app.window.panmap
    app.click(panmap, panmap.pixel_of(Position(0.02, -0.47)))
    assert (app.sources[0].position.pan, app.sources[0].position.delay_ms) == pytest.approx(
        (0, -0.5), abs=0.03
    )


def test_width_lock_and_the_learned_spread(placed):
    panmap = placed.window.panmap
    spot = panmap.to_pixel(0.6, 0.5)
    placed.wheel(panmap, spot, 3)
    QTest.mouseDClick(panmap.viewport(), LEFT, PLAIN, spot.toPoint())
    assert placed.sources[2].position == Position(0.6, width=0.06)
    for method in ("PROJET", "GEM"):
        placed.choose(placed.window.settings.controls["method"], method)
        spread = placed.separate().separation.spreads[2]
        assert np.linspace(-1, 1, len(spread))[spread.argmax()] == pytest.approx(0.6, abs=0.04)


def test_a_remix_is_heard_and_exported_in_stereo_and_surround(placed, trio):
    placed.separate()
    low, hits, _ = placed.window.sources.cards
    placed.click(hits.mute)
    placed.click(low)
    placed.window.stem.pan.setValue(100)
    moved = np.stack([0 * trio.stems[0, :, 0], trio.stems[0, :, 0] / np.cos(0.1 * np.pi)], axis=1)
    assert sdr(moved + trio.stems[2], placed.heard()) > 15
    placed.export(trio.folder / "out", "The mixer's mix, in stereo")
    assert sdr(placed.heard(), read(trio.folder / "out/mix.wav")) > 100
    placed.export(trio.folder / "out", "The mixer's mix, as a 5.1 upmix")
    surround = read(trio.folder / "out/mix 5.1.wav")
    assert surround.shape[1] == 6
    assert not surround[:, 3].any()
    assert np.corrcoef(surround[:, 5], moved[:, 1])[0, 1] > 0.9
    assert np.corrcoef(surround[:, 1], trio.stems[2, :, 1])[0, 1] > 0.95
    assert (surround**2).sum() == pytest.approx((placed.heard() ** 2).sum(), rel=0.05)
