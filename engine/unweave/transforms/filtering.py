"""Samples to stems through any filter that works on a block of spectra."""

from collections.abc import Callable

from unweave.arrays import Array
from unweave.runtime.steps import Step, Steps
from unweave.runtime.threads import cores, parallel_map
from unweave.transforms.stft import Stft

Split = Callable[[Array, slice], Array]
"""A filter. It takes a ``(channels, bins, frames)`` spectrum and which frames those are, and
returns ``(stems, channels, bins, frames)``."""


def add_filtered(
    stems: Array, samples: Array, stft: Stft, split: Split, *, start: int = 0
) -> Steps[None]:
    """Split ``(length, channels)`` samples, and add the results to ``(stems, length, channels)``.

    The stems may cover just a stretch of the samples, from the index ``start`` on.
    """
    blocks = stft.blocks(stft.covering(slice(start, start + stems.shape[1])))

    def filter_block(frames: slice) -> Array:
        return stft.synthesise(split(stft.analyse(samples, frames), frames))

    for first in range(0, len(blocks), cores()):
        batch = blocks[first : first + cores()]
        for frames, signals in zip(batch, parallel_map(filter_block, batch), strict=True):
            _overlap_add(stems, signals, offset=stft.first_sample(frames.start) - start)
        yield Step((first + len(batch)) / len(blocks))


def _overlap_add(stems: Array, signals: Array, offset: int) -> None:
    """Add ``(stems, channels, samples)`` signals at an offset, less what overhangs either end."""
    _, length, channels = stems.shape
    inside = signals[..., max(-offset, 0) : length - offset]
    first = max(offset, 0)
    target = stems[:, first : first + inside.shape[-1]]
    for channel in range(channels):
        target[..., channel] += inside[:, channel]
