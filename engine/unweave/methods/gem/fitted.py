"""A finished fit, as the window looks into it."""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import TINY, Array
from unweave.audio.recording import Recording
from unweave.methods.gem import components
from unweave.methods.gem.solver import Gem
from unweave.runtime.steps import Steps
from unweave.transforms.bands import Bands
from unweave.transforms.filtering import add_filtered

_PAN_COLUMNS = 61


@dataclass(frozen=True)
class ComponentSummary:
    number: int
    share: float
    """Of its source's energy."""
    peak_hz: float
    spectrum_db: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class FittedGem:
    gem: Gem
    bands: Bands
    clip: Recording

    def pictures(self, source: int) -> dict[str, Array]:
        """Each factor, and under ``spatial`` the pan of the outer channels in each band."""
        levels = np.einsum("fii->fi", self.gem.covariances()[source]).real
        place = np.arctan(np.sqrt(levels[:, -1] / (levels[:, 0] + TINY))) * 2 / np.pi
        distance = np.linspace(0, 1, _PAN_COLUMNS) - place[:, None]
        return {
            "spatial": np.exp(-((40 * distance) ** 2)),
            **components.factors_of(self.gem, source),
        }

    def profiles(self, pans: Array) -> Array:
        """``(sources, pans)``: the directions that each source's energy has, with a peak of one."""
        matrices = self.gem.covariances()
        if matrices.shape[-1] != 2:
            return np.zeros((len(matrices), len(pans)))
        levels = np.einsum("jfii->jfi", matrices).real
        own = np.arctan2(*np.sqrt(levels.transpose(2, 0, 1)[::-1])) * 4 / np.pi - 1
        diffuse = np.abs(np.linalg.det(matrices)) / (levels.sum(axis=2) ** 2 + TINY)
        width = (0.025 + np.sqrt(diffuse))[..., None]
        energy = self.gem.power(slice(0, self.gem.likelihood.weight.shape[1])).sum(
            axis=2
        ) * levels.sum(axis=2)
        shapes = np.exp(-0.5 * ((own[..., None] - pans) / width) ** 2) / width
        curves = np.einsum("jf,jfp->jp", np.sqrt(energy * self.bands.sizes), shapes)
        return curves / (curves.max(axis=1, keepdims=True) + TINY)

    def summaries(self, source: int) -> list[ComponentSummary]:
        """Of a source's components, loudest first."""
        own = components.components_of(self.gem, source)
        if own is None:
            return []
        shares = own.energies(self.bands) / (own.energies(self.bands).sum() + TINY)
        peaks = self.bands.frequencies[own.spectra.argmax(axis=1)]
        return [
            ComponentSummary(
                k,
                float(shares[k]),
                float(peaks[k]),
                components.signature(own.spectra[k], self.bands),
            )
            for k in np.argsort(-shares).tolist()
        ]

    def sound_of(self, source: int, number: int) -> Steps[Array]:
        """One component's image, over the clip."""
        own = components.components_of(self.gem, source)
        assert own

        def split(spectrum: Array, frames: slice) -> Array:
            image = components.split(self.gem, self.bands, [], spectrum, frames)[source]
            return image[None] * self.bands.expand(own.share([number], frames))

        sound = np.zeros((1, *self.clip.samples.shape), np.float32)
        yield from add_filtered(sound, self.clip.samples, self.bands.stft, split)
        return sound[0]
