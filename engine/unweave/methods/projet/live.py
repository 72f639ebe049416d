"""PROJET frame by frame, for listening to one place with no fit to wait for."""

from collections.abc import Callable, Sequence

import numpy as np

from unweave.arrays import Array
from unweave.methods.projet.demix import demix, fit_frames
from unweave.methods.projet.layout import Layout
from unweave.methods.projet.updates import Rule
from unweave.project.guides import Position
from unweave.project.values import Projet
from unweave.transforms.bands import pooled
from unweave.transforms.stft import Stft

ITERATIONS = 20
_FRAMES_AT_ONCE = 16
_NEIGHBOUR = 0.3
"""Where no other source is marked, one is imagined this far to either side."""


def listening_stft(sample_rate: int) -> Stft:
    return Stft.lasting(0.046, sample_rate)


def spotlight_layout(spot: Position, others: Sequence[Position]) -> list[Position]:
    """The places that compete for the sound, with ``spot`` first."""
    rivals = [
        other
        for other in others
        if abs(other.pan - spot.pan) > 0.1 or abs(other.delay_ms - spot.delay_ms) > 0.1
    ]
    imagined = [spot.pan + side * _NEIGHBOUR for side in (-1, 1)] + [-1.0, 1.0]
    for pan in imagined:
        if abs(pan) <= 1 and all(abs(pan - place.pan) > 0.25 for place in (spot, *rivals)):
            rivals.append(Position(pan))
    return [spot, *rivals]


class Spotlight:
    """The stereo image of the first position. Any order of reads gives the offline result."""

    def __init__(
        self, read: Callable[[int, int], Array], sample_rate: int, positions: Sequence[Position]
    ) -> None:
        self._read, self._stft, self._rule = read, listening_stft(sample_rate), Rule.of(Projet())
        self._projector = Layout.of(positions).projector(pooled(self._stft, 0), 1.0)
        self._start, self._samples = 0, np.zeros((0, 2), np.float32)

    def __call__(self, start: int, count: int) -> Array:
        if not self._start <= start <= self._start + len(self._samples) - count:
            self._compute(start // self._stft.hop, count)
        return self._samples[start - self._start :][:count]

    def _compute(self, first: int, count: int) -> None:
        hop = self._stft.hop
        frames = max(_FRAMES_AT_ONCE, count // hop + 3)
        spectrum = self._stft.analyse(
            self._read((first - 1) * hop, (frames + 1) * hop), slice(1, frames + 1)
        )
        power = fit_frames(self._projector, self._rule, ITERATIONS, spectrum)
        image = demix(self._projector, power, spectrum)[0]
        self._start, self._samples = first * hop, self._stft.synthesise(image)[:, hop:-hop].T
