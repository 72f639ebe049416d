"""Random programmes, and random sounds to spoil them with. All are mono, at `RATE`."""

import numpy as np
import scipy.signal
import soxr

from scripts.training.corpus.banks import LENGTH, RATE, Corpus
from scripts.training.mixing import synthetic
from scripts.training.mixing.arrangement import Arrangement
from scripts.training.mixing.synthetic import coloured, log_uniform
from unweave.arrays import Array, padded
from unweave.project.marks import Box, Brush, Mark, Span

_PROGRAMMES = {"talk": 0.36, "speech": 0.06, "band": 0.2, "record": 0.18, "ensemble": 0.2}
_SOUNDS = {"everyday": 0.33, "objects": 0.12, "effects": 0.1, "synthetic": 0.4, "voice": 0.05}
"""The probability of each."""
_FADE = 200
"""In samples, at the ends of a sound."""


def unit(samples: Array) -> Array:
    return (samples / (samples.std() + 1e-9)).astype(np.float32)


class SoundPicker:
    """Draws programmes and unwanted sounds from a corpus."""

    def __init__(self, corpus: Corpus, random: np.random.Generator) -> None:
        self._corpus = corpus
        self._random = random

    def programme(self) -> tuple[Array, int]:
        """``(LENGTH,)`` samples at unit level, and a sample rate that suits them."""
        random = self._random
        scene = str(random.choice(list(_PROGRAMMES), p=list(_PROGRAMMES.values())))
        rate = 16000 if random.random() < (0.75 if scene == "talk" else 0.3) else RATE
        parts = Arrangement(self._corpus, random, narrowband=rate < RATE).parts(scene)
        mix = sum(unit(part.samples.mean(axis=1)) * random.lognormal(0, 0.35) for part in parts)
        mix = self._in_a_room(coloured(np.asarray(mix), random, 3), 0.4 if scene == "talk" else 0.7)
        return unit(unit(mix) + random.normal(0, log_uniform(random, 3e-4, 2e-2), LENGTH)), rate

    def passing_sound(self) -> Array:
        """Up to three seconds, at unit level."""
        random = self._random
        length = round(RATE * min(log_uniform(random, 0.2, 3) * random.choice([1, 2]), 2.8))
        bank = str(random.choice(list(_SOUNDS), p=list(_SOUNDS.values())))
        if bank == "synthetic":
            make = synthetic.PASSING[random.integers(len(synthetic.PASSING))]
            samples = make(np.arange(length) / RATE, random)
        elif bank == "voice":
            [talker] = Arrangement(self._corpus, random, narrowband=False).parts("talk")
            samples = self._loud_stretch(talker.samples[:, 0], length)
        else:
            speed = 2 ** random.normal(0, 0.35)
            stretch = self._loud_stretch(self._any_of(bank), round(length * speed))
            samples = soxr.resample(stretch, RATE * speed, RATE, "LQ")
        samples = self._in_a_room(coloured(samples, random, 4), 0.5)
        from_either_end = np.minimum(np.arange(len(samples)), np.arange(len(samples))[::-1])
        return unit(samples * np.minimum(from_either_end / _FADE, 1))

    def again(self, sound: Array) -> Array:
        """The sound as it might come a second time: the same, a little higher or lower, in
        another place, or only roughly alike."""
        random = self._random
        speed = 2 ** random.normal(0, random.choice([0, 0.02, 0.04, 0.08]))
        samples = soxr.resample(sound, RATE * speed, RATE, "LQ")
        if random.random() < 0.25:
            wobble = np.interp(
                np.arange(len(samples)), [0, len(samples) / 2, len(samples)], [0, 1, 0]
            )
            places = np.arange(len(samples)) + random.normal(0, 0.04) * len(samples) * wobble
            samples = np.interp(places, np.arange(len(samples)), samples)
        if random.random() < 0.35:
            samples = self._in_a_room(coloured(samples, random, 3), 0.6)
        return unit(samples) * np.float32(random.lognormal(0, 0.35))

    def steady_noise(self, length: int) -> Array:
        """At unit level."""
        random = self._random
        if random.random() < 0.35:
            return unit(synthetic.drone(np.arange(length) / RATE, random))
        speed = 2 ** random.normal(0, 0.35)
        recorded = self._any_of("steady")
        looped = np.resize(np.roll(recorded, random.integers(len(recorded))), int(length * speed))
        samples = padded(soxr.resample(looped, RATE * speed, RATE, "LQ"), 0, length)
        return unit(coloured(samples, random, 5))

    def selection(self, sound: Array, start_s: float) -> Mark:
        """What a user might draw around a sound that starts at this time."""
        random = self._random
        before, after = np.abs(random.normal(0, random.choice([0.05, 0.05, 0.25]), 2))
        time = (start_s - before, start_s + len(sound) / RATE + after)
        style = random.random()
        if style < 0.15:
            return Span(time)
        if style < 0.25:
            hertz, seconds, spectrum = scipy.signal.stft(sound, RATE, nperseg=2048)
            ridge = hertz[np.abs(spectrum).argmax(axis=0)] + 20
            points = tuple(zip(start_s + seconds[::4], ridge[::4], strict=True))
            return Brush(points, random.uniform(0.04, 0.2), random.uniform(0.15, 0.7))
        energy = np.cumsum(np.abs(np.fft.rfft(sound, 3 * RATE)) ** 2)
        missed = log_uniform(random, 0.002, 0.03)
        edges = np.searchsorted(energy / energy[-1], [missed, 1 - missed]) / 3
        low, high = edges * np.exp(random.uniform(0.02, 0.35, 2) * [-1, 1])
        return Box(time, (float(low), float(high) + 30))

    def _any_of(self, bank: str) -> Array:
        return self._corpus.any_clip(bank, self._random).samples[:, 0]

    def _loud_stretch(self, samples: Array, length: int) -> Array:
        """At most ``length`` samples, around a point that is drawn by its energy."""
        energy = np.cumsum(np.square(samples, dtype=np.float64))
        centre = int(np.searchsorted(energy, self._random.random() * energy[-1]))
        start = max(centre - int(self._random.uniform(0.05, 0.5) * length), 0)
        return padded(samples, start, max(min(length, len(samples) - start), RATE // 10))

    def _in_a_room(self, samples: Array, probability: float) -> Array:
        random = self._random
        if random.random() > probability:
            return samples
        time = np.arange(int(log_uniform(random, 0.15, 1.5) * RATE))
        response = random.standard_normal(len(time)) * 10 ** (-3 * time / len(time))
        response *= log_uniform(random, 0.08, 0.8) / np.linalg.norm(response)
        return samples + scipy.signal.fftconvolve(samples, response)[: len(samples)]
