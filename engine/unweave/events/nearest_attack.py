"""The attack that lies nearest to a moment, for the edge of a loop to snap to."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unweave.audio.recording import Recording
from unweave.runtime.mapped_arrays import read_frames

_WINDOW_S = 0.012
_HOPS = 8
"""In a window."""
_CONTEXT_S = 0.25
"""So much more on each side shows how much the sound changes where it has no attack."""
_LEAST_RISE = 2.0
"""Times the median rise."""
_LEAST_SHARE = 0.08
"""Of the level. A held note flutters by less."""


def nearest_attack(recording: Recording, seconds: float, reach_s: float) -> float:
    """The start of the clearest attack within ``reach_s``, or else ``seconds``."""
    rate = recording.sample_rate
    hop = max(round(_WINDOW_S * rate / _HOPS), 1)
    size = _HOPS * hop
    half = round((reach_s + _CONTEXT_S) * rate) + 2 * size
    start = round(seconds * rate) - half
    samples = read_frames(recording.samples, start, 2 * half)
    windows = sliding_window_view(samples, size, axis=0)[::hop] * np.hanning(size + 2)[1:-1]
    levels = np.sqrt(np.abs(np.fft.rfft(windows)).sum(axis=1))
    before = sliding_window_view(levels[: -_HOPS // 2], _HOPS, axis=0).max(axis=2)
    after = levels[-len(before) :]
    rises = np.maximum(after - before, 0).sum(axis=1)
    # The rise is greatest when the attack has nearly reached the middle of the window.
    first = start + (len(levels) - len(before) + _HOPS // 2 - 1) * hop
    times = (first + hop * np.arange(len(rises))) / rate
    distances = np.abs(times - seconds) / reach_s
    is_clear = rises > np.maximum(_LEAST_RISE * np.median(rises), _LEAST_SHARE * after.sum(axis=1))
    merits = rises * is_clear * (distances <= 1) * (2 - distances)
    return (
        float(np.clip(times[merits.argmax()], 0, recording.duration)) if merits.any() else seconds
    )
