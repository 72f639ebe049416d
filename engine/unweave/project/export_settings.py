"""What to write, and how."""

import string
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import replace

from unweave.project.base import Name, TimeRange, Value, check_order
from unweave.project.practice import Pace

FormatName = Literal[
    "wav", "wav24", "wav16", "flac", "flac16", "aiff", "aiff16", "alac",
    "ogg", "mp3", "m4a", "opus", "source",
]  # fmt: skip
What = Literal["stems", "without", "mix", "surround", "dry", "video", "microphones", "bleed"]
FIELDS = ("stem", "recording", "number", "practice")
"""What a name template may hold in braces."""


class Export(Value, frozen=True, kw_only=True):
    """Which files an export writes, and in what format."""

    what: What = "stems"
    """What to write: each stem; for each, all the others; the mixer's mix in stereo or 5.1; each
    dry source with its impulse response; the recording's video with the mixer's mix; or each input
    file without its bleed, or with only that."""
    stems: tuple[Name, ...] = ()
    """The names of the stems to write. Left empty, all."""
    format: FormatName = "wav"
    """The file format. `source` is the recording's own, or the nearest. A video keeps its own."""
    bit_rate: Annotated[int, Meta(ge=6, le=4096)] | None = None
    """A lossy format's kbit/s, for all channels together."""
    time: TimeRange | None = None
    """The stretch to write, in seconds. Left out, all of the recording."""
    template: Name = "{stem}"
    """Each file's name without its extension, with any of `FIELDS` in braces."""
    sample_rate: Annotated[int, Meta(ge=8000, le=384_000)] | None = None
    """In hertz. Left out, the recording's."""
    pace: Pace = Pace()
    """The speed and the key of the files."""

    @property
    def can_be_converted(self) -> bool:
        """Whether it may have another sample rate and pace. A video may have only another key."""
        return self.what in ("stems", "without", "mix", "surround")

    @property
    def is_by_input(self) -> bool:
        """Whether a file is written for each input, and not for each stem."""
        return self.what in ("microphones", "bleed")

    def for_other_sources(self, stems: tuple[str, ...] = ()) -> "Export":
        """Of these stems, with only the format and the names kept. A video stays a video."""
        what: What = "video" if self.what == "video" else "stems"
        return replace(self, what=what, stems=stems, time=None, pace=Pace())

    def __post_init__(self) -> None:
        check_order("time", self.time)
        key = self.pace.semitones and self.what != "video"
        if not self.can_be_converted and (self.sample_rate or self.pace.speed != 1 or key):
            kept = "sample rate and speed" if self.what == "video" else "sample rate, speed and key"
            raise ValueError(f"an export of `{self.what}` keeps the recording's {kept}")
        for _, field, form, conversion in string.Formatter().parse(self.template):
            if field is not None and (field not in FIELDS or form or conversion):
                raise ValueError(
                    "a name template may hold {stem}, {recording}, {number} and {practice}"
                )
