"""The direction that each point of a stereo spectrogram comes from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from unweave.arrays import TINY, Array, even_slices
from unweave.audio.recording import Recording
from unweave.project.guides import Position
from unweave.runtime.kernels import kernel
from unweave.runtime.steps import Steps, map_in_steps
from unweave.spatial.analysis import band_covariance
from unweave.spatial.steering import pan_angle, pans_along
from unweave.transforms.bands import pooled
from unweave.transforms.stft import Stft

_WINDOW_S = 0.093
_WINDOWS = ((3, 500.0), (1, np.inf), (1 / 4, np.inf))
"""The windows, as multiples of `_WINDOW_S`, each with the highest frequency that it is used for.
The first parts a bass from a kick drum, the second notes from each other, and the third hits."""
_DEFAULT_HERTZ = (30.0, 16_000.0)

# These bound the work, however long the recording is.
_PIECE_FRAMES = 64
_MOST_PIECES = 12
_MOST_POINTS = 120_000
_OVERSUPPLY = 3
"""How many times its even share of the points a piece may offer, so the clearer give more."""
_PAN_CELLS = 24
_CELLS_IN_AN_OCTAVE = 0.5
_EVENNESS = 0.8
"""How far points compete only within their cell of pan and frequency. At zero they all compete, and
a loud source leaves no room for the points of a quiet one."""

_SILENCE = 1e-10
"""The level under which a point has no direction: 100 dB under its piece's peak."""
_BIN_NEIGHBOUR_WEIGHT = 0.5
_FRAME_NEIGHBOUR_WEIGHT = 0.25
"""A neighbour's weight against the point's. More tests purity harder, but blurs the direction."""

_LOUDNESS_EXPONENT = 0.25
"""An exponent well under one, so that a loud source does not hide a quiet one."""
_IMPURITY_FLOOR = np.float32(1e-3)
"""A floor by which points whose other sources are over 30 dB down count about alike."""
_ON_A_PATH = 0.07
"""In pan. It is wide, as the long windows smear a source that moves."""
_SLACK_BINS = 1.6
"""How far a partial's frequency may be from that of a point that it dominates."""
_ARCCOSINE_SERIES = np.array(
    [
        -0.0012624911,
        0.0066700901,
        -0.0170881256,
        0.0308918810,
        -0.0501743046,
        0.0889789874,
        -0.2145988016,
        1.5707963050,
    ],
    np.float32,
)
"""``arccos(x) / sqrt(1 - x)`` to 2e-8, highest power first (Abramowitz and Stegun, 4.4.46)."""


