"""Stems that hold only their own microphones, and the bleed beside them.

For 24 microphones, whole stems would be 25 times the recording. These are all worked out, as they
are read, from the recording and from one sound like it: each microphone without its bleed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from unweave.arrays import Array, even_slices
from unweave.project.values import Project
from unweave.runtime import mapped_arrays


@dataclass(frozen=True, eq=False)
class MicrophoneStem(NDArrayOperatorsMixin):
    """It stands for a ``(frames, channels)`` array. A slice of frames is as cheap as a view."""

    cleaned: Array
    recorded: Array
    gains: Array
    """``(2, channels)``: how much it has of each of those."""
    dtype = np.dtype(np.float32)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.cleaned.shape

    @property
    def nbytes(self) -> int:
        return self.cleaned.nbytes * int(np.count_nonzero(self.gains[0])) // self.shape[1]

    def __len__(self) -> int:
        return len(self.cleaned)

    def __getitem__(self, index: slice | tuple[slice, Any]) -> Any:
        if isinstance(index, slice):
            return replace(self, cleaned=self.cleaned[index], recorded=self.recorded[index])
        of_cleaned, of_recorded = self.gains[:, index[1]]
        samples = self.cleaned[index] * of_cleaned
        return samples + self.recorded[index] * of_recorded if of_recorded.any() else samples

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        own = np.flatnonzero(self.gains.any(axis=0))
        if 2 * len(own) > self.shape[1]:
            return np.asarray(self[:, :], dtype)
        samples = np.zeros(self.shape, dtype or np.float32)
        for channel in own.tolist():
            samples[:, channel] = self[:, channel]
        return samples

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        arrays = (np.asarray(x) if isinstance(x, MicrophoneStem) else x for x in inputs)
        return getattr(ufunc, method)(*arrays, **options)


def microphone_stems(project: Project, cleaned: Array, recorded: Array) -> list[Array]:
    """A stem for each source of a project that has a `bleed_source`."""
    gains = np.zeros((len(project.sources), 2, cleaned.shape[1]), np.float32)
    for own, source in zip(gains, project.sources, strict=True):
        own[:, source.microphones] = [[source.debleed], [1 - source.debleed]]
    assert project.bleed_source
    gains[project.sources.index(project.bleed_source)] = [[0], [1]] - gains.sum(axis=0)
    return [cast(Array, MicrophoneStem(cleaned, recorded, each)) for each in gains]


def as_array(stem: Any) -> Array:
    """Any stem as a real array, which may be mapped."""
    if not isinstance(stem, MicrophoneStem):
        return cast(Array, stem)
    pieces = (np.asarray(stem[span]) for span in even_slices(len(stem), 1 << 18))
    return mapped_arrays.gathered(pieces, stem.shape[1])


def cleaned_behind(stems: Sequence[Array] | Array) -> Array | None:
    """The sound that all these stems are worked out from, if they are."""
    sounds = [stem.cleaned for stem in cast(Any, stems) if isinstance(stem, MicrophoneStem)]
    return sounds[0] if len(sounds) == len(stems) > 0 else None
