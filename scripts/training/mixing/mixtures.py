"""One random mixture: its stems as the microphones hear them, and what the network is shown."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scripts.training.corpus.banks import FRAME_S, Corpus
from scripts.training.mixing.arrangement import Arrangement
from scripts.training.mixing.production import mastering, with_effects
from scripts.training.mixing.studio import SECTIONS, Studio
from unweave.arrays import Array
from unweave.networks.features import feature_bands, features
from unweave.project.guides import Position
from unweave.spatial.analysis import Analysis, band_covariance
from unweave.transforms.bands import Bands


@dataclass(frozen=True, eq=False)
class Stem:
    kind: str
    position: Position
    pitch: Array
    """``(frames,)`` hertz, and zero where there is none or it is not known."""
    image: Array
    """``(channels, bins, frames)`` spectra."""


@dataclass(frozen=True, eq=False)
class Mixture:
    """Stems as spectra. The planes that are worked out of them are ``(bands, frames)``."""

    bands: Bands
    times: Array
    stems: list[Stem]

    @classmethod
    def draw(cls, corpus: Corpus, studio: Studio) -> "Mixture":
        random = studio.random
        stems = []
        song = Arrangement(corpus, random, narrowband=studio.is_narrowband, sections=SECTIONS)
        for part in song.parts(studio.scene):
            if studio.scene not in ("room", "panned"):
                part = with_effects(part, corpus, random)
            image, position = studio.image(part)
            pitch = part.pitch[(studio.times / FRAME_S).astype(int)]
            stems.append(Stem(part.kind, position, pitch, image))
        mix = np.asarray(sum(stem.image for stem in stems))
        gains = mastering(mix, studio.bands.stft.frequencies, random)
        for stem in stems:
            stem.image[:] *= gains
        return cls(studio.bands, studio.times, stems)

    @classmethod
    def of_samples(cls, stems: list[Array], rate: int) -> "Mixture":
        """From ``(frames, channels)`` stems of which nothing else is known."""
        bands = feature_bands(rate)
        times = bands.stft.times(len(stems[0]))
        images = (bands.stft.analyse(stem) for stem in stems)
        return cls(bands, times, [Stem("any", Position(0), 0 * times, image) for image in images])

    @cached_property
    def spectrum(self) -> Array:
        return np.asarray(sum(stem.image for stem in self.stems))

    @property
    def is_mono(self) -> bool:
        return len(self.spectrum) == 1

    @cached_property
    def power(self) -> Array:
        return band_power(self.spectrum, self.bands)

    @cached_property
    def shares(self) -> Array:
        """``(stems, bands, frames)``: each stem's `true_share`."""
        known = (self.spectrum, self.bands, self.power)
        return np.stack([true_share(stem.image, *known) for stem in self.stems])

    @cached_property
    def envelopes(self) -> Array:
        """``(stems, frames)``: about the power of each."""
        return np.asarray((np.maximum(self.shares, 0) ** 2 * self.power).sum(axis=1))

    def features(self) -> Array:
        """``(bands, frames, features)``, of each section by itself, as of a recording's tiles."""
        sections = []
        for covariance in np.split(band_covariance(self.spectrum, self.bands), SECTIONS, axis=2):
            level = covariance[:, :: len(self.spectrum) + 1].sum(axis=1).mean() + 1e-20
            times = self.times[: covariance.shape[2]]
            sections.append(features(Analysis(self.bands, times, covariance / level))[0])
        return np.concatenate(sections, axis=1)


def band_power(spectrum: Array, bands: Bands) -> Array:
    return np.asarray(bands.windows @ (np.abs(spectrum) ** 2).sum(axis=0) + 1e-20, np.float32)


def true_share(part: Array, mixture: Array, bands: Bands, power: Array) -> Array:
    """The phase-sensitive mask for ``(channels, bins, frames)`` spectra. It may leave 0 to 1."""
    products = np.einsum("cbf,cbf->bf", part.view(np.float32), mixture.view(np.float32))
    pooled = bands.windows @ products
    share = (pooled[:, ::2] + pooled[:, 1::2]) / power
    return np.clip(share, -1, 2).astype(np.float32)
