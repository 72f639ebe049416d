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
from unweave.project import Source
from unweave.runtime import read_frames
from unweave_app.document.document import State

_FADE_FRAMES = 512
"""Of the crossfade at each end of a preview."""


@dataclass(frozen=True, eq=False)
class Stems(ABC):
    """A stem for each source of a state, to listen to and look at: finished, or in progress."""

    state: State

    @cached_property
    def leaves(self) -> list[int]:
        """The ids of the sources that add up to the recording: no source that is split."""
        indices_by_stem = self.state.project.stems().values()
        return [self.state.ids[index] for index in sorted(chain.from_iterable(indices_by_stem))]

    @abstractmethod
    def balance(self, source_id: int) -> Array:
        """A stem's balance between left and right; see `unweave.audio.remix`."""

    @abstractmethod
    def read(self, source_id: int, start: int, count: int) -> Array:
        """``(count, channels)`` samples of a stem from frame ``start``; silent past either end."""

    def beneath(self, span: slice) -> "Stems":
        """The same stems outside these frames, without what a preview of them would hide. That
        keeps the previews of stroke after stroke from piling up."""
        return self


@dataclass(frozen=True, eq=False)
class Take(Stems):
    """The stems of a finished run."""

    separation: Separation
    number: int
    """Counted from 1 for each recording that is opened."""
    change: str = ""
    """What was different from the take before it, in words."""

    def read(self, source_id: int, start: int, count: int) -> Array:
        return read_frames(self.separation.audio[self.state.ids.index(source_id)], start, count)

    def balance(self, source_id: int) -> Array:
        return self.separation.balance(self.state.ids.index(source_id))

    def with_current_names(self, now: State) -> Separation:
        """The separation, with the names, merges and mixer settings that its sources have now."""
        current = now.sources_by_id()
        project = self.state.project.renamed(self._new_names(current))
        sources = []
        for source_id, source in zip(self.state.ids, project.sources, strict=True):
            if edited := current.get(source_id):
                source = msgspec.structs.replace(source, stem=edited.stem, mix=edited.mix)
            sources.append(source)
        project = msgspec.structs.replace(
            project, sources=tuple(sources), export=now.project.export
        )
        return replace(self.separation, project=project)

    def _new_names(self, current: dict[int, Source]) -> dict[str, str]:
        """From each source's name in this take to its name now, so that no two are the same."""
        names = {}
        deleted = []
        for source_id, source in self.state.sources_by_id().items():
            if source_id in current:
                names[source.name] = current[source_id].name
            else:
                deleted.append(source.name)
        for name in deleted:
            names[name] = f"{name} (deleted)" if name in names.values() else name
        return names


@dataclass(frozen=True, eq=False)
class TakeInProgress(Stems):
    """The stems of a run that is not finished: its previews, laid over the take before it."""

    previews: tuple[Preview, ...]
    earlier: Stems | None
    recording: Recording

    def beneath(self, span: slice) -> Stems:
        earlier = self.earlier and self.earlier.beneath(span)
        is_hidden = all(
            span.start <= p.span.start and p.span.stop <= span.stop for p in self.previews
        )
        if earlier and is_hidden and earlier.state.ids == self.state.ids:
            return earlier
        return replace(self, earlier=earlier)

    def with_preview(self, preview: Preview) -> "TakeInProgress":
        return replace(self, previews=(*self.previews, preview))

    def read(self, source_id: int, start: int, count: int) -> Array:
        index = self.state.ids.index(source_id)
        if self.state.project.sources[index].left_out:
            return np.zeros((count, self.recording.channels), np.float32)
        samples = None
        for preview in self.previews:
            span = preview.span
            if index not in preview.audio or not span.start - count < start < span.stop:
                continue
            new = padded(preview.audio[index], start - span.start, count)
            if span.start + _FADE_FRAMES <= start <= span.stop - _FADE_FRAMES - count:
                samples = new
            else:
                old = self._read_underneath(source_id, start, count) if samples is None else samples
                samples = old + _weight(span, start, count) * (new - old)
        return self._read_underneath(source_id, start, count) if samples is None else samples

    def balance(self, source_id: int) -> Array:
        if self.earlier and source_id in self.earlier.state.ids:
            return self.earlier.balance(source_id)
        index = self.state.ids.index(source_id)
        return stereo_balance(self.previews[0].audio.get(index, self.recording.samples))

    def _read_underneath(self, source_id: int, start: int, count: int) -> Array:
        """A stem outside the previews.

        It is the earlier take's, in which a new source is silent. Before any take, each source has
        an equal share of the recording.
        """
        if self.earlier and source_id in self.earlier.state.ids:
            return self.earlier.read(source_id, start, count)
        share = 0 if self.earlier else 1 / len(self.leaves)
        return read_frames(self.recording.samples, start, count) * share


def _weight(span: slice, start: int, count: int) -> Array:
    """``(count, 1)`` from frame ``start``: 1 within a span, with a ramp from 0 at each end."""
    frames = np.arange(start, start + count)
    distance_from_edge = np.minimum(frames - span.start, span.stop - 1 - frames).astype(np.float32)
    return np.clip(distance_from_edge / _FADE_FRAMES, 0, 1)[:, None]
