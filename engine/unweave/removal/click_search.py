"""Finding clicks: a few milliseconds that the sound before and after them does not predict.

The pulses of a voice and the strokes of a drum are not predicted either. But a pulse has others
beside it, and a stroke has a tail. So a click's *strength* is its prediction error over the peaks
of that error nearby, on whichever side they are higher.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from unweave.arrays import TINY, Array, padded
from unweave.removal.prediction import error_filter

LONGEST_S = 0.005
CONTEXT_S = 0.1
"""The context on either side by which a click is judged."""

_FRAME_S = 0.024
_ORDER_S = 0.0006
_LEAST_ORDER = 16
_FLOOR = 1e-6
_INAUDIBLE = 1e-6
"""The share of the sound's mean power at which an error is as good as none."""
_SMOOTHING_S = 0.00015
_CELL_S = 0.001
_SIDE_CELLS = 11
_SIDES = 3
"""How many stretches of `_SIDE_CELLS` on either side give the background, as their median peak. The
first stretch after a click, where a tail would be, also counts on its own."""
_ONSETS = (4, 100)
"""The range of a rise by whose root the background grows where a sound begins, like a plosive."""
_CRACKLE_RATIO = 10
"""The most that the background among other clicks may be, against the lulls between them."""
_PERIODS_S = (0.004, 0.036)
_JITTER_S = 0.0004
_PULSE_RATIO = 8
"""The ratio of power that pulses of one note stay within. In time, it is half of `_JITTER_S`."""
_EDGE_SHARE = 1e-3
"""The share of its peak that a click's error keeps while it lasts, over the background."""
_GAP_S = 0.001


@dataclass(frozen=True)
class Click:
    start: int
    stop: int
    """The start and stop are in frames."""
    strength_db: float
    size: float = 0.0
    """The peak power of what was taken, once it is mended."""


