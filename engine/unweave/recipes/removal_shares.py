"""Which stems a removed sound comes out of."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import Array, even_slices, normalised, padded
from unweave.project.base import TimeRange
from unweave.recipes.base import USUAL_WINDOW_S
from unweave.recipes.postprocessing import silence
from unweave.removal.headroom import is_digital_silence
from unweave.removal.masks import samples_of
from unweave.removal.remainder import Patch, Sound
from unweave.runtime import mapped_arrays
from unweave.runtime.steps import Steps, map_in_steps
from unweave.transforms.stft import Stft

_BLOCK_HOPS = 200


def shared_among(
    patch: Patch, stems: Sequence[Sound], silent: Sequence[Sequence[TimeRange]]
) -> Steps[Array]:
    """``(stems, frames, channels)`` that add up to a patch's samples. Each stem gives by its
    magnitude at each point, and nothing in its ``silent`` ranges."""
    stft = Stft.lasting(USUAL_WINDOW_S, stems[0].sample_rate)
    length = len(patch.samples)
    parts = mapped_arrays.zeros((len(stems), *patch.samples.shape))

    def share(hops: slice) -> None:
        block = slice(hops.start * stft.hop, min(hops.stop * stft.hop, length))
        start = block.start - stft.size
        count = block.stop + stft.size - start
        wide = slice(patch.start + start, patch.start + start + count)
        heard = [stem.clip(wide).samples for stem in stems]
        is_silent = np.array([is_digital_silence(each, stft.sample_rate) for each in heard])
        levels = [np.abs(stft.analyse(each)) for each in heard]
        spectrum = stft.analyse(padded(patch.samples, start, count))
        inside = slice(stft.size, count - stft.size)
        for part, fraction in zip(parts, normalised(np.array(levels)), strict=True):
            part[block] = samples_of(fraction * spectrum, stft, inside)
        _spare_silence(parts[:, block], is_silent[:, inside])
        clip = stems[0].clip(slice(patch.start + block.start, patch.start + block.stop))
        silence(parts[:, block], clip, silent)

    yield from map_in_steps(share, even_slices(-(-length // stft.hop), _BLOCK_HOPS))
    return parts


def _spare_silence(parts: Array, is_silent: Array) -> None:
    """Move, in place, what would be taken from a silent stem to the stems that sound."""
    if is_silent.any():
        spared = (parts * is_silent).sum(axis=0)
        parts *= ~is_silent
        parts += ~is_silent * (spared / np.maximum((~is_silent).sum(axis=0), 1))
