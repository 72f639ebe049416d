"""What the notes network is shown of a sound: two spectrograms on a scale of semitones.

The weights were trained on these very numbers, so changing one means training again.
"""

from functools import cache

import numpy as np
import scipy.fft
import scipy.sparse
from numpy.lib.stride_tricks import sliding_window_view

from unweave.arrays import Array, padded
from unweave.project.pitches import key_hertz

RATE = 16000
HOP = 320
HOP_S = HOP / RATE
"""Frame ``n`` is centred on ``n`` times this."""
LOWEST_KEY = 24
KEYS = 72
"""The MIDI keys that it knows, from C1 to B6."""
STEPS = 3
"""The bins in a semitone. The middle one lies on the key."""
BINS = 96 * STEPS
CLASSES = ("voice", "bass", "line", "chords")
"""What a note may be a part of."""
TIMBRE_SIZE = 15
_WINDOWS = ((2048, 4096), (640, 1024))
"""The samples in each window and in its transform. The long one parts the partials of a chord, and
the short one shows attacks and glides."""
_FLOOR = 0.03
"""Where the logarithm flattens out, against the piece's level."""


def bin_keys(count: int = BINS) -> Array:
    """The pitch of each bin, in MIDI keys."""
    return LOWEST_KEY + (np.arange(count) - STEPS // 2) / STEPS


def note_powers(samples: Array, frames: slice) -> Array:
    """``(windows, channels, BINS, frames)`` of ``(length, channels)`` samples at `RATE`."""
    planes = []
    for size, transformed in _WINDOWS:
        count = (frames.stop - frames.start - 1) * HOP + size
        piece = padded(samples, frames.start * HOP - size // 2, count).T
        windows = sliding_window_view(piece, size, axis=1)[:, ::HOP] * _window(size)
        spectra = scipy.fft.rfft(windows, transformed, overwrite_x=True)
        planes.append([_pooling(transformed) @ (x.real**2 + x.imag**2).T for x in spectra])
    return np.array(planes)


def note_cues(powers: Array) -> Array:
    """``(windows, BINS, frames)`` levels of `note_powers`. They do not depend on the gain."""
    magnitudes = np.sqrt(powers.sum(axis=1))
    return np.asarray(np.log1p(magnitudes / (_FLOOR * magnitudes[0].mean() + 1e-12)) / 2 - 1.5)


@cache
def _window(size: int) -> Array:
    return (np.hanning(size + 1)[:-1] / size).astype(np.float32)


@cache
def _pooling(size: int) -> scipy.sparse.csr_array:
    """``(BINS, frequencies)`` triangles, no narrower than the transform's own bins. Above 100 Hz
    they rise by 1.5 dB an octave, as the partials of most notes fall."""
    centres = key_hertz(bin_keys())[:, None]
    hertz = np.fft.rfftfreq(size, 1 / RATE)
    widths = np.maximum(centres * (2 ** (1 / 12 / STEPS) - 1), hertz[1])
    triangles = np.maximum(1 - np.abs(hertz - centres) / widths, 0)
    tilt = np.sqrt(np.maximum(centres, 100) / 100)
    return scipy.sparse.csr_array((triangles * tilt).astype(np.float32))
