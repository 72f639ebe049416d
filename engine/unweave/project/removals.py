"""Sounds that the user wants gone. What they take is one more stem."""

from typing import Annotated

from msgspec import Meta
from msgspec.structs import replace

from unweave.project.base import Name, Share, TimeRange, Value, check_order
from unweave.project.marks import MAX_MARKS, Harmonics, Mark

MAX_REMOVALS = 10_000
REMOVED = "removed"
LEAST_LIKENESS = 0.2
"""The least likeness of a place proposed as similar. Below it, it is most likely the programme."""
USUAL_LIKENESS = 0.4
USUAL_SENSITIVITY = 0.5


class _Removal(Value, frozen=True, kw_only=True, tag_field="what"):
    """What every removal has. In the file, the key `what` holds the tag of its class."""

    of: Name | None = None
    """The source or stem that it is taken from. Left out, the whole recording."""


class PassingSound(_Removal, frozen=True, tag="sound"):
    """A cough, a ring or a knock. Nothing changes outside the times of its marks."""

    marks: Annotated[tuple[Mark, ...], Meta(min_length=1, max_length=MAX_MARKS)]
    """Marks around each place where the sound comes."""
    amount: Share = 1.0
    """How much of it is taken. Below one, it is only turned down."""
    fill: bool = False
    """Whether what it hides completely is made up from what surrounds it."""
    notes: bool = False
    """Whether its marks follow notes of the music, which are then told apart by their partials."""

    def __post_init__(self) -> None:
        if self.notes and not all(isinstance(mark, Harmonics) for mark in self.marks):
            raise ValueError("with `notes`, every mark must have the shape `harmonics`")


class SteadyNoise(_Removal, frozen=True, tag="noise"):
    """Hiss, rumble or a fan, throughout."""

    time: TimeRange | None = None
    """A stretch in which it is alone. Left out, it is estimated."""
    amount: Share = 0.5
    """How much is taken. A half is the best estimate, more takes doubtful points, zero nothing."""
    floor_db: Annotated[float, Meta(ge=-80, le=0)] = -20.0
    """The furthest that a point is turned down, so that what remains of the noise sounds even."""

    def __post_init__(self) -> None:
        check_order("time", self.time)


class Hum(_Removal, frozen=True, tag="hum"):
    """The mains and its harmonics, throughout."""

    hz: Annotated[float, Meta(ge=15, le=500)] | None = None
    """The approximate fundamental. Left out, 50 and 60 Hz are tried."""
    amount: Share = 1.0
    """How much of it is taken."""


class Clicks(_Removal, frozen=True, tag="clicks"):
    """Clicks and crackle, which are found and mended. Nothing changes between them."""

    time: TimeRange | None = None
    """The stretch in which they are looked for. Left out, the whole recording."""
    sensitivity: Share = USUAL_SENSITIVITY
    """The sensitivity. More finds fainter clicks, and takes more of the programme for clicks."""
    amount: Share = 1.0
    """How much of each is taken."""

    def __post_init__(self) -> None:
        check_order("time", self.time)


Removal = PassingSound | SteadyNoise | Hum | Clicks


def carried_over(removals: tuple[Removal, ...]) -> tuple[Removal, ...]:
    """The removals that suit another recording, without any times of this one."""
    return tuple(
        replace(removal, time=None) if isinstance(removal, SteadyNoise) else removal
        for removal in removals
        if isinstance(removal, SteadyNoise | Hum)
        or (isinstance(removal, Clicks) and not removal.time)
    )
