"""What every reader of labels gives."""

from dataclasses import dataclass

from unweave.project.base import TimeRange


@dataclass(frozen=True)
class Label:
    """A named stretch of seconds, perhaps within a range of hertz."""

    time: TimeRange
    hz: tuple[float, float] | None
    text: str
    tier: str = ""
    """The label's tier in Praat or ELAN, or its recording in a file that covers several."""
    is_point: bool = False
    """Whether only the start was marked. The end is then where the next label starts."""
