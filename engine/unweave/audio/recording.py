"""A decoded recording."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from unweave.arrays import Array

MAX_CHANNELS = 8
MAX_HOURS = 12
EXTENSIONS = (
    "wav", "flac", "mp3", "m4a", "aac", "ogg", "opus", "aif", "aiff", "afc", "caf", "wma", "wv",
    "mp4", "mov", "mkv", "webm", "avi",
)  # fmt: skip
"""For listing folders. What opens is decided by a file's content."""
RATES = (2000, 768_000)
_PIECE_S = 2.0


@dataclass(frozen=True, eq=False)
class Recording:
    samples: Array
    """float32 ``(frames, channels)``."""
    sample_rate: int
    start: int = 0
    """Where these samples begin, if they are a clip of a longer recording."""
    tags: Mapping[str, str] = field(default_factory=dict)

    @property
    def frames(self) -> int:
        return int(self.samples.shape[0])

    @property
    def channels(self) -> int:
        return int(self.samples.shape[1])

    @property
    def duration(self) -> float:
        return self.frames / self.sample_rate

    def span(self, time: tuple[float, float]) -> slice:
        """The samples of a range in seconds, as far as the recording has them."""
        start, stop = (round(min(max(t, 0.0), self.duration) * self.sample_rate) for t in time)
        return slice(start, stop)

    def clip(self, span: slice) -> "Recording":
        return Recording(self.samples[span], self.sample_rate, self.start + span.start)

    def times(self, own: Array) -> Array:
        """From seconds of this clip to seconds of the whole recording."""
        return own + self.start / self.sample_rate

    def excerpt(self, seconds: float) -> "Recording":
        """The recording if it is short, and otherwise pieces from all over it, end to end."""
        if self.duration <= seconds:
            return self
        length = min(round(_PIECE_S * self.sample_rate), round(seconds * self.sample_rate))
        starts = np.linspace(0, self.frames - length, max(1, int(seconds / _PIECE_S))).astype(int)
        return Recording(
            np.concatenate([self.samples[start : start + length] for start in starts]),
            self.sample_rate,
        )
