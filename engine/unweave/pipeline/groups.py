"""Separating one group of sources, which divide one sound among them, block by block."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import filterfalse

import numpy as np
from msgspec import structs

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.guidance.channels import Corrected, correction_notes
from unweave.guidance.conversation import conversation_in
from unweave.guidance.hidden import Fitted
from unweave.guidance.scene import Scene, build_scene
from unweave.networks.features import feature_bands
from unweave.pipeline.downsampling import downsampled
from unweave.pipeline.finishing import Finisher
from unweave.pipeline.guess_choice import Guesser
from unweave.pipeline.joining import Joiner, Receiver
from unweave.pipeline.result import GroupFit
from unweave.project.base import TimeRange
from unweave.project.marks import is_local
from unweave.project.values import Project
from unweave.recipes.base import Recipe
from unweave.recipes.bleed import BleedRecipe, bleed_recipe
from unweave.recipes.choosing import choose_recipe
from unweave.recipes.first_guess import after_guessing, why_of_no_use
from unweave.recipes.gem import GemRecipe
from unweave.recipes.repair import RepairRecipe
from unweave.recipes.turns import TurnsRecipe
from unweave.recipes.unused import unused_notes
from unweave.recipes.unwanted import UnwantedRecipe, leaves_all_to_auto, unwanted_recipe
from unweave.runtime import mapped_arrays
from unweave.runtime.stages import Stage, Stages, nth, unmeasured
from unweave.runtime.steps import Step, Steps, run_concurrently
from unweave.runtime.work_cache import WorkCache
from unweave.separator.guess import Guess
from unweave.separator.stems.as_guess import without_stems
from unweave.separator.stems.importing import ImportedStems, import_stems
from unweave.separator.stems.notes import describe
from unweave.spatial.correction import Correction
from unweave.spatial.panmap import PANS
from unweave.transforms.blocks import Block, cut_into_blocks, ramp

_USUAL_CHANNELS = 8
_BLOCK_CHANNEL_S = 1000
"""About the most seconds of single channels that a block of many microphones works on."""
_EDGE_S = 0.01
"""The fade at either end of a stretch that is separated alone."""


class _Fit(Stages):
    guides = Stage(1, "Reading the guides")
    sketch = Stage(0.2)
    blocks = Stage(9)


class Group:
    """The sources that divide the recording, or those that split one of its stems."""

    def __init__(
        self, project: Project, members: Sequence[int], sound: Recording, cache: WorkCache
    ) -> None:
        """Take the sources at the indices ``members`` of ``project``, which divide ``sound``."""
        self.members = members
        self.project = project.only(members)
        self.finisher = Finisher(self.project, members, sound)
        self._sound = sound
        self._cache = cache

    def fit(
        self,
        corrected: Corrected,
        focus: TimeRange | None,
        imported: ImportedStems | None,
        guesser: Guesser,
        *,
        sketches: bool = False,
    ) -> Steps[GroupFit]:
        """Fit the group on its ``corrected`` sound, whose channels are put right. With a ``focus``,
        that range comes first and is offered as a `Preview`, after a rough one if it
        ``sketches``."""
        whole = mapped_arrays.zeros((len(self.members), *self._sound.samples.shape))

        def keep(start: int, stems: Array) -> None:
            for whole_stem, stem in zip(whole, stems, strict=True):
                mapped_arrays.write_frames(whole_stem[start : start + len(stem)], stem)

        fit = yield from self.fit_into(keep, corrected, focus, imported, guesser, sketches=sketches)
        if time := self.project.settings.time:
            self._fill_outside(whole, time)
        return replace(fit, stems=whole)

    def fit_into(
        self,
        receive: Receiver,
        corrected: Corrected,
        focus: TimeRange | None,
        imported: ImportedStems | None,
        guesser: Guesser,
        *,
        sketches: bool = False,
    ) -> Steps[GroupFit]:
        """A `fit` that keeps no stems, but hands on those of the separated stretch as they come."""
        project = self.project
        blocks = blocks_of(project, self._sound, focus)
        notes = []
        if not imported and project.keeps_stems(range(len(self.members))):  # parts of a split stem
            imported = yield from unmeasured(
                import_stems(project.sources, self._sound, self._cache)
            )
            notes = describe(imported, project.sources, self._sound)
        corrected = yield from downsampled(corrected, project)
        choosing = self._recipe(corrected, imported, guesser, notes, focus)
        recipe, fitted, scene, guess = yield from _Fit.guides.run(choosing)
        if scene and not focus:
            blocks = _most_marked_first(blocks, scene, self._sound.sample_rate)
        if scene is None or isinstance(recipe, RepairRecipe):  # these take the sound as it is
            corrected = Corrected(self._sound, Correction(), self._cache)
        notes += correction_notes(project, corrected.correction)
        joiner = Joiner(project, self._sound, corrected, recipe, fitted, blocks, receive)
        if sketches and isinstance(recipe, GemRecipe) and (sketch := recipe.sketch()):
            rough = Joiner(project, self._sound, corrected, sketch, fitted, blocks, receive)
            yield from _Fit.sketch.run(self._sketch(blocks[0], rough))
        is_slow = bool(scene and guess and not guess.is_ready(scene.span))
        previews = (len(blocks) if is_slow else 1) if focus else 0
        separating = self._separate(blocks, recipe, joiner, previews=previews)
        if scene and guess and not focus:
            separating = after_guessing(guess, scene.span, separating)
        yield from _Fit.blocks.run(separating)
        model = joiner.model
        spreads = None
        if hasattr(model, "profiles"):
            spreads = fitted.spreads(model.profiles(PANS))
        return GroupFit(
            stems=(),
            method=recipe.title,
            notes=notes + (scene.notes if scene else []),
            model=model,
            spreads=spreads,
            dry=joiner.dry_sources(),
            has_unwanted_sound=isinstance(recipe, UnwantedRecipe),
            turns=recipe.conversation.turns if isinstance(recipe, TurnsRecipe) else (),
            leaks=recipe.leaks() if isinstance(recipe, BleedRecipe) else None,
        )

    def _recipe(
        self,
        corrected: Corrected,
        imported: ImportedStems | None,
        guesser: Guesser,
        notes: list[str],
        focus: TimeRange | None,
    ) -> Steps[tuple[Recipe, Fitted, Scene | None, Guess | None]]:
        """Choose the recipe, with the sources that it fits, and its scene and first guess if it has
        them. Adds to ``notes``."""
        project = _without_local_marks(self.project)
        if any(source.microphones for source in project.sources):
            bleed = yield from bleed_recipe(project, self._sound, self._cache)
            notes += [*bleed.guides.notes, *unused_notes(project, self._sound)]
            return bleed, Fitted(project), None, None
        if unwanted := (yield from unwanted_recipe(project, self._sound, self._cache)):
            if project.settings.guesses:
                notes.append("The neural model was not used, as it knows no unwanted sounds.")
            notes += unused_notes(project, self._sound, runs_a_method=False)
            return unwanted, Fitted(project), None, None
        if leaves_all_to_auto(project.settings) and not imported:
            conversation = yield from conversation_in(project, corrected)
            if conversation:
                turns = TurnsRecipe(conversation, self._sound)
                if project.settings.guesses:
                    notes.append("The neural model was not used, as it cannot tell talkers apart.")
                notes += turns.notes(project)
                notes += unused_notes(project, self._sound, runs_a_method=False)
                return turns, Fitted(project), None, None
        guess = None
        if project.settings.uses_evidence:
            guess = yield from guesser.guess(project, corrected.recording, imported, notes)
        described = corrected.project(without_stems(project) if imported and guess else project)
        scene = yield from build_scene(described, corrected.recording, corrected.cache, focus=focus)
        if guess and (cause := why_of_no_use(scene, guess)):
            names = ", ".join(source.name for source in project.sources)
            notes.append(f"The neural model was not used for {names}, as {cause}.")
            guess = None
        recipe = choose_recipe(scene, self._sound, imported, guess)
        runs_a_method = not isinstance(recipe, RepairRecipe)
        notes += unused_notes(project, self._sound, runs_a_method=runs_a_method)
        return recipe, scene.fitted, scene, guess

    def _sketch(self, block: Block, joiner: Joiner) -> Steps[None]:
        outcome = yield from joiner.separate(block)
        stems = yield from unmeasured(self.finisher.block(block, outcome.stems))
        yield Step(1, preview=self.finisher.preview(block, stems))

    def _separate(
        self, blocks: Sequence[Block], recipe: Recipe, joiner: Joiner, *, previews: int
    ) -> Steps[None]:
        """Separate one block at a time while the recipe still learns, and then side by side. So
        many of the first are offered as previews."""
        count = len(blocks)
        done = 0
        for block in blocks[: min(previews, count - 1)]:
            outcome = yield from nth(done, count, joiner.separate(block))
            stems = yield from unmeasured(self.finisher.block(block, outcome.stems))
            if done:  # a long recording's previews are all kept, so they may go to disk
                stems, in_memory = mapped_arrays.zeros(stems.shape), stems
                mapped_arrays.write_frames(stems, in_memory)
            done += 1
            yield Step(done / count, preview=self.finisher.preview(block, stems))
            joiner.join(block, outcome)
        while done < count and not recipe.settled:
            yield from nth(done, count, joiner.add(blocks[done]))
            done += 1
        works = [joiner.add(block) for block in blocks[done:]]
        yield from Stage(1, start=done / count).run(run_concurrently(works))

    def _fill_outside(self, stems: Array, time: TimeRange) -> None:
        """Give all sound outside the separated stretch to `rest`, or to the last source."""
        sound = self._sound
        span = sound.span(time)
        sources = enumerate(self.project.sources)
        residual = next((index for index, source in sources if source.is_rest), -1)
        length = min(round(_EDGE_S * sound.sample_rate), (span.stop - span.start) // 2)

        def fade(start: int, gain: Array) -> None:
            edge = slice(start, start + length)
            stems[:, edge] *= gain
            stems[residual, edge] += (1 - gain) * sound.samples[edge]

        if span.start > 0:
            fade(span.start, ramp(length))
        if span.stop < sound.frames:
            fade(span.stop - length, ramp(length)[::-1])
        for outside in (slice(0, span.start), slice(span.stop, sound.frames)):
            stems[residual, outside] = sound.samples[outside]


def blocks_of(
    project: Project, sound: Recording, focus: TimeRange | None, *, is_whole: bool = False
) -> list[Block]:
    """The blocks of the stretch that is separated, or of the whole. With many channels they are
    shorter, which bounds the memory."""
    settings = project.settings
    span = sound.span((not is_whole and settings.time) or (0, sound.duration))
    if span.start == span.stop:
        raise UnweaveError(
            f"settings.time: the stretch is empty, or starts after {sound.duration:.1f} s"
        )
    block_s = settings.block_s
    if sound.channels > _USUAL_CHANNELS or any(source.microphones for source in project.sources):
        stems = 8 if project.bleed_source else max(len(project.sources), 16)
        block_s = min(block_s, _BLOCK_CHANNEL_S / (stems * sound.channels))
    hop = feature_bands(sound.sample_rate).stft.hop
    first = sound.span(focus) if focus else None
    return cut_into_blocks(span, round(block_s * sound.sample_rate), hop, first)


def _without_local_marks(project: Project) -> Project:
    """What a fit may learn from. The `Joiner` applies the local marks afterwards."""
    sources = (
        structs.replace(source, marks=tuple(filterfalse(is_local, source.marks)))
        for source in project.sources
    )
    return structs.replace(project, sources=tuple(sources))


def _most_marked_first(blocks: list[Block], scene: Scene, rate: int) -> list[Block]:
    """Put the block with the most marks first, since a recipe learns from its first block."""
    marks = scene.guides.marks
    work = [marks.marks_in((block.span.start / rate, block.span.stop / rate)) for block in blocks]
    first = int(np.argmax(work))
    return [blocks[first], *blocks[:first], *blocks[first + 1 :]]
