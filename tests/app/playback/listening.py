"""Every way of listening, through real PortAudio, judged on what the null sink recorded.

test_playback.py runs this file, with the sink as the default device.
"""

import itertools
import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import scipy.signal
import soundfile
import soxr
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication

from tests.app.driver import LEFT, stroke
from tests.null_sink import recorded
from tests.sounds import RATE, read, sdr
from unweave import Position
from unweave.pipeline.joining import Joiner
from unweave.runtime.steps import run_to_end
from unweave_app.panels.humming import HumDialog
from unweave_app.tools import TOOLS

PIECE = RATE // 20
"""The sound is judged in short pieces, because a busy machine may drop out between them."""
ENOUGH_PIECES = 22
MOST_WRONG_PIECES = 40
"""What was queued before a change is still heard, and dropouts spoil a few more."""
EXACT_DB = 50
SEPARATED_DB = 10


@pytest.fixture(scope="module")
def tape():
    assert "PLAY_INTO_SINK" in os.environ, "test_playback.py runs this file"
    with recorded(os.environ, RATE) as tape:
        yield tape


def locate(piece, expected):
    """The frame of ``expected`` at which ``piece`` fits best, and the SDR there."""
    channels = np.ascontiguousarray(expected.T, np.float64)
    products = scipy.signal.oaconvolve(channels, piece.T[:, ::-1], "valid", axes=1).sum(axis=0)
    energy = np.cumsum(np.pad((channels**2).sum(axis=0), (1, 0)))
    frame = int((energy[len(piece) :] - energy[: -len(piece)] - 2 * products).argmin())
    return frame, sdr(expected[frame : frame + len(piece)], piece)


@pytest.fixture
def hear(app, tape):
    def pieces(meanwhile):
        """What the sink plays from now on, without its silences."""
        start = len(tape)
        deadline = time.monotonic() + 60
        for count in itertools.count(1):
            while len(sound := without_silence(tape.read(start))) < count * PIECE:
                assert app.window.player.playing, app.message
                assert time.monotonic() < deadline, "nothing is heard"
                meanwhile()
                app.qtbot.wait(25)
            yield sound[(count - 1) * PIECE :][:PIECE]

    def hear(expected, least_db=EXACT_DB, *, meanwhile=lambda: None):
        """Listen until over a second of ``expected`` has come out. Gives each piece's time."""
        frames = []
        wrong = []
        for piece in pieces(meanwhile):
            frame, score = locate(piece, expected)
            if score > least_db:
                frames.append(frame)
            else:
                wrong.append(round(score))
            assert len(wrong) < MOST_WRONG_PIECES, f"something else is heard: {wrong} dB"
            if len(frames) == ENOUGH_PIECES:
                break
        assert len(set(frames)) > ENOUGH_PIECES // 2, "the sound is stuck"
        assert not app.message
        return np.array(frames) / RATE

    return hear


def without_silence(samples):
    return samples[samples.any(axis=1)]


def play_in_a_loop(app):
    app.press("Ctrl+L")
    app.click(app.window.transport.buttons["play"])


def test_the_mixture_a_loop_a_seek_and_the_end(opened, trio, hear):
    overview = opened.window.overview
    player = opened.window.player

    def point(seconds):
        return QPointF(overview.x_at(seconds), overview.height() / 2)

    opened.drag(overview, point(0.5), point(1.2))
    opened.press("Space")
    times = hear(trio.samples)
    assert 0.49 < times.min() < times.max() < 1.2
    assert (np.diff(times) < 0).any()
    opened.click(overview, point(2))
    assert not player.looping
    player.set_loop(True, None)  # so that a slow machine does not reach the end
    times = hear(trio.samples)
    assert times[times > 1.5][0] == pytest.approx(2, abs=0.25)
    player.seek(3.8)
    opened.press("Ctrl+L")
    opened.wait(lambda: not player.playing)
    assert player.position == 4


def test_the_selection_stop_the_volume_and_the_meter(opened, trio, hear):
    player = opened.window.player
    bar = opened.window.transport
    stroke(opened, "select", [(1, 100), (1.383, 2000)])
    opened.press("Space")
    opened.wait(lambda: player.position > 1.2)
    opened.wait(lambda: not player.playing)
    assert player.position == pytest.approx(1, abs=0.02)

    bar.volume.setValue(-12)
    play_in_a_loop(opened)
    times = hear(trio.samples * 10 ** (-12 / 20))
    assert 0.98 < times.min() < times.max() < 1.42
    assert 0.01 < bar.meter.peaks.max() <= np.abs(trio.samples).max() / 3.9
    assert not bar.meter.has_clipped
    bar.volume.setValue(12)
    opened.wait(lambda: bar.meter.has_clipped)
    opened.click(bar.buttons["stop"])
    assert not player.playing
    assert player.position == pytest.approx(1, abs=0.02)


