"""Only what comes from one place, separated as it plays."""

from collections.abc import Sequence
from functools import cache

from unweave.arrays import Array, padded
from unweave.audio import Recording
from unweave.project import Position
from unweave_app.playback.mixer import Sound


def spotlight(
    recording: Recording, pair: tuple[int, int], spot: Position, others: Sequence[Position]
) -> Sound:
    def stereo(start: int, count: int) -> Array:
        return padded(recording.samples, start, count)[:, list(pair)]

    @cache
    def made() -> Sound:
        """On first use, so that a place that the mouse only passes costs nothing."""
        from unweave.methods import Spotlight, spotlight_layout

        return Spotlight(stereo, recording.sample_rate, spotlight_layout(spot, others))

    return lambda start, count: made()(start, count)
