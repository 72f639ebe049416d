"""Evidence: the masks that the guides and the network make together, before any method runs."""

import numpy as np

from unweave.arrays import normalised
from unweave.audio.recording import Recording
from unweave.guidance.guides import Guides
from unweave.guidance.guides.base import Context
from unweave.guidance.masks import Masks
from unweave.networks.inputs import NetworkInputs
from unweave.networks.prediction import predict_shares
from unweave.runtime.stages import Stage, Stages
from unweave.runtime.steps import Steps


class _Weighing(Stages):
    embedding = Stage(1)
    predicting = Stage(1)
    refining = Stage(1)


def weigh_evidence(
    guides: Guides, context: Context, clip: Recording, *, is_quick: bool = False
) -> Steps[Masks]:
    """Each source's likely share of every point of a block. The guides have been loaded."""
    embedder = context.embedder
    frames = embedder.frames_of(clip)
    inputs = NetworkInputs(len(context.project.sources), embedder.bands, embedder.times[frames])
    for guide in guides:
        guide.inform(inputs)
    shares = np.ones_like(inputs.hints)
    if not guides.notes.replaces_the_network:
        embedding = yield from _Weighing.embedding.run(embedder.compact_at(frames))
        yield _Weighing.embedding.step(1)
        predicting = predict_shares(embedding, inputs, is_quick=is_quick)
        shares = yield from _Weighing.predicting.run(predicting)
    masks = Masks(inputs.bands, inputs.times, shares)
    for guide in guides:
        masks = yield from _Weighing.refining.run(guide.refine(masks, inputs, clip))
    return Masks(masks.bands, masks.times, normalised(masks.shares))
