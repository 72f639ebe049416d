"""Many talkers and singers from a few recorded voices, through the WORLD vocoder."""

import numpy as np
import pyworld
import soxr
from scipy.ndimage import gaussian_filter1d

from scripts import speech
from scripts.training.corpus.banks import FRAME_S, FRAMES, RATE, SECONDS
from unweave.arrays import Array

_BINS = 513
"""The size of WORLD's envelopes at the rate of the recorded speech."""
_TOP_HZ = 6600
_FOLDED_HZ = 2000
"""The envelope above `_TOP_HZ` is made of repeats of this much from just below it."""


def tracked_pitch(samples: Array) -> Array:
    """A lone voice's hertz every `FRAME_S`, and zero where it has no pitch."""
    low_rate = 8000
    low = soxr.resample(samples, RATE, low_rate).astype(np.float64)
    hertz, _ = pyworld.dio(low, low_rate, f0_ceil=1000, frame_period=1000 * FRAME_S)
    return np.asarray(hertz)


class Voice:
    """A recorded voice, analysed into pitch, spectral envelope and aperiodicity.

    ``samples`` are at `speech.RATE`, and all that it makes is at `RATE`.
    """

    def __init__(self, samples: Array) -> None:
        self._samples = samples
        coarse_pitch, times = pyworld.dio(samples, speech.RATE, frame_period=1000 * FRAME_S)
        self._pitch = pyworld.stonemask(samples, coarse_pitch, times, speech.RATE)
        self._envelope = pyworld.cheaptrick(samples, self._pitch, times, speech.RATE)
        self._aperiodicity = pyworld.d4c(samples, self._pitch, times, speech.RATE)

    def talk(self, random: np.random.Generator) -> tuple[Array, Array]:
        """Samples of a new talker, and ``(FRAMES,)`` hertz.

        Half are the recording itself, at another speed.
        """
        speed = random.uniform(0.72, 1.2)
        first = random.integers(len(self._pitch) - 2 * FRAMES)
        frames = first + (np.arange(FRAMES) * speed).astype(int)
        if random.random() < 0.5:
            start = round(first * FRAME_S * speech.RATE)
            piece = self._samples[start : start + round(1.3 * SECONDS * speech.RATE)]
            samples = soxr.resample(piece, speech.RATE * speed, RATE)
            return samples, self._pitch[frames] * speed
        recorded_hz = np.median(self._pitch[self._pitch > 0])
        wanted_hz = random.uniform(85, 240)
        pitch = self._pitch[frames] * wanted_hz / recorded_hz
        return self._synthesise(frames, pitch, random, evenness=0), pitch

    def transpose(
        self, random: np.random.Generator, *, hertz: tuple[float, float] = (120, 450)
    ) -> tuple[Array, Array]:
        """Samples of the recording's own phrasing, around a pitch in this range, and
        ``(FRAMES,)`` hertz."""
        speed = random.uniform(0.7, 1.3)
        first = random.integers(len(self._pitch) - int(FRAMES * speed))
        frames = first + (np.arange(FRAMES) * speed).astype(int)
        wanted_hz = np.exp(random.uniform(*np.log(hertz)))
        pitch = self._pitch[frames] * wanted_hz / np.median(self._pitch[self._pitch > 0])
        evenness = max(random.uniform(-0.3, 0.4), 0)
        return self._synthesise(frames, pitch, random, evenness=evenness), pitch

    def sing(self, notes_hz: Array, random: np.random.Generator) -> tuple[Array, Array]:
        """Samples of speech that is drawn out on a tune, and ``(FRAMES,)`` hertz.

        ``notes_hz`` is the tune's pitch in each frame, and zero in its rests.
        """
        frames = self._drawn_out_frames(random)
        pitch = _sung_pitch(notes_hz, random)
        pitch *= self._pitch[frames] > 0
        sounding = gaussian_filter1d(1.0 * (notes_hz > 0), sigma=3) > 0.3  # bridges short rests
        gate = gaussian_filter1d(1.0 * sounding, sigma=2)
        samples = self._synthesise(frames, pitch, random, evenness=random.uniform(0.2, 0.7))
        gain = np.interp(np.arange(len(samples)) / RATE / FRAME_S, np.arange(FRAMES), gate)
        return samples * gain, pitch * (gate > 0.5)

    def _drawn_out_frames(self, random: np.random.Generator) -> Array:
        """``(FRAMES,)`` indices of recorded frames, with vowels made longer and pauses shorter."""
        loudness = self._envelope[:, 10:120].sum(axis=1)  # about 150 to 1900 Hz
        is_vowel = (self._pitch > 0) & (loudness > np.median(loudness))
        is_pause = loudness < np.percentile(loudness, 15)
        stretch = np.where(is_vowel, random.uniform(1.3, 6), np.where(is_pause, 0.3, 1))
        clock = np.cumsum(stretch)
        start = random.uniform(0, clock[-1] - FRAMES)
        return np.searchsorted(clock, start + np.arange(FRAMES))

    def _synthesise(
        self, frames: Array, pitch: Array, random: np.random.Generator, *, evenness: float
    ) -> Array:
        """Samples of the recorded ``frames`` at a new ``pitch``, with moved formants.

        The telephone's missing top is made up from what lies below it. ``evenness`` runs from 0,
        which keeps each frame's level, to 1, which makes them about equal.
        """
        hertz = np.linspace(0, RATE / 2, _BINS) / random.uniform(0.8, 1.2)
        repeated = _TOP_HZ - _FOLDED_HZ + (hertz - _TOP_HZ) % _FOLDED_HZ
        folded = np.where(hertz > _TOP_HZ, repeated, hertz)
        bins = (folded / (speech.RATE / 2) * (_BINS - 1)).astype(int)
        roll_off = (np.maximum(hertz, _TOP_HZ) / _TOP_HZ) ** -random.uniform(1, 6)
        envelope = self._envelope[frames][:, bins] * roll_off
        if evenness:  # singers keep their level, and favour the formants over the fundamental
            envelope *= np.minimum(hertz / random.uniform(200, 1200) + 0.05, 1) ** 2
            level = envelope.sum(axis=1, keepdims=True)
            envelope /= (level + 0.02 * level.mean()) ** evenness
        aperiodicity = self._aperiodicity[frames][:, bins] ** random.uniform(0.5, 1.5)
        parameters = [
            np.ascontiguousarray(array, np.float64)
            for array in (pitch, envelope + 1e-16, aperiodicity)
        ]
        samples: Array = pyworld.synthesize(*parameters, RATE, 1000 * FRAME_S)
        return samples


def _sung_pitch(notes_hz: Array, random: np.random.Generator) -> Array:
    """``(FRAMES,)`` hertz: the tune with slides, drift and vibrato, carried through its rests."""
    frames = np.arange(FRAMES)
    sung = np.flatnonzero(notes_hz)
    steps = np.interp(frames, sung, np.log2(notes_hz[sung]))
    octaves = gaussian_filter1d(steps, sigma=random.uniform(1.5, 6))
    swell, drift = gaussian_filter1d(random.standard_normal((2, FRAMES)), sigma=8) * 5
    vibrato_hz = random.uniform(4.5, 7)
    vibrato = np.sin(2 * np.pi * vibrato_hz * FRAME_S * frames) * np.abs(swell)
    drift_octaves = random.uniform(0.005, 0.04)
    vibrato_octaves = random.uniform(0, 0.04)
    return 2 ** (octaves + drift_octaves * drift + vibrato_octaves * vibrato)
