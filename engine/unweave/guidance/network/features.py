"""What each point of a spectrogram looks like: steady or sudden, repeated or new, left or right."""

import numpy as np

from unweave.arrays import Array
from unweave.guidance.pitch.melody import Melody, combs_along, follow
from unweave.runtime.kernels import kernel
from unweave.spatial.analysis import Analysis
from unweave.transforms.bands import Bands, pooled
from unweave.transforms.stft import Stft

COUNT = 20
DIRECTION = slice(15, 18)
"""The features that are a point's direction, as a vector of length one or less."""
_FLOOR = np.float32(1e-7)
_SIMILAR_FRAMES, _APART_FRAMES = 7, 12


def feature_bands(sample_rate: int) -> Bands:
    """The grid that the network was trained on."""
    return pooled(Stft.lasting(0.093, sample_rate), 0.015)


def features(analysis: Analysis, pair: tuple[int, int] = (0, 1)) -> tuple[Array, Melody]:
    """``(bands, frames, COUNT)``, each of about unit size, and the melody among them."""
    bands, power = analysis.bands, analysis.power
    audible = np.average(
        power.mean(axis=1), weights=bands.sizes * (bands.frequencies < 8000) + 1e-9
    )
    power = power / np.float32(audible + 1e-12) + _FLOOR
    level = np.log(power) / 2
    steady, lasting = (running_median(level, length) for length in (7, 21))
    broad = running_median(level.T, 13).T
    usual, least = _in_similar_frames(level)
    stereo = _stereo(analysis.of_pair(pair)) if analysis.channels > 1 else np.zeros((5, 1, 1), "f4")
    fresh = 1.15 - np.exp(-np.maximum(level - np.minimum(lasting, usual), 0))
    centred = np.clip(stereo[1] + 1, 0, 1) ** 2
    high = np.minimum(bands.frequencies / 250, 1).astype(np.float32)[:, None] ** 2
    melody = follow(np.exp(0.6 * level) * fresh * centred * high, bands)
    octaves = np.log2(bands.frequencies + 30)[:, None]
    teeth = combs_along(melody.hertz, bands)
    planes = [
        (octaves - 9.5) / 2,
        np.maximum(8 - octaves, 0),
        (level + 0.5 * (octaves - 9.5)) / 2,
        level - np.median(level, axis=1, keepdims=True),
        level - steady,
        level - lasting,
        level - broad,
        broad - running_median(broad, 9),
        np.diff(level, axis=1, prepend=level[:, :1]),
        level - usual,
        level - least,
        np.exp(level / 3) / 2,
        2 * teeth * np.clip(melody.salience, 0, 1.5),
        np.clip(melody.salience, -1, 2),
        np.clip(octaves - np.log2(melody.hertz + 30), -1, 3) / 2,
        *stereo,
    ]
    result = np.empty((COUNT, *power.shape), np.float32)
    for target, plane in zip(result, planes, strict=True):
        np.clip(plane, -5, 5, out=target)
    return np.ascontiguousarray(np.moveaxis(result, 0, -1)), melody


def _stereo(analysis: Analysis) -> Array:
    """All zero for a point in the very centre, so that mono needs no case of its own."""
    near = analysis.covariance.copy()
    near[1:] += analysis.covariance[:-1]
    near[:-1] += analysis.covariance[1:]
    near[..., 1:] += analysis.covariance[..., :-1]
    near[..., :-1] += analysis.covariance[..., 1:]

    def direction(covariance: Array) -> Array:
        left, re, im, right = covariance.swapaxes(0, 1)
        return np.stack([left - right, 2 * re + _FLOOR**2, 2 * im]) / (left + right + _FLOOR**2)

    own, coherence = direction(analysis.covariance), np.sqrt((direction(near) ** 2).sum(axis=0))
    side, diffuse = (
        np.log1p(np.maximum(1 - x, 0) / np.float32(0.003)) / 4 for x in (own[1], coherence)
    )
    return np.stack([own[0], own[1] - 1, own[2], side, diffuse])


def _in_similar_frames(level: Array) -> tuple[Array, Array]:
    """The median level, and the second lowest, of the frames elsewhere that are most alike."""
    shape = np.exp(level / 2)
    mean = shape.mean(axis=1, keepdims=True)
    shape = (shape - 0.7 * mean) / np.sqrt(mean)
    shape /= np.linalg.norm(shape, axis=0) + 1e-20
    likeness, frames = shape.T @ shape, np.arange(level.shape[1])
    likeness[:, 1:-1] -= likeness[:, 1:-1] < np.maximum(likeness[:, :-2], likeness[:, 2:])
    likeness[np.abs(frames[:, None] - frames) < _APART_FRAMES] = -3
    count = min(_SIMILAR_FRAMES, len(frames))
    nearest = np.argpartition(-likeness, count - 1, axis=1)[:, :count]
    levels = np.ascontiguousarray(level.T[nearest.T]).reshape(count, -1)
    _sort_rows(levels)
    usual, least = (levels[rank].reshape(level.shape[::-1]).T for rank in (count // 2, count // 4))
    return usual, least


def running_median(values: Array, length: int) -> Array:
    """Along the rows, mirrored at their ends."""
    mirrored = np.pad(values, ((0, 0), (length // 2, length // 2)), "reflect")
    medians = np.empty(values.shape, np.float32)
    _running_median(np.ascontiguousarray(mirrored, np.float32), medians)
    return medians


@kernel
def _running_median(mirrored: Array, out: Array) -> None:
    rows, count = out.shape
    length = mirrored.shape[1] - count + 1
    shifted = np.empty((length, count), np.float32)
    for row in range(rows):
        for shift in range(length):
            source, target = mirrored[row][shift:], shifted[shift]
            for n in range(count):
                target[n] = source[n]
        _sort_rows(shifted)
        for n in range(count):
            out[row, n] = shifted[length // 2, n]


@kernel
def _sort_rows(values: Array) -> None:
    """Sort each column far enough for its lower half, with comparisons that vectorise."""
    for rank in range(len(values) // 2 + 1):
        for other in range(rank + 1, len(values)):
            low, high = values[rank], values[other]
            for n in range(len(low)):
                a, b = low[n], high[n]
                low[n], high[n] = min(a, b), max(a, b)
