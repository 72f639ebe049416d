"""One random mixture: its stems as the microphones hear them, and what the network is shown."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.signal

from scripts.training.corpus.banks import FRAME_S, LENGTH, Corpus
from scripts.training.mixing.arrangement import Arrangement
from scripts.training.mixing.studio import Studio
from unweave.arrays import Array
from unweave.networks.features import features
from unweave.project.guides import Position
from unweave.spatial.analysis import Analysis, band_covariance
from unweave.transforms.bands import Bands

_MEASURED_ROOM = 0.15
"""The probability that a dry part is played in a measured room."""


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
        for part in Arrangement(corpus, random, narrowband=studio.is_narrowband).parts(
            studio.scene
        ):
            may_have_a_room = part.samples.shape[1] == 1 and studio.scene not in ("room", "panned")
            if may_have_a_room and random.random() < _MEASURED_ROOM:
                room = corpus.any_clip("rooms", random).samples.astype(np.float32)
                room *= random.uniform(0.1, 0.7) / np.linalg.norm(room)
                wet = scipy.signal.oaconvolve(part.samples, room, axes=0)[:LENGTH]
                part = replace(part, samples=part.samples + wet)
            image, position = studio.image(part)
            pitch = part.pitch[(studio.times / FRAME_S).astype(int)]
            stems.append(Stem(part.kind, position, pitch, image))
        return cls(studio.bands, studio.times, stems)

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
        return np.stack(
            [true_share(stem.image, self.spectrum, self.bands, self.power) for stem in self.stems]
        )

    def features(self) -> Array:
        """``(bands, frames, features)``."""
        covariance = band_covariance(self.spectrum, self.bands)
        covariance /= covariance[:, :: len(self.spectrum) + 1].sum(axis=1).mean() + 1e-20
        return features(Analysis(self.bands, self.times, covariance))[0]


def band_power(spectrum: Array, bands: Bands) -> Array:
    return np.asarray(bands.windows @ (np.abs(spectrum) ** 2).sum(axis=0) + 1e-20, np.float32)


def true_share(part: Array, mixture: Array, bands: Bands, power: Array) -> Array:
    """The phase-sensitive mask for ``(channels, bins, frames)`` spectra. It may leave 0 to 1."""
    share = bands.windows @ (part * mixture.conj()).real.sum(axis=0) / power
    return np.clip(share, -1, 2).astype(np.float32)
