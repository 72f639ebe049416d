"""Each source's pitches on the recording's clock, from a pitch guide or a score."""

from functools import partial
from pathlib import Path

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.events.pitch.alignment import align
from unweave.events.pitch.drums import is_drum_part
from unweave.formats.midi import MidiPart, lines_of, read_midi, together
from unweave.formats.pitch_files import UNIT_ADVICE, read_pitches
from unweave.formats.times import INLINE_ADVICE, Extent, Warn, ignore, misfit
from unweave.project.guides import Pitch, Score
from unweave.project.pitches import Curve, Notes
from unweave.project.values import Source
from unweave.runtime.steps import Steps
from unweave.runtime.work_cache import WorkCache, file_key

Pitches = Curve | Notes


def pitches_of(
    source: Source, recording: Recording, cache: WorkCache, warn: Warn = ignore
) -> Steps[list[Pitches]]:
    """What each of the source's guides says of its pitch. Where several do, the first counts."""
    found: list[Pitches] = []
    if source.pitch:
        found.append(_given(source.pitch, source.name, recording, warn))
    if source.score:
        found.append((yield from _aligned(source.score, recording, cache, warn)))
    return found


def _given(pitch: Pitch, name: str, recording: Recording, warn: Warn) -> Pitches:
    extent = Extent(recording.duration, recording.sample_rate)
    if pitch.file:
        pitches = read_pitches(pitch.file, pitch.columns, unit=pitch.unit, extent=extent, warn=warn)
        warning = misfit(f"The pitches in {pitch.file.name}", pitches.ranges(), extent, UNIT_ADVICE)
    else:
        pitches = Curve.of(pitch.points)
        warning = misfit(f"The pitches of {name!r}", pitches.ranges(), extent, INLINE_ADVICE)
    if warning:
        warn(warning)
    return pitches


def _aligned(score: Score, recording: Recording, cache: WorkCache, warn: Warn) -> Steps[Notes]:
    lines = _midi_lines(score.file, cache, warn)
    chosen = lines_of(score, lines)
    notes = together(chosen)
    if score.align:
        playing = chosen if chosen[0].independent else lines
        key = ("warp", file_key(score.file), tuple((line.track, line.channel) for line in playing))
        aligning = partial(align, together(playing), recording)
        warp = yield from cache.recall(key, aligning, lambda warp: 2 * warp.score_s.nbytes)
        notes = warp.applied(notes)
    notes = notes.retimed(lambda times: times + score.offset_s)
    # The recording may be an excerpt of an aligned score, so only a complete miss is reported
    heard = (notes.starts <= recording.duration) & (notes.stops >= 0)
    warning = misfit(f"The notes in {score.file.name}", notes.ranges(), Extent(recording.duration))
    if warning and not (score.align and heard.any()):
        warn(warning)
    return notes


def _midi_lines(path: Path, cache: WorkCache, warn: Warn) -> list[MidiPart]:
    key = ("midi", file_key(path))
    if (parsed := cache.get(key)) is None:
        remarks: list[str] = []
        lines = read_midi(path, warn=remarks.append)
        parsed = (lines, remarks)
        bends = (bend for line in lines for bend in line.notes.bends.values())
        size = 32 * sum(len(line.notes.starts) for line in lines)
        cache.put(key, parsed, size + sum(2 * bend.times.nbytes for bend in bends))
    for remark in parsed[1]:
        warn(remark)
    return parsed[0]


def voices_at(pitches: list[Pitches], times: Array) -> Array | None:
    """``(voices, frames)`` in hertz: zero where unpitched, NaN where unknown. None for drums."""
    guides = [guide.at(times) for guide in pitches if not is_drum_part(guide)]
    if not guides:
        return None
    voices = np.zeros((max(map(len, guides)), len(times)))
    voices[0] = np.nan
    for hertz in guides:
        unknown = np.isnan(voices[0])
        voices[: len(hertz), unknown] = hertz[:, unknown]
    return voices
