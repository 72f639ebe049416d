"""Marks: regions of the spectrogram, in seconds and hertz, and what the user says of them."""

import math
from typing import Annotated, Literal

from msgspec import Meta

from unweave.project.base import Hertz, Seconds, Share, TimeRange, Value, check_order

Says = Literal["here", "not here"]
Point = tuple[Seconds, Hertz]
Points = Annotated[tuple[Point, ...], Meta(min_length=1, max_length=100_000)]
Radius = Annotated[float, Meta(ge=0, le=1e6)]


class _Mark(Value, frozen=True, kw_only=True, tag_field="shape"):
    says: Says = "here"
    strength: Share = 1.0


class Box(_Mark, frozen=True, tag="box"):
    time: TimeRange
    hz: tuple[Hertz, Hertz]

    def __post_init__(self) -> None:
        check_order("time", self.time)
        check_order("hz", self.hz)


class Span(_Mark, frozen=True, tag="time"):
    """All frequencies, for a while."""

    time: TimeRange

    def __post_init__(self) -> None:
        check_order("time", self.time)


class Band(_Mark, frozen=True, tag="band"):
    """Some frequencies, throughout."""

    hz: tuple[Hertz, Hertz]

    def __post_init__(self) -> None:
        check_order("hz", self.hz)


class Lasso(_Mark, frozen=True, tag="lasso"):
    points: Points


class Brush(_Mark, frozen=True, tag="brush"):
    """A line through ``points``, drawn with an ellipse."""

    points: Points
    radius_s: Radius
    radius_octaves: Radius


class Harmonics(_Mark, frozen=True, tag="harmonics"):
    """A fundamental that follows ``points``, and its multiples."""

    points: Points
    partials: Annotated[int, Meta(ge=1, le=200)] = 20


class Eraser(Value, frozen=True, tag_field="shape", tag="eraser"):
    """A brush that wipes what this source's earlier marks say."""

    points: Points
    radius_s: Radius
    radius_octaves: Radius


Mark = Box | Span | Band | Lasso | Brush | Harmonics | Eraser


def time_span(mark: Mark) -> TimeRange:
    if isinstance(mark, Box | Span):
        return mark.time
    if isinstance(mark, Band):
        return -math.inf, math.inf
    times = [time for time, _ in mark.points]
    reach = mark.radius_s if isinstance(mark, Brush | Eraser) else 0.0
    return min(times) - reach, max(times) + reach
