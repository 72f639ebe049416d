"""How a recording is played and looked at. None of it changes a stem."""

from typing import Annotated

from msgspec import Meta

from unweave.project.base import Hertz, Name, Seconds, TimeRange, Value, check_order

SLOWEST = 0.5
FASTEST = 1.5
MOST_SEMITONES = 12
MAX_LOOPS = 1000


class Pace(Value, frozen=True):
    """A speed and a key, each of which leaves the other as it is."""

    speed: Annotated[float, Meta(ge=SLOWEST, le=FASTEST)] = 1.0
    """Times that of the recording."""
    semitones: Annotated[float, Meta(ge=-MOST_SEMITONES, le=MOST_SEMITONES)] = 0.0
    """How much higher it sounds."""

    @property
    def is_natural(self) -> bool:
        return self == Pace()


class NamedLoop(Value, frozen=True):
    """A stretch to come back to."""

    name: Name
    time: TimeRange

    def __post_init__(self) -> None:
        check_order("time", self.time)


class View(Value, frozen=True, kw_only=True):
    """How the window was left."""

    time: TimeRange | None = None
    hz: tuple[Hertz, Hertz] | None = None
    """What was in view. Left out, all."""
    playhead_s: Seconds = 0.0
    loop: TimeRange | None = None
    looping: bool = False
    source: Name | None = None
    """The selected one."""
    live: bool = False
    pace: Pace = Pace()

    def __post_init__(self) -> None:
        for name in ("time", "hz", "loop"):
            check_order(name, getattr(self, name))
