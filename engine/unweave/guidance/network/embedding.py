"""The network's description of a recording, worked out one tile at a time and remembered."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from unweave.arrays import Array, even_slices
from unweave.audio.recording import Recording
from unweave.guidance.network import architecture, inputs
from unweave.guidance.network.features import DIRECTION, feature_bands, features
from unweave.guidance.network.layers import trained_layers
from unweave.runtime.steps import Step, Steps, part
from unweave.runtime.work_cache import WorkCache
from unweave.spatial.analysis import analyse

_TILE_FRAMES = 440


@dataclass(frozen=True, eq=False)
class Embedding:
    """Each array is ``(bands, frames, ...)``, with the bands filled up to the network's grain."""

    vectors: Array
    classes: Array
    notes: Array
    directions: Array
    loudness: Array

    def kind(self) -> str:
        """The class that holds most of the sound, or `any` if none does."""
        shares = np.average(self.classes, (0, 1), self.loudness[..., 0] + 1e-20)
        return architecture.CLASSES[shares.argmax()] if shares.max() > 0.6 else "any"

    def description(self) -> architecture.Description:
        vectors, classes, notes = (
            inputs.to_grain(a, (1,)) for a in (self.vectors, self.classes, self.notes)
        )
        return architecture.Description(vectors, classes, notes[None])


class Embedder:
    """Frames count on one grid for the whole recording, so no guide or block moves them."""

    def __init__(self, recording: Recording, pair: tuple[int, int], cache: WorkCache) -> None:
        self._recording, self._pair, self._cache = recording, pair, cache
        self.bands = feature_bands(recording.sample_rate)
        self.times = self.bands.stft.times(recording.frames)
        self.tiles = even_slices(len(self.times), _TILE_FRAMES)

    def frames_of(self, clip: Recording) -> slice:
        return self.bands.stft.covering(slice(clip.start, clip.start + clip.frames))

    def at(self, frames: slice) -> Steps[Embedding]:
        pieces = []
        for tile in self.tiles:
            if tile.start < frames.stop and frames.start < tile.stop:
                look = yield from self.tile(tile)
                inside = slice(max(frames.start - tile.start, 0), frames.stop - tile.start)
                pieces.append([array[:, inside] for array in vars(look).values()])
        return Embedding(*(np.concatenate(arrays, axis=1) for arrays in zip(*pieces, strict=True)))

    def tile(self, tile: slice) -> Steps[Embedding]:
        def size(look: Embedding) -> int:
            return sum(array.nbytes for array in vars(look).values())

        key = ("look", tile.start, self._pair)
        return part(self._cache.recall(key, partial(self._describe, tile), size), 0, 0)

    def _describe(self, tile: slice) -> Steps[Embedding]:
        analysis = yield from analyse(self._recording, self.bands, tile)
        planes = inputs.to_grain(features(analysis, self._pair)[0], (0, 1))
        yield Step(0.3)
        seen = architecture.describe(
            trained_layers(), planes[None], architecture.grid_of(self.bands)
        )
        yield Step(1)
        arrays = (
            seen.vectors,
            seen.classes,
            seen.notes[0],
            planes[..., DIRECTION],
            inputs.loudness(planes),
        )
        return Embedding(
            *(np.ascontiguousarray(array[:, : tile.stop - tile.start]) for array in arrays)
        )
