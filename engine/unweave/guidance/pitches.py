"""Each source's pitches on the recording's clock, from a pitch guide, a score or humming."""

from dataclasses import replace
from functools import partial

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.formats.midi import notes_of, read_midi, together
from unweave.formats.pitch_files import read_pitches
from unweave.guidance.alignment import align
from unweave.guidance.examples import other_sound
from unweave.guidance.tracking import hummed_curve
from unweave.memory import Memory, stamp
from unweave.project.guides import Score
from unweave.project.notes import Curve, Notes
from unweave.project.values import Source
from unweave.steps import Steps
from unweave.transforms.bands import Bands

Pitches = Curve | Notes
_KICKS, _METAL = (35, 36), (42, 44, 46, 49, 51, 52, 53, 54, 55, 57, 59)


def pitches_of(source: Source, recording: Recording, memory: Memory) -> Steps[list[Pitches]]:
    """Where several say something, the first counts."""
    found: list[Pitches] = []
    if pitch := source.pitch:
        found.append(
            read_pitches(pitch.file, pitch.columns) if pitch.file else Curve.of(pitch.points)
        )
    if source.score:
        found.append((yield from _aligned(source.score, recording, memory)))
    if (reference := source.reference) and reference.hummed:
        sound = other_sound(reference.audio, recording.sample_rate, memory)
        tracking = partial(hummed_curve, sound, recording, reference.offset_s)
        key = ("hummed", stamp(reference.audio), reference.offset_s)
        found.append(
            (yield from memory.recall(key, tracking, lambda curve: 2 * curve.times.nbytes))
        )
    return found


def _aligned(score: Score, recording: Recording, memory: Memory) -> Steps[Notes]:
    key = ("midi", stamp(score.file))
    lines = memory.get(key) or read_midi(score.file)
    memory.put(key, lines, 32 * sum(len(line.notes.starts) for line in lines))
    notes = notes_of(score, lines)
    if score.align:
        aligning = partial(align, together(lines), recording)
        warp = yield from memory.recall(("warp", key), aligning, lambda w: 2 * w.score_s.nbytes)
        notes = warp.applied(notes)
    return replace(notes, starts=notes.starts + score.offset_s, stops=notes.stops + score.offset_s)


def voices_at(pitches: list[Pitches], times: Array) -> Array | None:
    """``(voices, frames)`` in hertz: zero where unpitched, NaN where unknown."""
    tonal = [own.at(times) for own in pitches if not (isinstance(own, Notes) and own.drums.all())]
    if not tonal:
        return None
    voices = np.zeros((max(map(len, tonal)), len(times)))
    voices[0] = np.nan
    for own in tonal:
        unknown = np.isnan(voices[0])
        voices[: len(own), unknown] = own[:, unknown]
    return voices


def drum_factor(notes: Notes, bands: Bands, times: Array) -> Array:
    """``(bands, frames)``: high just after each hit, in the register of its drum, and low
    between."""
    keys, hertz = np.rint(69 + 12 * np.log2(notes.hertz / 440)), bands.frequencies[:, None]
    kick, metal = np.isin(keys, _KICKS), np.isin(keys, _METAL)
    groups = (
        (kick, 0.08, 1 / (1 + hertz / 200)),
        (metal, 0.3, hertz / (hertz + 3000)),
        (~kick & ~metal, 0.1, hertz / (hertz + 80)),
    )
    factor = np.full((len(bands), len(times)), 0.1)
    for chosen, decay_s, register in groups:
        hits = np.concatenate([[-np.inf], np.sort(notes.starts[chosen & notes.drums])])
        age = times - hits[np.searchsorted(hits, times + 0.06) - 1]
        factor += 3 * register * np.exp(-np.maximum(age, 0) / decay_s)
    return factor.astype(np.float32)
