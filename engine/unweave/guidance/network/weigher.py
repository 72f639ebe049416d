"""The weigher's layers, as `scripts/network/model.py` defines them for training.

Most are light, and have a value for every source, point and channel. Run one after another, as
onnxruntime would, they mostly wait for memory. Here a band goes through several at a time.
"""

from typing import NamedTuple

import numpy as np

from unweave.arrays import Array
from unweave.guidance.network import layers
from unweave.guidance.network.grid import Grid
from unweave.guidance.network.layers import LINEAR, RECTIFIED, Conv, halve
from unweave.guidance.network.regression import SCORES
from unweave.guidance.network.trained import Trained, register_means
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


def logits(weigher: Trained, cues: PointCues, grid: Grid) -> Array:
    """``(sources, bands, frames)``: what the layers add to the logits of the shares."""
    sources, bands, _, frames = cues.from_kind.shape
    common = _side_by_side(weigher["others"], weigher["context"], weigher["familiarity"])
    points = layers.empty(sources, bands, len(common.bias), frames)
    work = layers.empty(sources + 1, len(common.bias), frames)
    inputs = layers.empty(common.taps.shape[2], frames)
    _describe(cues, weigher["first"], common, weigher["second"], inputs, work, points)
    result = np.empty((sources, bands, 1, frames), np.float32)
    for x, around, out in zip(points, _surroundings(weigher, points), result, strict=True):
        layers.add_doubled(around, x)
        spread = weigher.notes("notes", weigher.apply("notes.pick", x, LINEAR), grid)
        # The summary is of x with the notes added, which `_decide` does only later.
        from_notes = weigher.apply("notes.out", register_means(spread, grid), LINEAR)
        from_notes[~grid.registers.any(axis=1)] = 0
        summary = weigher.frame_summary(register_means(x, grid) + from_notes)
        convs = (weigher["notes.out"], weigher["last"], weigher["share"])
        _decide(x, spread, summary, *convs, work[0], out)
    return result[:, :, 0]


def _surroundings(weigher: Trained, points: Array) -> list[Array]:
    """For each source, at half the resolution: what lies near each point and farther off."""
    nears = [weigher.apply("near", halve(x)) for x in points]
    fars = [weigher.apply("far", halve(halve(near))) for near in nears]
    others = weigher.apply("far_others", np.mean(fars, axis=0), LINEAR)
    for near, far in zip(nears, fars, strict=True):
        far += weigher.apply("farther", far + others)
        eighth = weigher.apply("to_near", far, LINEAR)
        layers.add_doubled(eighth.repeat(2, axis=0).repeat(2, axis=2), near)
    return nears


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
