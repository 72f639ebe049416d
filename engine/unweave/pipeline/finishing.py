"""Finishing stems: isolation, some of the background or the bleed left in, and less reverberation.

None of it needs a new fit.
"""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.networks.features import feature_bands
from unweave.networks.speech import speech_shares
from unweave.pipeline.result import Preview
from unweave.project.base import TimeRange
from unweave.project.values import Project
from unweave.recipes import postprocessing
from unweave.recipes.averaging import Filter, mean_stems
from unweave.runtime import mapped_arrays
from unweave.runtime.stages import Stage, nth, unmeasured
from unweave.runtime.steps import Step, Steps, run_concurrently
from unweave.transforms.blocks import Block, cut_into_blocks

_BLOCK_HOPS = 400
"""The hops that are finished at once: about a block's length, which bounds the memory."""


class Finisher:
    """Finishes the stems of one group of sources, which divide a ``sound``."""

    def __init__(self, project: Project, members: Sequence[int], sound: Recording) -> None:
        """``project`` has only the group's sources, whose indices in the whole are ``members``."""
        self._project = project
        self._members = members
        self._sound = sound
        self._has_work = any(source.is_finished for source in project.sources)

    def whole(
        self, stems: Sequence[Array] | Array, focus: TimeRange | None
    ) -> Steps[Sequence[Array] | Array]:
        """New stems. With a ``focus``, that range comes first and is offered as a `Preview`."""
        if not self._has_work:
            return stems
        sound = self._sound
        result = mapped_arrays.zeros((len(stems), *stems[0].shape))
        hop = feature_bands(sound.sample_rate).stft.hop
        first = sound.span(focus) if focus else None
        blocks = cut_into_blocks(slice(0, sound.frames), _BLOCK_HOPS * hop, hop, first)

        def add(block: Block, *, previews: bool = False) -> Steps[None]:
            start, count = block.span.start, block.span.stop - block.span.start
            pieces = np.stack([mapped_arrays.read_frames(stem, start, count) for stem in stems])
            pieces = yield from unmeasured(self.block(block, pieces))
            yield Step(1, preview=self.preview(block, pieces) if previews else None)
            block.add(result, pieces)

        yield from nth(0, len(blocks), add(blocks[0], previews=bool(focus) and len(blocks) > 1))
        others = run_concurrently([add(block) for block in blocks[1:]])
        yield from Stage(1, start=1 / len(blocks)).run(others)
        return result

    def preview(self, block: Block, stems: Array) -> Preview:
        return Preview(block.span, dict(zip(self._members, stems, strict=True)))

    def block(self, block: Block, stems: Array) -> Steps[Array]:
        """New ``(sources, frames, channels)`` stems of one block, which add up as before."""
        if not self._has_work:
            return stems
        sources = self._project.sources
        clip = self._sound.clip(block.span)
        if any(amounts := [source.isolation for source in sources]):
            stems = yield from postprocessing.isolate(stems, clip.sample_rate, amounts)
        finished = stems.copy()
        is_background = [self._project.kind_of(source).like != "speech" for source in sources]
        for index, source in enumerate(sources):
            if source.debleed < 1:
                left_in = (1 - source.debleed) * stems[..., source.microphones]
                finished[..., source.microphones] -= left_in
                finished[index][:, source.microphones] += left_in.sum(axis=0)
            if not (behind := self._project.background_of(source)):
                continue
            if source.reduction_db is not None:
                kept = 10 ** (-source.reduction_db / 20) * stems[is_background]
                finished[is_background] -= kept
                finished[index] += kept.sum(axis=0)
            if source.dereverb:
                late = yield from _reverberation(Recording(stems[index], clip.sample_rate))
                finished[index] -= source.dereverb * late
                finished[sources.index(behind)] += source.dereverb * late
        postprocessing.silence(finished, clip, [source.silent for source in sources])
        return finished


def _reverberation(stem: Recording) -> Steps[Array]:
    """The ``(frames, channels)`` reverberation of a stem of speech."""
    heard = yield from speech_shares(stem)
    shares = np.stack([heard.reverberation, 1 - heard.reverberation])
    late, _ = yield from mean_stems(stem, [Filter.of_shares(shares, heard.bands)], 2)
    return np.asarray(late)
