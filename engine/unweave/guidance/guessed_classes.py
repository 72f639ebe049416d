"""An embedding whose classes are corrected by a first guess.

The network then weighs marks, positions and pitches against what the guess has found, so they mend
the guess's faults and not those of the network alone.
"""

from collections.abc import Hashable, Sequence
from functools import partial

import numpy as np

from unweave.arrays import Array, normalised
from unweave.guidance.guess_marks import stem_magnitudes
from unweave.guidance.hidden import USUAL_KINDS
from unweave.guidance.scene import Scene
from unweave.networks.compact import Compact
from unweave.networks.embedding import Embedder
from unweave.networks.inputs import CLASSES, class_of
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps
from unweave.separator.cards import Output
from unweave.separator.guess import Guess

_GUESS_WEIGHT = 0.5
"""On the validation set's real songs, 0.4 to 0.7 gain 0.2 to 0.4 dB."""
_LEAST_CLASS = np.array([0.05, 0.05, 0.05, 0.05, 0.005], np.float32)[:, None, None]
"""Added to each of `CLASSES` before it shares in a mixed stem. A song has little noise."""


class GuessedEmbedder(Embedder):
    """A quick take does not wait for the model, so its tiles may have the network's own classes."""

    def __init__(self, scene: Scene, guess: Guess) -> None:
        super().__init__(scene.recording, scene.embedder.pair, scene.cache)
        self._scene = scene
        self._guess = guess
        self._guessed = {
            tile.start
            for tile in self.tiles
            if not scene.is_quick or guess.is_ready(self.samples_of(tile))
        }

    def key_of(self, tile: slice) -> Hashable:
        own = super().key_of(tile)
        return (own, self._guess.key) if tile.start in self._guessed else own

    def cached(self, tile: slice) -> Steps[list[Compact]]:
        vectors, classes, *others = yield from self._scene.embedder.cached(tile)
        if tile.start in self._guessed:
            correcting = partial(self._corrected, tile, classes)
            recalling = self._cache.recall(self.key_of(tile), correcting, lambda c: c.codes.nbytes)
            classes = yield from unmeasured(recalling)
        return [vectors, classes, *others]

    def _corrected(self, tile: slice, classes: Compact) -> Steps[Compact]:
        shares = normalised((yield from stem_magnitudes(self._scene, self._guess, tile)))
        corrected = Compact.exact(classes.codes)
        own = corrected.codes[: len(self.bands)].swapaxes(0, 1)
        own += _GUESS_WEIGHT * (classes_of(shares, self._guess.outputs, own) - own)
        return corrected


def classes_of(shares: Array, outputs: Sequence[Output], own: Array) -> Array:
    """``(CLASSES, bands, frames)``, from each stem's share of each point.

    A stem of no class, such as `other` or `backing`, is divided as the network's ``own`` classes
    have it, but for the voice, bass or drums that have a stem.
    """
    kinds = [class_of(output.kind) for output in outputs]
    is_left = [name not in kinds or name not in USUAL_KINDS for name in CLASSES]
    of_a_mixed_stem = normalised((own + _LEAST_CLASS) * np.array(is_left)[:, None, None])
    classes = np.zeros_like(own)
    for kind, share in zip(kinds, shares, strict=True):
        if kind in CLASSES:
            classes[CLASSES.index(kind)] += share
        else:
            classes += share * of_a_mixed_stem
    return classes
