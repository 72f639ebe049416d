import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.app.playback.sound_systems import SoundSystem
from tests.null_sink import null_sink
from tests.sounds import RATE


def test_every_way_of_listening_comes_out_of_portaudio():
    """Runs listening.py in a process of its own, because ALSA reads its settings once."""
    if not (shutil.which("pulseaudio") and shutil.which("parec")):
        assert not os.environ.get("CI"), "PulseAudio is missing"
        pytest.skip("needs pulseaudio and parec")
    command = [sys.executable, "-m", "pytest", "-q", Path(__file__).with_name("listening.py")]
    with null_sink(RATE) as env:
        done = subprocess.run(
            command, env=env | {"PLAY_INTO_SINK": "1"}, capture_output=True, text=True
        )
    assert done.returncode == 0, done.stdout + done.stderr


class NoPortAudio:
    def find_spec(self, name, *_):
        if name == "sounddevice":
            raise OSError("PortAudio library not found")


@pytest.mark.parametrize("words", ["libportaudio2", "no audio device"])
def test_without_sound_it_says_so_and_all_else_works(placed, monkeypatch, words):
    if words == "libportaudio2":
        monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
        monkeypatch.setattr(sys, "meta_path", [NoPortAudio(), *sys.meta_path])
    else:
        SoundSystem(["ALSA"], []).install(monkeypatch)
    placed.press("Space")
    assert words in placed.message
    assert not placed.window.player.playing
    assert len(placed.separate().separation.audio) == 3
