"""A take: the stems of one run, with the project that gave them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import msgspec
import numpy as np

from unweave.arrays import Array, padded
from unweave.audio import Recording, stereo_balance
from unweave.pipeline import Preview, Separation
from unweave.project import Project
from unweave_app.document.document import State

_FADE = 512


@dataclass(frozen=True, eq=False)
class Heard(ABC):
    """Something to listen to and look at, for each source of a state."""

    state: State

    @cached_property
    def leaves(self) -> list[int]:
        """The ids of the sources that add up to the recording."""
        stems = self.state.project.stems().values()
        return [self.state.ids[index] for index in sorted(chain.from_iterable(stems))]

    @abstractmethod
    def balance(self, source_id: int) -> Array:
        """Of a stem between left and right; see `unweave.audio.remix`."""

    @abstractmethod
    def read(self, source_id: int, start: int, count: int) -> Array: ...


@dataclass(frozen=True, eq=False)
class Take(Heard):
    separation: Separation
    number: int

    def read(self, source_id: int, start: int, count: int) -> Array:
        return padded(self.separation.audio[self.state.ids.index(source_id)], start, count)

    def balance(self, source_id: int) -> Array:
        return self.separation.balance(self.state.ids.index(source_id))

    def as_named(self, now: State) -> Separation:
        """With the names, merges and mixer settings that its sources have now."""
        current = dict(zip(now.ids, now.project.sources, strict=True))
        then = dict(zip(self.state.ids, self.state.project.sources, strict=True))
        names = {source.name: current[i].name for i, source in then.items() if i in current}
        for source in (source for i, source in then.items() if i not in current):
            taken = source.name in names.values()
            names[source.name] = f"{source.name} (deleted)" if taken else source.name
        project: Project = self.state.project.renamed(names)
        sources = [
            msgspec.structs.replace(source, stem=current[i].stem, mix=current[i].mix)
            if i in current
            else source
            for i, source in zip(then, project.sources, strict=True)
        ]
        return replace(
            self.separation,
            project=msgspec.structs.replace(
                project, sources=tuple(sources), export=now.project.export
            ),
        )


@dataclass(frozen=True, eq=False)
class Sketch(Heard):
    """A run in progress: its preview, laid over the take before it."""

    preview: Preview
    earlier: Take | None
    recording: Recording

    def read(self, source_id: int, start: int, count: int) -> Array:
        index = self.state.ids.index(source_id)
        if self.state.project.sources[index].left_out:
            return np.zeros((count, self.recording.channels), np.float32)
        span = self.preview.span
        fresh = self.preview.audio.get(index)
        if fresh is not None and span.start + _FADE <= start <= span.stop - _FADE - count:
            return padded(fresh, start - span.start, count)
        if self.earlier and source_id in self.earlier.state.ids:
            samples = self.earlier.read(source_id, start, count)
        else:
            samples = padded(self.recording.samples, start, count) * (
                0 if self.earlier else 1 / len(self.leaves)
            )
        if fresh is not None:
            weight = padded(self._fade, start - span.start, count)
            samples += weight * (padded(fresh, start - span.start, count) - samples)
        return samples

    def balance(self, source_id: int) -> Array:
        if self.earlier and source_id in self.earlier.state.ids:
            return self.earlier.balance(source_id)
        return stereo_balance(
            self.preview.audio.get(self.state.ids.index(source_id), self.recording.samples)
        )

    @cached_property
    def _fade(self) -> Array:
        length = self.preview.span.stop - self.preview.span.start
        inside = np.minimum(np.arange(length), np.arange(length)[::-1]).astype(np.float32)
        return np.minimum(inside / _FADE, 1)[:, None]