@dataclass(frozen=True, eq=False)
class Directions:
    """The directions of a spectrogram's most telling points. Every array is ``(points,)``."""

    bin_hz: float
    """The distance between two bins."""
    bins: Array
    pan: Array
    """The pan, from -1 (left) to 1 (right)."""
    phase: Array
    """How far the right channel lags, in radians."""
    magnitude: Array
    impurity: Array
    """The share of power nearby that is not in this direction; zero where one source is alone."""
    seconds: Array | None = None

    @cached_property
    def hertz(self) -> Array:
        """Each point's frequency."""
        return self.bins.astype(np.float32) * np.float32(self.bin_hz)

    @cached_property
    def weight(self) -> Array:
        """How much each point counts: more if it is loud, and if it holds a single source."""
        return np.asarray(self.magnitude**_LOUDNESS_EXPONENT / (self.impurity + _IMPURITY_FLOOR))

    @cached_property
    def gains(self) -> Array:
        """``(2, points)``: the cosine and the sine of each point's pan angle."""
        angle = pan_angle(self.pan)
        return np.stack([np.cos(angle), np.sin(angle)])

    @cached_property
    def phase_cosine(self) -> Array:
        """``(points,)``: one where the channels are in phase."""
        return np.asarray(np.cos(self.phase))

    def subset(self, chosen: Array) -> "Directions":
        """The points at these indices, or under this boolean mask."""
        return Directions(
            bin_hz=self.bin_hz,
            bins=self.bins[chosen],
            pan=self.pan[chosen],
            phase=self.phase[chosen],
            magnitude=self.magnitude[chosen],
            impurity=self.impurity[chosen],
            seconds=None if self.seconds is None else self.seconds[chosen],
        )

    def off_the_paths(self, movers: Sequence[Position]) -> "Directions":
        """The points that belong to none of these sources."""
        assert self.seconds is not None
        apart = [np.abs(self.pan - pans_along(mover, self.seconds)) for mover in movers]
        return self.subset(np.min(apart, axis=0) > _ON_A_PATH)

    def strongest(self, count: int) -> "Directions":
        """Keep at most ``count`` points, those with the most weight for where they are, in their
        present order."""
        if len(self.bins) <= count:
            return self
        rows = (_CELLS_IN_AN_OCTAVE * np.log2(self.bins + 1, dtype=np.float32)).astype(np.intp)
        cells = rows * (_PAN_CELLS + 1) + ((self.pan + 1) * (_PAN_CELLS / 2)).astype(np.intp)
        rivalry = (np.bincount(cells, self.weight) + TINY) ** _EVENNESS
        return self.subset(_largest(self.weight / rivalry.astype(np.float32)[cells], count))

    def phase_error(self, position: Position) -> Array:
        """Each point's phase less that which a position gives it, in radians and not wrapped."""
        if not (position.delay_ms or position.inverted):
            return self.phase
        turns = self.hertz * np.float32(position.delay_ms / 1000)
        if position.inverted:
            turns += np.float32(0.5)
        return np.asarray(self.phase - np.float32(2 * np.pi) * turns)

    def degrees_from(self, position: Position) -> Array:
        """The angle between each point's steering vector and a position's, from 0 to 90.

        This is the haversine formula, with twice the pan angle as the colatitude and the phase as
        the longitude.

        A partial's phase lag is that of its true frequency, which may be a bin from the point's.
        Without slack for that, a short delay that fits one note beats the long and true one.
        """
        slack = _SLACK_BINS * np.pi * self.bin_hz * abs(position.delay_ms) / 1000
        is_plain = not (position.delay_ms or position.inverted)
        phase_sine = self._half_phase_sine if is_plain else np.sin(self.phase_error(position) / 2)
        angle = float(pan_angle(position.pan))
        degrees = np.empty(len(self.pan), np.float32)
        left, right = self.gains
        _haversine(left, right, phase_sine.astype(np.float32, copy=False), slack, angle, degrees)
        return degrees

    @cached_property
    def _half_phase_sine(self) -> Array:
        return np.asarray(np.sin(self.phase / 2))


@kernel
def _haversine(
    left: Array, right: Array, phase_sine: Array, slack: float, angle: float, out: Array
) -> None:
    """`Directions.degrees_from`, for a position at this pan ``angle``."""
    cosine = np.float32(math.cos(angle))
    sine = np.float32(math.sin(angle))
    zero = np.float32(0)
    for n in range(len(out)):
        from_pan = cosine * right[n] - sine * left[n]
        from_phase = max(abs(phase_sine[n]) - np.float32(slack), zero)
        phase_weight = np.float32(4) * sine * cosine * left[n] * right[n]
        haversine = from_pan * from_pan + phase_weight * from_phase * from_phase
        out[n] = _arcsine_degrees(np.sqrt(min(max(haversine, zero), np.float32(1))))


@kernel
def _arcsine_degrees(sine: np.float32) -> np.float32:
    """The arcsine in degrees of a sine from 0 to 1. NumPy's own is vectorised only with AVX-512."""
    series = np.float32(0)
    for coefficient in _ARCCOSINE_SERIES:
        series = series * sine + coefficient
    arccosine = np.sqrt(np.float32(1) - sine) * series
    return max(np.float32(90) - np.float32(180 / math.pi) * arccosine, np.float32(0))


def _largest(values: Array, count: int) -> Array:
    """The indices of so many of the largest values, in rising order. Of equals, the first win."""
    least = np.partition(values, -count)[-count]
    is_chosen = values > least
    is_chosen[np.flatnonzero(values == least)[: count - np.count_nonzero(is_chosen)]] = True
    return np.flatnonzero(is_chosen)


