"""Many talkers and singers from a few recorded voices, through the WORLD vocoder."""

import numpy as np
import pyworld
import soxr
from scipy.ndimage import gaussian_filter1d

from scripts import speech
from scripts.network.songs import SECONDS
from unweave.arrays import Array

FRAME_S = 0.01
FRAMES = round(SECONDS / FRAME_S)


class Voice:
    def __init__(self, samples: Array, rate: int) -> None:
        self._samples, self._rate = samples, rate
        rough, times = pyworld.dio(samples, speech.RATE, frame_period=1000 * FRAME_S)
        self._pitch = pyworld.stonemask(samples, rough, times, speech.RATE)
        self._envelope = pyworld.cheaptrick(samples, self._pitch, times, speech.RATE)
        self._breath = pyworld.d4c(samples, self._pitch, times, speech.RATE)

    def talk(self, random: np.random.Generator) -> tuple[Array, Array]:
        """Samples, and the pitch of each frame. Half are the recording itself, at another speed."""
        speed, first = random.uniform(0.72, 1.2), random.integers(len(self._pitch) - 2 * FRAMES)
        frames = first + (np.arange(FRAMES) * speed).astype(int)
        if random.random() < 0.5:
            piece = self._samples[round(first * FRAME_S * speech.RATE) :][
                : round(1.3 * SECONDS * speech.RATE)
            ]
            return soxr.resample(piece, speech.RATE * speed, self._rate), self._pitch[
                frames
            ] * speed
        pitch = (
            self._pitch[frames] * random.uniform(85, 240) / np.median(self._pitch[self._pitch > 0])
        )
        return self._synthesise(frames, pitch, random, 0), pitch

    def sing(self, notes_hz: Array, random: np.random.Generator) -> tuple[Array, Array]:
        """Speech with its vowels drawn out, on a tune with slides and vibrato."""
        loudness = self._envelope[:, 10:120].sum(axis=1)
        vowel = (self._pitch > 0) & (loudness > np.median(loudness))
        pace = np.where(
            vowel, random.uniform(1.3, 6), np.where(loudness < np.percentile(loudness, 15), 0.3, 1)
        )
        clock = np.cumsum(pace)
        frames = np.searchsorted(clock, random.uniform(0, clock[-1] - FRAMES) + np.arange(FRAMES))
        sung = np.flatnonzero(notes_hz)
        octaves = gaussian_filter1d(
            np.interp(np.arange(FRAMES), sung, np.log2(notes_hz[sung])), random.uniform(1.5, 6)
        )
        drift = gaussian_filter1d(random.standard_normal((2, FRAMES)), 8) * 5
        vibrato = np.sin(2 * np.pi * random.uniform(4.5, 7) * FRAME_S * np.arange(FRAMES)) * np.abs(
            drift[0]
        )
        pitch = 2 ** (
            octaves + random.uniform(0.005, 0.04) * drift[1] + random.uniform(0, 0.04) * vibrato
        )
        pitch *= self._pitch[frames] > 0
        gate = gaussian_filter1d((gaussian_filter1d(1.0 * (notes_hz > 0), 3) > 0.3) * 1.0, 2)
        samples = self._synthesise(frames, pitch, random, random.uniform(0.2, 0.7))
        gain = np.interp(np.arange(len(samples)) / self._rate / FRAME_S, np.arange(FRAMES), gate)
        return samples * gain, pitch * (gate > 0.5)

    def _synthesise(
        self, frames: Array, pitch: Array, random: np.random.Generator, evenness: float
    ) -> Array:
        """With moved formants, and the telephone's missing top made up from what lies below it."""
        hertz = np.linspace(0, self._rate / 2, 513) / random.uniform(0.8, 1.2)
        folded = np.where(hertz > 6600, 4600 + (hertz - 6600) % 2000, hertz)
        columns = (folded / (speech.RATE / 2) * 512).astype(int)
        envelope = self._envelope[frames][:, columns] * (
            np.maximum(hertz, 6600) / 6600
        ) ** -random.uniform(1, 6)
        if evenness:  # singers keep their level, and favour the formants over the fundamental
            envelope *= np.minimum(hertz / random.uniform(200, 1200) + 0.05, 1) ** 2
            level = envelope.sum(axis=1, keepdims=True)
            envelope /= (level + 0.02 * level.mean()) ** evenness
        breath = self._breath[frames][:, columns] ** random.uniform(0.5, 1.5)
        arrays = [np.ascontiguousarray(a, np.float64) for a in (pitch, envelope + 1e-16, breath)]
        samples: Array = pyworld.synthesize(*arrays, self._rate, 1000 * FRAME_S)
        return samples
