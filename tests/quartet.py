"""Four lines of different timbres in mono, and their notes."""

from functools import cache

import numpy as np

from tests.sounds import RATE, sdr
from unweave.project.pitches import Curve, key_hertz

BEAT_S = 0.6
START_S = 0.3
KEYS = np.array(
    [
        [72, 74, 77, 76, 71, 72, 79, 77, 74, 76, 71, 72],
        [65, 69, 67, 68, 66, 64, 69, 66, 67, 70, 68, 66],
        [57, 59, 61, 60, 56, 58, 62, 61, 57, 59, 61, 56],
        [47, 43, 45, 50, 46, 49, 44, 47, 51, 48, 45, 42],
    ]
)
"""From the highest part. Few of them lie on a partial of a lower one."""
TIME = np.arange(8 * RATE) / RATE


def middle(part, beat):
    """Seconds and hertz."""
    return START_S + (beat + 0.5) * BEAT_S, float(key_hertz(KEYS[part, beat]))


def during(beat):
    return slice(*(round((START_S + n * BEAT_S) * RATE) for n in (beat, beat + 1)))


def curve(part, tuning=0.0):
    beats = np.floor((TIME - START_S) / BEAT_S).astype(int)
    is_playing = (beats >= 0) & (beats < KEYS.shape[1])
    return Curve(
        TIME, key_hertz(KEYS[part, beats.clip(0, KEYS.shape[1] - 1)] + tuning) * is_playing
    )


@cache
def stems(tuning=0.0):
    """``(4, frames, 1)``."""
    age = (TIME - START_S) % BEAT_S
    envelope = np.minimum(np.minimum(age, BEAT_S - age) * 40, 1)
    parts = []
    for part, (slope, evens) in enumerate([(1, 1), (1, 0.15), (1.6, 1), (0.8, 1)]):
        hertz = curve(part, tuning).hertz * (1 + 0.004 * (part == 0) * np.sin(35 * TIME))
        phase = 2 * np.pi * np.cumsum(hertz) / RATE
        wave = sum(np.sin(n * phase) / n**slope * (1 if n % 2 else evens) for n in range(1, 10))
        parts.append(0.08 * wave * envelope * (hertz > 0))
    return np.array(parts, np.float32)[..., None]


def samples(tuning=0.0):
    return stems(tuning).sum(axis=0)


def worst(separated):
    return min(map(sdr, stems(), separated))
