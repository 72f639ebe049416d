"""The network's last part, the weigher, on one piece of a block."""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import TINY, Array, normalised
from unweave.guidance.network import regression, sessions
from unweave.guidance.network.grid import Grid, padded_to_grain
from unweave.guidance.network.inputs import LEAST_CLASS_SHARE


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
        sources, bands, frames = self.by_kind.shape
        from_marks = self.scores[: -regression.SCORES].reshape(sources, -1, bands, frames)
        from_hints = from_marks[:, 0]
        from_fixes = from_marks[:, regression.SCORES]
        from_kind = np.log(self.by_kind + np.float32(LEAST_CLASS_SHARE)) / 2
        return from_hints + from_fixes + from_kind


def weigh(cues: Cues, grid: Grid) -> Array:
    """``(sources, bands, frames)`` shares, with the bands filled up to the grain."""
    arguments = {
        "guides": padded_to_grain(cues.guides, (2, 3)),
        "scores": padded_to_grain(cues.scores, (2,)),
        "by_kind": padded_to_grain(cues.by_kind, (2,)),
        "context": padded_to_grain(cues.context, (1,)),
        "combs": grid.combs,
        "registers": grid.registers,
    }
    [shares] = sessions.run("weigher", arguments)
    return shares[..., : cues.by_kind.shape[2]]


def weigh_coarsely(cues: Cues, grid: Grid) -> Array:
    """Nearly what `weigh` gives, in little over half the time, at a loss of 0.1 to 0.2 dB.

    The layers see every other frame, and what they add to the logits is interpolated between
    those. The direct part, which holds most of the detail, is taken at every frame.
    """
    logits = cues.direct_logits()
    shares = weigh(cues.every_other_frame(), grid)
    from_layers = np.log(shares + np.float32(TINY)) - logits[..., ::2]
    following = np.concatenate([from_layers[..., 1:], from_layers[..., -1:]], axis=2)
    between = (from_layers + following) / 2
    logits[..., ::2] += from_layers
    logits[..., 1::2] += between[..., : logits.shape[2] // 2]
    return normalised(np.exp(logits - logits.max(axis=0)))