def test_the_stems_through_the_mixer(placed, trio, hear):
    low, hits, high = placed.separate().separation.audio
    cards = placed.window.sources.cards
    placed.click(cards[2].solo)
    play_in_a_loop(placed)
    hear(high)
    placed.click(cards[2].solo)
    placed.click(cards[1].mute)
    cards[2].gain.setValue(-12)
    hear(low + high * 10 ** (-12 / 20))
    placed.click(cards[2].mute)
    placed.click(cards[0])
    placed.window.stem.pan.setValue(100)
    hear(np.outer(trio.stems[0, :, 0] / np.cos(0.1 * np.pi), [0, 1]), SEPARATED_DB)
    placed.press("X")
    hear(low + hits + high)


def test_holding_the_pan_map_still_and_moving(opened, trio, hear):
    panmap = opened.window.panmap
    pans = itertools.cycle(np.linspace(-0.63, -0.57, 7))

    def move_freely():
        point = panmap.to_pixel(next(pans), 0.5)
        shift = Qt.KeyboardModifier.ShiftModifier
        event = QMouseEvent(
            QEvent.Type.MouseMove, point, point, Qt.MouseButton.NoButton, LEFT, shift
        )
        QApplication.sendEvent(panmap.viewport(), event)

    play_in_a_loop(opened)
    opened.drag(panmap, panmap.to_pixel(0.6, 0.5), release=False)
    hear(trio.stems[2], SEPARATED_DB)
    hear(trio.stems[0], SEPARATED_DB, meanwhile=move_freely)
    opened.release(panmap, panmap.to_pixel(-0.6, 0.5))
    hear(trio.samples)
    assert not opened.sources


def test_holding_and_dragging_a_marker(placed, trio, hear):
    panmap = placed.window.panmap
    before = placed.sources
    play_in_a_loop(placed)
    placed.drag(panmap, panmap.to_pixel(-0.6, 0.5), release=False)
    hear(trio.stems[0], SEPARATED_DB)
    placed.move(panmap, panmap.to_pixel(0.6, 0.5))
    hear(trio.stems[2], SEPARATED_DB)
    placed.press("Esc")
    placed.release(panmap, panmap.to_pixel(0.6, 0.5))
    assert placed.sources == before


def test_a_selection_which_outlasts_the_device_menu(opened, trio, hear):
    view = opened.window.spectrogram
    opened.press(TOOLS["select"].key)
    opened.drag(view, view.pixel_at(1, 60), view.pixel_at(3, 480))
    opened.press("Shift+Space")
    menu = opened.window.commands.menus["Output Device"]
    menu.aboutToShow.emit()
    next(action for action in menu.actions() if action.text() == "pulse").trigger()
    band = scipy.signal.butter(8, (60, 480), "bandpass", fs=RATE, output="sos")
    times = hear(scipy.signal.sosfiltfilt(band, trio.samples, axis=0)[RATE : 3 * RATE], 15)
    assert np.ptp(times) > 0.5


def test_a_component_in_the_advanced_editor(placed, hear):
    placed.document.edit_settings("GEM", method="gem", iterations=3)
    fitted, source = placed.separate().separation.models[2]
    component = run_to_end(fitted.sound_of(source, fitted.summaries(source)[0].number))
    placed.press("Ctrl+L")
    placed.click(placed.window.sources.cards[2])
    placed.click(placed.window.inspector.advanced)
    placed.click(placed.window.sound.advanced)
    placed.click(placed.window.model_editor.components.hear)
    placed.settle()
    hear(component)


def test_a_preview_and_a_take_arriving_and_switching_takes(placed, trio, hear, monkeypatch):
    results = placed.window.results
    previewed = threading.Event()
    add = Joiner.add

    def add_later(*arguments):
        """On so short a recording, the take would replace its preview at once."""
        previewed.wait(timeout=120)
        return add(*arguments)

    monkeypatch.setattr(Joiner, "add", add_later)
    placed.document.edit_settings("Short blocks", block_s=2.0)
    placed.window.player.set_loop(True, (0.1, 1))
    placed.click(placed.window.sources.cards[2].solo)
    placed.press("Space")
    placed.click(placed.window.toolbar.buttons["live"])
    try:
        placed.wait(lambda: results.stems)
        hear(trio.stems[2, :RATE], SEPARATED_DB)
        assert results.take is None
    finally:
        previewed.set()
    placed.settle()
    first = results.take.separation.audio[2]
    placed.document.edit_source("Move", 2, position=Position(0.2, locked=True))
    placed.wait(lambda: len(results.takes) == 2)
    second = results.take.separation.audio[2]
    assert sdr(first[:RATE], second[:RATE]) < EXACT_DB - 20
    hear(second[:RATE])
    placed.press("[")
    hear(first[:RATE])


