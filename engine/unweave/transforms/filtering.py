"""Samples to stems through any filter that works on a block of spectra."""

from collections.abc import Callable

from unweave.arrays import Array
from unweave.runtime.steps import Step, Steps
from unweave.runtime.threads import cores, parallel_map
from unweave.transforms.stft import Stft

Split = Callable[[Array, slice], Array]
"""``(channels, bins, frames)`` and which frames they are, to ``(parts, channels, bins,
frames)``."""


def add_filtered(
    stems: Array, samples: Array, stft: Stft, split: Split, *, start: int = 0
) -> Steps[None]:
    """Add the parts of ``samples``, from ``start`` on, to ``(parts, length, channels)`` stems."""
    length = stems.shape[1]
    blocks = stft.blocks(stft.covering(slice(start, start + length)))

    def work(frames: slice) -> Array:
        return stft.synthesise(split(stft.analyse(samples, frames), frames))

    for first in range(0, len(blocks), cores()):
        batch = blocks[first : first + cores()]
        for frames, signal in zip(batch, parallel_map(work, batch), strict=True):
            offset = stft.first_sample(frames.start) - start
            inside = signal[..., max(-offset, 0) : length - offset]
            target = stems[:, max(offset, 0) :][:, : inside.shape[-1]]
            for channel in range(stems.shape[2]):
                target[..., channel] += inside[:, channel]
        yield Step((first + len(batch)) / len(blocks))
