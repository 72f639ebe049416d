"""Suggesting a melody: a few notes of the line that most likely carries it."""

from math import inf

import numpy as np

from unweave.events.notes.note import Note, NoteTable
from unweave.events.notes.parts import blind_lines
from unweave.networks.note_cues import CLASSES
from unweave.project.pitches import hertz_key

_SURPRISE = 0.1
"""What a note counts for if it does not sound like the source's kind at all."""
_KEYS_TO_DOUBLE = 12
"""A line counts twice as much if it is so much higher, or for a bass lower."""
_APART_S = 3
_MOST_NOTES = 100
_WHOLE = (0, inf)


def suggest_melody(
    notes: NoteTable,
    kind: str,
    time: tuple[float, float] = _WHOLE,
    hertz: tuple[float, float] = _WHOLE,
) -> list[Note]:
    """The line's surest note of every few seconds, within a region if one is given. The melody is
    the voice if there is one, and otherwise at the top. For a bass it is at the bottom."""
    notes = notes.sure()
    low, high = hertz_key(np.array(hertz))
    is_inside = (notes.keys >= low) & (notes.keys <= high)
    is_inside &= (notes.stops > time[0]) & (notes.starts < time[1])
    lines = blind_lines(notes)
    if not (is_inside := is_inside & (lines >= 0)).any():
        return []
    wanted = {"bass": "bass", "pitched": "line"}.get(kind, "voice")
    likeness = notes.column("classes")[:, CLASSES.index(wanted)] + _SURPRISE
    worth = (notes.stops - notes.starts) * notes.column("chance") * likeness * is_inside
    height = 2 ** (notes.keys / _KEYS_TO_DOUBLE * (-1 if kind == "bass" else 1))
    loudness = 10 ** (notes.column("level_db") / 40)
    line = np.bincount(lines[is_inside], (worth * height * loudness)[is_inside]).argmax()
    own = np.flatnonzero(is_inside & (lines == line))
    stretches = notes.starts[own] // max(_APART_S, np.ptp(notes.starts[own]) / _MOST_NOTES)
    groups = np.split(own, np.flatnonzero(np.diff(stretches)) + 1)
    best = np.array([group[worth[group].argmax()] for group in groups])
    return [notes.notes[n] for n in best[likeness[best] >= likeness[best].max() / 2]]
