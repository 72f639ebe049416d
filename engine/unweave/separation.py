"""From a project and its recording to stems."""

from collections.abc import Sequence
from dataclasses import replace as changed
from typing import Any

import numpy as np

from unweave import polish, storage
from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.blocks import Block, cut, ramp
from unweave.errors import UnweaveError
from unweave.guidance.features import feature_bands
from unweave.guidance.placing import find_sources
from unweave.guidance.scene import study
from unweave.joining import Joiner
from unweave.memory import Memory
from unweave.methods.choosing import choose
from unweave.project.base import TimeRange
from unweave.project.values import Project
from unweave.result import Level, Preview, Separation, Workspace, level_key
from unweave.spatial.panmap import PANS
from unweave.steps import Step, Steps, abreast, part

_EDGE_S = 0.01


def prepared(project: Project, recording: Recording) -> Steps[Project]:
    """The project with all the sources that will get a stem."""
    if project.sources:
        return project.completed()
    return (yield from part(find_sources(project, recording), 0, 1, "Finding sources"))


def run(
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
    project = yield from part(prepared(project, recording), 0, 0.01)
    return (yield from _Run(project, recording, workspace or Workspace(), focus).steps())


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
        for done, (parent, members) in enumerate(groups.items()):
            recording = (
                self._recording
                if parent is None
                else changed(self._recording, samples=audio[parent])
            )
            own = project.only(members)
            key = level_key(scopes[parent], own)
            start, middle, stop = (0.01 + 0.99 * (done + x) / len(groups) for x in (0, 0.97, 1))
            memory = self._workspace.memory.within(scopes[parent])
            level = self._known.get(key) or (
                yield from part(self._fit(own, members, recording, memory), start, middle)
            )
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
        notes = list(dict.fromkeys(note for level in levels.values() for note in level.notes))
        return Separation(
            project,
            [audio[i] for i in order],
            self._recording.sample_rate,
            method,
            notes,
            [models[i] for i in order],
            spreads,
            dry,
        )

    def _blocks(self, project: Project) -> list[Block]:
        recording, settings = self._recording, project.settings
        span = recording.span(settings.time or (0, recording.duration))
        if span.start == span.stop:
            raise UnweaveError(
                f"settings.time: the stretch is empty, or starts after {recording.duration:.1f} s"
            )
        hop = feature_bands(recording.sample_rate).stft.hop
        first = recording.span(self._focus) if self._focus else None
        return cut(span, round(settings.block_s * recording.sample_rate), hop, first)

    def _fit(
        self, project: Project, members: Sequence[int], recording: Recording, memory: Memory
    ) -> Steps[Level]:
        blocks = self._blocks(project)
        learning = study(project, recording, memory, resume=self._focus is not None)
        scene = yield from part(learning, 0, 0.1, "Reading the guides")
        recipe = choose(scene)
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
            yield from part(abreast(works), progress[done], progress[stop])
            done = stop
        if project.settings.time:
            _leave_the_rest(joiner.stems, project, recording)
        model = joiner.model
        spreads = model.profiles(PANS) if hasattr(model, "profiles") else None
        return Level(joiner.stems, recipe.title, scene.notes, model, spreads, joiner.rooms())

    def _isolated(
        self, project: Project, recording: Recording, stems: Sequence[Array] | Array
    ) -> Steps[Sequence[Array] | Array]:
        if not any(source.isolation for source in project.sources):
            return stems
        result, hop = (
            storage.zeros((len(stems), *stems[0].shape)),
            feature_bands(recording.sample_rate).stft.hop,
        )
        blocks = cut(slice(0, recording.frames), 400 * hop, hop)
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
        stems = yield from polish.isolate(stems, clip.sample_rate, amounts)
        polish.silence(stems, clip, [source.silent for source in project.sources])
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
