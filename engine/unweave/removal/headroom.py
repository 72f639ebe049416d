"""The limit that keeps any removal from adding sound where there was none.

What is subtracted is an estimate, and is smeared in time by its windows. Beside an edit, it would
be written into the silence.
"""

import numpy as np
from scipy.ndimage import grey_closing

from unweave.arrays import Array, even_slices
from unweave.removal.remainder import Sound
from unweave.runtime.steps import Steps, map_in_steps

_ENVELOPE_S = 0.025
"""The envelope's window, which is longer than a period of the lowest sounds."""
_HEADROOM = 2.0
"""The factor by which what is left may exceed the sound's envelope, as two sounds can cancel."""
_SHORTEST_SILENCE_S = 0.001
_BLOCK_S = 10


def is_digital_silence(samples: Array, sample_rate: int) -> Array:
    """``(frames, channels)``: whether each sample lies in a run of zeros."""
    return _closed(samples != 0, _SHORTEST_SILENCE_S * sample_rate) == 0


def limit_to_envelope(taken: Array, sound: Sound, start: int = 0) -> Steps[None]:
    """Limit, in place, the ``(frames, channels)`` that are taken from the frame ``start`` on.

    What is left then stays near the sound's own envelope, and digital silence stays zero.
    """
    rate = sound.sample_rate
    margin = round(2 * _ENVELOPE_S * rate)

    def limit(block: slice) -> None:
        if not taken[block].any():
            return
        first = max(start + block.start - margin, 0)
        wide = sound.clip(slice(first, min(start + block.stop + margin, sound.frames))).samples
        inside = slice(start + block.start - first, start + block.stop - first)
        most = _HEADROOM * _closed(np.abs(wide), _ENVELOPE_S * rate)[inside]
        most[is_digital_silence(wide, rate)[inside]] = 0
        np.clip(taken[block], wide[inside] - most, wide[inside] + most, out=taken[block])

    yield from map_in_steps(limit, even_slices(len(taken), _BLOCK_S * rate))


def _closed(values: Array, length: float) -> Array:
    """Fill every dip that is shorter than so many samples, and leave all edges where they were."""
    return grey_closing(values, size=(round(length) | 1, 1))
