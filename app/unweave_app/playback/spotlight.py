"""Only what comes from one place, separated as it plays."""

from collections.abc import Sequence
from functools import cache

from unweave import methods
from unweave.arrays import Array, padded
from unweave.audio import Recording
from unweave.project import Position
from unweave_app.playback.mixer import Sound


def spotlight(
    recording: Recording, pair: tuple[int, int], spot: Position, others: Sequence[Position]
) -> Sound:
    """What comes from ``spot`` and not from the ``others``, in this ``pair`` of channels."""

    def stereo(start: int, count: int) -> Array:
        return padded(recording.samples, start, count)[:, list(pair)]

    @cache
    def separator() -> Sound:
        """Made on first use, so that a place that the mouse only passes costs nothing."""
        layout = methods.spotlight_layout(spot, others)
        return methods.Spotlight(stereo, recording.sample_rate, layout)

    return lambda start, count: separator()(start, count)
