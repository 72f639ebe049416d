"""What a user can say about a source, marks and models aside."""

from pathlib import Path
from typing import Annotated

from msgspec import Meta

from unweave.project.base import Hertz, Seconds, TimeRange, Value, check_one_of, check_order


class Position(Value, frozen=True):
    """Where a source is. Unless it is ``locked``, this is a hint that the fit may correct."""

    pan: Annotated[float, Meta(ge=-1, le=1)]
    """From -1 (left) to 1 (right): the gains are cos and sin of (pan + 1) x 45 degrees."""
    delay_ms: Annotated[float, Meta(ge=-50, le=50)] = 0.0
    """How much later the right channel is."""
    locked: bool = False
    inverted: bool = False
    """The right channel is in opposite phase."""
    width: Annotated[float, Meta(ge=0, le=2)] = 0.0
    """The standard deviation of its pan; zero is a point."""


class Example(Value, frozen=True):
    """The source alone: another file, or a stretch of this recording or of that file."""

    audio: Path | None = None
    time: TimeRange | None = None

    def __post_init__(self) -> None:
        if not (self.audio or self.time):
            raise ValueError("give `audio` or `time`")
        check_order("time", self.time)


class Pitch(Value, frozen=True):
    """Rows of time and hertz, 0 where unpitched: in a file, or inline."""

    file: Path | None = None
    points: tuple[tuple[Seconds, Hertz], ...] = ()

    def __post_init__(self) -> None:
        check_one_of(self, "file", "points")


class Score(Value, frozen=True):
    """The notes of a MIDI file, or of one of its tracks."""

    file: Path
    track: Annotated[int, Meta(ge=0)] | None = None


class Reference(Value, frozen=True):
    """A rough version of the source, aligned with the recording."""

    audio: Path
