"""A random scene, and the sound of each part in it as the microphones would hear it."""

from functools import cache
from pathlib import Path

import numpy as np
import scipy.signal
import soxr

from scripts.network.stems import LENGTH, RATE, SONGS
from scripts.network.voices import FRAME_S
from unweave.arrays import Array, padded
from unweave.guidance.network.features import feature_bands
from unweave.project.guides import Position
from unweave.spatial.steering import steering

FRAMES = 160
"""Of a mixture's spectrogram."""
_SCENES = {"band": 0.62, "speech": 0.14, "ensemble": 0.13, "room": 0.11}
"""The probability of each."""
_PLAYERS = ["guitar", "guitar", "keys", "keys", "lead", "alto"]
_ENSEMBLE = ["soprano", "alto", "tenor", "low"]
_DISTORTED = {"guitar": 0.35, "lead": 0.35, "bass": 0.3, "drums": 0.4}
_OTHERS_DISTORTED = 0.1
"""The probability that a part is overdriven."""
_LEVELS_DB = {"voice": 1.5, "speech": 3, "bass": 0, "drums": 0}
_OTHERS_LEVEL_DB = -2.5
"""The mean level of a part in the mix."""


@cache
def _stored(path: Path) -> Array:
    return np.load(path, mmap_mode="r")


@cache
def _complex_noise() -> Array:
    """``(2, bins, 4 * FRAMES)`` Gaussian noise. It is drawn once, and used in random stretches."""
    noise = np.random.default_rng(0).standard_normal((2, 1537, 4 * FRAMES, 2), np.float32)
    return noise.view(np.complex64)[..., 0] / 2


