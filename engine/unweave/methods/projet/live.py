"""PROJET frame by frame, for listening to one position with no fit to wait for."""

from collections.abc import Callable, Sequence

import numpy as np

from unweave.arrays import Array
from unweave.methods.projet.demix import demix, fit_frames
from unweave.methods.projet.layout import Layout
from unweave.methods.projet.updates import Rule
from unweave.project.guides import Position
from unweave.project.settings import Projet
from unweave.transforms.bands import pooled
from unweave.transforms.stft import Stft

ITERATIONS = 20
"""Iterations for each frame. Few, as they must keep up with playback."""
_WINDOW_S = 0.046
"""The window, about 2,048 samples at 44.1 kHz. A longer one would follow the pointer slowly."""
_FRAMES_AT_ONCE = 16
"""The fewest that are separated in one call, so that short reads share its overhead."""
_SAME_PAN = 0.1
_SAME_DELAY_MS = 0.1
"""The distances within both of which a source is the one at the spot, and so no rival."""
_NEIGHBOUR = 0.3
"""How far to either side, in pan, a phantom source is put where no other is marked."""
_PHANTOM_CLEARANCE = 0.25
"""The least distance in pan from a phantom source to another, whose sound it would take."""


def listening_stft(sample_rate: int) -> Stft:
    """The transform that `Spotlight` works in."""
    return Stft.lasting(_WINDOW_S, sample_rate)


def spotlight_layout(spot: Position, others: Sequence[Position]) -> list[Position]:
    """The positions that compete for the sound: ``spot``, the others, and some phantoms."""
    rivals = [
        other
        for other in others
        if abs(other.pan - spot.pan) > _SAME_PAN
        or abs(other.delay_ms - spot.delay_ms) > _SAME_DELAY_MS
    ]
    positions = [spot, *rivals]
    for pan in (spot.pan - _NEIGHBOUR, spot.pan + _NEIGHBOUR, -1.0, 1.0):
        is_clear = all(abs(pan - position.pan) > _PHANTOM_CLEARANCE for position in positions)
        if abs(pan) <= 1 and is_clear:
            positions.append(Position(pan))
    return positions


class Spotlight:
    """The stereo image of the first position. Any order of reads gives the offline result.

    ``read(start, count)`` gives ``(count, 2)`` samples of the mixture, also from beyond its ends.
    """

    def __init__(
        self, read: Callable[[int, int], Array], sample_rate: int, positions: Sequence[Position]
    ) -> None:
        self._read = read
        self._stft = listening_stft(sample_rate)
        self._rule = Rule.of(Projet())
        every_bin = pooled(self._stft, 0)
        self._projector = Layout.of(positions).projector(every_bin, alpha=1.0)
        self._buffer = np.zeros((0, 2), np.float32)
        self._buffer_start = 0

    def __call__(self, start: int, count: int) -> Array:
        """``(count, 2)`` samples of the image, from sample ``start``."""
        buffer_stop = self._buffer_start + len(self._buffer)
        if start < self._buffer_start or start + count > buffer_stop:
            self._fill_buffer(start, count)
        offset = start - self._buffer_start
        return self._buffer[offset : offset + count]

    def _fill_buffer(self, start: int, count: int) -> None:
        """Separate a run of frames that covers at least these samples."""
        hop = self._stft.hop
        first_frame = start // hop
        # Either end may reach into one more hop, and each hop lies under two frames.
        frames = max(_FRAMES_AT_ONCE, count // hop + 3)
        samples = self._read((first_frame - 1) * hop, (frames + 1) * hop)
        spectrum = self._stft.analyse(samples, slice(1, frames + 1))
        power = fit_frames(self._projector, self._rule, ITERATIONS, spectrum)
        image = demix(self._projector, power, spectrum)[0]
        self._buffer = self._stft.synthesise(image)[:, hop:-hop].T
        self._buffer_start = first_frame * hop
