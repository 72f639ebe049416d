"""The sound of a few notes, apart from all else that sounds with them."""

from collections.abc import Sequence

from unweave.arrays import Array, padded
from unweave.audio.recording import Recording
from unweave.events.notes.editing import with_drawn
from unweave.events.notes.finding import find_notes
from unweave.events.notes.note import Note
from unweave.events.notes.partials import Partials
from unweave.events.notes.parts import blind_lines
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps
from unweave.transforms.bands import Bands

CONTEXT_S = 2.0
"""How much sound a clip should have on either side of the notes, to learn their partials from."""


def share_of(clip: Recording, wanted: Sequence[Note]) -> Steps[tuple[Bands, Array]]:
    """The notes' ``(bands, frames)`` share of a clip, on its own frames."""
    notes = (yield from unmeasured(find_notes(clip))).sure()
    for note in wanted:
        notes = with_drawn(notes, note)
    model = Partials(clip, notes.notes, blind_lines(notes))
    yield from model.fit()
    return model.bands, model.share(notes.are_at(note.middle for note in wanted))


def sound_of(clip: Recording, wanted: Sequence[Note]) -> Steps[Array]:
    """``(frames, channels)``, as long as the clip."""
    bands, share = yield from share_of(clip, wanted)
    signal = bands.stft.synthesise(bands.stft.analyse(clip.samples) * bands.expand(share))
    return padded(signal.T, -bands.stft.first_sample(0), clip.frames)
