"""Talkers on location, and what is heard behind them. All sounds are mono, at `RATE`."""

import numpy as np
import scipy.signal
import soxr

from scripts.training.corpus.banks import LENGTH, RATE, Corpus
from scripts.training.mixing import synthetic
from scripts.training.mixing.arrangement import Arrangement
from scripts.training.mixing.synthetic import log_uniform
from scripts.training.mixing.unwanted_sounds import unit
from unweave.arrays import Array, padded

_VOICES = {"recorded speech": 0.72, "prompts": 0.2, "spoken phrases": 0.04, "recorded voice": 0.04}
_BACKGROUNDS = {
    "everyday": 0.17,
    "steady": 0.14,
    "clatter": 0.1,
    "babble": 0.15,
    "hiss": 0.12,
    "synthetic": 0.04,
    "music": 0.28,
}
"""The odds of each."""
_EARLY = RATE // 50
"""The samples of a room's response that belong to the dry sound."""


class Location:
    """Draws sounds of one ``length``, which is at most `LENGTH`."""

    def __init__(self, corpus: Corpus, random: np.random.Generator, length: int) -> None:
        self._corpus = corpus
        self._random = random
        self._length = length

    def talk(self) -> Array:
        """One talker, who may pause or laugh, and at times a quieter one. At about unit level."""
        random = self._random
        talk = self._talker() * self._swell(random.uniform(0, 0.5), per_second=2)
        if random.random() < 0.08:
            talk = self._with_laughter(talk)
        turn = self._stretch()
        if random.random() < 0.25:
            second = self._talker() * turn * log_uniform(random, 0.1, 1)
            return talk * (1 - turn * (random.random() < 0.8)) + second
        return talk * (1 - turn * (random.random() < 0.3))

    def background(self, loudest: str = "") -> Array:
        """One to three sounds together, at unit level. The kind of the ``loudest`` may be given."""
        random = self._random
        kinds = random.choice(
            list(_BACKGROUNDS), random.choice([1, 1, 2, 2, 3]), p=list(_BACKGROUNDS.values())
        )
        first, *others = (
            unit(self._sound(str(kind))) for kind in [loudest or kinds[0], *kinds[1:]]
        )
        return unit(sum((each * log_uniform(random, 0.1, 1) for each in others), first))

    def in_a_room(self, dry: Array, most_wet: float = 1.5) -> tuple[Array, Array]:
        """The early sound, and the reverberation, in a measured room or a made one."""
        random = self._random
        if random.random() < 0.5:
            response = self._corpus.any_clip("rooms", random).samples[:, 0]
            response = padded(response, int(np.abs(response).argmax()) + RATE // 500, RATE)
        else:
            decay = np.linspace(0, -3, int(log_uniform(random, 0.2, 1.3) * RATE), dtype=np.float32)
            response = random.standard_normal(len(decay), np.float32) * 10**decay
            dull = scipy.signal.lfilter([0.2], [1, -0.85], response).astype(np.float32)
            response = dull + (response - dull) * 10 ** (decay * random.uniform(0, 1))
        response *= log_uniform(random, 0.25, most_wet) / (np.linalg.norm(response) + 1e-9)
        early = scipy.signal.oaconvolve(dry, response[:_EARLY])
        late = scipy.signal.fftconvolve(dry, response[_EARLY:])
        return dry + early[: len(dry)], padded(late, -_EARLY, len(dry))

    def in_stereo(self, dry: Array) -> Array:
        """``(length, 2)``: at two microphones, each with a room's response of its own."""
        delays = self._random.integers(RATE // 1000, size=2)
        heard = [np.add(*self.in_a_room(padded(dry, -delay, len(dry)), 0.6)) for delay in delays]
        return np.stack(heard, axis=1)

    def _talker(self) -> Array:
        """More are made deeper than higher, as many in the corpus are children. The rumble of
        their recordings is cut, or the network would learn to keep it."""
        random = self._random
        speed = 2 ** random.uniform(-0.4, 0.15)
        talk = self._excerpt(self._corpus.choose(_VOICES, random), speed, repeats=False)
        cut = scipy.signal.butter(6, speed * random.uniform(65, 90), "high", fs=RATE, output="sos")
        return np.asarray(scipy.signal.sosfilt(cut, talk + 1e-12), np.float32)

    def _excerpt(self, bank: str, speed: float, *, repeats: bool = True) -> Array:
        """A random stretch of a bank, with the level that its whole clip has at unit level."""
        samples = self._corpus.any_clip(bank, self._random).samples[:, 0]
        count = round(self._length * speed)
        spare = len(samples) - count
        if repeats and spare < 0:
            samples, spare = np.resize(samples, count + len(samples)), len(samples)
        excerpt = 10 * padded(samples, int(spare * self._random.random()), count)
        if speed != 1:
            excerpt = soxr.resample(excerpt, RATE * speed, RATE, "LQ")
        return padded(excerpt, 0, self._length)

    def _sound(self, kind: str) -> Array:
        random = self._random
        if kind == "babble":
            count = int(random.integers(5, 12))
            crowd = sum(unit(self._excerpt("recorded speech", 1)) for _ in range(count))
            return np.add(*self.in_a_room(np.asarray(crowd), most_wet=4))
        if kind == "clatter":
            return np.add(*self.in_a_room(self._clatter(), most_wet=3))
        if kind == "hiss":
            white = random.standard_normal(self._length)
            hiss = scipy.signal.lfilter([1], [1, -random.choice([0, 0.8, 0.97, 0.997])], white)
            return np.asarray(hiss * self._swell(random.uniform(0, 0.6), random.choice([1, 8])))
        if kind == "synthetic":
            makers = [*synthetic.PASSING, *[synthetic.drone] * 9]
            return makers[random.integers(len(makers))](np.arange(self._length) / RATE, random)
        if kind == "music":
            return self._music()
        return self._excerpt(kind, 2 ** random.uniform(-1, 0.5))

    def _clatter(self) -> Array:
        random = self._random
        clatter = np.zeros(self._length, np.float32)
        for start in random.integers(-RATE, self._length, random.integers(2, 10)):
            clip = self._corpus.any_clip(str(random.choice(["objects"] * 4 + ["effects"])), random)
            clatter += padded(clip.samples[:, 0], -start, self._length) * random.lognormal(0, 0.7)
        return clatter

    def _music(self) -> Array:
        """Finished music, or a band with no singer."""
        random = self._random
        if random.random() < 0.35:
            return self._excerpt("backing", 2 ** random.uniform(-0.3, 0.3))
        scene = str(random.choice(["band", "band", "record", "ensemble"]))
        parts = Arrangement(self._corpus, random, narrowband=False).parts(scene)
        start = int(random.integers(LENGTH - self._length + 1))
        music = np.zeros(self._length, np.float32)
        for part in (part for part in parts if part.kind != "voice"):
            samples = part.samples[:, 0]
            music += unit(samples)[start:][: self._length] * random.lognormal(0, 0.5)
        return music

    def _with_laughter(self, talk: Array) -> Array:
        """Put in the loudest syllable several times over, breathy, high and falling."""
        random = self._random
        period = int(RATE / random.uniform(4, 7))
        syllable = padded(talk, int(np.abs(talk).argmax()) - period // 2, 2 * period)
        breath = syllable * random.standard_normal(len(syllable), np.float32)
        syllable = syllable + np.convolve(breath, np.full(6, random.uniform(0, 0.3)), "same")
        envelope = np.sin(np.linspace(0, 1, period) ** 0.6 * np.pi) ** random.uniform(1, 4)
        speeds = random.uniform(1.2, 1.9) * np.linspace(1, 0.8, random.integers(3, 9))
        calls = [soxr.resample(syllable, RATE * s, RATE, "LQ")[:period] * envelope for s in speeds]
        start = int(random.integers(self._length))
        joined = np.concatenate([talk[:start], *calls, talk[start:]], dtype=np.float32)
        return joined[: self._length]

    def _stretch(self) -> Array:
        """Gains that are one for a random stretch, which may reach either end, and else zero."""
        start = self._random.uniform(-0.3, 0.8) * self._length
        stop = start + self._random.uniform(0.35, 0.8) * self._length
        samples = np.arange(self._length, dtype=np.float32)
        return np.asarray(np.clip(np.minimum(samples - start, stop - samples) / (RATE / 20), 0, 1))

    def _swell(self, depth: float, per_second: float) -> Array:
        knots = 2 + int(per_second * self._length / RATE)
        gains = np.exp(self._random.normal(0, depth, knots))
        places = np.linspace(0, knots - 1, self._length)
        return np.interp(places, np.arange(knots), gains).astype(np.float32)
