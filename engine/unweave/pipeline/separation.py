"""From a project and its recording to stems."""

from collections.abc import Sequence
from dataclasses import replace as changed
from typing import Any

import numpy as np
from msgspec.structs import replace

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.guidance.network.features import feature_bands
from unweave.guidance.placing import with_found_sources
from unweave.guidance.scene import build_scene
from unweave.guidance.stems.importing import ImportedStems, import_stems, stems_key
from unweave.guidance.stems.notes import describe
from unweave.pipeline.blocks import Block, cut_into_blocks, ramp
from unweave.pipeline.joining import Joiner
from unweave.pipeline.result import GroupFit, Preview, Separation, Workspace, group_key
from unweave.project.base import TimeRange
from unweave.project.values import MAX_SOURCES, Project
from unweave.recipes import postprocessing
from unweave.recipes.choosing import choose_recipe
from unweave.runtime import mapped_arrays
from unweave.runtime.steps import Step, Steps, part, run_concurrently
from unweave.runtime.work_cache import WorkCache
from unweave.spatial.panmap import PANS

_EDGE_S = 0.01


def with_all_sources(
    project: Project, recording: Recording, workspace: Workspace | None = None
) -> Steps[Project]:
    """The project with all the sources that will get a stem, and those that will not marked.

    A `separate_recording` with the same ``workspace`` need not read and match imported stems again.
    """
    if not project.sources:
        return (yield from part(with_found_sources(project, recording), 0, 1, "Finding sources"))
    project = replace(project, sources=tuple(replace(s, left_out=False) for s in project.sources))
    if imported := (yield from _imported(project, recording, workspace or Workspace())):
        project = _arranged(project, imported)
    return project.completed()


def _imported(
    project: Project, recording: Recording, workspace: Workspace
) -> Steps[ImportedStems | None]:
    """The stems that divide the whole recording, if the project brings any to be kept."""
    members = project.groups()[None]
    if not project.keeps_stems(members):
        workspace.imported = {}
        return None
    sources = project.only(members).sources
    key = stems_key(sources)
    if (imported := workspace.imported.get(key)) is None:
        imported = yield from import_stems(sources, recording, workspace.cache.within(None))
        workspace.imported = {key: imported}
    return imported


def _arranged(project: Project, imported: ImportedStems) -> Project:
    """With the stems that repeat others left out, and a source for what is missing.

    A source that the user has painted or split stays, and starts from silence.
    """
    groups = project.groups()
    indices = [index for index in groups[None] if project.sources[index].is_imported]
    for index in (indices[number] for number in imported.match.left_out):
        if not (project.sources[index].marks or index in groups):
            project = project.with_source(index, replace(project.sources[index], left_out=True))
    has_rest = any(project.sources[index].takes_the_missing for index in groups[None])
    if imported.complete or has_rest or len(project.sources) >= MAX_SOURCES:
        return project
    return project.with_rest()


def separate_recording(
    project: Project,
    recording: Recording,
    workspace: Workspace | None = None,
    *,
    focus: TimeRange | None = None,
) -> Steps[Separation]:
    """Without a ``focus``, the result depends on the project alone.

    With one, the fit goes on from the workspace's last, does that range first, and offers it as
    a `Preview`. Either way, stems whose sources have not changed are kept as they are.
    """
    workspace = workspace or Workspace()
    project = yield from part(with_all_sources(project, recording, workspace), 0, 0.01)
    return (yield from _Run(project, recording, workspace, focus).steps())


