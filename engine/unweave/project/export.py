"""What to write, and how."""

import string
from typing import Literal

from unweave.project.base import Name, TimeRange, Value, check_order

FormatName = Literal["wav", "wav24", "wav16", "flac", "aiff", "ogg", "mp3"]
What = Literal["stems", "without", "mix", "surround", "dry"]
FIELDS = ("stem", "recording", "number")


class Export(Value, frozen=True, kw_only=True):
    what: What = "stems"
    """Each stem; for each, all the others; the mixer's mix in stereo or 5.1; or each dry source
    with its impulse response."""
    stems: tuple[Name, ...] = ()
    """Only these. Left empty, all."""
    format: FormatName = "wav"
    time: TimeRange | None = None
    template: Name = "{stem}"

    def __post_init__(self) -> None:
        check_order("time", self.time)
        for _, field, form, conversion in string.Formatter().parse(self.template):
            if field is not None and (field not in FIELDS or form or conversion):
                raise ValueError("a name template may hold {stem}, {recording} and {number}")
