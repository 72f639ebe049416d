"""What a selected sound looks like, and how well other stretches of a recording match it.

Likeness is the weighted cosine between two planes of *contrast*, the log magnitude above its band's
median. It is lowered for a match that is much fainter, as the programme holds faint likenesses of
almost anything.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from unweave.arrays import TINY, Array
from unweave.audio.recording import Recording
from unweave.removal.spectra import magnitudes_at, rows_at
from unweave.transforms.bands import Bands

WINDOW_S = 0.048
_PITCHES = 1.015 ** np.arange(-5, 6)
"""The factors by which a sound may come again higher or lower."""
_FINE_PITCHES = 1.004 ** np.arange(-2, 3)
_STRETCHES = 1.01 ** np.arange(-8, 9)
"""The factors by which a sound may be slower or faster, when it is aligned."""
_STEPS_PER_HOP = 3
_SLACK_S = 0.4
"""How far an alignment may lie from where it is expected, as boxes are drawn by hand."""
_LEAST_WEIGHT = 1e-4
_FULL_STRENGTH = 0.6
"""The share of the template's contrast under which a match counts for less."""


@dataclass(frozen=True)
class Alignment:
    """Where and how a sound comes again."""

    centre_s: float
    """What the middle of the template falls on."""
    stretch: float
    pitch: float
    """The sound's length and frequencies, against the template's."""
    likeness: float


@dataclass(frozen=True, eq=False)
class Template:
    """What a selected sound looks like, in ``(bands, frames)`` planes."""

    bands: Bands
    times: Array
    """The frames' times, in seconds of the whole recording."""
    magnitudes: Array
    weight: Array
    """How much each point counts."""
    background: Array
    """``(bands, 1)``: the median magnitude around it."""
    floor: float
    """The floor of every magnitude, so that what is far quieter than the sound does not count."""

    @property
    def centre_s(self) -> float:
        return float(self.times[0] + self.times[-1]) / 2

    def likeness_along(self, magnitudes: Array) -> Array:
        """``(frames,)``: the likeness if the template's middle lies on each frame of
        ``(bands, frames)`` magnitudes."""
        count = len(self.times)
        contrast = self._contrast(magnitudes, np.median(magnitudes, axis=1, keepdims=True))
        contrast = np.pad(contrast, ((0, 0), (count // 2, count - 1 - count // 2)))
        frames = np.arange(magnitudes.shape[1])[:, None] + np.arange(count)
        return np.max([self._likeness(contrast, pitch, frames) for pitch in _PITCHES], axis=0)

    def aligned(self, sound: Recording, near_s: float) -> Alignment:
        """The best match whose middle is near this second of the whole recording."""
        step_s = self.bands.stft.hop_s / _STEPS_PER_HOP
        slack = round(_SLACK_S / step_s)
        from_centre = (self.times - self.centre_s) / step_s
        reach = int(from_centre[-1] * _STRETCHES[-1]) + slack + 1
        times = near_s + step_s * np.arange(-reach, reach + 1)
        contrast = self._contrast(magnitudes_at(sound, self.bands, times), self.background)
        shifts = np.arange(-slack, slack + 1)
        stretched = np.rint(_STRETCHES[:, None, None] * from_centre).astype(int)
        frames = reach + shifts[:, None] + stretched

        roughly = frames[::4, ::2]
        rough = [self._likeness(contrast, pitch, roughly, fully=False).max() for pitch in _PITCHES]
        pitches = _PITCHES[np.argmax(rough)] * _FINE_PITCHES
        table = np.array([self._likeness(contrast, p, frames, fully=False) for p in pitches])
        pitch, stretch, shift = np.unravel_index(table.argmax(), table.shape)
        return Alignment(
            centre_s=float(near_s + shifts[shift] * step_s),
            stretch=float(_STRETCHES[stretch]),
            pitch=float(pitches[pitch]),
            likeness=float(self._likeness(contrast, pitches[pitch], frames[stretch, shift])),
        )

    def _contrast(self, magnitudes: Array, background: Array) -> Array:
        return np.log((magnitudes + self.floor) / (background + self.floor), dtype=np.float32)

    @cached_property
    def _own_contrast(self) -> Array:
        return self._contrast(self.magnitudes, self.background)

    def _likeness(
        self, contrast: Array, pitch: float, frames: Array, *, fully: bool = True
    ) -> Array:
        """The likeness of each row of ``(..., template's frames)`` indices into ``contrast``.

        Unless it is worked out ``fully``, it is only a multiple of how much of the template is
        there. That is enough to compare places that nearly coincide, and twice as fast.
        """
        frequencies = self.bands.frequencies
        rows = np.interp(frequencies / pitch, frequencies, np.arange(len(frequencies)))
        weight = rows_at(self.weight, rows)
        counted = weight.max(axis=1) >= _LEAST_WEIGHT * weight.max()
        weight = weight[counted] / (weight.sum() + TINY)
        pattern = rows_at(self._own_contrast, rows)[counted]
        size = np.sqrt((weight * pattern**2).sum()) + 1e-6
        contrast = contrast[counted]

        def summed(plane: Array, values: Array) -> Array:
            return (plane.T @ values)[np.arange(plane.shape[1]), frames].sum(axis=-1)

        projection = summed(weight * pattern / size, contrast)
        if not fully:
            return projection
        cosine = projection / np.sqrt(np.maximum(summed(weight, contrast**2), 0) + 1e-4)
        return cosine * np.clip(projection / (_FULL_STRENGTH * size), 0, 1)


def best_frames(likeness: Array, length: int, least: float) -> list[int]:
    """The frames where likeness peaks above ``least``, best first. A template of ``length``
    frames overlaps itself by less than a fifth from one to the next."""
    remaining = likeness.copy()
    reach = max(round(0.8 * length), 1)
    frames = []
    while remaining.max(initial=-1) >= least:
        frames.append(int(remaining.argmax()))
        remaining[max(frames[-1] - reach, 0) : frames[-1] + reach + 1] = -1
    return frames
