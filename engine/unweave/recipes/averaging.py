"""Stems as the mean of several filters, each of which gives stems that add up."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.guidance.masks import Masks
from unweave.runtime.stages import nth
from unweave.runtime.steps import Steps, map_in_steps
from unweave.spatial.wiener import mask
from unweave.transforms.bands import Bands
from unweave.transforms.filter_bank import FilterBank
from unweave.transforms.filtering import KnownSpectra, Split, add_filtered
from unweave.transforms.stft import Stft


@dataclass(frozen=True, eq=False)
class Filter:
    """A linear way to split a clip's spectrum into its sources."""

    transform: Stft | FilterBank
    split: Split
    """The filter's function. It leaves out the last source, which is what the others leave."""
    weight: float = 1.0

    @classmethod
    def of_shares(cls, shares: Array, bands: Bands, weight: float = 1.0) -> "Filter":
        """A filter from ``(sources, bands, frames)`` shares on the clip's own frames."""
        return cls(bands.stft, lambda x, frames: mask(x, shares[:-1, :, frames], bands), weight)

    @classmethod
    def of_masks(cls, masks: Masks, clip: Recording, weight: float) -> "Filter":
        times = clip.times(masks.bands.stft.times(clip.frames))
        return cls.of_shares(masks.on(masks.bands, times), masks.bands, weight)


def mean_stems(
    clip: Recording, filters: Sequence[Filter], sources: int, known: KnownSpectra | None = None
) -> Steps[Array]:
    """The mean ``(sources, frames, channels)`` stems. Filters with one window share a transform."""
    stems = np.zeros((sources, *clip.samples.shape), np.float32)
    *filtered, last = stems
    total = sum(each.weight for each in filters)
    transforms = list(dict.fromkeys(each.transform for each in filters)) if filtered else []
    for index, transform in enumerate(transforms):
        alike = [each for each in filters if each.transform == transform]
        split = partial(_weighted_sum, alike, total)
        if isinstance(transform, FilterBank):
            adding = _add_by_filter_bank(stems[:-1], clip, transform, split)
        else:
            adding = add_filtered(stems[:-1], clip.samples, transform, split, known=known)
        yield from nth(index, len(transforms), adding)
    last += clip.samples
    for stem in filtered:
        last -= stem
    return stems


def _add_by_filter_bank(
    stems: Array, clip: Recording, bank: FilterBank, split: Split
) -> Steps[None]:
    coefficients = bank.analyse(clip.samples)
    images = split(coefficients, slice(0, coefficients.shape[-1]))
    stems += yield from map_in_steps(bank.synthesise, list(images))


def _weighted_sum(filters: Sequence[Filter], total: float, spectrum: Array, frames: slice) -> Array:
    """The images of all sources but the last."""
    first, *others = (
        each.split(spectrum * np.float32(each.weight / total), frames) for each in filters
    )
    for images in others:
        first += images
    return first