def prediction_error(samples: Array, sample_rate: int) -> Array:
    """``(frames,)``: the smoothed power of what is predicted from neither side, for one channel.

    The forward error rings on after a click, and the backward one before it. Their minimum does
    neither. Each frame's model is the second lowest of five frames' spectra, and holds no click.
    """
    hop = scipy.fft.next_fast_len(round(_FRAME_S * sample_rate), real=True)
    order = max(round(_ORDER_S * sample_rate), _LEAST_ORDER)
    count = -(-len(samples) // hop)
    frames = np.pad(samples, (2 * hop, (count + 2) * hop - len(samples)), "reflect").reshape(
        -1, hop
    )
    power = np.abs(scipy.fft.rfft(frames * np.hanning(hop))) ** 2
    quiet = np.sort(sliding_window_view(power, 5, axis=0), axis=-1)[..., 1]
    autocorrelations = scipy.fft.irfft(quiet, hop)[:, : order + 1]
    extended = np.pad(
        samples, (order, count * hop + order - len(samples)), "reflect", reflect_type="odd"
    )
    pieces = sliding_window_view(extended, hop + 2 * order)[::hop]
    errors = np.empty((2, count, hop))
    for index, (piece, autocorrelation) in enumerate(zip(pieces, autocorrelations, strict=True)):
        taps = error_filter(autocorrelation, _FLOOR)
        errors[0, index] = np.convolve(piece[:-order], taps, "valid")
        errors[1, index] = np.correlate(piece[order:], taps, "valid")
    width = round(_SMOOTHING_S * sample_rate) | 1
    smoothed = uniform_filter1d(errors.reshape(2, -1)[:, : len(samples)] ** 2, max(width, 3))
    return np.abs(smoothed).min(axis=0) + _INAUDIBLE * np.mean(samples**2)


def find_clicks(
    error: Array, sample_rate: int, least_db: float, longest_s: float = LONGEST_S
) -> list[Click]:
    """The clicks of at least this strength in a `prediction_error`, in the order of time."""
    cell = max(round(_CELL_S * sample_rate), 1)
    peaks = (
        padded(error, 0, -(-len(error) // cell) * cell, np.float64).reshape(-1, cell).max(axis=1)
    )
    guard = round(longest_s / _CELL_S) - 1
    background = _background(peaks, guard)
    is_click = (peaks > 10 ** (least_db / 10) * background) & (
        peaks == maximum_filter1d(peaks, 2 * guard - 1)
    )
    clicks: list[Click] = []
    for index in np.flatnonzero(is_click).tolist():
        peak = index * cell + int(error[index * cell :][:cell].argmax())
        click = _around(error, peak, background[index], sample_rate, longest_s)
        is_new = not clicks or click.start >= clicks[-1].stop
        is_short = click.stop - click.start <= longest_s * sample_rate
        if is_new and is_short and not _is_periodic(error, peak, sample_rate):
            clicks.append(click)
    return clicks


def click_within(error: Array, span: slice, sample_rate: int) -> Click:
    """Take all that stands out in a short `prediction_error` span as one click, however weak."""
    side = round(_SIDE_CELLS * _CELL_S * sample_rate)
    before, after = (
        np.median(padded(error, start, _SIDES * side, np.float64).reshape(_SIDES, -1).max(axis=1))
        for start in (span.start - _SIDES * side, span.stop)
    )
    size = float(error[span].max())
    background = max(before, after) + TINY
    above = span.start + np.flatnonzero(error[span] >= min(_edge(size, background), size))
    return Click(int(above[0]), int(above[-1]) + 1, _db(size / background))


def _background(peaks: Array, guard: int) -> Array:
    """The usual peak of the error for each cell, beyond so many cells beside it."""
    reach = guard + _SIDES * _SIDE_CELLS
    highest = sliding_window_view(np.pad(peaks, reach), _SIDE_CELLS).max(axis=1)
    before, after = (
        [highest[first + n * _SIDE_CELLS :][: len(peaks)] for n in range(_SIDES)]
        for first in (0, reach + guard + 1)
    )
    earlier = np.median(before, axis=0) + TINY
    onset = after[0] * np.sqrt(np.clip(after[0] / earlier, *_ONSETS) / _ONSETS[0])
    usual = np.max([earlier, np.median(after, axis=0), onset], axis=0)
    tail = median_filter(np.pad(peaks, (0, reach)), _SIDE_CELLS)[guard + _SIDE_CELLS // 2 + 1 :]
    lulls = np.max([np.min(before, axis=0), np.min(after, axis=0), tail[: len(peaks)]], axis=0)
    return np.minimum(usual, _CRACKLE_RATIO * lulls + TINY)


def _is_periodic(error: Array, peak: int, sample_rate: int) -> bool:
    """Whether a peak is one of three like it at even distances, as in a low note or a voice."""
    periods = np.arange(*(round(seconds * sample_rate) for seconds in _PERIODS_S))
    reach = 2 * periods[-1]
    near = padded(error, peak - reach, 2 * reach + 1, np.float64)
    is_like = (near > error[peak] / _PULSE_RATIO) & (near == maximum_filter1d(near, periods[0]))
    is_like = maximum_filter1d(is_like, round(_JITTER_S * sample_rate) | 1)
    far_before, before, after, far_after = (is_like[reach + n * periods] for n in (-2, -1, 1, 2))
    return bool((before & (far_before | after) | after & far_after).any())


def _around(
    error: Array, peak: int, background: float, sample_rate: int, longest_s: float
) -> Click:
    """The run of high errors that holds a peak."""
    reach = round(longest_s * sample_rate) + 1
    first = max(peak - reach, 0)
    size = float(error[peak])
    above = first + np.flatnonzero(
        error[first : peak + reach] >= min(_edge(size, background), size)
    )
    runs = np.split(above, 1 + np.flatnonzero(np.diff(above) > _GAP_S * sample_rate + 1))
    run = next(run for run in runs if run[-1] >= peak)
    return Click(int(run[0]), int(run[-1]) + 1, _db(size / background))


def _edge(size: float, background: float) -> float:
    return max(background, _EDGE_SHARE * size)


def _db(ratio: float) -> float:
    return float(10 * np.log10(ratio + TINY))
