"""What the two networks are shown of each point: mostly its level against some expectation.

The weights were trained on these very numbers, so changing one means training again.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from unweave.arrays import TINY, Array
from unweave.removal.programme import Explanation
from unweave.transforms.bands import Bands

SOUND_CUES = 16
NOISE_CUES = 8
MOST_TWINS = 2
_QUANTILES = (0.5, 0.85, 0.99)
_NEIGHBOURS = 3
_LEAST_RATIO = 1e-3


@dataclass(frozen=True, eq=False)
class Twin:
    """Another occurrence of a sound, over another stretch of the programme."""

    magnitudes: Array
    """``(bands, frames)``, aligned with the occurrence that is to go."""
    likeness: float


def sound_cues(
    explanation: Explanation, region: Array, twins: Sequence[Twin], bands: Bands
) -> Array:
    """The ``(bands, frames, SOUND_CUES)`` network inputs for a passing sound."""
    observed = explanation.observed
    ordered = np.sort(explanation.around, axis=1)
    usual = [ordered[:, int(quantile * (ordered.shape[1] - 1)), None] for quantile in _QUANTILES]
    expectations: list[Array | float] = [
        1.0,
        explanation.programme,
        explanation.programme_alone,
        explanation.sound + 0.03 * observed,
        _most_alike(explanation),
        *usual,
    ]
    planes: list[Array | float] = [_log_ratio(observed, each) for each in expectations]
    planes += [region, explanation.share, *_twin_planes(explanation, twins), *_grid_planes(bands)]
    return _stacked(planes)


def noise_cues(observed: Array, noise: Array, spread: Array | None, bands: Bands) -> Array:
    """The ``(bands, frames, NOISE_CUES)`` inputs for noise, from ``(bands, frames)`` magnitudes.

    ``noise`` is its ``(bands,)`` magnitude, and ``spread`` the standard deviation of its log
    magnitude, if it was heard alone.
    """
    scale = float(noise.mean()) + TINY
    noise = noise[:, None] / scale + _LEAST_RATIO
    observed = observed / scale + _LEAST_RATIO
    above = _log_ratio(observed, noise)
    planes = [
        2 * above,
        np.minimum((noise / observed) ** 2, 2),
        _log_ratio(observed, 1.0),
        _log_ratio(noise, 1.0),
        0.0 if spread is None else spread[:, None],
        float(spread is None),
        *_grid_planes(bands),
    ]
    return _stacked(planes)


def _log_ratio(magnitudes: Array, expectation: Array | float) -> Array:
    return np.log(np.clip(magnitudes / expectation, _LEAST_RATIO, 1 / _LEAST_RATIO)) / 2


def _most_alike(explanation: Explanation) -> Array:
    """The mean, for each frame, of those around that are most like its programme."""
    around = np.sqrt(explanation.around)
    closeness = np.sqrt(explanation.programme).T @ around - 0.5 * (around**2).sum(axis=0)
    count = min(_NEIGHBOURS, around.shape[1])
    nearest = np.argpartition(-closeness, count - 1, axis=1)[:, :count]
    return explanation.around[:, nearest].mean(axis=2)


def _twin_planes(explanation: Explanation, twins: Sequence[Twin]) -> list[Array | float]:
    """The level against each of `MOST_TWINS`, and its likeness; zeros if there is none. A twin is
    first brought to the sound's level, where the sound is plainest."""
    observed = explanation.observed
    plainness = explanation.share**2 * explanation.sound
    plainest = plainness >= np.quantile(plainness, 0.98)
    planes: list[Array | float] = []
    for twin in twins[:MOST_TWINS]:
        magnitudes = twin.magnitudes / (float(twin.magnitudes.mean()) + TINY) + _LEAST_RATIO
        gain = np.median(observed[plainest] / magnitudes[plainest])
        planes += [2 * _log_ratio(observed, gain * magnitudes), 2 * max(twin.likeness, 0.01)]
    return planes + [0.0] * (2 * MOST_TWINS - len(planes))


def _grid_planes(bands: Bands) -> list[Array | float]:
    """The frequency of each band and the length of the window, in octaves about the usual."""
    window_s = bands.stft.size / bands.stft.sample_rate
    return [np.log2((bands.frequencies[:, None] + 30) / 1000) / 3, float(np.log2(window_s / 0.056))]


def _stacked(planes: Sequence[Array | float]) -> Array:
    return np.stack(np.broadcast_arrays(*planes), axis=-1, dtype=np.float32)
