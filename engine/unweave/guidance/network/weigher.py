"""The weigher's layers, as `scripts/network/model.py` defines them for training.

Most are light, and have a value for every source, point and channel. Run one after another, as
onnxruntime would, they mostly wait for memory. Here a band goes through several at a time.
"""

from collections.abc import Mapping
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from unweave.arrays import Array
from unweave.guidance.network import layers
from unweave.guidance.network.grid import Grid
from unweave.guidance.network.layers import LINEAR, RECTIFIED, Conv, convolve, halve, mix_bands
from unweave.guidance.network.regression import SCORES
from unweave.runtime.app_folders import shipped_path
from unweave.runtime.kernels import kernel


class PointCues(NamedTuple):
    """What is known of each point. Bands and frames beyond those of an array count as zero."""

    guides: Array
    """``(sources, bands, planes, frames)``."""
    scores: Array
    """``(bands, scores, frames)``: two sets for each source, and then one for all."""
    from_kind: Array
    """``(sources, bands, 1, frames)``, with all bands and frames, which fill the grain."""
    context: Array
    """``(bands, channels, frames)``."""


class Weigher:
    """Weighs each source's cues against the others'. Any thread may call it."""

    def __init__(self, weights: Mapping[str, Array]) -> None:
        """The weights have the names that training gives them, and the shapes of `Conv.of`."""
        names = [key.removesuffix(".weight") for key in weights if key.endswith(".weight")]
        self._convs = {n: Conv.of(weights[f"{n}.weight"], weights[f"{n}.bias"]) for n in names}
        self._common = _side_by_side(
            *(self._convs[n] for n in ("others", "context", "familiarity"))
        )

    def logits(self, cues: PointCues, grid: Grid) -> Array:
        """``(sources, bands, frames)``: what the layers add to the logits of the shares."""
        convs = self._convs
        sources, bands, _, frames = cues.from_kind.shape
        points = layers.empty(sources, bands, len(convs["second"].bias), frames)
        work = layers.empty(sources + 1, len(convs["second"].bias), frames)
        inputs = layers.empty(self._common.taps.shape[2], frames)
        _describe(cues, convs["first"], self._common, convs["second"], inputs, work, points)
        matrices = _Matrices.of(grid)
        logits = np.empty((sources, bands, 1, frames), np.float32)
        for x, around, out in zip(points, self._surroundings(points), logits, strict=True):
            layers.add_doubled(around, x)
            spread = self._spread(x, matrices)
            summary = self._summary(x, spread, matrices.registers)
            last = (convs["notes.out"], convs["last"], convs["share"])
            _decide(x, spread, summary, *last, work[0], out)
        return logits[:, :, 0]

    def _apply(self, name: str, x: Array, floor: float = RECTIFIED) -> Array:
        return convolve(self._convs[name], x, floor)

    def _surroundings(self, points: Array) -> list[Array]:
        """For each source, at half the resolution: what lies near each point and farther off."""
        nears = [self._apply("near", halve(x)) for x in points]
        fars = [self._apply("far", halve(halve(near))) for near in nears]
        others = self._apply("far_others", np.mean(fars, axis=0), LINEAR)
        for near, far in zip(nears, fars, strict=True):
            far += self._apply("farther", far + others)
            eighth = self._apply("to_near", far, LINEAR)
            layers.add_doubled(eighth.repeat(2, axis=0).repeat(2, axis=2), near)
        return nears

    def _spread(self, x: Array, matrices: "_Matrices") -> Array:
        """What the competing pitches hand back to each point."""
        picked = self._apply("notes.pick", x, LINEAR)
        gathered = mix_bands(matrices.gathering, picked)
        notes = self._apply("notes.near", gathered.reshape(matrices.pitches, -1, x.shape[2]))
        notes += self._apply("notes.rivals", 4 * notes.mean(axis=0, keepdims=True), LINEAR)
        line = self._apply("notes.line", np.maximum(notes, 0, out=notes))
        return mix_bands(matrices.spreading, line.reshape(gathered.shape))

    def _summary(self, x: Array, spread: Array, registers: csr_array) -> Array:
        """``(channels, frames)``: what goes on in each frame of ``x + notes.out(spread)``."""
        frames = x.shape[2]
        from_notes = self._apply("notes.out", mix_bands(registers, spread), LINEAR)
        from_notes[registers.sum(axis=1) == 0] = 0  # at a low rate, the highest hold no band
        by_register = mix_bands(registers, x) + from_notes
        hidden = self._apply("frame.hidden", by_register.reshape(1, -1, frames))
        return np.asarray(self._apply("frame.out", hidden, LINEAR)[0])


