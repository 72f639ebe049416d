"""A programme with unwanted sounds in it, and what it was without them."""

import numpy as np

from tests.sounds import RATE, placed, tune
from unweave.audio.recording import Recording
from unweave.project.marks import Box
from unweave.removal.places import Place

LENGTH_S = 0.6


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