def measure_directions(
    recording: Recording,
    pair: tuple[int, int] = (0, 1),
    *,
    time: tuple[float, float] | None = None,
    hertz: tuple[float, float] = _DEFAULT_HERTZ,
) -> Steps[Directions]:
    """The directions between a ``pair`` of channels, in a range of seconds and of hertz.

    A long range of time is sampled by pieces that are spread over it.
    """
    usual = Stft.lasting(_WINDOW_S, recording.sample_rate)
    span = recording.span(time or (0, recording.duration))
    jobs = list(product(_spread_pieces(span, _PIECE_FRAMES * usual.hop), _WINDOWS))

    def measure_piece(job: tuple[slice, tuple[float, float]]) -> Directions:
        piece, (multiple, highest_hz) = job
        stft = Stft(round(usual.size * multiple), overlap=2, sample_rate=recording.sample_rate)
        within = (hertz[0], min(hertz[1], highest_hz))
        points = points_of(recording, pair, stft, stft.covering(piece), within)
        # All points are counted in the bins of the usual window.
        bins = np.rint(points.bins / multiple).astype(np.intp)
        points = replace(points, bin_hz=float(usual.frequencies[1]), bins=bins)
        return points.strongest(_OVERSUPPLY * _MOST_POINTS // len(jobs))

    measured = yield from map_in_steps(measure_piece, jobs)
    return _concatenated(measured).strongest(_MOST_POINTS)


def _spread_pieces(span: slice, most_samples: int) -> list[slice]:
    """A span of samples in pieces: all of them, or `_MOST_PIECES` at even distances."""
    pieces = even_slices(span.stop - span.start, most_samples, start=span.start)
    chosen = np.unique(np.linspace(0, len(pieces) - 1, _MOST_PIECES).astype(int))
    return [pieces[index] for index in chosen]


def _concatenated(pieces: Sequence[Directions]) -> Directions:
    return Directions(
        bin_hz=pieces[0].bin_hz,
        bins=np.concatenate([piece.bins for piece in pieces]),
        pan=np.concatenate([piece.pan for piece in pieces]),
        phase=np.concatenate([piece.phase for piece in pieces]),
        magnitude=np.concatenate([piece.magnitude for piece in pieces]),
        impurity=np.concatenate([piece.impurity for piece in pieces]),
        seconds=np.concatenate([piece.seconds for piece in pieces]),
    )


def points_of(
    recording: Recording,
    pair: tuple[int, int],
    stft: Stft,
    frames: slice,
    hertz: tuple[float, float],
) -> Directions:
    """Measure every sounding point of these frames within a range of hertz.

    A point's direction is the principal eigenvector of its local covariance, and its impurity is
    the smaller eigenvalue over the trace.
    """
    spectrum = stft.analyse(recording.samples, frames)[list(pair)]
    centres = (np.arange(frames.start, frames.stop) + 1 - stft.overlap / 2) * stft.hop_s
    peak = np.abs(spectrum).max() + np.float32(TINY)
    low_hz, high_hz = hertz
    needed = slice(np.searchsorted(stft.frequencies, high_hz) + 2)
    covariance = band_covariance(spectrum * (1 / peak), pooled(stft, width=0))[needed]
    planes = _smoothed(np.ascontiguousarray(covariance.swapaxes(0, 1)))
    left, cross_real, cross_imag, right = planes
    in_range = (stft.frequencies[needed] >= low_hz) & (stft.frequencies[needed] <= high_hz)
    is_sounding = in_range[:, None] & (left + right > _SILENCE)
    bins = np.repeat(np.arange(len(is_sounding)), np.count_nonzero(is_sounding, axis=1))

    left, cross_real, cross_imag, right = (plane[is_sounding] for plane in planes)
    power = left + right
    level_difference = (left - right) / power
    correlation = 2 * np.sqrt(cross_real**2 + cross_imag**2) / power
    return Directions(
        bin_hz=float(stft.frequencies[1]),
        bins=bins,
        pan=np.arctan2(correlation, level_difference) * np.float32(2 / np.pi) - 1,
        phase=np.arctan2(cross_imag, cross_real),
        magnitude=np.sqrt(power / np.float32(stft.size)) * peak,
        impurity=np.maximum(1 - np.sqrt(correlation**2 + level_difference**2), 0) / 2,
        seconds=np.broadcast_to(centres.astype(np.float32), is_sounding.shape)[is_sounding],
    )


def _smoothed(covariance: Array) -> Array:
    """Packed ``(4, bins, frames)`` covariances, each with some of its four neighbours added.

    Only a lone source keeps rank one under that.
    """
    total = covariance.copy()
    from_bins = _BIN_NEIGHBOUR_WEIGHT * covariance
    total[:, 1:] += from_bins[:, :-1]
    total[:, :-1] += from_bins[:, 1:]
    from_frames = _FRAME_NEIGHBOUR_WEIGHT * covariance
    total[..., 1:] += from_frames[..., :-1]
    total[..., :-1] += from_frames[..., 1:]
    return total
