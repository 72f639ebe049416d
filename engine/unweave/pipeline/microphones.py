"""A separation in which each stem holds only its own microphones, and one has all the bleed."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.pipeline.groups import blocks_of
from unweave.pipeline.microphone_stems import cleaned_behind, microphone_stems
from unweave.pipeline.result import GroupFit, Preview
from unweave.project.base import TimeRange
from unweave.project.values import Project
from unweave.recipes.bleed import bleed_recipe
from unweave.recipes.fixes import apply_fixes_to_microphones
from unweave.recipes.postprocessing import isolate, silence
from unweave.recipes.unused import unused_notes
from unweave.runtime import mapped_arrays
from unweave.runtime.stages import Stage, Stages, nth, unmeasured
from unweave.runtime.steps import Step, Steps
from unweave.runtime.work_cache import WorkCache


class _Fit(Stages):
    learning = Stage(1, "Learning the room")
    blocks = Stage(2, "Taking the bleed out")


class MicrophoneGroup:
    """The sources of a project that has a `bleed_source`, which divide a ``sound``."""

    def __init__(
        self, project: Project, members: Sequence[int], sound: Recording, cache: WorkCache
    ) -> None:
        self.project = project.only(members)
        self._members = members
        self._sound = sound
        self._cache = cache

    def fit(self, focus: TimeRange | None) -> Steps[GroupFit]:
        """With a ``focus``, that range comes first and is offered as a `Preview`."""
        project, sound = self.project, self._sound
        blocks = blocks_of(project, sound, focus)
        recipe = yield from _Fit.learning.run(bleed_recipe(project, sound, self._cache))
        cleaned = mapped_arrays.zeros((1, *sound.samples.shape))
        for number, block in enumerate(blocks):
            clip = sound.clip(block.span)
            own = yield from _Fit.blocks.run(nth(number, len(blocks), recipe.own_sound(clip)))
            yield from unmeasured(apply_fixes_to_microphones(own, clip, project.sources))
            block.add(cleaned, own[None])
            if focus and not number and len(blocks) > 1:
                stems = microphone_stems(project, own, clip.samples)
                preview = Preview(block.span, dict(zip(self._members, stems, strict=True)))
                yield Step(0, preview=preview)
        separated = sound.span(project.settings.time or (0, sound.duration))
        for outside in (slice(0, separated.start), slice(separated.stop, sound.frames)):
            cleaned[0, outside] = sound.samples[outside]
        unheard = [
            f"“{source.name}” has no microphone, so its sound is in the bleed."
            for source in project.sources
            if not (source.microphones or source is project.bleed_source)
        ]
        return GroupFit(
            stems=microphone_stems(project, cleaned[0], sound.samples),
            method=recipe.title,
            notes=[*unheard, *recipe.guides.notes, *unused_notes(project, sound)],
            leaks=recipe.leaks(),
        )

    def finished(self, stems: Sequence[Array] | Array) -> Steps[list[Array]]:
        """With each source's amount, and any isolation. Neither needs a new fit."""
        sound, cleaned = self._sound, cleaned_behind(stems)
        assert cleaned is not None
        if isolated := [s for s in self.project.sources if s.isolation and s.microphones]:
            before, cleaned = cleaned, mapped_arrays.zeros(cleaned.shape)
            for block in blocks_of(self.project, sound, None, is_whole=True):
                own, clip = before[block.span].copy(), sound.clip(block.span)
                for source in isolated:
                    mine = own[:, source.microphones]
                    pair = np.stack([mine, clip.samples[:, source.microphones] - mine])
                    isolating = isolate(pair, sound.sample_rate, [source.isolation, 0])
                    pair = yield from unmeasured(isolating)
                    silence(pair, clip, [source.silent, ()])
                    own[:, source.microphones] = pair[0]
                block.add(cleaned[None], own[None])
        return microphone_stems(self.project, cleaned, sound.samples)
