"""Rounding to the whole numbers of a 16-bit or 24-bit file."""

import numpy as np

from unweave.arrays import Array

_EXACT = 1 / 256
"""The distance in steps within which a sample is a whole number, but for the rounding of sums."""


def quantised(samples: Array, bits: int, random: np.random.Generator) -> Array:
    """float32 samples that a file of this depth holds exactly, however its writer rounds.

    Those that it would hold already stay, so untouched sound and silence are kept to the bit. The
    others get triangular dither of one step either way, which turns their error into even noise.
    """
    full_scale = 2.0 ** (bits - 1)
    steps = samples * np.float32(full_scale)
    whole = np.rint(steps)
    steps -= whole
    is_inexact = np.abs(steps) > _EXACT
    steps += random.random(steps.shape, np.float32) - random.random(steps.shape, np.float32)
    whole += np.rint(steps) * is_inexact
    return np.asarray(whole.clip(-full_scale, full_scale - 1) / np.float32(full_scale))
