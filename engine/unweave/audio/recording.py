"""A decoded recording."""

from dataclasses import dataclass

from unweave.arrays import Array

MAX_CHANNELS = 8


@dataclass(frozen=True, eq=False)
class Recording:
    samples: Array
    """float32 ``(frames, channels)``."""
    sample_rate: int
    start: int = 0
    """Where these samples begin, if they are a clip of a longer recording."""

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
