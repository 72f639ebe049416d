"""``(bands, channels, frames)`` arrays as they are cached: the large ones in 16 bits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from unweave.arrays import Array

_MAGNITUDE_BITS = 15


@dataclass(frozen=True, eq=False)
class Compact:
    """The values are the codes times the step."""

    codes: Array
    step: float = 1.0

    @classmethod
    def exact(cls, values: Array) -> "Compact":
        return cls(values.copy())

    @classmethod
    def in_16_bits(cls, values: Array) -> "Compact":
        """True to 1 part in 16,384 of the largest. NumPy's float16 is four times slower to convert.

        The step is a power of two, so whole numbers stay exact.
        """
        _, exponent = math.frexp(max(values.max(), -values.min()))
        step = 2.0 ** (exponent - _MAGNITUDE_BITS)
        codes = np.empty(values.shape, np.int16)
        np.multiply(values, np.float32(1 / step), out=codes, casting="unsafe")
        return cls(codes, step)

    def at(self, frames: slice) -> "Compact":
        return Compact(self.codes[..., frames], self.step)


def joined(pieces: Sequence[Compact]) -> Array:
    """Their float32 values, with the frames of one after those of another."""
    bands, channels, _ = pieces[0].codes.shape
    ends = np.cumsum([piece.codes.shape[2] for piece in pieces])
    values = np.empty((bands, channels, ends[-1]), np.float32)
    for piece, target in zip(pieces, np.split(values, ends[:-1], axis=2), strict=True):
        np.multiply(piece.codes, np.float32(piece.step), out=target)
    return values
