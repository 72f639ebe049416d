"""Talkers who take turns on one microphone: whether a project is of that, and who speaks when."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.events.turns.cepstra import Cepstra, cepstra_of
from unweave.events.turns.talkers import Assignment, assign, count_talkers
from unweave.guidance import raster
from unweave.guidance.channels import Corrected
from unweave.guidance.placing import survey
from unweave.project.base import TimeRange
from unweave.project.marks import Span
from unweave.project.values import Project, Source
from unweave.runtime.stages import Stage, Stages, unmeasured
from unweave.runtime.steps import Steps
from unweave.spatial.space import Space
from unweave.transforms.bands import pooled

_VOICE_HZ = (150, 3000)
"""A mark counts for a frame by how much of these frequencies it covers."""
_LONGEST_PAUSE_S = 1.5
"""A longer one ends a turn."""
_SIMULTANEOUS = 0.5
"""The share of a talker's hinted time that lies under another's hints, if they speak at once."""
_COUNTED_S = 300


class _Finding(Stages):
    listening = Stage(1, "Listening to the voices")
    assigning = Stage(1, "Finding who speaks when")


@dataclass(frozen=True, eq=False)
class Conversation:
    cepstra: Cepstra
    assignment: Assignment

    @cached_property
    def turns(self) -> list[list[TimeRange]]:
        """Each talker's, from their first word to their last."""
        frames = np.flatnonzero(self.cepstra.is_speech)
        times, talkers = self.cepstra.times[frames], self.assignment.talkers[frames]
        ends = np.flatnonzero((np.diff(talkers) != 0) | (np.diff(times) > _LONGEST_PAUSE_S)) + 1
        half_hop_s = self.cepstra.stft.hop_s / 2
        turns: list[list[TimeRange]] = [[] for _ in range(self.assignment.count)]
        for own, seconds in zip(np.split(talkers, ends), np.split(times, ends), strict=True):
            if len(own):
                start, stop = max(seconds[0] - half_hop_s, 0), seconds[-1] + half_hop_s
                turns[own[0]].append((round(float(start), 3), round(float(stop), 3)))
        return turns


def conversation_in(project: Project, corrected: Corrected) -> Steps[Conversation | None]:
    """None unless all sources are talkers whom no place tells apart, and who take turns."""
    sources = project.sources
    if len(sources) < 2 or not all(_is_a_plain_talker(source, project) for source in sources):
        return None
    recording, cache = corrected.recording, corrected.cache
    space, _ = yield from unmeasured(survey(project, recording, cache, described=False))
    if space not in (Space.MONO, Space.CROWDED):
        return None
    listening = cache.recall("cepstra", partial(cepstra_of, recording), Cepstra.size)
    cepstra = yield from _Finding.listening.run(listening)
    hinted, said = _said(sources, cepstra)
    if _are_simultaneous(hinted > 0):
        return None
    assignment = yield from _Finding.assigning.run(assign(cepstra, said, project.settings.seed))
    return Conversation(cepstra, assignment)


def talkers_in(recording: Recording) -> Steps[int]:
    """How many people seem to speak in a recording of speech."""
    cepstra = yield from unmeasured(cepstra_of(recording.excerpt(_COUNTED_S)))
    return (yield from unmeasured(count_talkers(cepstra)))


def _is_a_plain_talker(source: Source, project: Project) -> bool:
    guides = (source.position, source.pitch, source.score, source.reference, source.response)
    has_files = any(example.audio or not example.time for example in source.examples)
    has_a_model = source.components or source.model != Source(name="any").model
    return project.kind_of(source).like == "speech" and not (
        any(guides) or source.notes or has_files or has_a_model
    )


def _said(sources: Sequence[Source], cepstra: Cepstra) -> tuple[Array, Array]:
    """``(frames, talkers)`` from -1 to 1: what the marks say, and that with the silent ranges."""
    bands = pooled(cepstra.stft, 0.15)
    is_voice = (bands.edges[1:] > _VOICE_HZ[0]) & (bands.edges[:-1] < _VOICE_HZ[1])
    marked, silent = np.zeros((2, len(cepstra.times), len(sources)), np.float32)
    for index, source in enumerate(sources):
        solos = [Span(example.time) for example in source.examples if example.time]
        if marks := (*solos, *source.marks):
            plane = raster.paint(marks, bands, cepstra.times)
            marked[:, index] = is_voice @ plane / max(is_voice.sum(), 1)
        silent[:, index] = raster.silence(source.silent, cepstra.times, cepstra.stft.hop_s)
    return marked, np.where(silent > 0.5, -1, marked)


def _are_simultaneous(is_hinted: Array) -> bool:
    return any(
        (first & second).sum() > _SIMULTANEOUS * max(first.sum(), second.sum())
        for first, second in combinations(is_hinted.T, 2)
    )
