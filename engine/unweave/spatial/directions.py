"""The direction that each point of a stereo recording comes from."""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import TINY, Array
from unweave.audio.recording import Recording
from unweave.parallel import slices
from unweave.project.guides import Position
from unweave.spatial.analysis import band_covariance
from unweave.spatial.steering import pan_angle
from unweave.steps import Steps, in_steps
from unweave.transforms.bands import pooled
from unweave.transforms.stft import Stft

_WINDOW_S = 0.093
_PIECE_FRAMES, _MOST_PIECES = 64, 12
_MOST_POINTS = 120_000
_HERTZ = (30.0, 12_000.0)


@dataclass(frozen=True, eq=False)
class Directions:
    """The most telling points. Each array has one value for each."""

    bin_hz: float
    bins: Array
    pan: Array
    phase: Array
    """How far the right channel lags, in radians."""
    magnitude: Array
    impurity: Array
    """The share of power nearby that is not in this direction; zero where one source is alone."""

    @property
    def hertz(self) -> Array:
        return self.bins * np.float32(self.bin_hz)

    @property
    def weight(self) -> Array:
        """Loud points count more, and so do those that hold a single source."""
        return np.asarray(np.sqrt(self.magnitude) / np.sqrt(self.impurity + np.float32(1e-3)))

    def subset(self, chosen: Array) -> "Directions":
        arrays = (self.bins, self.pan, self.phase, self.magnitude, self.impurity)
        return Directions(self.bin_hz, *(array[chosen] for array in arrays))

    def phase_error(self, position: Position) -> Array:
        turns = self.hertz * np.float32(position.delay_ms / 1000) + np.float32(
            position.inverted / 2
        )
        return np.asarray(self.phase - np.float32(2 * np.pi) * turns)

    def degrees_from(self, position: Position) -> Array:
        """The angle between each point's direction and a position's."""
        own, other = 2 * pan_angle(self.pan), np.float32(2 * pan_angle(position.pan))
        across = np.sin(own) * np.sin(other) * np.sin(self.phase_error(position) / 2) ** 2
        return np.asarray(
            np.degrees(np.arcsin(np.sqrt(np.clip(np.sin((own - other) / 2) ** 2 + across, 0, 1))))
        )


def directions(
    recording: Recording,
    pair: tuple[int, int] = (0, 1),
    *,
    time: tuple[float, float] | None = None,
    hertz: tuple[float, float] = _HERTZ,
) -> Steps[Directions]:
    """From a region of the recording, or from pieces spread over it if it is long."""
    stft = Stft.lasting(_WINDOW_S, recording.sample_rate)
    frames = stft.covering(recording.span(time or (0, recording.duration)))
    pieces = slices(frames.stop - frames.start, _PIECE_FRAMES, start=frames.start)
    pieces = [
        pieces[i] for i in np.unique(np.linspace(0, len(pieces) - 1, _MOST_PIECES).astype(int))
    ]
    wanted = (stft.frequencies >= hertz[0]) & (stft.frequencies <= hertz[1])

    def work(piece: slice) -> list[Array]:
        spectrum = stft.analyse(recording.samples, piece)[list(pair)]
        peak = np.abs(spectrum).max() + np.float32(TINY)
        left, re, im, right = _smoothed(band_covariance(spectrum / peak, pooled(stft, 0))).swapaxes(
            0, 1
        )
        total = left + right
        bins, columns = np.nonzero(wanted[:, None] & (total > 1e-10))
        left, re, im, right, total = (
            plane[bins, columns] for plane in (left, re, im, right, total)
        )
        level, cross = (left - right) / total, 2 * np.hypot(re, im) / total
        pan = np.arctan2(cross, level) * np.float32(2 / np.pi) - 1
        impurity = np.maximum(1 - np.hypot(cross, level), 0) / 2
        return [bins.astype(np.int32), pan, np.arctan2(im, re), np.sqrt(total) * peak, impurity]

    parts = yield from in_steps(work, pieces)
    points = Directions(float(stft.frequencies[1]), *map(np.concatenate, zip(*parts, strict=True)))
    if len(points.bins) > _MOST_POINTS:
        points = points.subset(
            np.sort(np.argpartition(-points.weight, _MOST_POINTS)[:_MOST_POINTS])
        )
    return points


def _smoothed(covariance: Array) -> Array:
    """Each point with its four neighbours. Only a lone source keeps rank one under that."""
    total = covariance.copy()
    total[1:] += 0.5 * covariance[:-1]
    total[:-1] += 0.5 * covariance[1:]
    total[..., 1:] += 0.25 * covariance[..., :-1]
    total[..., :-1] += 0.25 * covariance[..., 1:]
    return total
