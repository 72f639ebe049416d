"""All that is known about one separation before any method runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.errors import about
from unweave.formats.times import INLINE_ADVICE, Extent, misfit
from unweave.guidance.evidence import Evidence
from unweave.guidance.placing import check_pair, points_of, survey
from unweave.guidance.responses import load_response
from unweave.guidance.sounds import guide_sound
from unweave.project.guides import Position
from unweave.project.marks import Band, Eraser, time_span
from unweave.project.values import Project, Source
from unweave.runtime.steps import Steps, part, run_concurrently
from unweave.runtime.work_cache import WorkCache
from unweave.spatial.analysis import Analysis, analyse
from unweave.spatial.delays import find_delays
from unweave.spatial.finding import Space
from unweave.transforms.bands import Bands

_GUIDES = ("marks", "silent", "examples", "pitch", "score", "reference")


@dataclass(frozen=True, eq=False)
class Scene:
    project: Project
    recording: Recording
    space: Space
    positions: Sequence[Position | None]
    delays: Sequence[Position]
    """In a room: as many directions as there are sources, not yet given to any."""
    responses: Mapping[int, Array]
    """The measured ones, by source."""
    evidence: Evidence
    cache: WorkCache
    resume: bool
    """Whether a fit may go on from the last one, and so end elsewhere than a fresh one."""
    notes: Sequence[str]
    """What the user should know about how the guides were taken."""

    @property
    def painted(self) -> bool:
        """Whether any guide speaks of particular moments."""
        return any(s.marks or s.pitch or s.score or s.reference for s in self.project.sources)

    @property
    def described(self) -> bool:
        return is_described(self.project)

    def analysis(self, clip: Recording, bands: Bands) -> Steps[Analysis]:
        """Remembered only while painting, when the same stretch is fitted again and again."""
        if not self.resume:
            return analyse(clip, bands)
        key = ("analysis", clip.start, clip.frames, bands)
        return self.cache.recall(
            key, partial(analyse, clip, bands), lambda a: 2 * a.covariance.nbytes
        )


def is_described(project: Project) -> bool:
    """Whether anything but positions tells the sources apart."""

    def has_guides(source: Source) -> bool:
        return any(getattr(source, key) for key in _GUIDES)

    kinds = {project.kind_of(source).like for source in project.sources}
    return len(kinds) > 1 or any(map(has_guides, project.sources))


def _stray_ranges(project: Project, recording: Recording) -> list[str]:
    """A warning for each source's marks, and silent ranges, that lie mostly off the recording."""
    extent = Extent(recording.duration, recording.sample_rate)
    warnings = []
    for source in project.sources:
        spans = [time_span(mark) for mark in source.marks if not isinstance(mark, Band | Eraser)]
        for what, ranges in (("marks", spans), ("silent ranges", source.silent)):
            subject = f"The {what} of {source.name!r}"
            warnings.append(misfit(subject, np.array(ranges, float), extent, INLINE_ADVICE))
    return [warning for warning in warnings if warning]


def _notes_on_sounds(project: Project, recording: Recording, cache: WorkCache) -> list[str]:
    """Whatever was amiss in the audio files that the guides name."""
    notes: list[str] = []
    for source in project.sources:
        for guide in (*source.examples, source.reference, source.response):
            if guide and guide.audio:
                with about(f"source {source.name!r}"):
                    notes += guide_sound(guide.audio, recording.sample_rate, cache).notes
    return notes


def build_scene(
    project: Project, recording: Recording, cache: WorkCache, *, resume: bool = False
) -> Steps[Scene]:
    check_pair(project, recording)
    described = is_described(project)
    evidence = Evidence(project, recording, cache)
    works: list[Steps[Any]] = [
        survey(project, recording, cache, described=described),
        evidence.learn(),
    ]
    (space, positions), _ = yield from run_concurrently(works)
    notes = [*evidence.notes, *_stray_ranges(project, recording)]
    responses = {}
    for index, source in enumerate(project.sources):
        if source.response:
            with about(f"source {source.name!r}"):
                responses[index] = load_response(source.response, recording, cache)
    delays = []
    if space is Space.ROOM and not any(positions):
        delays = find_delays(
            (yield from part(points_of(project, recording, cache), 1, 1)), len(positions)
        )
    notes += _notes_on_sounds(project, recording, cache)
    if responses and recording.channels > 1:
        space, positions = Space.ROOM, [source.position for source in project.sources]
    if not described and space in (Space.MONO, Space.CROWDED):
        notes.append(
            "Nothing tells these sources apart, as they share one place. "
            "Paint a few marks on each, or say what kind of sound it is."
        )
    evidence.positions = positions
    return Scene(
        project, recording, space, positions, delays, responses, evidence, cache, resume, notes
    )
