"""A random scene, and the sound of each part in it as the microphones would hear it."""

from functools import cache

import numpy as np
import scipy.signal

from scripts.training.corpus.banks import LENGTH, RATE
from scripts.training.mixing.arrangement import Part
from unweave.arrays import Array
from unweave.networks.features import feature_bands
from unweave.project.guides import Position
from unweave.spatial.steering import steering

SECTIONS = 2
FRAMES = SECTIONS * LENGTH // feature_bands(RATE).stft.hop
"""The length of a mixture's spectrogram."""
_SCENES = {
    "band": 0.42,
    "record": 0.21,
    "speech": 0.09,
    "ensemble": 0.16,
    "alone": 0.04,
    "room": 0.05,
    "panned": 0.03,
}
"""The probability of each."""
_MONO = {"band": 0.25, "record": 0.25, "speech": 0.75, "ensemble": 0.75, "alone": 0.3}
"""The probability that a scene is in mono."""
_LEVELS_DB = {"voice": 1.5, "speech": 2.5, "backing": 3, "bass": 0, "drums": 0, "noise": -4}
_OTHERS_LEVEL_DB = -2.5
"""The mean level of a part in the mix."""
_DOUBLED = {"guitar": 0.3, "keys": 0.5, "drums": 0.45, "noise": 0.5, "voice": 0.1}
"""The probability that a part in mono is spread wide."""


@cache
def _complex_noise() -> Array:
    """``(2, bins, 4 * FRAMES)`` Gaussian noise. It is drawn once, and used in random stretches."""
    noise = np.random.default_rng(0).standard_normal((2, 1537, 4 * FRAMES, 2), np.float32)
    return noise.view(np.complex64)[..., 0] / 2


