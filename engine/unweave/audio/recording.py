"""A decoded recording."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from unweave.arrays import Array
from unweave.audio.markers import Markers
from unweave.audio.speakers import Layout
from unweave.audio.stored_tags import StoredTag

MAX_CHANNELS = 32
MAX_HOURS = 12
EXTENSIONS = (
    "wav", "bwf", "rf64", "w64", "flac", "mp3", "mp2", "m4a", "m4b", "aac", "ac3", "ogg", "oga",
    "opus", "aif", "aiff", "aifc", "afc", "caf", "wma", "wv", "ape", "amr", "mka", "amb",
    "mp4", "m4v", "mov", "mkv", "webm", "avi", "ogv", "wmv", "mpg", "mts", "m2ts", "mxf", "3gp",
)  # fmt: skip
"""The extensions to look for in a folder. What opens is decided by a file's content."""
RATES = (2000, 768_000)
_PIECE_S = 2.0


@dataclass(frozen=True)
class Track:
    """One of a file's audio tracks."""

    number: int
    """The index among the audio tracks, counted from one."""
    codec: str
    """FFmpeg's name for the codec. Empty if there is no decoder."""
    channels: int
    sample_rate: int
    bit_rate: int = 0
    """Bits a second. Zero if the file does not say."""
    title: str = ""
    language: str = ""
    is_default: bool = False

    @property
    def label(self) -> str:
        about = ", ".join(filter(None, (self.title, self.language)))
        return f"{self.number} ({about})" if about else str(self.number)


@dataclass(frozen=True, kw_only=True)
class Origin:
    """What a recording's file is and holds, beside its sound."""

    digest: str = ""
    """A digest of the file's bytes."""
    container: str = ""
    """FFmpeg's name for the container."""
    tracks: tuple[Track, ...] = ()
    chosen: tuple[Track, ...] = ()
    """The tracks that were read."""
    bits: int = 0
    """Bits in a sample, if the sound is stored without loss."""
    picture_start_s: float | None = None
    """When the first picture is shown, on the file's clock. None unless it is a video."""
    sound_start_s: float = 0.0
    """Where the recording's first sample lies on the file's clock."""
    cover: bytes = b""
    """A JPEG or PNG picture."""
    markers: Markers = field(default_factory=Markers)
    stored_tags: tuple[StoredTag, ...] = ()
    ambisonics: str = ""
    """`FuMa` (B-format) or `AmbiX`, if the file says that its channels are a sound field."""


@dataclass(frozen=True, eq=False)
class Input:
    """One of the files that a recording was joined from."""

    path: Path
    sound: "Recording"
    """As the file has it."""
    channels: range
    start: int = 0
    """Its channels and its first frame in the recording."""
    stretch: float = 1.0
    """The recording's frames for each of its own."""


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples, their rate, and what their file says of them."""

    samples: Array
    """float32 ``(frames, channels)``."""
    sample_rate: int
    start: int = 0
    """Where these samples begin, if they are a clip of a longer recording."""
    tags: Mapping[str, str] = field(default_factory=dict)
    """The tags, by the names of `unweave.audio.tags`."""
    layout: Layout = ()
    origin: Origin = Origin()
    notes: tuple[str, ...] = ()
    """What the user should know about how the file was read."""
    inputs: tuple[Input, ...] = ()
    """The files, if it was joined from several."""

    @property
    def frames(self) -> int:
        return int(self.samples.shape[0])

    @property
    def channels(self) -> int:
        return int(self.samples.shape[1])

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return self.frames / self.sample_rate

    @property
    def place(self) -> slice:
        """The samples of the whole recording that these are."""
        return slice(self.start, self.start + self.frames)

    def span(self, time: tuple[float, float]) -> slice:
        """The samples of a range in seconds, as far as the recording has them."""
        start, stop = (round(min(max(t, 0.0), self.duration) * self.sample_rate) for t in time)
        return slice(start, stop)

    def clip(self, span: slice) -> "Recording":
        """A stretch of samples as a recording that remembers where it begins. Nothing is copied."""
        return replace(self, samples=self.samples[span], start=self.start + span.start)

    def times(self, seconds: Array) -> Array:
        """Convert seconds of this clip to seconds of the whole recording."""
        return seconds + self.start / self.sample_rate

    def excerpt(self, seconds: float) -> "Recording":
        """The recording if it is short, and otherwise pieces from all over it, end to end."""
        if self.duration <= seconds:
            return self
        pieces = [self.samples[span] for span in self.excerpt_spans(seconds)]
        return Recording(np.concatenate(pieces), self.sample_rate)

    def excerpt_spans(self, seconds: float) -> list[slice]:
        """The samples that make the `excerpt`."""
        if self.duration <= seconds:
            return [slice(0, self.frames)]
        length = min(round(_PIECE_S * self.sample_rate), round(seconds * self.sample_rate))
        starts = np.linspace(0, self.frames - length, max(1, int(seconds / _PIECE_S))).astype(int)
        return [slice(start, start + length) for start in starts]