def test_humming_along(placed, trio, hear):
    """The microphone hears the sink, so what is hummed is the recording itself."""
    placed.window.player.seek(0.5)
    kept = []
    dialog = HumDialog(placed.session, kept.append, placed.window)
    placed.window.show_dialog(dialog)
    placed.click(dialog.along)
    hear(trio.samples)
    placed.click(dialog.confirm)
    [reference] = kept
    hummed = soxr.resample(read(reference.audio), soundfile.info(reference.audio).samplerate, RATE)
    mono = trio.samples.mean(axis=1, keepdims=True)
    offsets = []
    for start in range(0, len(hummed) - PIECE, PIECE):
        frame, score = locate(hummed[start : start + PIECE], mono)
        if score > SEPARATED_DB:
            offsets.append((start - frame) / RATE)
    assert len(offsets) > ENOUGH_PIECES // 2
    assert reference.offset_s == pytest.approx(np.median(offsets), abs=0.15)


@pytest.mark.parametrize("channels", [1, 6])
def test_a_mono_and_a_surround_recording(app, trio, hear, channels):
    """In 5.1, the low tune is front left, the hits are in the centre and the high tune is right."""
    low, hits, high = trio.stems.sum(axis=2) / 2
    samples = np.stack([low, high, hits, 0 * low, 0 * low, 0 * low], axis=1)[:, :channels]
    soundfile.write(trio.folder / "other.wav", samples, RATE, "FLOAT")
    app.open(trio.folder / "other.wav")
    play_in_a_loop(app)
    if channels == 1:
        hear(np.stack([low, low], axis=1))
    else:  # at whatever level the fold-down leaves as headroom
        folded = np.stack([low, high], axis=1) + np.sqrt(0.5) * hits[:, None]
        hear(folded * np.linalg.norm(app.heard()) / np.linalg.norm(folded))


LEAVING_WHILE_PLAYING = """
import atexit, time
import sounddevice
from unweave_app.playback.feeder import DeviceFeeder
from unweave_app.playback.mixer import Mixer

# Handlers run last to first, so this one runs just before sounddevice frees its streams.
atexit.register(lambda: print("playing" if feeder.running else "closed"))
feeder = DeviceFeeder(Mixer(16000, 16000 * 3600))
time.sleep(0.2)
"""


def test_a_process_that_ends_while_it_plays_closes_the_device_first(tape):
    command = [sys.executable, "-c", LEAVING_WHILE_PLAYING]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout) == (0, "closed\n"), done.stderr


def test_a_selection_plays_once_whatever_the_loop_is(opened):
    player = opened.window.player
    player.set_loop(True, (2.5, 3.5))
    stroke(opened, "select", [(1, 100), (1.4, 2000)])
    reached = []
    player.moved.connect(lambda: reached.append(player.position))
    opened.press("Space")
    opened.wait(lambda: not player.playing)
    assert 1.2 < max(reached) < 1.45
    assert (player.looping, player.loop_range) == (True, (2.5, 3.5))


def test_the_speed_and_the_key_change_while_it_plays(app, tape, tmp_path):
    """The tone swells twice a second, which shows the speed."""
    seconds = np.arange(40 * RATE) / RATE
    swell = 0.3 + 0.15 * np.sin(2 * np.pi * 2 * seconds)
    soundfile.write(tmp_path / "tone.wav", swell * np.sin(2 * np.pi * 440 * seconds), RATE)
    app.open(tmp_path / "tone.wav")
    bar = app.window.transport
    app.press("Space")
    for percent, semitones in ((50, 0), (150, 0), (100, 12), (75, -12)):
        bar.speed.setValue(percent)
        bar.key.setValue(semitones)
        start = len(tape) + RATE // 2
        app.wait(
            lambda start=start: (
                len(tape) > start and len(without_silence(tape.read(start))) > 2 * RATE
            )
        )
        heard = without_silence(tape.read(start))[: 2 * RATE, 0]
        level = np.abs(scipy.signal.hilbert(heard))
        spectra = np.abs(np.fft.rfft([heard, level - level.mean()], 100 * RATE))
        pitch_hz, swells_hz = spectra.argmax(axis=1) / 100
        assert pitch_hz == pytest.approx(440 * 2 ** (semitones / 12), rel=0.015)
        assert swells_hz == pytest.approx(2 * percent / 100, rel=0.15)