class Studio:
    """One mixture's scene, sample rate and room."""

    def __init__(
        self,
        random: np.random.Generator,
        scene: str = "",
        *,
        mono: bool | None = None,
        is_narrowband: bool | None = None,
    ) -> None:
        """Whatever is not given is drawn at random."""
        self.random = random
        while True:
            self.scene = scene or str(random.choice(list(_SCENES), p=list(_SCENES.values())))
            self.mono = random.random() < _MONO.get(self.scene, 0) if mono is None else mono
            self.is_narrowband = random.random() < (0.65 if self.mono else 0.15)
            if is_narrowband in (None, self.is_narrowband):
                break
        self.bands = feature_bands(16000 if self.is_narrowband else RATE)
        if self.scene == "room":
            self.reverb_s = random.uniform(0.15, 0.7)
        else:
            self.reverb_s = random.uniform(0.3, 2)
        self.spacing_ms = random.choice([0.15, 0.25, 1.2, 3])
        self.level_spread_db = random.choice([2.5, 3.2, 3.2, 6.5])
        self.times = np.arange(FRAMES) * self.bands.stft.hop_s

    def image(self, part: Part) -> tuple[Array, Position]:
        """A part's ``(channels, bins, frames)`` spectra in the mixture, and its position.

        It is equalised, compressed, placed and given reverberation.
        """
        random = self.random
        hertz = self.bands.stft.frequencies
        samples = part.samples
        if samples.shape[1] == 2 and (self.mono or self.scene in ("room", "panned")):
            samples = samples[:, :1] + samples[:, 1:]
        spectra = feature_bands(RATE).stft.analyse(samples, slice(0, FRAMES))[:, : len(hertz)]
        equaliser = self._equaliser(part.name)
        for section in np.split(spectra, SECTIONS, axis=2):
            section *= (equaliser * self._curve(1))[:, None]
        dry = spectra.mean(axis=0)
        if random.random() < (0.6 if part.name == "voice" else 0.3):
            gains = self._compression(dry)
            dry *= gains
            spectra *= gains
        position = self._position(part.name, is_wide=len(spectra) == 2)
        image = dry[None] if self.mono else self._placed(part.name, position, spectra, dry)
        if self.scene != "panned" and random.random() < (0.2 if part.is_produced else 0.9):
            image += self._reverberation(part.name, dry)
        level_db = random.normal(_LEVELS_DB.get(part.name, _OTHERS_LEVEL_DB), self.level_spread_db)
        return image * np.float32(10 ** (level_db / 20) / (np.linalg.norm(image) + 1e-9)), position

    def _placed(self, part: str, position: Position, spectra: Array, dry: Array) -> Array:
        """``(2, bins, frames)``."""
        image: Array = steering(position, self.bands.stft.frequencies).T.astype(np.complex64)
        image = image[..., None] * dry
        if self.scene == "room":
            image *= self._colouration()[..., None]
        elif self.scene != "panned":
            side = self._side_signal(part, spectra, dry)
            image[0] += side
            image[1] -= side
        return image

    def _compression(self, dry: Array) -> Array:
        """``(frames,)`` gains that bring the louder frames closer together."""
        power = np.convolve((np.abs(dry) ** 2).sum(axis=0), [0.25, 0.5, 0.25], "same")
        excess = 1 + 10 * power / (power.mean() + 1e-20)
        gains: Array = (excess ** -self.random.uniform(0.1, 0.4)).astype(np.float32)
        return gains

    def _curve(self, depth_db: float) -> Array:
        """``(bins,)`` gains, one at random for each octave."""
        octaves = np.log2(self.bands.stft.frequencies + 20)
        curve_db = np.interp(octaves, np.linspace(5, 14, 9), self.random.normal(0, depth_db, 9))
        return np.asarray(10 ** (curve_db / 20), np.float32)

    def _equaliser(self, part: str) -> Array:
        """``(bins,)`` gains: a `_curve`, and often a low cut or a brighter top."""
        random = self.random
        hertz = self.bands.stft.frequencies
        curve_db = random.normal(0.5, 1.2) * np.log2(np.clip(hertz, 300, 6000))
        if part not in ("bass", "drums", "low", "backing") and random.random() < 0.6:
            cutoff_hz = random.uniform(70, 220)
            curve_db -= 18 * np.maximum(np.log2(cutoff_hz / (hertz + 5)), 0)
        if part in ("guitar", "bass") and random.random() < 0.3:  # a loudspeaker cabinet
            curve_db -= 20 * np.maximum(np.log2((hertz + 5) / random.uniform(1500, 6000)), 0)
        if part == "drums":
            curve_db[hertz < 130] += random.uniform(-4, 9)  # the kick
        return np.asarray(10 ** (curve_db / 20), np.float32) * self._curve(random.uniform(2, 6))

    def _colouration(self) -> Array:
        """``(2, bins)`` complex gains around one, in place of a room's early reflections."""
        bins = len(self.bands.stft.frequencies)
        depth = self.random.uniform(0.1, 0.5)
        return 1 + depth * _complex_noise()[:, :bins, self.random.integers(FRAMES)]

    def _side_signal(self, part: str, spectra: Array, dry: Array) -> Array:
        """``(bins, frames)``: how the channels differ. A part in stereo brings its own; another
        may be doubled, or miked twice."""
        random = self.random
        if len(spectra) == 2:
            width = float(random.choice([-0.35, 0.35]) * random.uniform(0.3, 1.2))
            return (spectra[0] - spectra[1]) * width
        if random.random() > _DOUBLED.get(part, 0):
            return np.zeros_like(dry)
        side = 0.7 * dry * self._random_gains(len(dry))[0] * random.uniform(0.2, 1.5)
        if part == "drums":  # the kick stays in the middle
            hertz = self.bands.stft.frequencies
            side *= np.minimum(hertz / 250, 1).astype(np.float32)[:, None] ** 2
        return side

    def _reverberation(self, part: str, dry: Array) -> Array:
        """``(channels, bins, frames)``: noise whose power follows the dry sound's, and decays."""
        if self.scene == "room":
            wet_db = self.random.uniform(-12, 0)
        else:
            wet_db = self.random.uniform(-30, -6)
            if part == "bass":
                wet_db -= 15
        decay = np.float32(10 ** (-6 * self.bands.stft.hop_s / self.reverb_s))  # 60 dB in reverb_s
        numerator = np.array([0.3, 0.7], np.float32) * (1 - decay)
        power = scipy.signal.lfilter(
            numerator, np.array([1, -decay], np.float32), dry.real**2 + dry.imag**2 + 1e-12
        )
        gains = self._random_gains(len(dry))
        if self.mono:
            gains = gains[:1]
        elif self.scene == "room":
            gains = self._diffuse(gains)
        return gains * (np.sqrt(power) * np.float32(10 ** (wet_db / 20)))

    def _diffuse(self, gains: Array) -> Array:
        """Independent ``(2, bins, frames)`` gains, made as coherent as a diffuse field is between
        the two microphones: at low frequencies they hear the same."""
        cycles = self.bands.stft.frequencies[:, None] * self.spacing_ms / 1000
        coherence = np.sinc(2 * cycles).astype(np.float32)
        return np.stack([gains[0], coherence * gains[0] + np.sqrt(1 - coherence**2) * gains[1]])

    def _random_gains(self, bins: int) -> Array:
        """``(2, bins, FRAMES)`` complex Gaussian noise."""
        first = self.random.integers(3 * FRAMES)
        return _complex_noise()[:, :bins, first : first + FRAMES]

    def _position(self, part: str, *, is_wide: bool) -> Position:
        """A delay between the microphones in a room, and otherwise a pan."""
        random = self.random
        if self.scene == "room":
            pan = random.normal(0, 0.1)
            return Position(pan, delay_ms=self.spacing_ms * random.uniform(-1, 1))
        is_anchor = part in ("voice", "speech", "bass", "drums", "backing")
        central_probability = 0.88 if is_anchor else 0.75 if is_wide else 0.45
        if self.scene != "panned" and random.random() < central_probability:
            return Position(random.normal(0, 0.015))
        return Position(random.uniform(-0.9, 0.9))
