import os
import shutil
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.signal

from tests.null_sink import null_sink, recorded
from tests.sounds import RATE, sdr


@pytest.mark.skipif("PLAY_INTO_SINK" not in os.environ, reason="the next test runs this one")
def test_play_the_high_tune_alone(placed):
    placed.separate()
    placed.click(placed.window.sources.cards[2].solo)
    placed.click(placed.window.transport.buttons["play"])
    assert placed.window.player.playing, placed.message
    placed.wait(lambda: 1 < placed.window.player.position < 4)
    placed.wait(lambda: not placed.window.player.playing)
    assert placed.window.player.position == 4


def test_the_soloed_stem_comes_out_of_portaudio(trio):
    """In a process of its own, because ALSA reads its settings once."""
    if not (shutil.which("pulseaudio") and shutil.which("parec")):
        assert not os.environ.get("CI"), "PulseAudio is missing"
        pytest.skip("needs pulseaudio and parec")
    command = [sys.executable, "-m", "pytest", "-q", f"{__file__}::test_play_the_high_tune_alone"]
    with null_sink(RATE) as env, recorded(env, RATE) as sink:
        done = subprocess.run(
            command, env=env | {"PLAY_INTO_SINK": "1"}, capture_output=True, text=True
        )
    assert done.returncode == 0, done.stdout
    scores = []
    for start in range(RATE // 2, 3 * RATE, RATE // 2):  # in pieces: a busy machine may drop out
        piece = trio.stems[2, start : start + RATE // 2]
        lag = scipy.signal.correlate(sink[0][:, 1], piece[:, 1], "valid").argmax()
        scores.append(sdr(piece, sink[0][lag : lag + len(piece)]))
    assert np.median(scores) > 15


class NoPortAudio:
    def find_spec(self, name, *_):
        if name == "sounddevice":
            raise OSError("PortAudio library not found")


def no_device(*_, **__):
    raise RuntimeError("Error querying device -1")


@pytest.mark.parametrize("words", ["libportaudio2", "no audio device"])
def test_without_sound_it_says_so_and_all_else_works(placed, monkeypatch, words):
    if words == "libportaudio2":
        monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
        monkeypatch.setattr(sys, "meta_path", [NoPortAudio(), *sys.meta_path])
    else:
        fake = SimpleNamespace(PortAudioError=RuntimeError, query_devices=no_device)
        monkeypatch.setitem(sys.modules, "sounddevice", fake)
    placed.press("Space")
    assert words in placed.message
    assert not placed.window.player.playing
    assert len(placed.separate().separation.audio) == 3
