"""The wand: from one point of the spectrogram to the whole note or hit that sounds there."""

from unweave.audio.recording import Recording
from unweave.events.wand.hits import hit_at
from unweave.events.wand.notes import note_at
from unweave.project.marks import Harmonics, Lasso, Point, time_span

WAND_REACH_S = 3.0
"""The furthest that a note is followed either way."""
_SHORTEST_NOTE_S = 0.22
"""The shortest note. Anything shorter with a sharp attack is a hit, like a kick drum or a tom."""


def sound_at(recording: Recording, point: Point) -> Harmonics | Lasso | None:
    """A note as its partials, a hit as its outline, or None if nothing stands out there.

    The recording may be a clip of a longer one, in whose seconds the point and the mark then are.
    """
    note = note_at(recording, point, WAND_REACH_S)
    start, stop = time_span(note) if note else (0, 0)
    if note and (stop - start >= _SHORTEST_NOTE_S or note.partials > 2):
        return note
    return hit_at(recording, point) or note
