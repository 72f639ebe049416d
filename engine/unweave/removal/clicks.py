"""Clicks, and other sounds too short for a spectrogram, mended in the waveform."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from unweave.arrays import TINY, Array, even_slices
from unweave.project.removals import USUAL_SENSITIVITY
from unweave.removal.click_leftovers import has_leftovers
from unweave.removal.click_search import (
    CONTEXT_S,
    LONGEST_S,
    Click,
    click_within,
    find_clicks,
    prediction_error,
)
from unweave.removal.headroom import limit_to_envelope
from unweave.removal.mending import click_in
from unweave.removal.remainder import Sound
from unweave.runtime import mapped_arrays
from unweave.runtime.stages import Stage, Stages
from unweave.runtime.steps import Steps, map_in_steps

_STRENGTHS_DB = (24.0, 14.0, 6.0)
"""The least that a click must have at no sensitivity, at the usual one, and at full."""
_OTHER_CHANNEL_DB = 8.0
"""How much weaker in another channel a click that was found in one may be."""
_PASSES = 5
"""Passes of the search. Close clicks hide each other, until the stronger is mended."""
_CRACKLE_PER_S = (3, 12)
_CRACKLE_DB = 8.0
"""How far the strength that a click needs falls over `_CRACKLE_PER_S`. Amid crackle, a faint peak
is more likely a click."""
_LEAD_S = 0.0002
_TAIL_S = 0.0006
"""What is mended before and after the part of a click that stands out."""
_BLOCK_S = 4

TIGHT_S = 0.03
_TIGHT_STRENGTH_DB = 4.0
"""The strength from which anything in a selection under `TIGHT_S` is mended."""
_BESIDE_S = 0.015
_MOST_LOUDER = 1.5
"""The most power left, against any stretch within `_BESIDE_S`. With more, all of it is mended."""
_LOOSE_S = 0.3
"""The longest selection that is searched for clicks, and mended if it holds nothing else."""


class _Work(Stages):
    mending = Stage(5)
    limit = Stage(1)


@dataclass(frozen=True, eq=False)
class Mended:
    samples: Array
    """The ``(frames, channels)`` to subtract from a span."""
    clicks: list[Click]
    """The clicks, in frames of the whole sound. One that is in several channels counts once."""

    @property
    def largest(self) -> Click:
        return max(self.clicks, key=lambda click: click.size)


def _least_strength_db(sensitivity: float) -> float:
    return float(np.interp(sensitivity, (0, USUAL_SENSITIVITY, 1), _STRENGTHS_DB))


def clicks_in(
    sound: Sound, span: slice, sensitivity: float = USUAL_SENSITIVITY, longest_s: float = LONGEST_S
) -> Steps[Mended]:
    """Find and mend the clicks in a span of frames."""
    samples = mapped_arrays.zeros((span.stop - span.start, sound.channels))

    def mend(block: slice) -> list[Click]:
        stretch = _Stretch(sound, span, block)
        stretch.mend_clicks(_least_strength_db(sensitivity), longest_s)
        if stretch.clicks:
            samples[block.start - span.start : block.stop - span.start] = stretch.taken(block)
        return [
            click for click in _merged(stretch.clicks) if block.start <= click.start < block.stop
        ]

    blocks = even_slices(len(samples), _BLOCK_S * sound.sample_rate, start=span.start)
    found = yield from _Work.mending.run(map_in_steps(mend, blocks))
    yield from _Work.limit.run(limit_to_envelope(samples, sound, span.start))
    return Mended(samples, [click for clicks in found for click in clicks])


def selected_clicks(sound: Sound, span: slice) -> Mended | None:
    """The mending of a selection, or None if it holds something else than clicks."""
    seconds = (span.stop - span.start) / sound.sample_rate
    if not 0 < seconds <= _LOOSE_S:
        return None
    if seconds <= TIGHT_S:
        stretch = _Stretch(sound, span, span)
        stretch.mend_what_stands_out()
        return stretch.mended(span)
    for longest_s in (LONGEST_S, TIGHT_S):
        stretch = _Stretch(sound, span, span)
        stretch.mend_clicks(_least_strength_db(USUAL_SENSITIVITY), longest_s)
        if mended := stretch.mended(span):
            largest = slice(mended.largest.start, mended.largest.stop)
            if not has_leftovers(sound, span, mended.samples, largest):
                return mended
    return None


class _Stretch:
    """A block of a span with its context, as it is being mended. Only the span ever changes."""

    def __init__(self, sound: Sound, span: slice, block: slice) -> None:
        self._rate = sound.sample_rate
        context = round(CONTEXT_S * self._rate)
        self._first = max(block.start - context, 0)
        clip = sound.clip(slice(self._first, min(block.stop + context, sound.frames)))
        self._heard = clip.samples.T.astype(np.float64)
        self._left = self._heard.copy()
        start = max(span.start, block.start - context // 4) - self._first
        self._open = slice(start, min(span.stop, block.stop + context // 4) - self._first)
        self.clicks: list[Click] = []

    def taken(self, span: slice) -> Array:
        inside = slice(span.start - self._first, span.stop - self._first)
        return (self._heard[:, inside] - self._left[:, inside]).T.astype(np.float32)

    def mended(self, span: slice) -> Mended | None:
        return Mended(self.taken(span), _merged(self.clicks)) if self.clicks else None

    def mend_clicks(self, least_db: float, longest_s: float = LONGEST_S) -> None:
        for _ in range(_PASSES):
            needed_db = max(least_db - self._crackle_db(), _STRENGTHS_DB[-1])
            weakest_db = max(needed_db - _OTHER_CHANNEL_DB, _TIGHT_STRENGTH_DB)
            found = [
                (channel, click)
                for channel, error in enumerate(self._errors())
                for click in find_clicks(error, self._rate, weakest_db, longest_s)
                if click.start < self._open.stop and click.stop > self._open.start
            ]
            sure = [click for _, click in found if click.strength_db >= needed_db]
            if not sure:
                break
            for channel, click in found:
                if any(click.start < each.stop and each.start < click.stop for each in sure):
                    self._mend(channel, click)

    def mend_what_stands_out(self) -> None:
        for channel, error in enumerate(self._errors()):
            click = click_within(error, self._open, self._rate)
            if click.strength_db >= _TIGHT_STRENGTH_DB:
                self._mend(channel, click)
            if self._is_too_loud(channel):
                self._left[channel] = self._heard[channel]
                self._mend(channel, Click(self._open.start, self._open.stop, click.strength_db))

    def _is_too_loud(self, channel: int) -> bool:
        """Whether the span outweighs every stretch as long nearby, as a dull thump does."""
        length = self._open.stop - self._open.start
        reach = length + round(_BESIDE_S * self._rate)
        power = np.square(self._left[channel])
        sides = (power[: self._open.start][-reach:], power[self._open.stop :][:reach])
        beside = (uniform_filter1d(side, length).max() for side in sides if len(side))
        return bool(power[self._open].mean() > _MOST_LOUDER * max(beside, default=np.inf) + TINY)

    def _crackle_db(self) -> float:
        seconds = max((self._open.stop - self._open.start) / self._rate, 1)
        per_second = len(_merged(self.clicks)) / seconds
        return float(np.interp(per_second, _CRACKLE_PER_S, (0, _CRACKLE_DB)))

    def _errors(self) -> list[Array]:
        return [prediction_error(channel, self._rate) for channel in self._left]

    def _mend(self, channel: int, click: Click) -> None:
        start = max(click.start - round(_LEAD_S * self._rate), self._open.start)
        stop = min(click.stop + round(_TAIL_S * self._rate), self._open.stop)
        samples = self._left[channel]
        taken = click_in(samples, slice(start, stop), self._rate)
        samples[start:stop] -= taken
        size = float(np.square(taken).max() + TINY)
        self.clicks.append(Click(self._first + start, self._first + stop, click.strength_db, size))


def _merged(clicks: Sequence[Click]) -> list[Click]:
    """Sort clicks by time, and merge those that touch."""
    merged: list[Click] = []
    for click in sorted(clicks, key=lambda click: click.start):
        if merged and click.start <= (last := merged[-1]).stop:
            strength_db = max(last.strength_db, click.strength_db)
            size = max(last.size, click.size)
            merged[-1] = Click(last.start, max(last.stop, click.stop), strength_db, size)
        else:
            merged.append(click)
    return merged
