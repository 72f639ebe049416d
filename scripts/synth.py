"""Render notes with FluidSynth and the FluidR3 Mono soundfont (MIT; see docs/credits.md).

On Debian: apt-get install fluidsynth fluidr3mono-gm-soundfont
"""

import os
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import mido
import numpy as np
import soundfile

from unweave.arrays import Array

SOUNDFONT = os.environ.get("SOUNDFONT", "/usr/share/sounds/sf3/FluidR3Mono_GM.sf3")
RATE = 44100
_TICKS_PER_S = 960
"""The ticks at mido's default resolution and MIDI's default tempo."""


class Note(NamedTuple):
    """A note, with its key and velocity as MIDI counts them."""

    start_s: float
    length_s: float
    key: int
    velocity: int


def render(
    notes: Iterable[Note],
    programs: Sequence[tuple[float, int]],
    *,
    drums: bool = False,
    rate: int = RATE,
    soundfont: str = SOUNDFONT,
) -> Array:
    """Dry mono samples. ``programs`` says from when each General MIDI instrument or kit plays."""
    track = _track(notes, programs, channel=9 if drums else 0)
    with tempfile.TemporaryDirectory() as folder:
        score = Path(folder, "notes.mid")
        sound = Path(folder, "sound.wav")
        mido.MidiFile(tracks=[track]).save(score)
        options = ["-niq", "-R0", "-C0", "-O", "float", "-o", "synth.default-soundfont="]
        options += ["-o", f"synth.dynamic-sample-loading={int(len(programs) == 1)}"]
        options += ["-r", str(rate), "-F", str(sound)]
        subprocess.run(["fluidsynth", *options, soundfont, str(score)], check=True)
        stereo, _ = soundfile.read(sound, dtype="float32")
    samples: Array = stereo @ np.array([0.5, 0.5], np.float32)
    return samples


def _track(
    notes: Iterable[Note], programs: Sequence[tuple[float, int]], *, channel: int
) -> mido.MidiTrack:
    """The notes as MIDI. At one time, notes end, then the program changes, then notes begin."""
    events = [
        (start, 1, mido.Message("program_change", program=program)) for start, program in programs
    ]
    for start, length, key, velocity in notes:
        events.append((start, 2, mido.Message("note_on", note=key, velocity=velocity)))
        events.append((start + length, 0, mido.Message("note_off", note=key)))
    track = mido.MidiTrack()
    last_tick = 0
    for seconds, _, message in sorted(events, key=lambda event: event[:2]):
        tick = round(seconds * _TICKS_PER_S)
        track.append(message.copy(channel=channel, time=tick - last_tick))
        last_tick = tick
    return track
