"""The marks of one sound, sorted into the places where it comes."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from unweave.project.base import TimeRange
from unweave.project.marks import Band, Box, Eraser, Mark, Span, time_span
from unweave.project.ranges import merged_ranges

_NEIGHBOURS = 3
"""How many others on either side a place learns from."""


@dataclass(frozen=True)
class Place:
    """One occurrence of a sound."""

    time: TimeRange
    """The place's time, within the recording."""
    marks: tuple[Mark, ...]

    @property
    def centre_s(self) -> float:
        return sum(self.time) / 2

    def moved_to(self, centre_s: float, duration: float) -> "Place":
        """Move the marks to around another second, in a recording of this duration."""
        shift = centre_s - self.centre_s
        start, stop = self.time
        time = (max(start + shift, 0.0), min(stop + shift, duration))
        return Place(time, tuple(_delayed(mark, shift) for mark in self.marks))


def places_of(marks: Sequence[Mark], duration: float) -> list[Place]:
    """Sort marks into places, in the order of time. Marks of "here" whose times touch are one
    place, and the other marks go to the places that they touch."""
    spans = [(max(start, 0.0), min(stop, duration)) for start, stop in map(time_span, marks)]
    times = merged_ranges(span for mark, span in zip(marks, spans, strict=True) if says_here(mark))
    stops = [stop for _, stop in times]
    members: list[list[Mark]] = [[] for _ in times]
    for mark, (start, stop) in zip(marks, spans, strict=True):
        index = bisect_right(stops, start)
        while index < len(times) and times[index][0] < stop:
            members[index].append(mark)
            index += 1
    return [Place(time, tuple(held)) for time, held in zip(times, members, strict=True)]


def neighbours_of(index: int, places: Sequence[Place]) -> tuple[Place, ...]:
    """The few places before and after one, nearest first."""
    near = [*places[max(index - _NEIGHBOURS, 0) : index], *places[index + 1 :][:_NEIGHBOURS]]
    return tuple(sorted(near, key=lambda place: abs(place.centre_s - places[index].centre_s)))


def says_here(mark: Mark) -> bool:
    return not isinstance(mark, Eraser) and mark.says == "here"


def _delayed(mark: Mark, seconds: float) -> Mark:
    if isinstance(mark, Band):
        return mark
    if isinstance(mark, Box | Span):
        return replace(mark, time=tuple(round(time + seconds, 4) for time in mark.time))
    return replace(mark, points=tuple((round(time + seconds, 4), hz) for time, hz in mark.points))
