"""Line a score up with the recording, by dynamic time warping on chroma and attacks."""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import TINY, Array, even_slices
from unweave.audio.recording import Recording
from unweave.networks.features import feature_bands
from unweave.project.pitches import Notes
from unweave.runtime.kernels import kernel
from unweave.runtime.stages import Stage, Stages, nth
from unweave.runtime.steps import Steps
from unweave.spatial.analysis import analyse
from unweave.transforms.bands import Bands

_MOST_FRAMES = 8000
"""The most frames aligned, about six minutes. Past this they are merged, which is coarser."""
_TILE_FRAMES = 1000
_CHROMA_HZ = (100, 3000)
"""The chroma's range. Lower, a band is wider than a semitone. Higher, partials blur the chroma."""
_PARTIALS = {0: 1.0, 7: 0.35, 4: 0.12}
"""Semitones above a note's own pitch class, and how much of it sounds there."""
_ATTACKS = 12
"""The row of attacks, after the twelve of chroma."""
_ATTACK_WEIGHT = 0.3
_KEY_REMOVED = 0.7
"""The share of the mean chroma that is taken off, as it fits everywhere in a piece."""
_LEAST_LIKENESS = 0.1
"""What each frame of a path costs, so that it does not run on past what matches."""
_TEMPO_CHANGE_COST = 0.15
_START, _IN_STEP, _SLOWER, _FASTER = range(4)
"""How a path reaches a pair of frames. Played slower, it passes two frames of the recording."""


class _Aligning(Stages):
    analysing = Stage(8)
    warping = Stage(2)


@dataclass(frozen=True, eq=False)
class Warp:
    """Moments of the score, and where the recording has each."""

    score_s: Array
    recording_s: Array

    def applied(self, notes: Notes) -> Notes:
        """The notes on the recording's clock. Beyond the stretch that matched, the score runs on
        at its own tempo."""

        def moved(times: Array) -> Array:
            return times + np.interp(times, self.score_s, self.recording_s - self.score_s)

        return notes.retimed(moved)


def align(notes: Notes, recording: Recording) -> Steps[Warp]:
    """The warp from a score to a recording. Either may be an excerpt of the other, at half to
    twice the tempo."""
    bands = feature_bands(recording.sample_rate)
    heard = yield from _Aligning.analysing.run(_recording_features(recording, bands))
    frames = heard.shape[1]
    merged = -(-max(frames, int(notes.stops.max() / bands.stft.hop_s)) // _MOST_FRAMES)
    hop_s = merged * bands.stft.hop_s
    heard = np.add.reduceat(heard, np.arange(0, frames, merged), axis=1)
    yield _Aligning.warping.step()
    path = _best_path(_standardised(_score_features(notes, hop_s)), _standardised(heard)) * hop_s
    return Warp(path[:, 0], path[:, 1])


def _recording_features(recording: Recording, bands: Bands) -> Steps[Array]:
    """``(13, frames)``: the recording's chroma and attacks."""
    hertz = bands.frequencies
    semitones = 12 * np.log2(np.maximum(hertz, 1) / 440)
    distance = (semitones - np.arange(12)[:, None] + 6) % 12 - 6
    in_range = (hertz > _CHROMA_HZ[0]) & (hertz < _CHROMA_HZ[1])
    filters = np.maximum(1 - np.abs(distance), 0) * in_range
    tiles = even_slices(bands.stft.count(recording.frames), _TILE_FRAMES)
    pieces = []
    for index, tile in enumerate(tiles):
        analysis = yield from nth(index, len(tiles), analyse(recording, bands, tile))
        level = analysis.power**0.25
        chroma = filters @ level**2 / (filters.sum(axis=1)[:, None] + TINY)
        attacks = np.maximum(np.diff(level, axis=1, prepend=level[:, :1]), 0).sum(axis=0)
        pieces.append(np.vstack([chroma, attacks]))
    return np.hstack(pieces)


def _score_features(notes: Notes, hop_s: float) -> Array:
    """``(13, frames)``: the score's chroma and attacks. A drum has only a stronger attack."""
    planes = np.zeros((13, int(notes.stops.max() / hop_s) + 3))
    for index, is_drum in enumerate(notes.drums):
        first = round(notes.starts[index] / hop_s)
        frames = np.arange(first, round(notes.stops[index] / hop_s) + 1)
        semitones = np.rint(12 * np.log2(notes.hertz_of(index, frames * hop_s) / 440)).astype(int)
        planes[_ATTACKS, first] += 1 + is_drum
        if not is_drum:
            for interval, weight in _PARTIALS.items():
                planes[(semitones + interval) % 12, frames] += weight
    planes[_ATTACKS] = np.sqrt(planes[_ATTACKS])
    return planes


def _standardised(planes: Array) -> Array:
    """Standardise to ``(frames, 13)``, such that the product of unrelated frames is about zero."""
    chroma = planes[:_ATTACKS] - planes[:_ATTACKS].mean(axis=0)
    norms = np.linalg.norm(chroma, axis=0)
    chroma /= norms + 0.1 * norms.mean() + TINY
    chroma -= _KEY_REMOVED * chroma.mean(axis=1, keepdims=True)
    attacks = planes[_ATTACKS] - planes[_ATTACKS].mean()
    attacks = _ATTACK_WEIGHT * attacks / (attacks.std() + TINY)
    return np.ascontiguousarray(np.vstack([chroma, attacks]).T, np.float32)


@kernel
def _best_path(written: Array, heard: Array) -> Array:
    """``(steps, 2)`` frames of the score and of the recording, from a first edge to a last.

    Only three rows of the running score are kept, as no step reaches further back.
    """
    rows = len(written)
    columns = len(heard)
    moves = np.zeros((rows, columns), np.int8)
    scores = np.zeros((3, columns), np.float32)
    best = -1e30
    row = 0
    column = 0
    for i in range(rows):
        likeness = np.dot(heard, written[i])
        current = scores[i % 3]
        previous = scores[(i + 2) % 3]
        before_that = scores[(i + 1) % 3]
        for j in range(columns):
            reward = likeness[j] - _LEAST_LIKENESS
            score = reward
            move = _START
            if i and j:
                score = previous[j - 1] + reward
                move = _IN_STEP
                if j > 1 and previous[j - 2] + 1.5 * reward - _TEMPO_CHANGE_COST > score:
                    score = previous[j - 2] + 1.5 * reward - _TEMPO_CHANGE_COST
                    move = _SLOWER
                if i > 1 and before_that[j - 1] + 1.5 * reward - _TEMPO_CHANGE_COST > score:
                    score = before_that[j - 1] + 1.5 * reward - _TEMPO_CHANGE_COST
                    move = _FASTER
            current[j] = score
            moves[i, j] = move
            if (i == rows - 1 or j == columns - 1) and score > best:
                best = score
                row = i
                column = j
    path = np.empty((min(rows, columns), 2))
    length = 0
    while True:
        length += 1
        path[-length, 0] = row
        path[-length, 1] = column
        move = moves[row, column]
        if move == _START:
            return path[-length:]
        row -= 1 + (move == _FASTER)
        column -= 1 + (move == _SLOWER)
