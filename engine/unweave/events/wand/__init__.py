"""The wand: from one point of the spectrogram to the whole note, hit or tone that sounds there."""

import numpy as np

from unweave.audio.recording import Recording
from unweave.events.notes.finding import find_notes
from unweave.events.notes.note import Note, NoteTable
from unweave.events.wand.hits import hit_at
from unweave.events.wand.tones import tone_at
from unweave.project.marks import Harmonics, Lasso, Point, time_span
from unweave.runtime.steps import Steps

WAND_REACH_S = 3.0
"""The furthest that a sound is followed either way."""
_SHORTEST_TONE_S = 0.22
"""Anything shorter with a sharp attack is a hit, like a kick drum or a tom."""
_HIGHEST_PARTIAL = 8


def sound_at(recording: Recording, point: Point) -> Steps[Note | Harmonics | Lasso | None]:
    """A note; a hit, as its outline; a tone that is no note, such as a beep, as its partials; or
    None if nothing stands out there.

    The recording may be a clip of a longer one, in whose seconds the point and the result then are.
    """
    notes = yield from find_notes(recording)
    if (index := notes.sure().at(point)) is not None:
        return notes.sure().notes[index]
    tone = tone_at(recording, point, WAND_REACH_S)
    if tone and (note := _with_a_partial_at(notes, point)):
        return note
    if tone and (np.ptp(time_span(tone)) >= _SHORTEST_TONE_S or tone.partials > 2):
        return tone
    return hit_at(recording, point) or tone


def _with_a_partial_at(notes: NoteTable, point: Point) -> Note | None:
    """The sure note for which the point is the lowest partial, or else a doubtful one there."""
    time, hertz = point
    sure = notes.sure()
    for number in range(2, _HIGHEST_PARTIAL + 1):
        if (index := sure.at((time, hertz / number), keys=0.5)) is not None:
            return sure.notes[index]
    return None if (index := notes.at(point)) is None else notes.notes[index]