class Studio:
    """One mixture's scene, song, sample rate and room. The stems are read from ``folder``."""

    def __init__(self, folder: Path, seed: int) -> None:
        random = np.random.default_rng(seed)
        self.folder = folder
        self.random = random
        self.scene = str(random.choice(list(_SCENES), p=list(_SCENES.values())))
        mono_probability = 0.25 if self.scene == "band" else 0.7
        self.mono = self.scene != "room" and random.random() < mono_probability
        is_narrowband = random.random() < (0.7 if self.mono else 0.3)
        self.bands = feature_bands(16000 if is_narrowband else RATE)
        self.song = int(random.integers(SONGS))
        self.speed = 2 ** random.uniform(-0.25, 0.1)
        if self.scene == "room":
            self.reverb_s = random.uniform(0.15, 0.7)
        else:
            self.reverb_s = random.uniform(0.3, 2)
        self.spacing_ms = random.choice([0.15, 0.25, 1.2, 3])
        self.times = self.bands.stft.times(LENGTH // 2 if is_narrowband else LENGTH)[:FRAMES]

    def parts(self) -> list[str]:
        """The names of the parts that play. One may stand twice."""
        random = self.random
        players = [str(player) for player in random.choice(_PLAYERS, random.integers(1, 4))]
        band = [part for part in ("bass", "drums") if random.random() < 0.85] + players
        if self.scene == "band":
            return ["voice", *band] if random.random() < 0.85 else band
        if self.scene == "speech":
            parts = ["speech"]
            if random.random() < 0.7:
                parts += band
            if random.random() < 0.4:
                parts.append("noise")
            return parts
        if self.scene == "ensemble":
            shuffled = [str(part) for part in random.permutation(_ENSEMBLE)]
            return shuffled[: random.choice([2, 3, 4, 4])]
        if random.random() < 0.7:
            return ["speech"] * int(random.integers(2, 4))
        return ["voice", *band][:3]

    def dry(self, part: str, *, repeated: bool) -> tuple[Array, Array]:
        """``(LENGTH,)`` samples of a part at the song's speed, and ``(FRAMES,)`` hertz.

        A part that is ``repeated`` in the mixture is taken from a random song.
        """
        random = self.random
        if part == "noise":
            return self._noise(), np.zeros(FRAMES)
        stems = _stored(self.folder / f"{part}.npy")
        number = self.song
        singer = int(random.integers(2))
        if part == "voice":  # each song has two
            number += SONGS * singer
        swap_probability = 0.6 if part in ("drums", "voice") else 0.1
        if part == "speech" or repeated or random.random() < swap_probability:
            number = int(random.integers(len(stems)))
        speed = self.speed * 2 ** random.normal(0, 0.006)  # slightly out of tune
        samples = soxr.resample(stems[number].astype(np.float32), RATE * speed, RATE, "LQ")
        if random.random() < _DISTORTED.get(part, _OTHERS_DISTORTED):
            most_drive = 5 if part in ("guitar", "lead") else 1
            samples = np.tanh(samples * random.uniform(0.2, most_drive))
        pitch = _stored(self.folder / f"{part} pitch.npy")[number]
        pitch_frames = np.minimum(self.times * speed / FRAME_S, len(pitch) - 1).astype(int)
        return padded(samples, 0, LENGTH), speed * pitch[pitch_frames]

    def image(self, part: str, samples: Array) -> tuple[Array, Position]:
        """A part's ``(channels, bins, frames)`` spectra in the mixture, and its position.

        It is equalised, placed and given reverberation. A pause may be cut into ``samples``.
        """
        random = self.random
        hertz = self.bands.stft.frequencies
        if random.random() < (0.45 if part in ("voice", "speech") else 0.15):
            start = int(random.integers(LENGTH))
            samples[start : start + int(random.uniform(0.7, 3) * RATE)] = 0
        spectra = feature_bands(RATE).stft.analyse(samples[:, None], slice(0, FRAMES + 3))
        dry = spectra[0, : len(hertz), :FRAMES]
        dry *= self._equaliser(part)[:, None]
        position = self._position(part)
        image = steering(position, hertz).T.astype(np.complex64)[..., None] * dry
        if self.scene == "room":
            image *= self._colouration()[..., None]
        elif part in ("guitar", "keys", "drums") and random.random() < 0.45:
            side = self._side_signal(part, dry)
            image[0] += side
            image[1] -= side
        image += self._reverberation(part, dry)
        if self.mono:
            image = image.sum(axis=0, keepdims=True)
        level_db = random.normal(_LEVELS_DB.get(part, _OTHERS_LEVEL_DB), 3.2)
        return image * np.float32(10 ** (level_db / 20) / (np.linalg.norm(image) + 1e-9)), position

    def _noise(self) -> Array:
        """``(LENGTH,)`` low-passed noise that swells and fades, sometimes with a hum."""
        random = self.random
        time = np.arange(LENGTH) / RATE
        log_levels = random.normal(0, random.uniform(0, 0.7), 12)
        swell = np.exp(np.interp(time, np.linspace(0, 8, 12), log_levels))
        pole = random.uniform(0.3, 0.995)
        noise = scipy.signal.lfilter([1], [1, -pole], random.standard_normal(LENGTH))
        samples = noise / noise.std() * swell
        hum_hz = random.uniform(45, 130)
        if random.random() < 0.3:
            samples += np.tanh(4 * np.sin(2 * np.pi * hum_hz * time) + 1)
        return samples

    def _equaliser(self, part: str) -> Array:
        """``(bins,)`` gains: one at random for each octave, and often a low cut."""
        random = self.random
        hertz = self.bands.stft.frequencies
        curve_db = np.interp(np.log2(hertz + 20), np.linspace(5, 14, 9), random.normal(0, 4.5, 9))
        if part not in ("bass", "drums", "low") and random.random() < 0.6:
            cutoff_hz = random.uniform(70, 220)
            curve_db -= 18 * np.maximum(np.log2(cutoff_hz / (hertz + 5)), 0)
        if part == "drums":
            curve_db[hertz < 130] += random.uniform(-4, 9)  # the kick
        return (10 ** (curve_db / 20)).astype(np.float32)

    def _colouration(self) -> Array:
        """``(2, bins)`` complex gains around one, in place of a room's early reflections."""
        bins = len(self.bands.stft.frequencies)
        depth = self.random.uniform(0.1, 0.5)
        return 1 + depth * _complex_noise()[:, :bins, self.random.integers(FRAMES)]

    def _side_signal(self, part: str, dry: Array) -> Array:
        """``(bins, frames)``: how the channels differ if a part is doubled, or miked twice."""
        side = 0.7 * dry * self._random_gains(len(dry))[0] * self.random.uniform(0.2, 1.5)
        if part == "drums":  # the kick stays in the middle
            hertz = self.bands.stft.frequencies
            side *= np.minimum(hertz / 250, 1).astype(np.float32)[:, None] ** 2
        return side

    def _reverberation(self, part: str, dry: Array) -> Array:
        """``(2, bins, frames)``: noise whose power follows the dry sound's, and then decays."""
        if self.scene == "room":
            wet_db = self.random.uniform(-12, 0)
        else:
            wet_db = self.random.uniform(-30, -6)
            if part == "bass":
                wet_db -= 15
        decay = np.float32(10 ** (-6 * self.bands.stft.hop_s / self.reverb_s))  # 60 dB in reverb_s
        numerator = np.array([0.3, 0.7], np.float32) * (1 - decay)
        power = scipy.signal.lfilter(numerator, np.array([1, -decay]), np.abs(dry) ** 2)
        gains = self._random_gains(len(dry))
        return np.sqrt(power + 1e-20) * gains * np.float32(10 ** (wet_db / 20))

    def _random_gains(self, bins: int) -> Array:
        """``(2, bins, FRAMES)`` complex Gaussian noise."""
        first = self.random.integers(3 * FRAMES)
        return _complex_noise()[:, :bins, first : first + FRAMES]

    def _position(self, part: str) -> Position:
        """A delay between the microphones in a room, and otherwise a pan."""
        random = self.random
        if self.scene == "room":
            pan = random.normal(0, 0.1)
            return Position(pan, delay_ms=self.spacing_ms * random.uniform(-1, 1))
        central_probability = 0.88 if part in ("voice", "speech", "bass", "drums") else 0.35
        if random.random() < central_probability:
            return Position(random.normal(0, 0.015))
        return Position(random.uniform(-0.9, 0.9))
