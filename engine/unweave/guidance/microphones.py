"""Whose each microphone is, and what the other guides say of the sound in it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.guidance import raster
from unweave.guidance.scene import Scene, build_scene
from unweave.project.model import Model
from unweave.project.settings import Settings
from unweave.project.values import Project, Source
from unweave.runtime.steps import Steps
from unweave.runtime.work_cache import WorkCache
from unweave.transforms.bands import pooled
from unweave.transforms.stft import Stft

_BAND_WIDTH = 0.02
_WHILE_SILENT = 1e-6
_BY_MARKS = 2.0
"""The log of the factor that a mark puts on its source's start."""
_EVIDENCE_FLOOR = 0.05
_EVIDENCE_EXPONENT = 0.5


def ownership(project: Project, recording: Recording) -> tuple[Array, Array]:
    """``(channels, modelled)`` of bool: whose each microphone is; and for each modelled source, the
    index of the project's. `rest` stands for one at each microphone that has none."""
    owner_of: dict[int, int] = {}
    for index, source in enumerate(project.sources):
        for channel in source.microphones:
            if channel >= recording.channels:
                count = f"the recording has {recording.channels} channel(s)"
                raise UnweaveError(f"source {source.name!r}: channel is {channel + 1}, but {count}")
            if (owner := owner_of.setdefault(channel, index)) != index:
                names = f"{project.sources[owner].name!r} and {source.name!r}"
                raise UnweaveError(f"channel {channel + 1} is the microphone of both {names}")
    free = [channel for channel in range(recording.channels) if channel not in owner_of]
    columns: list[tuple[int, list[int]]] = []
    for index, source in enumerate(project.sources):
        if source.is_rest and free and not (source.microphones or project.bleed_source):
            columns += [(index, [channel]) for channel in free]
            free = []
        elif source.microphones or not project.bleed_source:
            columns.append((index, source.microphones))
    owns = np.array([np.isin(range(recording.channels), own) for _, own in columns]).T
    return owns, np.array([index for index, _ in columns])


@dataclass(frozen=True, eq=False)
class MicrophoneGuides:
    sources: list[Source]
    """Those that are modelled."""
    scenes: dict[int, Scene]
    """By the place of a source that has guides: its first microphone, as that source and a rest."""

    @classmethod
    def loaded(
        cls, project: Project, recording: Recording, cache: WorkCache, modelled: Array
    ) -> Steps["MicrophoneGuides"]:
        sources = [project.sources[index] for index in modelled]
        scenes = {}
        for place, source in enumerate(sources):
            guides = (source.marks, source.notes, source.pitch, source.score, source.reference)
            is_guided = any(guides) or project.kind_of(source).like != "any"
            if source.microphones and is_guided and project.settings.uses_evidence:
                channel = source.microphones[0]
                alone = replace(recording, samples=recording.samples[:, channel : channel + 1])
                own = structs.replace(
                    source, channel=None, position=None, response=None, model=Model(), components=()
                )
                mono = structs.replace(project, sources=(own,), settings=Settings()).with_rest()
                scenes[place] = yield from build_scene(mono, alone, cache.within(channel))
        return cls(sources, scenes)

    @property
    def notes(self) -> list[str]:
        return [
            note for scene in self.scenes.values() for note in scene.notes if "place" not in note
        ]

    def gate(
        self, stft: Stft, times: Array, clip: Recording | None
    ) -> Steps[Callable[[slice], Array | None]]:
        """From some bins to ``(bins, sources, frames)`` factors on the powers' start, if there are
        any. Without a ``clip``, only silences count."""
        bands = pooled(stft, _BAND_WIDTH)
        if not any(s.silent or s.marks for s in self.sources) and not self.scenes:
            return lambda _: None
        factors = np.ones((len(bands), len(self.sources), len(times)), np.float32)
        for place, source in enumerate(self.sources):
            plane = factors[:, place]
            silence = raster.silence(source.silent, times, stft.size / stft.sample_rate)
            plane *= np.where(silence > 0.9, _WHILE_SILENT, 1).astype(np.float32)
            if clip:
                plane *= np.exp(_BY_MARKS * raster.paint(source.marks, bands, times))
            if clip and (scene := self.scenes.get(place)):
                masks = yield from scene.evidence(scene.recording.clip(clip.place))
                plane *= (masks.on(bands, times)[0] + _EVIDENCE_FLOOR) ** _EVIDENCE_EXPONENT
        band_of_bin = np.asarray(bands.windows.argmax(axis=0)).ravel()
        return lambda bins: factors[band_of_bin[bins]]
