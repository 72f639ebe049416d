"""Render notes with FluidSynth and the FluidR3 Mono soundfont (MIT; see docs/credits.md).

On Debian: apt-get install fluidsynth fluidr3mono-gm-soundfont
"""

import os
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import mido
import soundfile

from unweave.arrays import Array

SOUNDFONT = os.environ.get("SOUNDFONT", "/usr/share/sounds/sf3/FluidR3Mono_GM.sf3")
RATE = 44100
_TICKS_PER_S = 960


class Note(NamedTuple):
    start_s: float
    length_s: float
    key: int
    velocity: int


def render(notes: Iterable[Note], program: int, *, drums: bool = False) -> Array:
    """Dry mono samples of one General MIDI instrument, or of one drum kit."""
    channel = 9 if drums else 0
    events = []
    for note in notes:
        events += [
            (note.start_s, note.velocity, note.key),
            (note.start_s + note.length_s, 0, note.key),
        ]
    track = mido.MidiTrack([mido.Message("program_change", channel=channel, program=program)])
    now = 0
    for seconds, velocity, key in sorted(events):
        tick = round(seconds * _TICKS_PER_S)
        track.append(
            mido.Message("note_on", channel=channel, note=key, velocity=velocity, time=tick - now)
        )
        now = tick
    with tempfile.TemporaryDirectory() as folder:
        score, sound = Path(folder, "notes.mid"), Path(folder, "sound.wav")
        mido.MidiFile(tracks=[track]).save(score)
        options = ["-niq", "-R0", "-C0", "-O", "float", "-o", "synth.dynamic-sample-loading=1"]
        options += ["-o", "synth.default-soundfont=", "-r", str(RATE), "-F", str(sound)]
        subprocess.run(["fluidsynth", *options, SOUNDFONT, str(score)], check=True)
        samples: Array = soundfile.read(sound, dtype="float32")[0].mean(axis=1)
    return samples
