"""A note that is to be removed, which is told from the others by its partials."""

import numpy as np

from unweave.events.notes.alone import CONTEXT_S, sound_of
from unweave.events.notes.note import Note
from unweave.project.marks import Harmonics
from unweave.removal.passing import Taken
from unweave.removal.places import Place
from unweave.removal.remainder import Sound
from unweave.runtime.stages import nth
from unweave.runtime.steps import Steps
from unweave.transforms.blocks import cut_into_blocks, ramp

_BLOCK_S = 15
_HOP_S = 0.05
_EDGE_S = 0.01


def notes_at(sound: Sound, place: Place) -> Steps[Taken]:
    """The sound of the notes that a place's marks follow, over exactly its time."""
    notes = [Note.through(mark.points) for mark in place.marks if isinstance(mark, Harmonics)]
    span, rate = sound.span(place.time), sound.sample_rate
    taken = np.zeros((1, span.stop - span.start, sound.channels), np.float32)
    blocks = cut_into_blocks(slice(0, taken.shape[1]), _BLOCK_S * rate, round(_HOP_S * rate))
    for number, block in enumerate(blocks):
        start, stop = span.start + block.span.start, span.start + block.span.stop
        time = (start / rate - CONTEXT_S, stop / rate + CONTEXT_S)
        clip = sound.clip(sound.span(time))
        heard = [note for note in notes if note.time[0] < time[1] and note.time[1] > time[0]]
        samples = yield from nth(number, len(blocks), sound_of(clip, heard))
        block.add(taken, samples[None, start - clip.start : stop - clip.start])
    edge = min(round(_EDGE_S * rate), taken.shape[1] // 2)
    taken[0, :edge] *= ramp(edge)
    taken[0, taken.shape[1] - edge :] *= ramp(edge)[::-1]
    return Taken(taken[0])
