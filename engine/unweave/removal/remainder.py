"""A sound less what has been taken from it. Only the stretch that is read is ever worked out, so
a removal costs the same in a recording of any length."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from unweave.arrays import Array, padded
from unweave.audio.recording import Recording
from unweave.project.base import TimeRange

_PIECE_S = 2.0


class Sound(Protocol):
    """A whole `Recording`, or a `Remainder` of one."""

    @property
    def sample_rate(self) -> int: ...

    @property
    def frames(self) -> int: ...

    @property
    def channels(self) -> int: ...

    @property
    def duration(self) -> float: ...

    def span(self, time: TimeRange) -> slice: ...

    def clip(self, span: slice) -> Recording: ...


@dataclass(frozen=True, eq=False)
class Patch:
    """``(frames, channels)`` samples from the frame ``start`` on, and a factor on them."""

    start: int
    samples: Array
    gain: float = 1.0

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + len(self.samples))


@dataclass(frozen=True, eq=False)
class Patches:
    """The sum of patches, as a sound that is zero elsewhere."""

    members: Sequence[Patch] = ()

    @cached_property
    def _edges(self) -> Array:
        return np.array([(each.span.start, each.span.stop) for each in self.members]).reshape(-1, 2)

    def touching(self, span: slice) -> list[int]:
        """The indices of those that overlap a span of samples."""
        starts, stops = self._edges.T
        return np.flatnonzero((starts < span.stop) & (stops > span.start)).tolist()

    def add_to(self, samples: Array, start: int, sign: int = 1) -> Array:
        """Add in place to ``(frames, channels)`` samples that begin at the frame ``start``."""
        for index in self.touching(slice(start, start + len(samples))):
            patch = self.members[index]
            piece = patch.samples[max(start - patch.start, 0) : start + len(samples) - patch.start]
            samples[max(patch.start - start, 0) :][: len(piece)] += sign * patch.gain * piece
        return samples


@dataclass(frozen=True, eq=False)
class Remainder:
    """The sum of some ``(frames, channels)`` parts of a recording, less some patches."""

    recording: Recording
    parts: Sequence[Array]
    taken: Patches

    @property
    def sample_rate(self) -> int:
        return self.recording.sample_rate

    @property
    def frames(self) -> int:
        return self.recording.frames

    @property
    def channels(self) -> int:
        return self.recording.channels

    @property
    def duration(self) -> float:
        return self.recording.duration

    def span(self, time: TimeRange) -> slice:
        return self.recording.span(time)

    def clip(self, span: slice) -> Recording:
        first, *others = (padded(part, span.start, span.stop - span.start) for part in self.parts)
        samples = self.taken.add_to(sum(others, first), span.start, sign=-1)
        return replace(self.recording, samples=samples, start=span.start)


def probes(sound: Sound, seconds: float, piece_s: float = _PIECE_S) -> list[Recording]:
    """The whole sound if it is no longer than ``seconds``, and else pieces from all over it."""
    if sound.duration <= seconds:
        return [sound.clip(slice(0, sound.frames))]
    starts = np.linspace(0, sound.duration - piece_s, int(seconds / piece_s)).tolist()
    return [sound.clip(sound.span((start, start + piece_s))) for start in starts]
