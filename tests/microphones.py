"""Players at close microphones in a small room, and a player who walks past two others."""

from functools import cache

import numpy as np
import soundfile
from scipy.signal import fftconvolve

from tests.sounds import RATE, hits, placed, sdr, tune

SECONDS = 8
NAMES = ("bass", "drums", "flute")


def players(count=3, seconds=SECONDS):
    breath = 0.004 * np.random.default_rng(1).standard_normal((count, seconds * RATE))
    tunes = [tune(seconds, 100 * 1.47 ** (n % 6), n, note_s=0.3 + 0.023 * n) for n in range(count)]
    tunes[1] = hits(seconds, 2, apart_s=0.37)
    return 0.5 * np.array(tunes) * (1 + 30 * breath)


@cache
def images(count=3, seconds=SECONDS):
    """``(sources, frames, channels)``. They stand in a ring, so neighbours leak most."""
    random, age = np.random.default_rng(0), np.arange(RATE // 8) / RATE
    heard = np.zeros((count, seconds * RATE, count), np.float32)
    for source, dry in enumerate(players(count, seconds)):
        for channel in range(count):
            apart = min((source - channel) % count, (channel - source) % count)
            response = 0.006 * random.standard_normal(len(age)) * np.exp(-50 * age) / max(apart, 1)
            response[10 + 50 * apart] += 0.3 / apart**1.5 if apart else 1
            heard[source, :, channel] = fftconvolve(dry, response)[: len(dry)]
    return heard


def recorded(count=3, seconds=SECONDS):
    return images(count, seconds).sum(axis=0)


def own(count=3, seconds=SECONDS):
    """``(frames, channels)``: each source in its own microphone."""
    return np.einsum("iti->ti", images(count, seconds))


def gains(cleaned, count=3):
    """For each microphone, in dB."""
    rows = zip(own(count).T, np.transpose(cleaned), recorded(count).T, strict=True)
    return np.array([sdr(true, after) - sdr(true, before) for true, after, before in rows])


def write(folder):
    paths = [folder / f"{name}.wav" for name in NAMES]
    for path, samples in zip(paths, recorded().T, strict=True):
        soundfile.write(path, samples, RATE, "PCM_24")
    return paths


PANS = (-0.35, 0.4)


def pan_at(seconds):
    return 0.8 * np.sin(0.6 * np.asarray(seconds) - 1.2)


def walking(pause=None):
    """``(3, frames, 2)``: one who walks, through both of the others, and the two who rest."""
    low, drums, high = players()
    time = np.arange(len(high)) / RATE
    angle = (pan_at(time) + 1) * np.pi / 4
    if pause:
        high = high * ((time < pause[0]) | (time > pause[1]))
    walker = np.stack([np.cos(angle) * high, np.sin(angle) * high], axis=1)
    return np.array([walker, placed(low, PANS[0]), placed(drums, PANS[1])], np.float32)
