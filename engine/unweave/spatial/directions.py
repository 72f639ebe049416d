"""The direction that each point of a stereo recording comes from."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from unweave.arrays import TINY, Array, even_slices
from unweave.audio.recording import Recording
from unweave.project.guides import Position
from unweave.runtime.steps import Steps, map_in_steps
from unweave.spatial.analysis import band_covariance
from unweave.spatial.steering import pan_angle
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

    @cached_property
    def hertz(self) -> Array:
        return self.bins.astype(np.float32) * np.float32(self.bin_hz)

    @cached_property
    def weight(self) -> Array:
        """Loud points count more, and so do those that hold a single source."""
        return np.asarray(self.magnitude**0.25 / (self.impurity + np.float32(1e-3)))

    def subset(self, chosen: Array) -> "Directions":
        arrays = (self.bins, self.pan, self.phase, self.magnitude, self.impurity)
        return Directions(self.bin_hz, *(array[chosen] for array in arrays))

    def strongest(self, count: int) -> "Directions":
        if len(self.bins) <= count:
            return self
        return self.subset(np.sort(np.argpartition(-self.weight, count)[:count]))

    def phase_error(self, position: Position) -> Array:
        turns = self.hertz * np.float32(position.delay_ms / 1000) + np.float32(
            position.inverted / 2
        )
        return np.asarray(self.phase - np.float32(2 * np.pi) * turns)

    def degrees_from(self, position: Position) -> Array:
        """The angle between each point's direction and a position's.

        A partial's phase lag is that of its own frequency, which may be a bin from the point's.
        Without slack for that, a short delay that fits one note beats the long and true one.
        """
        slack = np.float32(1.6 * np.pi * self.bin_hz * abs(position.delay_ms) / 1000)
        off = np.maximum(np.abs(np.sin(self.phase_error(position) / 2)) - slack, 0)
        own, other = 2 * pan_angle(self.pan), np.float32(2 * pan_angle(position.pan))
        across = np.sin(own) * np.sin(other) * off**2
        return np.asarray(
            np.degrees(np.arcsin(np.sqrt(np.clip(np.sin((own - other) / 2) ** 2 + across, 0, 1))))
        )


def measure_directions(
    recording: Recording,
    pair: tuple[int, int] = (0, 1),
    *,
    time: tuple[float, float] | None = None,
    hertz: tuple[float, float] = _HERTZ,
) -> Steps[Directions]:
    """From a region of the recording, or from pieces spread over it if it is long."""
    long = Stft.lasting(_WINDOW_S, recording.sample_rate)
    span = recording.span(time or (0, recording.duration))
    pieces = even_slices(span.stop - span.start, _PIECE_FRAMES * long.hop, start=span.start)
    pieces = [
        pieces[i] for i in np.unique(np.linspace(0, len(pieces) - 1, _MOST_PIECES).astype(int))
    ]
    jobs = [(piece, shorter) for piece in pieces for shorter in (1, 4)]  # for notes, and for hits

    def work(job: tuple[slice, int]) -> Directions:
        stft = Stft(long.size // job[1], 2, recording.sample_rate)
        points = _measure(
            stft.analyse(recording.samples, stft.covering(job[0]))[list(pair)], stft, hertz
        )
        points = replace(points, bin_hz=float(long.frequencies[1]), bins=points.bins * job[1])
        return points.strongest(3 * _MOST_POINTS // len(jobs))

    parts = yield from map_in_steps(work, jobs)
    arrays = zip(*((p.bins, p.pan, p.phase, p.magnitude, p.impurity) for p in parts), strict=True)
    return Directions(parts[0].bin_hz, *map(np.concatenate, arrays)).strongest(_MOST_POINTS)


def _measure(spectrum: Array, stft: Stft, hertz: tuple[float, float]) -> Directions:
    peak = np.abs(spectrum).max() + np.float32(TINY)
    planes = _smoothed(band_covariance(spectrum / peak, pooled(stft, 0))).swapaxes(0, 1)
    wanted = (stft.frequencies >= hertz[0]) & (stft.frequencies <= hertz[1])
    bins, frames = np.nonzero(wanted[:, None] & (planes[0] + planes[3] > 1e-10))
    left, re, im, right = (plane[bins, frames] for plane in planes)
    total = left + right
    level, cross = (left - right) / total, 2 * np.sqrt(re**2 + im**2) / total
    pan = np.arctan2(cross, level) * np.float32(2 / np.pi) - 1
    impurity = np.maximum(1 - np.sqrt(cross**2 + level**2), 0) / 2
    magnitude = np.sqrt(total / np.float32(stft.size)) * peak
    return Directions(
        float(stft.frequencies[1]), bins, pan, np.arctan2(im, re), magnitude, impurity
    )


def _smoothed(covariance: Array) -> Array:
    """Each point with its four neighbours. Only a lone source keeps rank one under that."""
    total = covariance.copy()
    total[1:] += 0.5 * covariance[:-1]
    total[:-1] += 0.5 * covariance[1:]
    total[..., 1:] += 0.25 * covariance[..., :-1]
    total[..., :-1] += 0.25 * covariance[..., 1:]
    return total
