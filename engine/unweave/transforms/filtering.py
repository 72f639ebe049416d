"""Samples to stems through any filter that works on a block of spectra."""

from collections.abc import Callable, Mapping

import numpy as np

from unweave.arrays import Array
from unweave.runtime.kernels import kernel
from unweave.runtime.steps import Step, Steps
from unweave.runtime.threads import free_cores, parallel_map
from unweave.transforms.stft import Stft

Split = Callable[[Array, slice], Array]
"""A filter. It takes a ``(channels, bins, frames)`` spectrum and which frames those are, and
returns ``(stems, channels, bins, frames)``."""
KnownSpectra = Mapping[tuple[Stft, int, int], Array]
"""The spectra of one sound, by their transform and the start and stop of their frames."""


def add_filtered(
    stems: Array,
    samples: Array,
    stft: Stft,
    split: Split,
    *,
    start: int = 0,
    known: KnownSpectra | None = None,
) -> Steps[None]:
    """Split ``(length, channels)`` samples, and add the results to ``(stems, length, channels)``.

    The stems may cover just a stretch of the samples, from the index ``start`` on. Spectra
    that are ``known`` are not worked out again, and ``split`` must leave them as they are.
    """
    count, length, channels = stems.shape
    blocks = stft.blocks(stft.covering(slice(start, start + length)))

    def filter_block(frames: slice) -> Array:
        spectrum = (known or {}).get((stft, frames.start, frames.stop))
        if spectrum is None:
            spectrum = stft.analyse(samples, frames)
        filtered = np.ascontiguousarray(stft.inverse_frames(split(spectrum, frames)), np.float32)
        return filtered.reshape(count, channels, spectrum.shape[-1], stft.size)

    sums = np.ascontiguousarray(stems)  # the stems themselves, as a rule
    done = 0
    while batch := blocks[done : done + free_cores()]:
        for frames, filtered in zip(batch, parallel_map(filter_block, batch), strict=True):
            offset = stft.first_sample(frames.start) - start
            _add_frames(sums, filtered, stft.synthesis_window, stft.hop, offset)
        done += len(batch)
        yield Step(done / len(blocks))
    if not stems.flags.c_contiguous:
        stems[...] = sums


def overlap_add(stems: Array, signals: Array, offset: int) -> None:
    """Add ``(stems, channels, samples)`` signals at an offset, less what overhangs either end."""
    _, length, channels = stems.shape
    inside = signals[..., max(-offset, 0) : length - offset]
    first = max(offset, 0)
    target = stems[:, first : first + inside.shape[-1]]
    for channel in range(channels):
        target[..., channel] += inside[:, channel]


@kernel
def _add_frames(stems: Array, frames: Array, window: Array, hop: int, offset: int) -> None:
    """Window, overlap and interleave ``(stems, channels, frames, size)``, in one pass over them.

    The first frame starts at ``offset``. What overhangs either end of the stems is left out.
    """
    count, length, channels = stems.shape
    for stem in range(count):
        for frame in range(frames.shape[2]):
            start = offset + frame * hop
            first = max(-start, 0)
            stop = max(min(len(window), length - start), first)
            taper = window[first:stop]
            target = stems[stem, start + first : start + stop].reshape(-1)
            if channels == 2:  # the compiler vectorises only a stride that it knows
                left = frames[stem, 0, frame, first:stop]
                right = frames[stem, 1, frame, first:stop]
                for n in range(len(taper)):
                    target[2 * n] += taper[n] * left[n]
                    target[2 * n + 1] += taper[n] * right[n]
            else:
                for channel in range(channels):
                    signal = frames[stem, channel, frame, first:stop]
                    for n in range(len(taper)):
                        target[channels * n + channel] += taper[n] * signal[n]
