"""What the user's guides say of each note: the log odds that it is each source's."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import Array
from unweave.audio.guide_sounds import guide_sound
from unweave.errors import about
from unweave.events.notes.finding import find_notes
from unweave.events.notes.note import NoteTable
from unweave.events.notes.parts import SURE, blind_lines
from unweave.events.notes.tunes import match_tune
from unweave.events.pitch.reading import pitches_of, voices_at
from unweave.guidance.guides.base import Context
from unweave.guidance.note_evidence import by_marks
from unweave.networks.note_cues import CLASSES, HOP_S
from unweave.project.guides import Reference
from unweave.project.pitches import hertz_key
from unweave.project.values import Source
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps
from unweave.runtime.work_cache import file_key

_BY_MARKS = 10
_BY_SILENCE = 12
_BY_PITCHES = 8
_BY_HUMMING = 6
_BY_KIND = 2
_BY_POSITION = 3
"""The log odds that each guide gives, where it wholly covers a note; or, for marks, a second."""


def claims(context: Context, notes: NoteTable) -> Steps[Array]:
    """``(2, notes, sources)``: by all guides but humming and fixes, and by the fixes."""
    sources = context.project.sources
    marked = np.zeros((2, len(notes), len(sources)))
    if not len(notes):
        return marked
    if context.project.settings.uses_evidence:
        marked += _BY_MARKS * (yield from unmeasured(by_marks(context, notes)))
    said, mended = marked
    classes, pans = notes.column("classes"), notes.column("pan")
    for column, source in zip(said.T, sources, strict=True):
        if (kind := context.project.kind_of(source).like) in CLASSES:
            column += _BY_KIND * np.log(classes[:, CLASSES.index(kind)] + 0.1)
        if source.position and not source.position.delay_ms and context.recording.channels > 1:
            column += _BY_POSITION * (1 - np.abs(pans - source.position.pan) / 0.2).clip(-1)
        for start, stop in source.silent:
            inside = np.minimum(notes.stops, stop) - np.maximum(notes.starts, start)
            column -= _BY_SILENCE * inside.clip(0) / (notes.stops - notes.starts)
        column += _BY_PITCHES * (yield from _on_pitches(context, source, notes))
    limit = SURE / 2
    said, both = (
        _with_note_marks(each.clip(-limit, limit), sources, notes) for each in (said, said + mended)
    )
    return np.stack([said, both - said])


def hummed_claims(context: Context, reference: Reference, notes: NoteTable) -> Steps[Array]:
    """``(notes,)``, which are all zero if the humming matches nothing."""

    def match() -> Steps[Array]:
        sound = guide_sound(reference.audio, context.recording.sample_rate, context.cache)
        hummed = yield from find_notes(sound)
        hummed = hummed.sure()
        return (yield from match_tune(hummed, notes, blind_lines(notes), reference.offset_s))

    key = ("hummed", file_key(reference.audio), reference.offset_s, notes.keys.tobytes())
    matching = context.cache.recall(key, match, lambda shares: 2 * shares.nbytes)
    return np.asarray(_BY_HUMMING * (yield from unmeasured(matching, "Looking for the tune")))


def _with_note_marks(said: Array, sources: Sequence[Source], notes: NoteTable) -> Array:
    """A note that is given to one source is denied to the others, unless they were given it too."""
    stated = np.zeros_like(said)
    for column, source in zip(stated.T, sources, strict=True):
        for mark in source.notes:
            if mark.says != "no note" and (index := notes.at(mark.at)) is not None:
                column[index] = SURE if mark.says == "here" else -SURE
    stated[(stated == 0) & (stated > 0).any(axis=1, keepdims=True)] = -SURE
    return np.where(stated != 0, stated, said)


def _on_pitches(context: Context, source: Source, notes: NoteTable) -> Steps[Array]:
    """From -1 to 1: how much of each note lies on the source's pitch track or score."""
    with about(f"source {source.name!r}"):
        pitches = yield from unmeasured(pitches_of(source, context.recording, context.cache))
    times = np.arange(max(note.stop for note in notes.notes)) * HOP_S
    if (voices := voices_at(pitches, times)) is None:
        return np.zeros(len(notes))
    keys = hertz_key(np.nan_to_num(voices))
    agreement = []
    for note in notes.notes:
        is_on = (np.abs(keys[:, note.first : note.stop] - note.keys) < 0.7).any(axis=0)
        agreement.append(np.mean((2 * is_on - 1) * ~np.isnan(voices[0, note.first : note.stop])))
    return np.array(agreement)
