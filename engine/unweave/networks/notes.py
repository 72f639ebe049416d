"""Running the notes network on a sound, and keeping the peaks of what it says."""

from dataclasses import dataclass, fields

import numpy as np
import soxr
from scipy.special import expit

from unweave.arrays import TINY, Array, even_slices, padded, softmax
from unweave.audio.recording import Recording
from unweave.networks import sessions
from unweave.networks.note_cues import (
    BINS,
    CLASSES,
    HOP_S,
    KEYS,
    RATE,
    STEPS,
    bin_keys,
    note_cues,
    note_powers,
)
from unweave.runtime.steps import Steps, map_in_steps

_PIECE_FRAMES = 400
_MARGIN_FRAMES = 20
"""The network hears pieces of 8 s with 0.4 s on either side, and takes its level from each."""
_LEAST_PEAK = 0.05
_PARTIAL_BINS = np.rint(12 * STEPS * np.log2([1, 2, 3, 4])).astype(int)
"""How far above a fundamental the partials lie that give its level and its pan."""


@dataclass(frozen=True, eq=False)
class Peaks:
    """The pitches that may sound in each frame, in the order of time. Each array has a row for
    each."""

    frames: Array
    keys: Array
    """In MIDI keys, with fractions."""
    chances: Array
    onsets: Array
    """The probability that a note begins there."""
    powers: Array
    """``(peaks, 2)``: that of its first partials in each of a pair of channels."""
    classes: Array
    """``(peaks, CLASSES)`` probabilities."""
    timbres: Array


def pitch_peaks(sound: Recording, pair: tuple[int, int] = (0, 1)) -> Steps[Peaks]:
    """Frames count from the sound's own start. The ``pair`` are the channels that give a pan."""
    pieces = even_slices(int(sound.duration / HOP_S) + 1, _PIECE_FRAMES)
    found = yield from map_in_steps(lambda frames: _peaks(sound, pair, frames), pieces, per_core=1)
    return Peaks(*(np.concatenate([getattr(x, f.name) for x in found]) for f in fields(Peaks)))


def _peaks(sound: Recording, pair: tuple[int, int], frames: slice) -> Peaks:
    count = frames.stop - frames.start + 2 * _MARGIN_FRAMES
    hop = HOP_S * sound.sample_rate
    piece = padded(sound.samples, round((frames.start - _MARGIN_FRAMES) * hop), round(count * hop))
    powers = note_powers(soxr.resample(piece, sound.sample_rate, RATE), slice(0, count))
    [pitches], [traits] = sessions.run("notes", levels=note_cues(powers)[None])
    inside = np.s_[..., _MARGIN_FRAMES:-_MARGIN_FRAMES]
    chances, traits, powers = expit(pitches[inside]), traits[inside], powers[0][inside]

    fine = np.pad(chances[:STEPS].transpose(2, 1, 0).reshape(-1, KEYS * STEPS), ((0, 0), (1, 1)))
    below, here, above = fine[:, :-2], fine[:, 1:-1], fine[:, 2:]
    frame, row = np.nonzero((here > below) & (here >= above) & (here > _LEAST_PEAK))
    low, middle, high = (np.log(each[frame, row] + 1e-4) for each in (below, here, above))
    offsets = (high - low) / (2 * (2 * middle - low - high) + 1e-6)
    partials = np.minimum(row[:, None] + _PARTIAL_BINS, BINS - 1)
    channels = [min(channel, sound.channels - 1) for channel in pair]
    own = traits[:, row // STEPS, frame].T
    return Peaks(
        frames=frames.start + frame,
        keys=(bin_keys()[row] + offsets / STEPS).astype(np.float32),
        chances=here[frame, row],
        onsets=chances[STEPS, row // STEPS, frame],
        powers=powers[channels][:, partials, frame[:, None]].sum(axis=2).T + np.float32(TINY),
        classes=softmax(own[:, : len(CLASSES)], axis=1),
        timbres=own[:, len(CLASSES) :],
    )
