"""Marks: regions of the spectrogram, in seconds and hertz, and what the user says of them."""

import math
from typing import Annotated, Literal

from msgspec import Meta

from unweave.project.base import Hertz, Seconds, Share, TimeRange, Value, check_order

MAX_MARKS = 10_000

Says = Literal["here", "not here"]
Point = tuple[Seconds, Hertz]
Points = Annotated[tuple[Point, ...], Meta(min_length=1, max_length=100_000)]
Radius = Annotated[float, Meta(ge=0, le=1e6)]


class _Mark(Value, frozen=True, kw_only=True, tag_field="shape"):
    """What every mark has. In the file, the key `shape` holds the tag of its class."""

    says: Says = "here"
    """Whether the source is in the region, or is absent from it."""
    strength: Share = 1.0
    """How much the mark counts, from 0 to 1."""
    firm: bool = False
    """Whether the mark is a fix, which is applied to the stems. Any mark is also a hint."""
    local: bool = False
    """Whether the mark is kept to its place: it is applied as a fix, and no fit learns from it."""


class Box(_Mark, frozen=True, tag="box"):
    """A rectangle."""

    time: TimeRange
    """The start and stop, in seconds."""
    hz: tuple[Hertz, Hertz]
    """The lowest and highest frequency."""

    def __post_init__(self) -> None:
        check_order("time", self.time)
        check_order("hz", self.hz)


class Span(_Mark, frozen=True, tag="time"):
    """A mark on all frequencies, for a while."""

    time: TimeRange
    """The start and stop, in seconds."""

    def __post_init__(self) -> None:
        check_order("time", self.time)


class Band(_Mark, frozen=True, tag="band"):
    """Some frequencies, throughout."""

    hz: tuple[Hertz, Hertz]
    """The lowest and highest frequency."""

    def __post_init__(self) -> None:
        check_order("hz", self.hz)


class Lasso(_Mark, frozen=True, tag="lasso"):
    """The inside of a closed outline."""

    points: Points
    """The outline's corners, in seconds and hertz."""


class Brush(_Mark, frozen=True, tag="brush"):
    """A line through ``points``, drawn with an ellipse."""

    points: Points
    """The path, in seconds and hertz."""
    radius_s: Radius
    """Half the ellipse's width."""
    radius_octaves: Radius
    """Half the ellipse's height."""


class Harmonics(_Mark, frozen=True, tag="harmonics"):
    """A fundamental that follows ``points``, and its multiples."""

    points: Points
    """The path, in seconds and hertz."""
    partials: Annotated[int, Meta(ge=1, le=200)] = 20
    """How many multiples are marked, counting the fundamental."""


class Eraser(Value, frozen=True, tag_field="shape", tag="eraser"):
    """A brush that wipes what this source's earlier marks say. Its fields are as in `Brush`."""

    points: Points
    radius_s: Radius
    radius_octaves: Radius


Mark = Box | Span | Band | Lasso | Brush | Harmonics | Eraser


def is_fix(mark: Mark) -> bool:
    return not isinstance(mark, Eraser) and (mark.firm or mark.local)


def is_hint(mark: Mark) -> bool:
    return not (isinstance(mark, Eraser) or is_fix(mark))


def is_local(mark: Mark) -> bool:
    return not isinstance(mark, Eraser) and mark.local


def time_span(mark: Mark) -> TimeRange:
    """The first and last second that a mark touches. A band's are infinite."""
    if isinstance(mark, Box | Span):
        return mark.time
    if isinstance(mark, Band):
        return -math.inf, math.inf
    reach = mark.radius_s if isinstance(mark, Brush | Eraser) else 0.0
    return min(mark.points)[0] - reach, max(mark.points)[0] + reach
