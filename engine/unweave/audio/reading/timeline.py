"""Keeping decoded sound where its timestamps put it.

Timestamps are rounded, and those of live recordings jitter by more than a frame lasts. So a frame
counts as late only if the frames after it stay late, and those before it never were.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from unweave.arrays import Array
from unweave.audio.reading.parts import BLOCK_FRAMES, check_length

_NEIGHBOURS = 16
_MOST_DRIFT_S = 0.1
"""The drift allowed to a clock that only runs fast or slow: about when lips are seen to be out."""
_LEAST_LEAD_S = 0.002


@dataclass(frozen=True, eq=False)
class Frame:
    """The samples that a decoder gives at once, and their timestamp."""

    samples: Array
    """float32 ``(frames, channels)``."""
    sample_rate: int
    speakers: tuple[str, ...]
    time_s: float | None
    """The timestamp, on the file's clock."""

    @property
    def duration(self) -> float:
        return len(self.samples) / self.sample_rate


@dataclass
class Timeline:
    """A clock that puts silence before a late start and into gaps. It never drops sound."""

    picture_start_s: float | None
    shortest_gap_s: float = 0.008
    """The least gap: under one lost frame of any common codec, and over any rounding."""
    longest_gap_s: float = np.inf
    """The longest gap that is filled. A longer jump is a clock that was set anew."""
    start_s: float = 0.0
    """Where the result begins on the file's clock."""
    elapsed_s: float = 0.0
    lead_s: float = 0.0
    gaps: list[tuple[float, float]] = field(default_factory=list)
    """The start and the length of each gap, in the result."""
    jumps: list[float] = field(default_factory=list)
    """Where, in the result, the clock was not followed."""

    def filled(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """The frames, with frames of silence wherever their timestamps leave room."""
        before: deque[float] = deque([0.0], _NEIGHBOURS)
        settled = 0.0  # the lateness that has been dealt with
        for index, (frame, ahead) in enumerate(_with_lateness_ahead(frames)):
            if index == 0:
                yield from self._lead_in(frame)
            least = min(ahead) - settled
            most = max(ahead) - settled
            is_gap = least > _MOST_DRIFT_S or least > max(*before, 0) + self.shortest_gap_s
            if least > self.longest_gap_s or most < -_MOST_DRIFT_S:
                self.jumps.append(self.elapsed_s)
                settled = ahead[0]
                before.extend([0.0] * _NEIGHBOURS)
            elif is_gap and len(ahead) > 1:
                self.gaps.append((self.elapsed_s, least))
                yield from self._silence(frame, least)
                settled += least
                before.extend([0.0] * _NEIGHBOURS)
            before.append(ahead[0] - settled)
            self.elapsed_s += frame.duration
            yield frame

    def as_they_come(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """The frames unchanged, end to end."""
        for frame in frames:
            if not self.elapsed_s:
                self.start_s = frame.time_s or 0.0
            self.elapsed_s += frame.duration
            yield frame

    def notes(self) -> list[str]:
        notes = []
        if self.lead_s:
            notes.append(
                f"Its sound starts {self.lead_s:.3f} s after its picture; "
                "the stems start with the picture."
            )
        if self.gaps:
            missing_s = sum(length for _, length in self.gaps)
            where = "at" if len(self.gaps) == 1 else f"in {len(self.gaps)} gaps from"
            notes.append(
                f"{missing_s:.3f} s of sound is missing {where} {self.gaps[0][0]:.2f} s; "
                "silence keeps the rest in its place."
            )
        if self.jumps:
            notes.append(
                f"Its timestamps jump at {self.jumps[0]:.2f} s; the sound was read straight on."
            )
        return notes

    def _lead_in(self, first: Frame) -> Iterator[Frame]:
        self.start_s = first.time_s or 0.0
        if self.picture_start_s is not None and self.start_s - self.picture_start_s > _LEAST_LEAD_S:
            self.lead_s = self.start_s - self.picture_start_s
            self.start_s = self.picture_start_s
            yield from self._silence(first, self.lead_s)

    def _silence(self, like: Frame, seconds: float) -> Iterator[Frame]:
        check_length(seconds)
        count = round(seconds * like.sample_rate)
        for start in range(0, count, BLOCK_FRAMES):
            zeros = np.zeros((min(count - start, BLOCK_FRAMES), len(like.speakers)), np.float32)
            yield Frame(zeros, like.sample_rate, like.speakers, None)
        self.elapsed_s += seconds


def _with_lateness_ahead(frames: Iterable[Frame]) -> Iterator[tuple[Frame, deque[float]]]:
    """Yield each frame with how late it and the next few are against the sound before them, in
    seconds. One without a timestamp is as late as the one before."""
    waiting: deque[Frame] = deque()
    ahead: deque[float] = deque()
    origin_s = None
    elapsed_s = lateness = 0.0
    for frame in frames:
        if frame.time_s is not None:
            origin_s = frame.time_s - elapsed_s if origin_s is None else origin_s
            lateness = frame.time_s - origin_s - elapsed_s
        elapsed_s += frame.duration
        waiting.append(frame)
        ahead.append(lateness)
        if len(waiting) == _NEIGHBOURS:
            yield waiting.popleft(), ahead
            ahead.popleft()
    while waiting:
        yield waiting.popleft(), ahead
        ahead.popleft()
