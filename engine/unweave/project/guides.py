"""What a user can say about a source, marks and models aside."""

from itertools import pairwise
from math import isnan, nan
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import force_setattr

from unweave.project.base import Hertz, Seconds, TimeRange, Value, check_one_of, check_order
from unweave.project.marks import Point
from unweave.project.model import Dictionary

Pan = Annotated[float, Meta(ge=-1, le=1)]
PathPoint = tuple[Seconds, Pan]


class Position(Value, frozen=True):
    """Where a source is. Unless it is ``locked``, this is a hint that the fit may correct."""

    pan: Pan = nan
    """The pan, from -1 (left) to 1 (right): the gains are cos and sin of (pan + 1) x 45 degrees.
    With a ``path`` it may be left out, and is then the mean of its points."""
    delay_ms: Annotated[float, Meta(ge=-50, le=50)] = 0.0
    """How much later the right channel is."""
    locked: bool = False
    """Whether the fit must keep it as it is."""
    inverted: bool = False
    """Whether the right channel is in opposite phase."""
    width: Annotated[float, Meta(ge=0, le=2)] = 0.0
    """The standard deviation of its pan; zero is a point."""
    path: Annotated[tuple[PathPoint, ...], Meta(max_length=100_000)] = ()
    """The seconds and pans of a source that moves. It goes straight between them, and rests before
    and after."""

    def __post_init__(self) -> None:
        if any(earlier[0] > later[0] for earlier, later in pairwise(self.path)):
            raise ValueError("the times of `path` must rise")
        if isnan(self.pan):
            if not self.path:
                raise ValueError("give `pan` or `path`")
            force_setattr(self, "pan", round(sum(pan for _, pan in self.path) / len(self.path), 4))


class Example(Value, frozen=True):
    """The source alone: another file, or a stretch of this recording or of that file; or a model
    that was learned from such examples."""

    audio: Path | None = None
    """The file that holds it. Left out, the project's recording."""
    time: TimeRange | None = None
    """The stretch that holds it, in seconds. Left out, all of ``audio``."""
    model: Dictionary | None = None
    """A learned model, in place of any sound."""

    def __post_init__(self) -> None:
        if bool(self.audio or self.time) == bool(self.model):
            raise ValueError("give `audio`, `time` or both, or else `model`")
        check_order("time", self.time)


Column = Literal["time", "end", "duration", "hz", "midi", "confidence", "voiced", "other"]
TimeUnit = Literal["s", "ms", "samples"]


class Pitch(Value, frozen=True):
    """Rows of time and hertz, 0 where unpitched: in a file, or inline.

    Inline, null means that nothing is known from there on. A file may also list notes.
    """

    file: Path | None = None
    """A pitch track or a list of notes."""
    points: Annotated[tuple[tuple[Seconds, Hertz | None], ...], Meta(max_length=1_000_000)] = ()
    """Rows of seconds and hertz, in place of a file."""
    columns: tuple[Column, ...] = ()
    """What the file's columns are, where it does not show that itself."""
    unit: TimeUnit | None = None
    """The unit of the file's times, where it does not show that itself."""

    def __post_init__(self) -> None:
        check_one_of(self, "file", "points")
        if self.columns and not ("time" in self.columns and {"hz", "midi"} & set(self.columns)):
            raise ValueError("`columns` must name `time`, and `hz` or `midi`")


class NoteMark(Value, frozen=True):
    """What the user says of one note. Of two about the same note, the later counts."""

    at: Point
    """A moment at which it sounds, in seconds, and its fundamental then, in hertz."""
    says: Literal["here", "not here", "no note"] = "here"
    """That it is the source's, that it is not, or that it was found where there is none."""
    points: Annotated[tuple[Point, ...], Meta(max_length=100_000)] = ()
    """Its whole curve, in seconds and hertz, in place of whatever was found along it."""


Track = Annotated[int, Meta(ge=0)]
Channel = Annotated[int, Meta(ge=1, le=16)]


class Score(Value, frozen=True):
    """The notes of a MIDI file, or of some of its tracks, which count from 0."""

    file: Path
    """A MIDI file."""
    track: Track | tuple[Track, ...] | None = None
    """The tracks to take, counted from 0. Left out, all."""
    channel: Channel | tuple[Channel, ...] | None = None
    """The MIDI channels to take, counted from 1. Left out, all."""
    align: bool = True
    """Whether the notes' times are warped to follow the recording."""
    offset_s: Seconds = 0.0
    """How much later the notes are moved, after any alignment."""


class Reference(Value, frozen=True):
    """A rough version of the source."""

    audio: Path
    """The file that holds it."""
    offset_s: Annotated[float, Meta(ge=-43_200, le=43_200)] | None = None
    """How late it is against the recording. Left out, it is found, within a second."""
    gain_db: Annotated[float, Meta(ge=-60, le=60)] = 0.0
    """A gain on top of the level that is found."""
    hummed: bool = False
    """Whether it gives the tune, and not the sound."""
    stem: bool = False
    """Whether it is another separator's stem, to be kept wherever no guide says otherwise."""


class Response(Value, frozen=True):
    """The measured impulse response from the source to each channel."""

    audio: Path
    """The file that holds it, with as many channels as the recording."""
    adaptive: bool = False
    """Whether the fit may refine it."""
