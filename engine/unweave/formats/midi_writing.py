"""Writing notes as a MIDI file."""

from collections.abc import Mapping
from io import BytesIO

import mido
import numpy as np

from unweave.arrays import Array

_TICKS_PER_S = 960
"""At mido's default resolution and MIDI's default tempo, which is 120."""
_CHANNELS = [channel for channel in range(16) if channel != 9]
"""General MIDI keeps the tenth for drums."""
_BEND_PER_KEY = 4096
_LOUD_VELOCITY = 100


def midi_bytes(parts: Mapping[str, Array]) -> bytes:
    """A track for each part, by its name. A part is ``(notes, 4)``: starts and stops in seconds,
    MIDI keys with their fractions, and levels in dB against a loud note.

    A recording that is not at 440 Hz gets one pitch bend, so that the file is in tune with it.
    """
    starts, stops, keys, _ = np.concatenate(list(parts.values())).T
    tuning = np.angle(np.sum((stops - starts) * np.exp(2j * np.pi * keys))) / (2 * np.pi)
    file = mido.MidiFile(charset="utf-8")
    for number, (name, notes) in enumerate(parts.items()):
        channel = _CHANNELS[number % len(_CHANNELS)]
        track = file.add_track(name)
        track.append(
            mido.Message("pitchwheel", channel=channel, pitch=round(tuning * _BEND_PER_KEY))
        )
        now = 0
        for tick, velocity, key in sorted(_events(notes, tuning)):
            kind = "note_on" if velocity else "note_off"
            track.append(
                mido.Message(kind, channel=channel, note=key, velocity=velocity, time=tick - now)
            )
            now = tick
    written = BytesIO()
    file.save(file=written)
    return written.getvalue()


def _events(notes: Array, tuning: float) -> list[tuple[int, int, int]]:
    """Ticks, velocities and keys. A velocity of zero ends a note, at the latest when its key is
    struck again."""
    events = []
    next_start: dict[int, int] = {}
    for start_s, stop_s, exact_key, level_db in sorted(notes.tolist(), reverse=True):
        key = int(np.clip(round(exact_key - tuning), 0, 127))
        start, stop = round(start_s * _TICKS_PER_S), round(stop_s * _TICKS_PER_S)
        if (stop := min(stop, next_start.get(key, stop))) > start:
            velocity = int(np.clip(_LOUD_VELOCITY * 10 ** (level_db / 40), 1, 127))
            events += [(start, velocity, key), (stop, 0, key)]
            next_start[key] = start
    return events
