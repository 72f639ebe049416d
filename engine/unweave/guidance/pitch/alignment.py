"""Line a score up with the recording, by dynamic time warping on pitch classes and attacks."""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import TINY, Array, even_slices
from unweave.audio.recording import Recording
from unweave.guidance.network.features import feature_bands
from unweave.project.pitches import Notes
from unweave.runtime.kernels import kernel
from unweave.runtime.steps import Step, Steps, part
from unweave.spatial.analysis import analyse

_MOST_FRAMES = 8000
"""Past this, about six minutes, frames are merged and the alignment is coarser."""
_BEND = 0.15
_PARTIALS = ((0, 1.0), (7, 0.35), (4, 0.12))
"""Semitones above a note's own class, and how much of it sounds there."""


@dataclass(frozen=True, eq=False)
class Warp:
    score_s: Array
    recording_s: Array

    def applied(self, notes: Notes) -> Notes:
        """Beyond the stretch that matched, the score runs on at its own tempo."""

        def moved(times: Array) -> Array:
            return times + np.interp(times, self.score_s, self.recording_s - self.score_s)

        return notes.retimed(moved)


def align(notes: Notes, recording: Recording) -> Steps[Warp]:
    """Either may be an excerpt of the other, at half to twice the tempo."""
    bands = feature_bands(recording.sample_rate)
    hertz, count, pieces = bands.frequencies, bands.stft.count(recording.frames), []
    distance = (12 * np.log2(np.maximum(hertz, 1) / 440) - np.arange(12)[:, None] + 6) % 12 - 6
    classes = np.maximum(1 - np.abs(distance), 0) * ((hertz > 100) & (hertz < 3000))
    for tile in even_slices(count, 1000):
        analysis = yield from part(
            analyse(recording, bands, tile), 0.8 * tile.start / count, 0.8 * tile.stop / count
        )
        level = analysis.power**0.25
        rise = np.maximum(np.diff(level, axis=1, prepend=level[:, :1]), 0).sum(axis=0)
        pieces.append(np.vstack([classes @ level**2 / (classes.sum(axis=1)[:, None] + TINY), rise]))
    merged = -(-max(count, int(notes.stops.max() / bands.stft.hop_s)) // _MOST_FRAMES)
    hop_s = merged * bands.stft.hop_s
    heard = np.add.reduceat(np.hstack(pieces), np.arange(0, count, merged), axis=1)
    written, heard = _standard(_written(notes, hop_s)), _standard(heard)
    yield Step(0.9)
    path = _warp(written, heard) * hop_s
    return Warp(path[:, 0], path[:, 1])


def _written(notes: Notes, hop_s: float) -> Array:
    planes = np.zeros((13, int(notes.stops.max() / hop_s) + 3))
    for index, drum in enumerate(notes.drums):
        frames = np.arange(
            round(notes.starts[index] / hop_s), round(notes.stops[index] / hop_s) + 1
        )
        names = np.rint(12 * np.log2(notes.hertz_of(index, frames * hop_s) / 440)).astype(int)
        planes[12, frames[0]] += 1 + drum
        for interval, weight in () if drum else _PARTIALS:
            planes[(names + interval) % 12, frames] += weight
    planes[12] = np.sqrt(planes[12])
    return planes


def _standard(planes: Array) -> Array:
    """``(frames, 13)``, such that the product of unrelated frames is about zero."""
    classes, attacks = planes[:12] - planes[:12].mean(axis=0), planes[12] - planes[12].mean()
    norms = np.linalg.norm(classes, axis=0)
    classes /= norms + 0.1 * norms.mean() + TINY
    classes -= 0.7 * classes.mean(axis=1, keepdims=True)
    return np.ascontiguousarray(
        np.vstack([classes, 0.3 * attacks / (attacks.std() + TINY)]).T, np.float32
    )


@kernel
def _warp(written: Array, heard: Array) -> Array:
    """The best path of steps (1, 1), (1, 2) and (2, 1), from a first edge to a last."""
    rows, columns = len(written), len(heard)
    moves, gain = np.zeros((rows, columns), np.int8), np.zeros((3, columns), np.float32)
    best, row, column = -1e30, 0, 0
    for i in range(rows):
        likeness, here, last, before = (
            np.dot(heard, written[i]),
            gain[i % 3],
            gain[(i + 2) % 3],
            gain[(i + 1) % 3],
        )
        for j in range(columns):
            own = likeness[j] - 0.1
            value, move = own, 0
            if i and j:
                value, move = last[j - 1] + own, 1
                if j > 1 and last[j - 2] + 1.5 * own - _BEND > value:
                    value, move = last[j - 2] + 1.5 * own - _BEND, 2
                if i > 1 and before[j - 1] + 1.5 * own - _BEND > value:
                    value, move = before[j - 1] + 1.5 * own - _BEND, 3
            here[j], moves[i, j] = value, move
            if (i == rows - 1 or j == columns - 1) and value > best:
                best, row, column = value, i, j
    path, length = np.empty((min(rows, columns), 2)), 0
    while True:
        length += 1
        path[-length, 0], path[-length, 1], move = row, column, moves[row, column]
        if not move:
            return path[-length:]
        row, column = row - 1 - (move == 3), column - 1 - (move == 2)
