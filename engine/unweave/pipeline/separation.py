"""Separating a project's recording into stems."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.guidance.channels import Corrected, for_parts
from unweave.pipeline.channel_correction import corrected_recording, corrected_sound
from unweave.pipeline.doubts import doubts_about
from unweave.pipeline.groups import Group
from unweave.pipeline.guess_choice import Guesser
from unweave.pipeline.microphone_stems import as_array
from unweave.pipeline.microphones import MicrophoneGroup
from unweave.pipeline.result import GroupFit, Separation, Workspace, group_key
from unweave.pipeline.sources import import_notes, imported_stems, with_all_sources
from unweave.project.base import TimeRange
from unweave.project.values import Project
from unweave.runtime.stages import Stage, Stages, nth, unmeasured
from unweave.runtime.steps import Step, Steps
from unweave.separator.stems.importing import ImportedStems


class _Whole(Stages):
    sources = Stage(1)
    groups = Stage(99)


class _Group(Stages):
    fitting = Stage(97)
    finishing = Stage(3, "Finishing")


def separate_recording(
    project: Project,
    recording: Recording,
    workspace: Workspace | None = None,
    *,
    focus: TimeRange | None = None,
) -> Steps[Separation]:
    """A stem for each source. Without a ``focus``, they depend on the project alone.

    With one, the fit is a quick one, does that range first, and offers it as
    a `Preview`. Either way, stems whose sources have not changed are kept as they are.
    """
    workspace = workspace or Workspace()
    project = yield from _Whole.sources.run(with_all_sources(project, recording, workspace))
    return (yield from _Whole.groups.run(_Run(project, recording, workspace, focus).steps()))


@dataclass(frozen=True, eq=False)
class _Stem:
    audio: Array
    fit: GroupFit
    place: int
    """The index of the stem's source in the group that was fitted."""
    scope: Hashable
    """A key that is equal for equal samples, so that work on the stem's parts can be cached."""


class _Run:
    """One separation: first the sources that divide the recording, then those that split a stem."""

    def __init__(
        self, project: Project, recording: Recording, workspace: Workspace, focus: TimeRange | None
    ) -> None:
        self._project = project
        self._recording = recording
        self._workspace = workspace
        self._focus = focus
        # A full run takes nothing from a live one, which took shortcuts.
        self._reusable = workspace.fits if focus or not workspace.resumed else {}
        self._fits: dict[Hashable, GroupFit] = {}
        self._stems: dict[int, _Stem] = {}

    def steps(self) -> Steps[Separation]:
        workspace = self._workspace
        imported = yield from unmeasured(imported_stems(self._project, self._recording, workspace))
        whole = yield from corrected_recording(self._project, self._recording, workspace)
        groups = self._project.groups()
        for index, (parent, members) in enumerate(groups.items()):
            work = self._divide(parent, members, whole, imported if parent is None else None)
            yield from nth(index, len(groups), work)
        yield Step(1, "Done")
        has_new_fits = any(key not in self._reusable for key in self._fits)
        workspace.resumed = bool(self._focus and (has_new_fits or workspace.resumed))
        workspace.fits = self._fits
        separation = self._separation(import_notes(self._project, self._recording, imported))
        return replace(separation, doubts=doubts_about(separation))

    def _divide(
        self,
        parent: int | None,
        members: Sequence[int],
        whole: Corrected,
        imported: ImportedStems | None,
    ) -> Steps[None]:
        """Divide the stem of the source ``parent``, or else the recording, among ``members``."""
        sound = self._recording
        scope: Hashable = None
        if parent is not None:
            sound = replace(sound, samples=as_array(self._stems[parent].audio))
            scope = self._stems[parent].scope
        members = self._project.taking_part(members)
        cache = self._workspace.cache.within(scope)
        project = self._project.only(members)
        key = group_key(scope, project)
        fit = self._reusable.get(key)
        if project.bleed_source:
            microphones = MicrophoneGroup(self._project, members, sound, cache)
            fit = fit or (yield from _Group.fitting.run(microphones.fit(self._focus)))
            finishing: Steps[Sequence[Array] | Array] = microphones.finished(fit.stems)
        else:
            group = Group(self._project, members, sound, cache)
            unheard = self._focus if fit else None  # a new fit offers its own preview
            if fit is None:
                corrected = whole
                if parent is not None:
                    correction = for_parts(whole.correction, project)
                    corrected = yield from corrected_sound(sound, correction, cache)
                guesser = self._guesser(whole, corrected)
                is_first = bool(self._focus and parent is None and not self._workspace.fits)
                fitting = group.fit(corrected, self._focus, imported, guesser, sketches=is_first)
                fit = yield from _Group.fitting.run(fitting)
            finishing = group.finisher.whole(fit.stems, unheard)
        self._fits[key] = fit
        stems = yield from _Group.finishing.run(finishing)
        amounts = tuple(source.finish for source in project.sources)
        for place, index in enumerate(members):
            self._stems[index] = _Stem(stems[place], fit, place, scope=(fit, amounts, place))

    def _guesser(self, whole: Corrected, part: Corrected) -> Guesser:
        """The neural model hears the recording with the same correction as the part."""
        if part.correction == whole.correction:
            return Guesser(whole.recording, whole.cache)
        return Guesser(self._recording, self._workspace.cache.within(None))

    def _separation(self, notes: list[str]) -> Separation:
        fits = list(self._fits.values())
        stems = self._stems
        in_order = [stems.get(index) for index in range(len(self._project.sources))]
        silence = np.broadcast_to(np.float32(0), self._recording.samples.shape)
        return Separation(
            project=self._project,
            audio=[stem.audio if stem else silence for stem in in_order],
            sample_rate=self._recording.sample_rate,
            method=fits[0].method,
            has_unwanted_sound=fits[0].has_unwanted_sound,
            is_draft=self._workspace.resumed,
            notes=[*notes, *dict.fromkeys(note for fit in fits for note in fit.notes)],
            models=[(stem.fit.model, stem.place) if stem else (None, 0) for stem in in_order],
            spreads={
                index: stem.fit.spreads[stem.place]
                for index, stem in stems.items()
                if stem.fit.spreads is not None
            },
            dry={index: stem.fit.dry[stem.place] for index, stem in stems.items() if stem.fit.dry},
            turns={n: stem.fit.turns[stem.place] for n, stem in stems.items() if stem.fit.turns},
            leaks={n: s.fit.leaks[s.place] for n, s in stems.items() if s.fit.leaks is not None},
            scopes={index: stem.scope for index, stem in stems.items()},
        )
