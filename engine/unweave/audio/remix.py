"""What the mixer's settings do to the stems."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import Array
from unweave.project.values import Source


def gains(sources: Sequence[Source]) -> list[float]:
    """Each source's gain. Any solo silences the rest, and is heard even if it is muted."""
    soloing = any(source.mix.solo for source in sources)
    heard = [source.mix.solo if soloing else not source.mix.mute for source in sources]
    return [on * 10 ** (source.mix.gain_db / 20) for on, source in zip(heard, sources, strict=True)]


def to_stereo(channels: int) -> Array:
    """``(channels, 2)``. Six or more are taken as surround sound, and fewer as left, right,
    left..."""
    if channels == 1:
        return np.ones((1, 2), np.float32)
    matrix = np.eye(2, dtype=np.float32)[np.arange(channels) % 2]
    if channels >= 6:
        matrix[2:4] = 1
        matrix[2:] *= np.sqrt(0.5)
    return np.asarray(matrix / np.sqrt((matrix**2).sum(axis=0).max()))
