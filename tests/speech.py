"""Speech in noise, and measures over each 100 ms at 16 kHz of how well it was cleaned."""

import numpy as np

from tests.conversation import talk
from unweave import Source

SOURCES = (Source(name="speech", kind="speech"), Source(name="background"))


def noisy_talk():
    """Six seconds of a made-up talker, and of hiss."""
    random = np.random.default_rng(0)
    speech = np.pad(talk(0, 5, random), 8000)[:, None].astype("f4")
    return speech, random.normal(0, 0.02, speech.shape).astype("f4")


def energies(samples):
    pieces = samples[: len(samples) // 1600 * 1600].reshape(len(samples) // 1600, -1)
    return np.square(pieces, dtype=np.float64).sum(axis=1) + 1e-20


def fall_in_pauses_db(true, mixture, estimate):
    """A pause is 30 dB under the speech's mean."""
    is_pause = energies(true) < 1e-3 * energies(true).mean()
    return 10 * np.log10(energies(mixture)[is_pause].sum() / energies(estimate)[is_pause].sum())


def most_lost_db(true, estimate):
    """Of the pieces that are no pause."""
    is_spoken = energies(true) >= 1e-3 * energies(true).mean()
    return 10 * np.log10(energies(true) / energies(estimate))[is_spoken].max()
