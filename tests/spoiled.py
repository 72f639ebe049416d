"""A programme with unwanted sounds in it, and what it was without them."""

import numpy as np
from scipy.signal import butter, lfilter

from tests.sounds import RATE, placed, tune
from unweave.audio.recording import Recording
from unweave.project.marks import Box
from unweave.removal.places import Place

LENGTH_S = 0.6
CLICK_KINDS = ("spike", "burst", "long", "pop", "dull")


def programme(seconds=8):
    """``(frames, 1)``: two tunes in a quiet room."""
    room = np.random.default_rng(5).normal(0, 5e-4, round(seconds * RATE))
    tunes = tune(seconds, 110, 1) + 0.6 * tune(seconds, 392, 3, note_s=0.3)
    return (tunes + room)[:, None].astype(np.float32)


def _envelope():
    return np.hanning(round(LENGTH_S * RATE)) ** 0.5


def squeal(pitch=1.0):
    time = np.arange(round(LENGTH_S * RATE)) / RATE
    phase = 2 * np.pi * np.cumsum(pitch * (1300 + 500 * np.sin(7 * time))) / RATE
    return 0.2 * _envelope() * (np.sin(phase) + 0.4 * np.sin(2 * phase))


def rasp(seed=0):
    return 0.15 * _envelope() * np.random.default_rng(seed).standard_normal(len(_envelope()))


def box(start_s, hz=(50, 7900)):
    return Box((round(start_s - 0.05, 3), round(start_s + LENGTH_S + 0.05, 3)), hz)


def place(start_s):
    return Place(box(start_s).time, (box(start_s),))


class Spoiled:
    """``sounds`` maps the second at which each starts to its samples."""

    def __init__(self, sounds, *, seconds=8, pan=None, clean=None):
        self.clean = programme(seconds) if clean is None else clean
        self.unwanted = np.zeros_like(self.clean)
        for start_s, samples in sounds.items():
            self.unwanted[round(start_s * RATE) :, 0][: len(samples)] += samples
        if pan is not None:
            self.clean = placed(self.clean[:, 0], -pan)
            self.unwanted = placed(self.unwanted[:, 0], pan)
        self.samples = self.clean + self.unwanted
        self.recording = Recording(self.samples, RATE)

    def outside(self, *marks):
        """``(frames,)``: whether a sample lies outside the times of all these boxes."""
        is_outside = np.ones(len(self.samples), bool)
        for mark in marks:
            is_outside[self.recording.span(mark.time)] = False
        return is_outside


def hiss(frames, level=0.03):
    return np.random.default_rng(7).normal(0, level, (frames, 1)).astype(np.float32)


def mains(frames, hertz=50.0, drift=0.0, level=0.02):
    """``(frames, 1)``: twelve harmonics, whose fundamental wanders by ``drift`` hertz."""
    time = np.arange(frames) / RATE
    phase = 2 * np.pi * np.cumsum(hertz + drift * np.sin(0.7 * time)) / RATE
    buzz = sum(np.sin(number * phase + number**2) / number for number in range(1, 13))
    return (level * buzz)[:, None].astype(np.float32)


def click(kind, rate, random):
    """``(frames,)`` with a peak of one, of one of the `CLICK_KINDS`."""

    def frames(least_ms, most_ms):
        return max(round(random.uniform(least_ms, most_ms) * rate / 1000), 1)

    if kind == "spike":
        wave = np.ones(random.integers(1, 4))
    elif kind == "pop":
        time = np.arange(frames(3, 3)) / rate
        decay = np.exp(-time / random.uniform(2e-4, 6e-4))
        wave = decay * np.cos(2 * np.pi * random.uniform(500, 3000) * time)
    elif kind == "dull":
        burst = np.pad(random.standard_normal(frames(0.5, 0.5)), (0, frames(1, 1)))
        wave = lfilter(*butter(2, 3000, fs=rate), burst)
    else:
        wave = random.standard_normal(frames(0.3, 1.2) if kind == "burst" else frames(2, 4))
    return random.choice([-1, 1]) * wave / np.abs(wave).max()


def clicks_at(times, shape, peak, kind="burst", *, rate=RATE, seed=0):
    """``shape`` samples with a click at each second, from half of ``peak`` up in each channel."""
    random = np.random.default_rng(seed)
    samples = np.zeros(shape, np.float32)
    for time in times:
        wave = click(kind, rate, random)[:, None] * random.uniform(0.5, 1, shape[1]) * peak
        target = samples[round(time * rate) :][: len(wave)]
        target += wave[: len(target)]
    return samples


def talk(seconds=8, seed=0):
    """``(frames, 1)``: a voice's pulses through formants, in syllables that begin with plosives.

    It starts after a second.
    """
    random = np.random.default_rng(seed)
    samples = np.zeros(round(seconds * RATE))
    start = RATE
    while (length := round(random.uniform(0.15, 0.35) * RATE)) + start + 800 < len(samples):
        hertz = random.uniform(90, 170) * np.linspace(1, random.uniform(0.8, 1.2), length)
        vowel = np.diff(np.floor(np.cumsum(hertz) / RATE), prepend=0)
        vowel += random.normal(0, 0.01, length)
        for formant in random.uniform((300, 900, 2200), (800, 2000, 3200)):
            vowel = lfilter([1], [1, -1.92 * np.cos(2 * np.pi * formant / RATE), 0.9216], vowel)
        samples[start:][:800] += random.normal(0, 0.05, 800) * np.exp(-np.arange(800) / 120)
        samples[start + 500 :][:length] += 0.1 * vowel / vowel.std() * np.hanning(length) ** 0.5
        start += length + round(random.choice([0.04, 0.06, 0.4]) * RATE)
    return samples[:, None].astype(np.float32)
