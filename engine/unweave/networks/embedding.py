"""The network's embedding of a recording, worked out one tile at a time and cached."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from unweave.arrays import Array, even_slices
from unweave.audio.recording import Recording
from unweave.networks import inputs, sessions
from unweave.networks.compact import Compact, joined
from unweave.networks.features import DIRECTION, feature_bands, features, sounding_frames
from unweave.networks.grid import Grid, grid_of, padded_to_grain
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Step, Steps
from unweave.runtime.work_cache import WorkCache
from unweave.spatial.analysis import analyse

_TILE_FRAMES = 440
"""About 20 s, which is as far as the features look for a repetition."""
_CLEAR_MAJORITY = 0.6


@dataclass(frozen=True, eq=False)
class Embedding:
    """Each array is ``(bands, frames, ...)``, with the bands filled up to the network's grain."""

    vectors: Array
    """What marks are regressed on."""
    classes: Array
    """The probability of each of `inputs.CLASSES`."""
    context: Array
    """Further channels that the network hands to its last part."""
    directions: Array
    """Between the channels, as a vector of length one or less."""
    loudness: Array
    """How much a mark on the point counts."""

    def gram(self) -> Array:
        """``(bands, size, size)``: the vectors' Gram matrices, weighted by loudness."""
        return np.asarray(self.vectors.swapaxes(1, 2) @ (self.vectors * self.loudness))

    def kind(self) -> str:
        """The class that holds most of the sound, or `any` if none does."""
        shares = np.average(self.classes, axis=(0, 1), weights=self.loudness[..., 0] + 1e-20)
        return inputs.CLASSES[shares.argmax()] if shares.max() > _CLEAR_MAJORITY else "any"


@dataclass(frozen=True, eq=False)
class CompactEmbedding:
    """An `Embedding` as it is cached, in little over half the memory."""

    pieces: Sequence[tuple[slice, Sequence[Compact]]]
    """The arrays of each tile, with its frames counted from the first of this embedding."""
    frames: int

    def expanded(self, frames: slice | None = None) -> Embedding:
        """At all its frames, or at these."""
        start, stop, _ = (frames or slice(None)).indices(self.frames)
        pieces = [
            [array.at(slice(max(start - tile.start, 0), stop - tile.start)) for array in arrays]
            for tile, arrays in self.pieces
            if tile.start < stop and start < tile.stop
        ]
        return Embedding(*(joined(parts).swapaxes(1, 2) for parts in zip(*pieces, strict=True)))


class Embedder:
    """Embeds any stretch of one recording. Frames count on one grid for the whole of it, so no
    guide or block moves them."""

    def __init__(
        self, recording: Recording, pair: tuple[int, int] | None, cache: WorkCache
    ) -> None:
        """The network sees the directions between the ``pair`` of channels, or none."""
        self._recording = recording
        self._cache = cache
        self.pair = pair
        self.bands = feature_bands(recording.sample_rate)
        self.times = self.bands.stft.times(recording.frames)
        self.tiles = even_slices(len(self.times), _TILE_FRAMES)

    def frames_of(self, clip: Recording) -> slice:
        return self.bands.stft.covering(slice(clip.start, clip.start + clip.frames))

    def samples_of(self, tile: slice) -> slice:
        """Those that the frames of a tile hold."""
        stft = self.bands.stft
        start = max(stft.first_sample(tile.start), 0)
        return slice(start, min(tile.stop * stft.hop, self._recording.frames))

    def key_of(self, tile: slice) -> Hashable:
        """A key that is equal for equal embeddings of one recording."""
        return ("embedding", tile.start, self.pair)

    def at(self, frames: slice) -> Steps[Embedding]:
        """The embedding of any frames, pieced together from the tiles that hold them."""
        return (yield from self.compact_at(frames)).expanded()

    def compact_at(self, frames: slice) -> Steps[CompactEmbedding]:
        """The embedding of any frames, to be expanded one stretch at a time."""
        pieces = []
        for tile in self.tiles:
            if tile.start < frames.stop and frames.start < tile.stop:
                arrays = yield from self.cached(tile)
                pieces.append((slice(tile.start - frames.start, tile.stop - frames.start), arrays))
        return CompactEmbedding(pieces, frames.stop - frames.start)

    def cached(self, tile: slice) -> Steps[list[Compact]]:
        """The arrays of the `Embedding` of one of `tiles`, in their order and frames last."""
        embedding = partial(self._embed, tile)
        return unmeasured(self._cache.recall(self.key_of(tile), embedding, _bytes_of))

    def _embed(self, tile: slice) -> Steps[list[Compact]]:
        """Silence at the tile's ends is cut off first, as the network heard little in training."""
        analysis = yield from analyse(self._recording, self.bands, tile)
        first, last = np.flatnonzero(sounding_frames(analysis))[[0, -1]]
        analysis = analysis.during(slice(first, last + 1))
        planes, _ = features(analysis, self.pair)
        planes = padded_to_grain(np.moveaxis(planes, 2, 0), (1, 2))
        yield Step(0.3)
        outputs = describe(planes, grid_of(self.bands))
        yield Step(1)
        heard = [array.swapaxes(0, 1)[..., : len(analysis.times)] for array in (planes, *outputs)]
        if any(margins := (first, tile.stop - tile.start - last - 1)):
            heard = [np.pad(array, ((0, 0), (0, 0), margins), "edge") for array in heard]
        planes, vectors, classes, context = heard
        return [
            Compact.in_16_bits(vectors),
            Compact.exact(classes),
            Compact.in_16_bits(context),
            Compact.exact(planes[:, DIRECTION]),
            Compact.exact(inputs.loudness(planes.swapaxes(1, 2)).swapaxes(1, 2)),
        ]


def describe(planes: Array, grid: Grid) -> list[Array]:
    """The U-Net's vectors, classes and context. All arrays are ``(channels, bands, frames)``."""
    return [
        output[0] for output in sessions.run("unet", planes=planes[None], **grid.network_inputs())
    ]


def _bytes_of(arrays: list[Compact]) -> int:
    return sum(array.codes.nbytes for array in arrays)