class _Matrices(NamedTuple):
    """Those of a `Grid`, which are mostly zeros."""

    pitches: int
    gathering: csr_array
    """A row for each pitch and each group of its partials."""
    spreading: csr_array
    registers: csr_array

    @staticmethod
    @lru_cache(8)
    def of(grid: Grid) -> "_Matrices":
        _, pitches, bands = grid.combs.shape
        combs = grid.combs.swapaxes(0, 1).reshape(-1, bands)
        return _Matrices(pitches, csr_array(combs), csr_array(combs.T), csr_array(grid.registers))


@cache
def shipped_weigher() -> Weigher:
    with np.load(shipped_path("network/weigher.npz")) as weights:
        return Weigher(weights)


def _side_by_side(*convs: Conv) -> Conv:
    """The sum of several, as one that takes all their inputs."""
    taps = np.concatenate([conv.taps for conv in convs], axis=2)
    return Conv(taps, np.sum([conv.bias for conv in convs], axis=0))


@kernel
def _describe(
    cues: PointCues,
    first: Conv,
    common: Conv,
    second: Conv,
    inputs: Array,
    work: Array,
    points: Array,
) -> None:
    """Fill ``points``, which is ``(sources, bands, channels, frames)``, from each point's cues and
    those of the other sources there. ``inputs`` and ``work`` are room for one band."""
    sources, bands, channels, _ = points.shape
    own = 2 * SCORES
    planes = cues.guides.shape[2]
    nothing = np.zeros(len(inputs), np.float32)
    shared = work[sources]
    for band in range(bands):
        for j in range(sources):
            layers.copy(cues.scores[band, j * own : (j + 1) * own], inputs)
            layers.copy(cues.from_kind[j, band], inputs[own:])
            if band < cues.guides.shape[1]:
                layers.copy(cues.guides[j, band], inputs[own + 1 :])
            else:
                layers.fill(nothing, inputs[own + 1 :])
            layers.pointwise(first, inputs[: own + 1 + planes], RECTIFIED, work[j])
        layers.fill(nothing, inputs[:channels])
        for j in range(sources):
            layers.add_scaled(work[j], 1 / sources, inputs[:channels])
        layers.copy(cues.context[band], inputs[channels:])
        layers.copy(cues.scores[band, sources * own :], inputs[len(inputs) - SCORES :])
        layers.pointwise(common, inputs, LINEAR, shared)
        for j in range(sources):
            layers.add_scaled(shared, 1.0, work[j])
            layers.pointwise(second, work[j], RECTIFIED, points[j, band])


@kernel
def _decide(
    x: Array,
    spread: Array,
    summary: Array,
    from_notes: Conv,
    last: Conv,
    share: Conv,
    work: Array,
    out: Array,
) -> None:
    """One source's logits. It uses up ``x``, and ``work`` is room for one band."""
    for band in range(len(x)):
        layers.pointwise(from_notes, spread[band], LINEAR, work)
        layers.add_scaled(summary, 1.0, work)
        layers.add_scaled(x[band], 1.0, work)
        layers.pointwise(last, work, RECTIFIED, x[band])
        layers.pointwise(share, x[band], LINEAR, out[band])
