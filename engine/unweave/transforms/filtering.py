"""Samples to stems through any filter that works on a block of spectra."""

from collections.abc import Callable, Mapping

from unweave.arrays import Array
from unweave.runtime.steps import Step, Steps
from unweave.runtime.threads import free_cores, parallel_map
from unweave.transforms.stft import Stft

Split = Callable[[Array, slice], Array]
"""A filter. It takes a ``(channels, bins, frames)`` spectrum and which frames those are, and
returns ``(stems, channels, bins, frames)``."""
KnownSpectra = Mapping[tuple[Stft, int, int], Array]
"""Of one sound, by their transform and the start and stop of their frames."""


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
    blocks = stft.blocks(stft.covering(slice(start, start + stems.shape[1])))

    def filter_block(frames: slice) -> Array:
        spectrum = (known or {}).get((stft, frames.start, frames.stop))
        if spectrum is None:
            spectrum = stft.analyse(samples, frames)
        return stft.synthesise(split(spectrum, frames))

    done = 0
    while batch := blocks[done : done + free_cores()]:
        for frames, signals in zip(batch, parallel_map(filter_block, batch), strict=True):
            overlap_add(stems, signals, offset=stft.first_sample(frames.start) - start)
        done += len(batch)
        yield Step(done / len(blocks))


def overlap_add(stems: Array, signals: Array, offset: int) -> None:
    """Add ``(stems, channels, samples)`` signals at an offset, less what overhangs either end."""
    _, length, channels = stems.shape
    inside = signals[..., max(-offset, 0) : length - offset]
    first = max(offset, 0)
    target = stems[:, first : first + inside.shape[-1]]
    for channel in range(channels):
        target[..., channel] += inside[:, channel]
