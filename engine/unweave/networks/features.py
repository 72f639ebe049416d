"""What each point of a spectrogram looks like: steady or sudden, repeated or new, left or right.

The weights were trained on these very numbers, so changing one means training again. Most only
bring a feature to about unit size. A level is the natural logarithm of a magnitude.
"""

import numpy as np

from unweave.arrays import Array
from unweave.networks.medians import running_median, sort_lower_half
from unweave.networks.melody import Melody, combs_along, follow
from unweave.spatial.analysis import Analysis
from unweave.transforms.bands import Bands, pooled
from unweave.transforms.stft import Stft

COUNT = 20
LOUDNESS = slice(11, 12)
"""The feature that is half the cube root of a point's magnitude."""
DIRECTION = slice(15, 18)
"""The features that are a point's direction, less that of the centre."""
_FLOOR = np.float32(1e-7)
"""The least power, against the mean."""
_SILENT = 1e-6
"""A frame with less of the mean power holds nothing, or dither."""
_SIMILAR_FRAMES = 7
_APART_FRAMES = 12
"""A repetition is at least this far away, about half a second, or it is the same note."""
_CENTRE_OCTAVE = 9.5
"""About 700 Hz."""


def feature_bands(sample_rate: int) -> Bands:
    """The grid that the network was trained on. All above 16 kHz is one band."""
    return pooled(Stft.lasting(0.093, sample_rate), 0.015, top_hz=15900)


def features(analysis: Analysis, pair: tuple[int, int] | None = (0, 1)) -> tuple[Array, Melody]:
    """``(bands, frames, COUNT)``, each of about unit size, and the melody among them."""
    bands = analysis.bands
    sounding = sounding_frames(analysis)
    level = _level(analysis, sounding)
    steady = running_median(level, 7)
    lasting = running_median(level, 21)
    broadband = running_median(level.T, 13).T
    usual, least = _in_similar_frames(level)
    stereo = np.zeros((5, 1, 1), np.float32)
    if pair and analysis.channels > 1:
        stereo = _stereo(analysis.of_pair(pair))
    melody = _lead_melody(level, np.minimum(lasting, usual), stereo[1], bands)
    octaves = np.log2(bands.frequencies + 30)[:, None]
    planes = {
        "height": (octaves - _CENTRE_OCTAVE) / 2,
        "depth in the bass": np.maximum(8 - octaves, 0),
        "level without the usual tilt": (level + 0.5 * (octaves - _CENTRE_OCTAVE)) / 2,
        "above its band": level - np.median(level[:, sounding], axis=1, keepdims=True),
        "above what is steady": level - steady,
        "above what lasts": level - lasting,
        "above its neighbouring bands": level - broadband,
        "broadband attack": broadband - running_median(broadband, 9),
        "rise": np.diff(level, axis=1, prepend=level[:, :1]),
        "above similar frames": level - usual,
        "above the quieter of them": level - least,
        "loudness": np.exp(level / 3) / 2,
        "on the melody": 2 * combs_along(melody.hertz, bands) * np.clip(melody.salience, 0, 1.5),
        "melody's salience": np.clip(melody.salience, -1, 2),
        "above the melody": np.clip(octaves - np.log2(melody.hertz + 30), -1, 3) / 2,
    }
    stacked = np.empty((COUNT, *level.shape), np.float32)
    for target, plane in zip(stacked, [*planes.values(), *stereo], strict=True):
        np.clip(plane, -5, 5, out=target)
    return np.moveaxis(stacked, 0, 2), melody


def sounding_frames(analysis: Analysis) -> Array:
    """``(frames,)`` of bool. Silence around the sound must not change what is usual in it."""
    power = analysis.bands.sizes @ analysis.power
    return np.asarray(power >= _SILENT * power.mean())


def _level(analysis: Analysis, sounding: Array) -> Array:
    """``(bands, frames)``, against the mean power below 8 kHz, so that the rate does not matter."""
    bands = analysis.bands
    weights = bands.sizes * (bands.frequencies < 8000) + 1e-9
    mean_power = np.average(analysis.power[:, sounding].mean(axis=1), weights=weights)
    return np.log(analysis.power / np.float32(mean_power + 1e-12) + _FLOOR) / 2


def _lead_melody(level: Array, background: Array, off_centre: Array, bands: Bands) -> Melody:
    """The line of pitches in what is new, central and above the bass, as a lead voice is."""
    novelty = 1.15 - np.exp(-np.maximum(level - background, 0))
    centrality = np.clip(off_centre + 1, 0, 1) ** 2
    height = np.minimum(bands.frequencies / 250, 1).astype(np.float32)[:, None] ** 2
    return follow(np.exp(0.6 * level) * novelty * centrality * height, bands)


def _stereo(analysis: Analysis) -> Array:
    """``(5, bands, frames)``: a point's direction, its distance from the centre, and how diffuse
    its surroundings are. All are zero in the very centre, so that mono needs no case of its own."""
    smoothed = analysis.covariance.copy()
    smoothed[1:] += analysis.covariance[:-1]
    smoothed[:-1] += analysis.covariance[1:]
    smoothed[..., 1:] += analysis.covariance[..., :-1]
    smoothed[..., :-1] += analysis.covariance[..., 1:]
    balance, in_phase, quadrature = _direction(analysis.covariance)
    coherence = np.sqrt((_direction(smoothed) ** 2).sum(axis=0))
    return np.stack(
        [balance, in_phase - 1, quadrature, _below_one(in_phase), _below_one(coherence)]
    )


def _direction(covariance: Array) -> Array:
    """``(3, bands, frames)``: the Stokes vector, whose length is one for a single point source."""
    left, real, imaginary, right = covariance.swapaxes(0, 1)
    return np.stack([left - right, 2 * real + _FLOOR**2, 2 * imaginary]) / (
        left + right + _FLOOR**2
    )


def _below_one(values: Array) -> Array:
    """On a scale that tells 0.99 from 0.999."""
    return np.log1p(np.maximum(1 - values, 0) / np.float32(0.003)) / 4


def _in_similar_frames(level: Array) -> tuple[Array, Array]:
    """The median level, and the second lowest, of the frames elsewhere that are most alike."""
    shape = np.exp(level / 2)
    mean = shape.mean(axis=1, keepdims=True)
    shape = (shape - 0.7 * mean) / np.sqrt(mean)
    shape /= np.linalg.norm(shape, axis=0) + 1e-20
    likeness = shape.T @ shape
    is_no_peak = likeness[:, 1:-1] < np.maximum(likeness[:, :-2], likeness[:, 2:])
    likeness[:, 1:-1] -= is_no_peak
    frames = np.arange(level.shape[1])
    likeness[np.abs(frames[:, None] - frames) < _APART_FRAMES] = -3
    count = min(_SIMILAR_FRAMES, len(frames))
    nearest = np.argpartition(-likeness, count - 1, axis=1)[:, :count]
    levels = np.ascontiguousarray(level.T[nearest.T]).reshape(count, -1)
    sort_lower_half(levels)
    ranked = levels.reshape(count, *level.shape[::-1])
    return ranked[count // 2].T, ranked[count // 4].T