class _Run:
    def __init__(
        self, project: Project, recording: Recording, workspace: Workspace, focus: TimeRange | None
    ):
        self._project, self._recording, self._workspace, self._focus = (
            project,
            recording,
            workspace,
            focus,
        )
        self._known = workspace.levels if focus or not workspace.resumed else {}

    def steps(self) -> Steps[Separation]:
        project, groups = self._project, self._project.groups()
        audio: dict[int, Array] = {}
        scopes: dict[int | None, Any] = {None: None}
        levels, models, spreads, dry = {}, {}, {}, {}
        imported = yield from _imported(project, self._recording, self._workspace)
        notes = self._import_notes(imported)
        for done, (parent, group) in enumerate(groups.items()):
            members = project.taking_part(group)
            recording = (
                self._recording
                if parent is None
                else changed(self._recording, samples=audio[parent])
            )
            own = project.only(members)
            key = group_key(scopes[parent], own)
            start, middle, stop = (0.01 + 0.99 * (done + x) / len(groups) for x in (0, 0.97, 1))
            cache = self._workspace.cache.within(scopes[parent])
            fit = self._fit(own, members, recording, cache, imported if parent is None else None)
            level = self._known.get(key) or (yield from part(fit, start, middle))
            stems = yield from part(
                self._isolated(own, recording, level.stems), middle, stop, "Isolating"
            )
            levels[key] = level
            amounts = tuple(source.isolation for source in own.sources)
            for place, index in enumerate(members):
                audio[index], scopes[index] = stems[place], (level, amounts, place)
                models[index] = (level.model, place)
                if level.dry:
                    dry[index] = level.dry[place]
                if level.spreads is not None:
                    spreads[index] = level.spreads[place]
        yield Step(1, "Done")
        fresh = [level for key, level in levels.items() if key not in self._known]
        self._workspace.resumed = bool(self._focus and (fresh or self._workspace.resumed))
        self._workspace.levels = levels
        order = range(len(project.sources))
        method = next(iter(levels.values())).method
        notes += dict.fromkeys(note for level in levels.values() for note in level.notes)
        silence = np.broadcast_to(np.float32(0), self._recording.samples.shape)
        return Separation(
            project,
            [audio.get(i, silence) for i in order],
            self._recording.sample_rate,
            method,
            notes,
            [models.get(i, (None, 0)) for i in order],
            spreads,
            dry,
        )

    def _import_notes(self, imported: ImportedStems | None) -> list[str]:
        sources = self._project.only(self._project.groups()[None]).sources
        if imported:
            return describe(imported, sources, self._recording)
        if any(source.is_imported for source in sources):
            return [
                "The imported stems only guided this separation. They are kept as they are if "
                "the method is automatic and every reference is a stem."
            ]
        return []

    def _blocks(self, project: Project) -> list[Block]:
        recording, settings = self._recording, project.settings
        span = recording.span(settings.time or (0, recording.duration))
        if span.start == span.stop:
            raise UnweaveError(
                f"settings.time: the stretch is empty, or starts after {recording.duration:.1f} s"
            )
        hop = feature_bands(recording.sample_rate).stft.hop
        first = recording.span(self._focus) if self._focus else None
        return cut_into_blocks(span, round(settings.block_s * recording.sample_rate), hop, first)

    def _fit(
        self,
        project: Project,
        members: Sequence[int],
        recording: Recording,
        cache: WorkCache,
        imported: ImportedStems | None,
    ) -> Steps[GroupFit]:
        blocks = self._blocks(project)
        notes = []
        if not imported and project.keeps_stems(range(len(members))):  # the parts of a split stem
            imported = yield from part(import_stems(project.sources, recording, cache), 0, 0)
            notes = describe(imported, project.sources, recording)
        learning = build_scene(project, recording, cache, resume=self._focus is not None)
        scene = yield from part(learning, 0, 0.1, "Reading the guides")
        recipe = choose_recipe(scene, imported)
        joiner, done = Joiner(project, recording, recipe, blocks), 0
        lengths = np.cumsum([0, *(block.span.stop - block.span.start for block in blocks)])
        progress = (0.1 + 0.9 * lengths / lengths[-1]).tolist()
        if self._focus and len(blocks) > 1:
            span, done = blocks[0].span, 1
            own = yield from part(joiner.separate(blocks[0]), *progress[:2])
            own = yield from part(
                _isolated(project, recording.clip(span), own), progress[1], progress[1]
            )
            yield Step(progress[1], preview=Preview(span, dict(zip(members, own, strict=True))))
        while done < len(blocks):
            stop = len(blocks) if recipe.settled else done + 1
            works = [joiner.add(block) for block in blocks[done:stop]]
            yield from part(run_concurrently(works), progress[done], progress[stop])
            done = stop
        if project.settings.time:
            _leave_the_rest(joiner.stems, project, recording)
        model = joiner.model
        spreads = model.profiles(PANS) if hasattr(model, "profiles") else None
        notes += scene.notes
        return GroupFit(joiner.stems, recipe.title, notes, model, spreads, joiner.rooms())

    def _isolated(
        self, project: Project, recording: Recording, stems: Sequence[Array] | Array
    ) -> Steps[Sequence[Array] | Array]:
        if not any(source.isolation for source in project.sources):
            return stems
        result, hop = (
            mapped_arrays.zeros((len(stems), *stems[0].shape)),
            feature_bands(recording.sample_rate).stft.hop,
        )
        blocks = cut_into_blocks(slice(0, recording.frames), 400 * hop, hop)
        for index, block in enumerate(blocks):
            work = _isolated(
                project, recording.clip(block.span), np.stack([stem[block.span] for stem in stems])
            )
            block.add(
                result, (yield from part(work, index / len(blocks), (index + 1) / len(blocks)))
            )
        return result


def _isolated(project: Project, clip: Recording, stems: Array) -> Steps[Array]:
    if any(amounts := [source.isolation for source in project.sources]):
        stems = yield from postprocessing.isolate(stems, clip.sample_rate, amounts)
        postprocessing.silence(stems, clip, [source.silent for source in project.sources])
    return stems


def _leave_the_rest(stems: Array, project: Project, recording: Recording) -> None:
    """Outside the stretch that was separated, all sound stays in `rest`, or in the last source."""
    span = recording.span(project.settings.time or (0, 0))
    keeper = next((index for index, source in enumerate(project.sources) if source.is_rest), -1)
    length = min(round(_EDGE_S * recording.sample_rate), (span.stop - span.start) // 2)
    fades = [(span.start, ramp(length))] * (span.start > 0)
    fades += [(span.stop - length, ramp(length)[::-1])] * (span.stop < recording.frames)
    for start, gain in fades:
        stems[:, start : start + length] *= gain
        stems[keeper, start : start + length] += (1 - gain) * recording.samples[
            start : start + length
        ]
    for outside in (slice(0, span.start), slice(span.stop, recording.frames)):
        stems[keeper, outside] = recording.samples[outside]
