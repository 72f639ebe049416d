"""What a simulated user paints: hints where a source is plain to see, and fixes on what is wrong.

Masks and marks are ``(sources, bands, frames)``, and ``power`` is the mixture's.
"""

import numpy as np

from unweave.arrays import Array, normalised
from unweave.networks.melody import combs_along
from unweave.transforms.bands import Bands

Fix = tuple[int, int, tuple[slice, slice]]
"""The source, 1 for "here" or -1 for "not here", and the bands and frames."""

_TRIES_FOR_A_HINT = (40, 150, 150)
_TRIES_FOR_A_FIX = (100, 1200, 1200)
"""Random boxes, of which the user draws the best."""
_SHORTEST_FRAMES = 4


class Painter:
    def __init__(self, bands: Bands, power: Array, random: np.random.Generator) -> None:
        self._bands = bands
        self._power = power
        self._random = random
        self._octaves = np.log2(bands.frequencies + 10)

    def boxes(
        self, share: Array, count: int, is_free: Array | bool = True
    ) -> list[tuple[slice, slice]]:
        """The bands and frames of up to ``count`` boxes where ``share`` is large, and that
        ``is_free`` of earlier marks. A few are misplaced."""
        random = self._random
        weight = self._power ** random.uniform(0.5, 1)
        reward = weight * is_free * (np.clip(share, 0, 1) - random.uniform(0.4, 0.8))
        longest = random.choice([7, 12, 40, 64, 80])
        tries = random.choice(_TRIES_FOR_A_HINT)
        boxes = []
        for _ in range(count):
            worth, _, box = self._best_box(_summed_areas(reward)[None], tries, longest)
            if worth > 0 or random.random() < 0.15:
                shift = random.normal(0, 25) * (random.random() < 0.1)
                boxes.append(self._sloppy(box, octaves=0.08, frames=1.5, shift=shift))
                reward[boxes[-1]] = 0
        return boxes

    def note(self, pitch: Array) -> Array:
        """``(bands, frames)``: the partials of a stretch of these ``(frames,)`` hertz."""
        centre = self._random.integers(len(pitch))
        during = np.abs(np.arange(len(pitch)) - centre) < self._random.integers(4, 25)
        return combs_along(pitch * during, self._bands) > 0.3

    def fixes(self, heard: Array, true: Array, count: int) -> list[Fix]:
        """Up to ``count`` boxes on the worst faults of the masks that were ``heard``."""
        random = self._random
        sources = len(true)
        error = np.square(heard - true) * self._power
        weights = self._power / (error.sum(axis=(1, 2), keepdims=True) + 1e-4 * self._power.sum())
        before = (np.square(heard - true) * weights).sum(axis=0)
        choices = [(source, sign) for source in range(sources) for sign in (1, -1)]
        if sources == 2:  # "here" for one is "not here" for the other
            choices = [choices[index] for index in random.choice([[1, 3], [1, 3], [0, 1], [0, 2]])]
        after = [np.square(_literally(heard, *fix) - true) * weights for fix in choices]
        gains = before - np.sum(after, axis=1)
        fixes = []
        tries = random.choice(_TRIES_FOR_A_FIX)
        for _ in range(count):
            worth, choice, box = self._best_box(_summed_areas(gains), tries, 90)
            if worth <= 0:
                break
            slip = random.uniform(6, 20) * (random.random() < 0.08)
            rows, columns = self._sloppy(box, octaves=0.04, frames=0.6, shift=slip)
            fixes.append((*choices[choice], (rows, columns)))
            gains[:, rows, columns] = -np.abs(gains[:, rows, columns])
        return fixes

    def _best_box(self, tables: Array, tries: int, longest: int) -> tuple[float, int, Array]:
        """The best of random boxes on some `_summed_areas`: its sum, the index of its
        table, and its edges in octaves and in frames."""
        random = self._random
        frames = tables.shape[2] - 1
        low = random.uniform(5, 13, tries)
        high = low + np.exp(random.uniform(np.log(0.25), np.log(3.5), tries))
        length = np.exp(
            random.uniform(np.log(_SHORTEST_FRAMES), np.log(min(longest, frames)), tries)
        )
        start = random.uniform(-4, frames - length + 4)
        bottom, top = np.searchsorted(self._octaves, [low, high])
        left, right = np.clip([start, start + length], 0, frames).astype(int)
        worth = tables[:, top, right] - tables[:, bottom, right]
        worth -= tables[:, top, left] - tables[:, bottom, left]
        table, best = divmod(int(worth.argmax()), tries)
        return worth[table, best], table, np.array([low, high, left, right])[:, best]

    def _sloppy(
        self, box: Array, *, octaves: float, frames: float, shift: float = 0
    ) -> tuple[slice, slice]:
        """The box's bands and frames, with edges that are off by about so much."""
        edges = box + self._random.normal(0, [octaves, octaves, frames, frames])
        rows = slice(*np.searchsorted(self._octaves, edges[:2]))
        return rows, slice(*np.maximum(edges[2:] + shift + 0.5, 0).astype(int))


def _summed_areas(values: Array) -> Array:
    """The sum of all that lies below and before each corner, over the last two axes."""
    table = np.zeros((*values.shape[:-2], values.shape[-2] + 1, values.shape[-1] + 1), np.float32)
    np.cumsum(values.cumsum(-2), axis=-1, out=table[..., 1:, 1:])
    return table


def _literally(shares: Array, source: int, sign: int) -> Array:
    """The masks if all sound went to the source (1), or all of its own to the others (-1)."""
    is_source = (np.arange(len(shares)) == source)[:, None, None]
    if sign > 0:
        return is_source.astype(np.float32)
    return normalised(np.square(shares) * ~is_source)
