"""Giving a note to a source in the stems that there are, so that it is heard before the fit."""

from dataclasses import replace

import numpy as np

from unweave.arrays import Array, normalised
from unweave.audio.recording import Recording
from unweave.events.notes.alone import share_of
from unweave.events.notes.editing import edited
from unweave.events.notes.finding import find_notes
from unweave.project.guides import NoteMark
from unweave.recipes.fixes import transfers_to
from unweave.runtime.steps import Steps
from unweave.transforms.filtering import overlap_add


def move_note(stems: Array, clip: Recording, mark: NoteMark, is_marked: Array) -> Steps[None]:
    """Move a note into the ``(sources, frames, channels)`` stems that are marked, by a bool for
    each, or out of them if it is denied. In place; they add up to what they did before."""
    whole = replace(clip, samples=stems.sum(axis=0))
    notes = edited((yield from find_notes(whole)), [mark])
    if (index := notes.at(mark.at)) is None or mark.says == "no note" or is_marked.all():
        return
    bands, share = yield from share_of(whole, [notes.notes[index]])
    images = np.stack([bands.stft.analyse(stem) for stem in stems])
    shares = normalised(np.linalg.norm(images, axis=1))
    held, share = shares[is_marked].sum(axis=0), bands.expand(share)
    wanted = np.maximum(held, share) if mark.says == "here" else np.minimum(held, 1 - share)
    divided = np.empty_like(shares)
    divided[is_marked] = wanted * normalised(shares[is_marked])
    divided[~is_marked] = (1 - wanted) * normalised(shares[~is_marked])
    changes = bands.stft.synthesise(transfers_to(images, shares, divided))
    overlap_add(stems, changes, offset=bands.stft.first_sample(0))
