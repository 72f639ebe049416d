"""The network's last part, the weigher, on one piece of a block."""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import Array, softmax
from unweave.guidance.network import regression
from unweave.guidance.network.grid import Grid, padded_to_grain
from unweave.guidance.network.inputs import LEAST_CLASS_SHARE
from unweave.guidance.network.trained import Trained, shipped
from unweave.guidance.network.weigher import PointCues, logits


@dataclass(frozen=True, eq=False)
class Cues:
    """What the weigher takes. The bands of all but ``guides`` are filled up to the grain."""

    guides: Array
    """``(sources, planes, bands, frames)``: the `inputs.guide_planes`."""
    scores: Array
    """``(scores, bands, frames)``: the `regression.scores`."""
    by_kind: Array
    """``(sources, bands, frames)``: each source's share of the classes."""
    context: Array
    """``(bands, frames, channels)``, from the embedding."""

    def every_other_frame(self) -> "Cues":
        return Cues(
            guides=self.guides[..., ::2],
            scores=self.scores[..., ::2],
            by_kind=self.by_kind[..., ::2],
            context=self.context[:, ::2],
        )

    def direct_logits(self) -> Array:
        """``(sources, bands, frames)``: the part of the weigher's logits that passes its layers
        by, and comes straight from the marks and the kinds."""
        sets = 2 * regression.SCORES
        from_hints = self.scores[: -regression.SCORES : sets]
        from_fixes = self.scores[regression.SCORES :: sets]
        return np.asarray(_from_kind(self.by_kind) + from_hints + from_fixes)

    def layers_logits(self, weigher: Trained, grid: Grid) -> Array:
        """``(sources, bands, frames)``: the other part."""
        by_band = (
            self.guides.swapaxes(1, 2),
            self.scores.swapaxes(0, 1),
            _from_kind(padded_to_grain(self.by_kind, (2,)))[:, :, None],
            self.context.swapaxes(1, 2),
        )
        cues = PointCues(*(np.ascontiguousarray(array, np.float32) for array in by_band))
        return logits(weigher, cues, grid)[..., : self.by_kind.shape[2]]


def weigh(cues: Cues, grid: Grid, weigher: Trained | None = None) -> Array:
    """``(sources, bands, frames)`` shares, with the bands filled up to the grain."""
    return softmax(cues.direct_logits() + cues.layers_logits(weigher or shipped("weigher"), grid))


def weigh_coarsely(cues: Cues, grid: Grid) -> Array:
    """Nearly what `weigh` gives, in little over half the time, at a loss of 0.1 to 0.2 dB.

    The layers see every other frame, and what they add to the logits is interpolated between
    those. The direct part, which holds most of the detail, is taken at every frame.
    """
    total = cues.direct_logits()
    from_layers = cues.every_other_frame().layers_logits(shipped("weigher"), grid)
    following = np.concatenate([from_layers[..., 1:], from_layers[..., -1:]], axis=2)
    between = (from_layers + following) / 2
    total[..., ::2] += from_layers
    total[..., 1::2] += between[..., : total.shape[2] // 2]
    return softmax(total)


def _from_kind(by_kind: Array) -> Array:
    return np.log(by_kind + np.float32(LEAST_CLASS_SHARE)) / 2
